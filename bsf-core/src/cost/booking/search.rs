//! Chooses the number of nodes, and says what decided it.

use super::allocation::{Allocation, Allocations};
use super::{Refusal, Request};
use crate::cost::peak::first_that;
use crate::units::{count, duration, percent};

/// Nobody gains from more nodes once a job is this short.
const SHORT_JOB_SECONDS: f64 = 60.0;

pub(super) struct Search<'a> {
    pub allocations: Allocations<'a>,
    pub request: Request,
    pub fewest: usize,
    pub most: usize,
}

impl Search<'_> {
    pub fn at(&mut self, nodes: usize) -> Allocation {
        self.allocations.on(nodes, self.fewest)
    }

    /// Every count at first, and then steps that include each doubling of the fewest.
    fn after(&self, nodes: usize) -> Option<usize> {
        let doubling = self.fewest * (nodes / self.fewest + 1).next_power_of_two();
        (nodes < self.most).then(|| (nodes + (nodes / 12).max(1)).min(doubling).min(self.most))
    }

    /// The quickest count that is `allowed`, or the first that is `enough` too. The curve has
    /// steps, so it is followed well past the best so far.
    fn quickest(
        &mut self,
        allowed: impl Fn(&Allocation) -> bool,
        enough: impl Fn(&Allocation) -> bool,
    ) -> Allocation {
        let (mut best, mut nodes) = (self.at(self.fewest), self.fewest);
        while let Some(next) =
            self.after(nodes).filter(|_| !enough(&best) && nodes < 4 * best.nodes + 12)
        {
            let allocation = self.at(next);
            if allowed(&allocation) && allocation.seconds < best.seconds {
                best = allocation;
                if enough(&best) {
                    let is_it =
                        |nodes| Some(self.at(nodes)).is_some_and(|at| allowed(&at) && enough(&at));
                    let nodes = first_that(nodes, next, is_it);
                    return self.at(nodes);
                }
            }
            nodes = next;
        }
        best
    }

    pub fn by_deadline(&mut self, deadline: f64) -> Result<(usize, String), Refusal> {
        let is_in_time =
            |allocation: &Allocation| allocation.wall_seconds.is_some_and(|wall| wall <= deadline);
        let best = self.quickest(|_| true, is_in_time);
        let (nodes, deadline) = (count(best.nodes, "node"), duration(deadline));
        if !is_in_time(&best) {
            let limit = if best.nodes == self.most {
                "all that can be used"
            } else {
                "and more are no quicker"
            };
            return Err(Refusal::Deadline(format!(
                "the job can't finish within {deadline}. At best it takes {}, on {nodes}, {limit}",
                duration(best.wall_seconds.unwrap_or_default())
            )));
        }
        let reason = match best.nodes {
            1 => format!("One node finishes within the deadline of {deadline}."),
            booked if booked == self.fewest => format!(
                "Memory decides: fewer than {nodes} can't hold the problem, and these finish within {deadline}."
            ),
            _ => format!(
                "The deadline decides: {nodes} are the fewest that finish within {deadline}."
            ),
        };
        Ok((best.nodes, reason))
    }

    pub fn by_efficiency(&mut self) -> (usize, String) {
        let least = self.request.min_efficiency;
        let is_efficient = |allocation: &Allocation| allocation.efficiency >= least;
        let is_short = |allocation: &Allocation| {
            allocation.wall_seconds.is_some_and(|wall| wall < SHORT_JOB_SECONDS)
        };
        let mut best = self.quickest(is_efficient, is_short);
        if let Some(next) = self.after(best.nodes).filter(|_| !is_short(&best)) {
            let is_worse = |nodes| {
                Some(self.at(nodes))
                    .is_some_and(|at| !is_efficient(&at) || at.seconds >= best.seconds)
            };
            let nodes = first_that(best.nodes, next, is_worse) - 1;
            best = self.at(nodes);
        }
        let (nodes, least) = (count(best.nodes, "node"), percent(least));
        let holds = if self.fewest > 1 && best.nodes == self.fewest {
            ", the fewest that hold it"
        } else {
            ""
        };
        let reason = if is_short(&best) {
            format!("The job takes under a minute on {nodes}{holds}, so no more are added.")
        } else if self
            .allocations
            .workload
            .nodes
            .count
            .is_some_and(|count| count.get() == best.nodes)
        {
            format!("The machine decides: no more than {nodes} may be booked.")
        } else if best.nodes == self.most {
            format!("The list decides: it is not shared among more than {nodes}.")
        } else if is_efficient(&self.at(best.nodes + 1)) {
            format!("Speed decides: more than {nodes} are no quicker.")
        } else if holds.is_empty() {
            format!("Efficiency decides: on more than {nodes} it falls below {least}.")
        } else {
            format!(
                "Memory decides: fewer than {nodes} can't hold the problem, and on more the efficiency falls below {least}."
            )
        };
        (best.nodes, reason)
    }
}
