//! The price of each step on some number of workers, for the predictor and the simulator alike.

use super::{Coding, Message, Workload, interpolate};
use crate::schedule::{Cargo, Grouping, Partition, Step, Topology, Transfer, Whose};
use std::ops::Range;

pub(crate) struct Iteration<'a> {
    pub workload: &'a Workload,
    pub topology: Topology,
    grouping: Grouping,
    ranks: usize,
}

impl Workload {
    pub fn priced(&self, workers: usize) -> Iteration<'_> {
        let partition = Partition::new(&self.weights, workers.saturating_add(1), self.layout);
        let ranks = partition.ranks();
        Iteration {
            workload: self,
            topology: Topology::new(0..ranks, &partition),
            grouping: partition.grouping(),
            ranks,
        }
    }
}

/// Times are in seconds.
impl Iteration<'_> {
    /// Those that take part, the master included.
    pub fn ranks(&self) -> usize {
        self.ranks
    }

    pub fn steps(&self) -> Vec<Step> {
        self.topology.iteration(Whose::Everyones)
    }

    /// Of the state, by the master. It is passed on as bytes.
    pub fn encoding(&self) -> f64 {
        self.workload.send_coding.encode * self.workload.send_bytes
    }

    pub fn decoding(&self, rank: usize) -> f64 {
        if rank > 0 { self.workload.send_coding.decode * self.workload.send_bytes } else { 0.0 }
    }

    /// The slowest of the rank's threads, and then the merges of their partials.
    pub fn mapping(&self, share: Range<usize>) -> f64 {
        let Workload { weights, density, layout, run, .. } = self.workload;
        let bounds = weights.cut(share, layout.threads.get(), self.grouping.unit());
        let pieces = bounds.windows(2).map(|bounds| bounds[0]..bounds[1]);
        let seconds =
            |piece: Range<usize>| interpolate(run, piece.len() as f64) * density.relative(&piece);
        let merges: f64 = pieces.clone().skip(1).map(|piece| self.merge_of(&piece)).sum();
        pieces.map(seconds).fold(0.0, f64::max) + merges
    }

    pub fn message(&self, cargo: Cargo, transfer: &Transfer) -> Message {
        let workload = self.workload;
        match cargo {
            Cargo::Notice => workload.message(0.0, Coding::default()),
            Cargo::State => workload.message(workload.send_bytes, Coding::default()),
            Cargo::Partials => {
                let spans = self.grouping.spans(transfer.span.clone());
                let bytes = spans.map(|span| interpolate(&workload.reply_bytes, span.len() as f64));
                workload.message(bytes.sum(), workload.reply_coding)
            }
        }
    }

    /// To fold in what `transfer` brought.
    pub fn merging(&self, transfer: &Transfer) -> f64 {
        // The start of the list has nothing to its left.
        let spans = self.grouping.spans(transfer.span.clone()).filter(|span| span.start > 0);
        spans.map(|span| self.merge_of(&span)).sum()
    }

    fn merge_of(&self, span: &Range<usize>) -> f64 {
        interpolate(&self.workload.merge, span.len() as f64)
    }
}
