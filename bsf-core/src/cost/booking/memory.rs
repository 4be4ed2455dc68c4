//! How much memory a job takes on its fullest node.

use super::deployment::Deployment;
use crate::cost::{PricedPass, Workload, interpolate};
use crate::schedule::{Grouping, Making};
use std::ops::Range;

/// The rest of a node's memory is left to the system, MPI and the program's other data.
pub(super) const USABLE_MEMORY: f64 = 0.9;
/// The partials of so many ranks are counted, and the most that one holds stands for all.
const RANKS_COUNTED: usize = 8;
/// Other ranks' values, the buffers that values cross in each way, and the lists of which do.
const HALO_COPIES: f64 = 4.5;

impl Workload {
    /// The elements, and each rank's state and partials. `None` if the list's memory is not known.
    pub fn bytes_a_node(&self, deployment: Deployment) -> Option<f64> {
        let (memory, workload) = (self.memory.as_ref()?, self.deployed(deployment));
        let priced = |pass| workload.priced(pass, deployment.workers());
        let shares = priced(workload.longest()).topology.holdings();
        let ranks = deployment.ranks_a_node().min(shares.len());
        let of_nodes = shares.chunks(ranks).map(|of| of[0].1.start..of[of.len() - 1].1.end);
        let part = memory.fullest_part(workload.longest(), &Vec::from_iter(of_nodes));
        let lists = memory.peak + if deployment.ranks > 1 { memory.in_transit } else { 0.0 };
        let of_passes = workload.passes.iter().map(|pass| priced(pass).bytes_a_rank());
        let loading = deployment.layout.threads.get() as f64 * memory.a_load;
        Some(lists * part + ranks as f64 * (memory.a_rank + of_passes.fold(loading, f64::max)))
    }

    /// Whether a node of so many bytes holds its part. What is not known is taken to fit.
    pub fn fits(&self, deployment: Deployment, node_bytes: Option<f64>) -> bool {
        let bytes = node_bytes.and_then(|node| Some((self.bytes_a_node(deployment)?, node)));
        bytes.is_none_or(|(held, node)| held <= USABLE_MEMORY * node)
    }
}

impl PricedPass<'_> {
    /// The state, other ranks' values and partials, on the rank that holds most.
    fn bytes_a_rank(&self) -> f64 {
        let shares = self.topology.holdings();
        let counted = shares.iter().step_by(shares.len().div_ceil(RANKS_COUNTED));
        let partials = counted.map(|(_, share)| self.partial_bytes(share));
        let halo = self.pass.halo.as_ref().map_or(0.0, |halo| halo.bytes(shares.len()));
        self.pass.send_bytes + HALO_COPIES * halo + partials.fold(0.0, f64::max)
    }

    /// The most that the rank with `share` holds in partials at one time.
    fn partial_bytes(&self, share: &Range<usize>) -> f64 {
        let layout = self.workload.layout;
        let grouping = layout.grouping(self.pass.len());
        let bounds = self.pass.weights.cut(share.clone(), layout.threads.get(), grouping.unit());
        let pieces = bounds.windows(2).map(|bounds| bounds[0]..bounds[1]);
        let of_thread = |piece: Range<usize>| {
            let of_piece =
                self.blocking.blocks(piece.clone()).grouping(self.level, self.pass.making);
            // A piece is worked on from both ends.
            let ends = if self.level.has_blocks() { 2.0 } else { 1.0 };
            ends * self.thread_bytes(piece, of_piece)
        };
        let mapping: f64 = pieces.map(of_thread).sum();
        let total = self.pass.total_bytes();
        if self.ranks() == 1 || matches!(grouping, Grouping::Free) {
            // One more partial arrives, or becomes the next state.
            return mapping + total;
        }
        // A forest travels in one buffer, which is kept, and another rank's is unpacked beside it.
        let trees = grouping.spans(share.clone()).map(|span| self.bytes_of_partial(span.len()));
        let forest = total + trees.sum::<f64>();
        mapping.max(2.0 * forest) + forest
    }

    /// A thread holds its total, the partial that `map` has just returned, and the trees of
    /// blocks that can't be joined yet.
    fn thread_bytes(&self, piece: Range<usize>, grouping: Grouping) -> f64 {
        let mut finished = 0.0;
        let mut most = 0.0_f64;
        for span in grouping.spans(piece) {
            // Just before its last run is joined, a span is at its most scattered.
            let last_run = match grouping {
                Grouping::Free => span.len(),
                Grouping::FixedTree { block, .. } => (span.len() - 1) % block + 1,
            };
            let trees = grouping.spans(span.start..span.end - last_run).map(|tree| tree.len());
            let unfinished: f64 =
                trees.chain([last_run]).map(|len| self.bytes_of_partial(len)).sum();
            most = most.max(finished + unfinished);
            finished += self.bytes_of_partial(span.len());
        }
        most + if self.pass.making == Making::Accumulated { 0.0 } else { self.bytes_of_partial(1) }
    }

    fn bytes_of_partial(&self, elements: usize) -> f64 {
        interpolate(&self.pass.reply_bytes, elements as f64)
    }
}
