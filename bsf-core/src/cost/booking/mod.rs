//! What to ask a cluster for: how many nodes, and for how long.

mod allocation;

pub(crate) use allocation::Allocation;

use super::peak::first_that;
use super::{MOST_WORKERS, Workload};
use crate::units::{bytes, count, duration, percent};
use allocation::Allocations;
use std::num::NonZeroUsize;

/// Nobody gains from more nodes once a job is this short.
const SHORT_JOB_SECONDS: f64 = 60.0;
/// The rest of a node's memory is left to the system, MPI and the program's other data.
const USABLE_MEMORY: f64 = 0.9;

/// What the user asks of a booking.
#[derive(Clone, Copy)]
pub(crate) struct Request {
    pub ranks_a_node: usize,
    /// By default, as many as pay of a rank's cores.
    pub threads: Option<NonZeroUsize>,
    pub iterations: Option<u64>,
    /// Seconds.
    pub deadline: Option<f64>,
    pub min_efficiency: f64,
}

impl Default for Request {
    fn default() -> Self {
        Self {
            ranks_a_node: 1,
            threads: None,
            iterations: None,
            deadline: None,
            min_efficiency: 0.75,
        }
    }
}

pub(crate) struct Booking {
    pub chosen: Allocation,
    /// One sentence on what decided it.
    pub reason: String,
    /// By rising node count, from the fewest that hold the problem. `chosen` is among them.
    pub table: Vec<Allocation>,
    /// The time of an iteration at many more counts.
    pub curve: Vec<(usize, f64)>,
}

/// Each says why, and what is the best that can be had.
pub(crate) enum Refusal {
    Memory(String),
    Deadline(String),
}

impl Workload {
    /// The real time of the hooks may be `doubt` times what it is taken for, or as much less.
    pub fn book(&self, request: Request, doubt: f64) -> Result<Booking, Refusal> {
        let shares = self.layout.baseline().most_workers(self.len()).min(MOST_WORKERS);
        let useful = shares.div_ceil(request.ranks_a_node);
        let most = self.nodes.count.map_or(useful, |count| useful.min(count.get()));
        let allocations = Allocations::new(self, request, doubt);
        let fewest = allocations.fewest_that_fit(most)?;
        let mut search = Search { allocations, request, fewest, most };
        let (nodes, reason) = match request.deadline {
            Some(deadline) => search.by_deadline(deadline)?,
            None => search.by_efficiency(),
        };
        let furthest = most.min((4 * nodes).max(16 * fewest));
        let doubled = |nodes: &usize| (*nodes < furthest).then(|| furthest.min(2 * nodes));
        let mut rows = Vec::from_iter(std::iter::successors(Some(fewest), doubled).chain([nodes]));
        rows.sort_unstable();
        rows.dedup();
        Ok(Booking {
            chosen: search.at(nodes),
            reason,
            table: rows.into_iter().map(|nodes| search.at(nodes)).collect(),
            curve: search.allocations.seconds_so_far(furthest),
        })
    }
}

impl Allocations<'_> {
    fn fewest_that_fit(&self, most: usize) -> Result<usize, Refusal> {
        let (Some(memory), Some(least)) =
            (self.workload.nodes.memory_bytes, self.bytes_a_node(most))
        else {
            return Ok(1);
        };
        let fits =
            |nodes| self.bytes_a_node(nodes).is_some_and(|bytes| bytes <= USABLE_MEMORY * memory);
        if fits(most) {
            return Ok(first_that(0, most, fits));
        }
        let limit = match self.workload.nodes.count {
            Some(count) if count.get() == most => "all that may be booked",
            _ => "the most that the list can be shared among",
        };
        Err(Refusal::Memory(format!(
            "the problem does not fit in nodes of {}. On {}, {limit}, each holds {}, and so needs {}",
            bytes(memory),
            count(most, "node"),
            bytes(least),
            bytes(least / USABLE_MEMORY),
        )))
    }
}

struct Search<'a> {
    allocations: Allocations<'a>,
    request: Request,
    fewest: usize,
    most: usize,
}

impl Search<'_> {
    fn at(&mut self, nodes: usize) -> Allocation {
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

    fn by_deadline(&mut self, deadline: f64) -> Result<(usize, String), Refusal> {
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

    fn by_efficiency(&mut self) -> (usize, String) {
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cost::{Network, Nodes, Params, Sizes};
    use crate::schedule::{Layout, Reduction};

    /// On n nodes of one core an iteration takes 1000 / n + 10 seconds.
    fn amdahl(gigabytes: f64) -> Workload {
        let params = Params { len: 1e9, t_c: 0.0, t_p: 10.0, t_a: 0.0, t_map: 1000.0 };
        Workload {
            network: Network { between_hosts: vec![(0.0, 0.0)], ..Network::default() },
            memory: Some(gigabytes * 1e9),
            nodes: Nodes {
                count: NonZeroUsize::new(400),
                memory_bytes: Some(1e10),
                ..Nodes::default()
            },
            ..Workload::uniform(
                &params,
                Sizes { send: 0.0, reply: 0.0 },
                Reduction::Whole,
                Layout::default(),
            )
        }
    }

    fn booked(gigabytes: f64, request: Request) -> Result<usize, String> {
        match amdahl(gigabytes).book(request, 1.0) {
            Ok(booking) => Ok(booking.chosen.nodes),
            Err(Refusal::Memory(cause) | Refusal::Deadline(cause)) => Err(cause),
        }
    }

    #[test]
    fn each_rule_books_what_amdahls_law_says() {
        let (usual, ten) = (Request::default(), Some(10));
        // (1000 + 10 f) / (1000 + 10 n) is at least 3/4, where f nodes hold it.
        assert_eq!(booked(1.0, usual), Ok(34));
        assert_eq!(booked(85.0, usual), Ok(46));
        assert_eq!(booked(1.0, Request { min_efficiency: 0.01, ..usual }), Ok(400));
        assert_eq!(booked(1.0, Request { iterations: Some(1), ..usual }), Ok(21));
        assert_eq!(
            booked(1.0, Request { iterations: ten, deadline: Some(151.0), ..usual }),
            Ok(197)
        );
        assert_eq!(booked(85.0, Request { iterations: ten, deadline: Some(1e6), ..usual }), Ok(10));
    }

    #[test]
    fn a_refusal_gives_the_best_that_can_be_had() {
        let hurried = Request { iterations: Some(4), deadline: Some(45.0), ..Request::default() };
        assert!(booked(1.0, hurried).unwrap_err().contains("takes 50 s, on 400 nodes"));
        assert!(booked(7200.0, hurried).unwrap_err().contains("holds 18 GB, and so needs 20 GB"));
    }
}
