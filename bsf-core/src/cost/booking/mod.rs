//! What to ask a cluster for: how many nodes, and for how long.

mod allocation;
mod correction;
mod deployment;
mod forecast;
mod job_limit;
mod memory;
mod node_use;
mod request;
mod search;
mod trend;

pub(crate) use allocation::{Allocation, Offer};
pub(crate) use correction::{Correction, Evidence};
pub(crate) use deployment::Deployment;
pub(crate) use forecast::Forecast;
pub(crate) use job_limit::JobLimit;
pub(crate) use node_use::NodeUse;
pub(crate) use request::{Refusal, Request};
pub(crate) use trend::Bend;

use super::MOST_WORKERS;
use super::peak::first_that;
use crate::sort;
use crate::units::{bytes, count};
use allocation::Offers;
use memory::USABLE_MEMORY;
use node_use::NodePlanner;
use search::Search;
use std::iter::successors;

pub(crate) struct Booking {
    pub chosen: Allocation,
    /// One sentence on what decided it.
    pub reason: String,
    /// By rising node count, from the fewest that hold the problem. `chosen` is among them.
    pub table: Vec<Allocation>,
    /// At many more counts.
    pub curve: Vec<Offer>,
    /// The slow end of its range, from one end of the curve to the other.
    pub slow_end: Vec<(usize, f64)>,
}

impl Forecast<'_> {
    /// The table and the curve also have the node counts in `shown`.
    pub fn book(self, request: Request, shown: &[usize]) -> Result<Booking, Refusal> {
        let mut planner = NodePlanner::new(self, request.node_use);
        let shares = self.workload.layout.baseline().most_workers(self.workload.len());
        let useful = shares.min(MOST_WORKERS).div_ceil(planner.plainest(1).ranks);
        let allowed = self.workload.nodes.count.map_or(useful, |count| useful.min(count.get()));
        let asked = request.nodes.map(usize::from);
        let fewest = self.fewest_that_hold(&mut planner, asked.unwrap_or(allowed), request)?;
        let most = allowed.max(asked.unwrap_or(0));
        let offers = Offers::new(self, planner, request);
        let mut search = Search { offers, request, fewest_that_hold: fewest, fewest, most };
        let (nodes, reason) = search.choose()?;

        let furthest = most.min((4 * nodes).max(16 * search.fewest));
        let doubled = |&nodes: &usize| (nodes < furthest).then(|| furthest.min(2 * nodes));
        let tried = shown.iter().copied().filter(|nodes| *nodes > search.fewest);
        let rows = successors(Some(search.fewest), doubled).chain([nodes]).chain(tried);
        let rows = sort::distinct(Vec::from_iter(rows));
        let offers = Vec::from_iter(rows.iter().map(|nodes| search.at(*nodes)));
        let table = Vec::from_iter(offers.into_iter().map(|offer| search.offers.in_full(offer)));
        let curve_end = shown.iter().copied().fold(furthest, usize::max);
        let half_as_many_again =
            |&nodes: &usize| (nodes < curve_end).then(|| nodes + nodes.div_ceil(2));
        for nodes in
            successors(Some(search.fewest), half_as_many_again).chain(shown.iter().copied())
        {
            search.at(nodes.min(curve_end));
        }
        let mut slow_end = Vec::new();
        for nodes in sort::distinct([&rows, shown].concat()) {
            let known = table.iter().find(|row| row.nodes == nodes).map(|row| row.seconds_range);
            slow_end
                .push((nodes, known.unwrap_or_else(|| self.range(search.at(nodes).deployment))[1]));
        }
        Ok(Booking {
            slow_end,
            chosen: table[rows.partition_point(|row| *row < nodes)].clone(),
            reason,
            table,
            curve: search.offers.so_far(curve_end),
        })
    }

    /// The layout in which so many nodes would be booked, before any is known to be quicker.
    pub fn plainest(self, request: Request, nodes: usize) -> Deployment {
        NodePlanner::new(self, request.node_use).plainest(nodes)
    }

    /// If even `most` nodes can't hold a partial for each core, the ranks get fewer threads.
    fn fewest_that_hold(
        self,
        planner: &mut NodePlanner,
        most: usize,
        request: Request,
    ) -> Result<usize, Refusal> {
        let Self { workload, .. } = self;
        let memory = workload.nodes.memory_bytes;
        while !workload.fits(planner.plainest(most), memory) {
            if planner.give_up_threads() {
                continue;
            }
            let limit = match workload.nodes.count {
                _ if request.nodes.is_some() => "as asked",
                Some(count) if count.get() == most => "all that may be booked",
                _ => "the most that the list can be shared among",
            };
            let held = workload.bytes_a_node(planner.plainest(most)).unwrap_or_default();
            return Err(Refusal::Memory(format!(
                "the problem does not fit in nodes of {}. On {}, {limit}, each holds {}, and so \
                 needs {}",
                bytes(memory.unwrap_or_default()),
                count(most, "node"),
                bytes(held),
                bytes(held / USABLE_MEMORY),
            )));
        }
        Ok(first_that(0, most, |nodes| workload.fits(planner.plainest(nodes), memory)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cost::{Footprint, Loading, Network, Nodes, Params, PassCost, Sizes, Workload};
    use crate::schedule::{Balance, Layout, Making, Reduction};
    use std::num::NonZeroUsize;

    /// On n nodes of one core an iteration takes 1000 / n + 10 seconds.
    fn amdahl(gigabytes: f64) -> Workload {
        let params = Params { len: 1e9, t_c: 0.0, t_p: 10.0, t_a: 0.0, t_map: 1000.0 };
        let pass = PassCost::uniform(&params, Sizes { send: 0.0, reply: 0.0 }, Reduction::Whole);
        Workload {
            network: Network { between_hosts: vec![(0.0, 0.0)], ..Network::default() },
            memory: Some(Footprint::of(gigabytes * 1e9)),
            loading: Loading { an_element: Some(0.0), ..Loading::default() },
            nodes: Nodes {
                count: NonZeroUsize::new(400),
                memory_bytes: Some(1e10),
                ..Nodes::default()
            },
            ..Workload::of(vec![pass], Layout::default())
        }
    }

    fn book(workload: &Workload, request: Request) -> Result<Allocation, String> {
        match (Forecast { workload, work_doubt: 1.0, correction: None }).book(request, &[]) {
            Ok(booking) => Ok(booking.chosen),
            Err(Refusal::Memory(cause) | Refusal::Time(cause)) => Err(cause),
        }
    }

    fn booked(gigabytes: f64, request: Request) -> Result<usize, String> {
        book(&amdahl(gigabytes), request).map(|chosen| chosen.nodes)
    }

    #[test]
    fn loading_is_paid_for_by_every_job_and_in_the_choice_of_nodes() {
        let mut workload = amdahl(1.0);
        workload.loading.setup = 100.0;
        let ten = Request { iterations: Some(10), ..Request::default() };
        // 10 (1000 + 10) + 100 is at least 3/4 of n (10 (1000 / n + 10) + 100).
        assert_eq!(book(&workload, Request { min_efficiency: 0.76, ..ten }).unwrap().nodes, 17);
        // A job of 600 s works for 440: it loads, and runs 17 iterations of 20 s.
        let chained = Request {
            nodes: NonZeroUsize::new(100),
            iterations: Some(50),
            job_limit: Some(JobLimit::of_queue(630.0)),
            ..ten
        };
        let chosen = book(&workload, chained).unwrap();
        assert_eq!((chosen.jobs, chosen.wall_seconds.map(f64::round)), (Some(3), Some(1300.0)));
        let refused = book(&workload, Request { job_limit: Some(JobLimit::of_queue(60.0)), ..ten });
        assert!(refused.is_err_and(|cause| cause.contains("no iteration ends within the 1 min")));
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
    fn an_even_list_with_dear_folds_is_booked_without_balance_unless_that_was_asked_for() {
        let balance = |asked, merge| {
            let mut workload = amdahl(1.0).laid_out(Layout { balance: asked, ..Layout::default() });
            let pass = &mut workload.passes[0];
            (pass.is_run_timed, pass.making, pass.merge) =
                (true, Making::Fused, vec![(1.0, merge)]);
            let ten_nodes = Request { nodes: NonZeroUsize::new(10), ..Request::default() };
            book(&workload, ten_nodes).unwrap().deployment.layout.balance
        };
        // Each node has 256 blocks, and the rest of an iteration takes 110 s.
        assert_eq!(balance(None, 0.04), None);
        assert_eq!(balance(None, 0.06), Some(Balance::Off));
        assert_eq!(balance(Some(Balance::Auto), 0.06), Some(Balance::Auto));
    }

    #[test]
    fn a_refusal_gives_the_best_that_can_be_had() {
        let hurried = Request { iterations: Some(4), deadline: Some(45.0), ..Request::default() };
        assert!(booked(1.0, hurried).unwrap_err().contains("takes 50 s, on 400 nodes"));
        assert!(booked(7200.0, hurried).unwrap_err().contains("holds 18 GB, and so needs 20 GB"));
    }
}
