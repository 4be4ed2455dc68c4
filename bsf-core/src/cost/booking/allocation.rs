//! What a job takes on some number of nodes.

use super::Request;
use crate::cost::{Workload, interpolate};
use crate::schedule::{Layout, Placement, TimeSplit};
use serde::Serialize;
use std::collections::BTreeMap;
use std::num::NonZeroUsize;

/// How much longer messages may take than a model without noise says, by log₂ of the nodes.
/// These are the worst that `MPI_Allreduce` took on LLNL's Lassen, and the line goes on.
const MESSAGE_DOUBT: &[(f64, f64)] = &[(4.0, 1.3), (6.0, 1.55), (7.0, 1.95)];
/// Fewer threads are booked only if they are quicker by this much.
const WORTH_IDLE_CORES: f64 = 0.95;

/// Its fields are keys of the report's JSON. The master always works, since its node is paid for.
#[derive(Clone, Serialize)]
pub(crate) struct Allocation {
    pub nodes: usize,
    pub ranks_per_node: usize,
    pub threads: NonZeroUsize,
    pub master_works: bool,
    pub schedule: String,
    /// Of an iteration.
    pub seconds: f64,
    pub seconds_range: [f64; 2],
    pub efficiency: f64,
    pub bytes_per_node: Option<f64>,
    pub wall_seconds: Option<f64>,
    pub node_hours: Option<f64>,
}

/// Prices each node count once.
pub(super) struct Allocations<'a> {
    pub workload: &'a Workload,
    request: Request,
    doubt: f64,
    priced: BTreeMap<usize, Allocation>,
}

impl<'a> Allocations<'a> {
    pub fn new(workload: &'a Workload, request: Request, doubt: f64) -> Self {
        Self { workload, request, doubt, priced: BTreeMap::new() }
    }

    /// Its efficiency is counted from `fewest` nodes.
    pub fn on(&mut self, nodes: usize, fewest: usize) -> Allocation {
        let [base, allocation] = [fewest, nodes].map(|nodes| {
            let allocation = self.priced.get(&nodes).cloned().unwrap_or_else(|| self.price(nodes));
            self.priced.entry(nodes).or_insert(allocation).clone()
        });
        let speedup =
            if allocation.seconds > 0.0 { base.seconds / allocation.seconds } else { 1.0 };
        Allocation { efficiency: speedup * fewest as f64 / nodes as f64, ..allocation }
    }

    pub fn seconds_so_far(&self, most: usize) -> Vec<(usize, f64)> {
        self.priced.range(..=most).map(|(nodes, allocation)| (*nodes, allocation.seconds)).collect()
    }

    /// The elements of the fullest node, a state for each rank, and a partial for each thread and
    /// one more that arrives.
    pub fn bytes_a_node(&self, nodes: usize) -> Option<f64> {
        let (threads, ranks) = (self.most_threads(), self.request.ranks_a_node);
        let workload = self.spread(threads);
        let shares = Vec::from_iter(workload.priced(nodes * ranks - 1).topology.shares());
        let of_node = |shares: &[(usize, std::ops::Range<usize>)]| {
            workload.bytes_of(&(shares[0].1.start..shares[shares.len() - 1].1.end))
        };
        let elements = shares.chunks(ranks).filter_map(of_node).reduce(f64::max)?;
        let partial = |sharers: usize| {
            interpolate(&workload.reply_bytes, workload.len() as f64 / sharers as f64)
        };
        let partials = threads.get() as f64 * partial(nodes * ranks * threads.get()) + partial(1);
        Some(elements + ranks as f64 * (workload.send_bytes + partials))
    }

    fn price(&self, nodes: usize) -> Allocation {
        let workers = nodes * self.request.ranks_a_node - 1;
        let workload = self.spread(self.threads_for(workers));
        let split @ TimeSplit { broadcast, map, reduce, compute } = workload.iteration(workers);
        let (seconds, work, messages) = (split.total(), map + compute, broadcast + reduce);
        let message_doubt = interpolate(MESSAGE_DOUBT, (nodes as f64).log2());
        let wall_seconds = self.request.iterations.map(|iterations| iterations as f64 * seconds);
        Allocation {
            nodes,
            ranks_per_node: self.request.ranks_a_node,
            threads: workload.layout.threads,
            master_works: true,
            schedule: workload.priced(workers).name(),
            seconds,
            seconds_range: [
                work / self.doubt + messages,
                work * self.doubt + messages * message_doubt,
            ],
            efficiency: 1.0,
            bytes_per_node: self.bytes_a_node(nodes),
            wall_seconds,
            node_hours: wall_seconds.map(|wall| nodes as f64 * wall / 3600.0),
        }
    }

    fn most_threads(&self) -> NonZeroUsize {
        let cores = self.workload.nodes.cores.map_or(1, usize::from);
        self.request
            .threads
            .or(NonZeroUsize::new(cores / self.request.ranks_a_node))
            .unwrap_or(NonZeroUsize::MIN)
    }

    /// Each thread's partial costs a merge, and a node's memory feeds only so many.
    fn threads_for(&self, workers: usize) -> NonZeroUsize {
        let mapping = |threads| {
            let workload = self.spread(threads);
            let iteration = workload.priced(workers);
            iteration.topology.shares().last().map_or(0.0, |(_, share)| iteration.mapping(share))
        };
        let most = self.most_threads();
        let halved = |threads: &NonZeroUsize| {
            NonZeroUsize::new(threads.get() / 2).filter(|_| self.request.threads.is_none())
        };
        let tried =
            std::iter::successors(Some(most), halved).map(|threads| (threads, mapping(threads)));
        let best =
            tried.reduce(|best, next| if next.1 < WORTH_IDLE_CORES * best.1 { next } else { best });
        best.map_or(most, |(threads, _)| threads)
    }

    fn spread(&self, threads: NonZeroUsize) -> Workload {
        Workload {
            placement: Placement::Blocks(self.request.ranks_a_node),
            ..self.workload.laid_out(Layout { threads, master_works: true, ..self.workload.layout })
        }
    }
}
