//! What to ask a cluster for: how many nodes, and for how long.

mod allocation;
mod search;

pub(crate) use allocation::Allocation;

use super::peak::first_that;
use super::{MOST_WORKERS, Workload};
use crate::units::{bytes, count};
use allocation::Allocations;
use search::Search;
use std::num::NonZeroUsize;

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
