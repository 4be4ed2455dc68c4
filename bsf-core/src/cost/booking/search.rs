//! Chooses the number of nodes, and says what decided it.

use super::allocation::{Offer, Offers};
use super::request::{Refusal, Request};
use crate::cost::peak::first_that;
use crate::units::{count, duration, percent};

/// Nobody gains from more nodes once a job is this short.
const SHORT_JOB_SECONDS: f64 = 60.0;

/// Efficiency is taken at e^(-this × doublings²) of its forecast, so many doublings beyond the real
/// runs. A perfect pilot then earns 16 times its nodes, and 3% of noise in a run moves that by less
/// than a factor of two.
const CAUTION: f64 = 0.018;

pub(super) struct Search<'a> {
    pub offers: Offers<'a>,
    pub request: Request,
    pub fewest_that_hold: usize,
    /// The fewest that can run the problem, from which efficiency is counted.
    pub fewest: usize,
    pub most: usize,
}

impl Search<'_> {
    pub fn at(&mut self, nodes: usize) -> Offer {
        self.offers.on(nodes, self.fewest)
    }

    /// The number of nodes, and one sentence on what decided it.
    pub fn choose(&mut self) -> Result<(usize, String), Refusal> {
        self.skip_counts_that_outlast_a_job()?;
        match (self.request.nodes, self.request.deadline) {
            (Some(nodes), _) => self.as_asked(nodes.get()),
            (None, Some(deadline)) => self.by_deadline(deadline),
            (None, None) => Ok(self.by_efficiency()),
        }
    }

    /// A job that can't load and finish one iteration would never save anything.
    fn skip_counts_that_outlast_a_job(&mut self) -> Result<(), Refusal> {
        let Some(limit) = self.request.job_limit else { return Ok(()) };
        let first_iteration = |offer: &Offer| offer.load_seconds + offer.seconds;
        let gets_on = |offer: &Offer| first_iteration(offer) <= limit.seconds;
        let best = match self.request.nodes {
            Some(nodes) => self.at(nodes.get()),
            None => self.quickest(|_| true, gets_on),
        };
        if !gets_on(&best) {
            return Err(Refusal::Time(format!(
                "no iteration ends within the {} that a job may run: on {}, loading and the first \
                 one take {}",
                duration(limit.seconds),
                count(best.nodes(), "node"),
                duration(first_iteration(&best))
            )));
        }
        if self.request.nodes.is_none() {
            self.fewest = best.nodes();
        }
        Ok(())
    }

    /// Every count at first, and then steps that include each doubling of the fewest.
    fn after(&self, nodes: usize) -> Option<usize> {
        let doubling = self.fewest * (nodes / self.fewest + 1).next_power_of_two();
        // A count takes time in proportion to price.
        let step = if nodes < 2048 { nodes / 12 } else { nodes / 2 };
        (nodes < self.most).then(|| (nodes + step.max(1)).min(doubling).min(self.most))
    }

    /// The quickest count that is `allowed`, or the first that is `enough` too. The curve has
    /// steps, so it is followed well past the best so far.
    fn quickest(
        &mut self,
        allowed: impl Fn(&Offer) -> bool,
        enough: impl Fn(&Offer) -> bool,
    ) -> Offer {
        let mut best = self.at(self.fewest);
        let mut nodes = self.fewest;
        while let Some(next) =
            self.after(nodes).filter(|_| !enough(&best) && nodes < 4 * best.nodes() + 12)
        {
            let offer = self.at(next);
            if allowed(&offer) && enough(&offer) {
                let is_it = |nodes| {
                    let offer = self.at(nodes);
                    allowed(&offer) && enough(&offer)
                };
                let nodes = first_that(nodes, next, is_it);
                return self.at(nodes);
            }
            if allowed(&offer) && offer.duration() < best.duration() {
                best = offer;
            }
            nodes = next;
        }
        best
    }

    fn why_no_fewer(&self) -> String {
        let nodes = count(self.fewest, "node");
        match self.fewest > self.fewest_that_hold {
            true => format!("The queue decides: fewer than {nodes} end no iteration within a job"),
            false => format!("Memory decides: fewer than {nodes} can't hold the problem"),
        }
    }

    fn as_asked(&mut self, nodes: usize) -> Result<(usize, String), Refusal> {
        let wall = self.at(nodes).duration();
        match self.request.deadline {
            Some(deadline) if wall > deadline => Err(Refusal::Time(format!(
                "the job can't finish within {}. On {} it takes {}",
                duration(deadline),
                count(nodes, "node"),
                duration(wall)
            ))),
            _ => Ok((nodes, format!("The request decides: it is for {}.", count(nodes, "node")))),
        }
    }

    fn by_deadline(&mut self, deadline: f64) -> Result<(usize, String), Refusal> {
        let is_in_time = |offer: &Offer| offer.duration() <= deadline;
        let best = self.quickest(|_| true, is_in_time);
        let nodes = count(best.nodes(), "node");
        let deadline = duration(deadline);
        if !is_in_time(&best) {
            let limit = if best.nodes() == self.most {
                "all that can be used"
            } else {
                "and more are no quicker"
            };
            return Err(Refusal::Time(format!(
                "the job can't finish within {deadline}. At best it takes {}, on {nodes}, {limit}",
                duration(best.duration())
            )));
        }
        let reason = match best.nodes() {
            1 => format!("One node finishes within the deadline of {deadline}."),
            booked if booked == self.fewest => {
                format!("{}, and these finish within {deadline}.", self.why_no_fewer())
            }
            _ => format!(
                "The deadline decides: {nodes} are the fewest that finish within {deadline}."
            ),
        };
        Ok((best.nodes(), reason))
    }

    fn by_efficiency(&mut self) -> (usize, String) {
        let least = self.request.min_efficiency;
        let tried = self.offers.forecast.nodes_tried().map(|nodes| nodes.max(self.fewest as f64));
        let is_efficient = |offer: &Offer| {
            let beyond = tried.map_or(0.0, |tried| (offer.nodes() as f64 / tried).log2().max(0.0));
            offer.efficiency * (-CAUTION * beyond * beyond).exp() >= least
        };
        let is_short =
            |offer: &Offer| offer.wall_seconds.is_some_and(|wall| wall < SHORT_JOB_SECONDS);
        let mut best = self.quickest(is_efficient, is_short);
        if let Some(next) = self.after(best.nodes()).filter(|_| !is_short(&best)) {
            let is_worse = |nodes| {
                let offer = self.at(nodes);
                !is_efficient(&offer) || offer.duration() >= best.duration()
            };
            let nodes = first_that(best.nodes(), next, is_worse) - 1;
            best = self.at(nodes);
        }
        let nodes = count(best.nodes(), "node");
        let least = percent(least);
        let is_fewest = self.fewest > 1 && best.nodes() == self.fewest;
        let machines = self.offers.forecast.workload.nodes.count;
        let reason = if is_short(&best) {
            let fewest = if is_fewest { ", the fewest that can run it" } else { "" };
            format!("The job takes under a minute on {nodes}{fewest}, so no more are added.")
        } else if !is_efficient(&best) && best.occupancy < 1.0 {
            format!(
                "The list decides: on {nodes}, only {} of the cores have an element.",
                percent(best.occupancy)
            )
        } else if machines.is_some_and(|count| count.get() == best.nodes()) {
            format!("The machine decides: no more than {nodes} may be booked.")
        } else if best.nodes() == self.most {
            format!("The list decides: it is not shared among more than {nodes}.")
        } else if is_efficient(&self.at(best.nodes() + 1)) {
            format!("Speed decides: more than {nodes} are no quicker.")
        } else if self.at(best.nodes() + 1).efficiency >= self.request.min_efficiency {
            format!(
                "The real runs decide: more than {nodes} are too far beyond them to count on an \
                 efficiency of {least}."
            )
        } else if is_fewest {
            format!("{}, and on more the efficiency falls below {least}.", self.why_no_fewer())
        } else {
            format!("Efficiency decides: on more than {nodes} it falls below {least}.")
        };
        (best.nodes(), reason)
    }
}
