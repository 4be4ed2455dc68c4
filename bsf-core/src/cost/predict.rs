//! Adds up the steps of one iteration, with a clock for each rank.

use super::{Iteration, Workload};
use crate::schedule::{Cargo, Pass, Phase, Round, Step, TimeSplit};

/// A moment in the iteration, and what the longest chain of steps until then went into.
#[derive(Clone, Copy, Default)]
pub(super) struct Chain {
    pub split: TimeSplit,
    /// The part of the reduction that is folds, and not messages.
    pub merging: f64,
}

impl Chain {
    fn later(self, other: Self) -> Self {
        if other.split.total() > self.split.total() { other } else { self }
    }

    fn after(mut self, phase: Phase, seconds: f64) -> Self {
        self.split[phase] += seconds;
        self
    }
}

impl Workload {
    pub(super) fn chain(&self, workers: usize) -> Chain {
        let iteration = self.priced(workers);
        let mut clocks = vec![Chain::default(); iteration.ranks()];
        clocks[0].split.broadcast = iteration.encoding();
        for step in iteration.steps() {
            match step {
                Step::Pass(pass) => iteration.pass(&pass, &mut clocks),
                Step::Map => {
                    for (rank, share) in iteration.topology.shares() {
                        clocks[rank].split.broadcast += iteration.decoding(rank);
                        clocks[rank].split.map += iteration.mapping(share);
                    }
                }
                Step::Compute => clocks[0].split.compute += self.compute,
            }
        }
        clocks[0]
    }
}

impl Iteration<'_> {
    fn pass(&self, pass: &Pass, clocks: &mut [Chain]) {
        let mut ends = Vec::new();
        pass.rounds().for_each(|round| self.round(pass.cargo, round, clocks, &mut ends));
    }

    /// `ends` is only memory to reuse.
    fn round(
        &self,
        cargo: Cargo,
        round: Round,
        clocks: &mut [Chain],
        ends: &mut Vec<(usize, Chain)>,
    ) {
        let phase = if cargo == Cargo::Partials { Phase::Reduce } else { Phase::Broadcast };
        for transfer in round.messages {
            let (message, from, to) = (self.message(cargo, transfer), transfer.from, transfer.to);
            let sent = clocks[from].after(phase, message.encode);
            if message.is_eager() {
                ends.push((from, sent.after(phase, message.flight - self.workload.latency())));
                ends.push((to, sent.after(phase, message.flight)));
            } else {
                let arrived = clocks[to].later(sent).after(phase, message.flight);
                ends.extend([(from, arrived), (to, arrived)]);
            }
        }
        for transfer in round.folds {
            let (clock, merge) = (&mut clocks[transfer.to], self.merging(transfer));
            clock.split[phase] += self.message(cargo, transfer).decode + merge;
            clock.merging += merge;
        }
        for (rank, end) in ends.drain(..) {
            clocks[rank] = clocks[rank].later(end);
        }
    }
}
