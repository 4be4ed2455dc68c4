//! Adds up the steps of one iteration, with a clock for each rank.

use super::{Iteration, Workload};
use crate::schedule::{Cargo, Pass, Phase, Round, Step, TimeSplit, Transfer};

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
        let mut clocks = Clocks::new(&iteration);
        clocks.now[0].split.broadcast = iteration.encoding();
        for step in iteration.steps() {
            match step {
                Step::Pass(pass) => clocks.pass(&pass),
                Step::Map => {
                    for (rank, share) in iteration.topology.shares() {
                        clocks.now[rank].split.broadcast += iteration.decoding(rank);
                        clocks.now[rank].split.map += iteration.mapping(share);
                    }
                }
                Step::Compute => {}
            }
        }
        clocks.latest().after(Phase::Compute, self.compute)
    }
}

struct Clocks<'a> {
    iteration: &'a Iteration<'a>,
    /// For each rank.
    now: Vec<Chain>,
    /// For each link, the seconds that the present round takes it up for. It is full duplex.
    outgoing: Vec<f64>,
    incoming: Vec<f64>,
}

impl<'a> Clocks<'a> {
    fn new(iteration: &'a Iteration) -> Self {
        let (ranks, idle) = (iteration.ranks(), vec![0.0; 2 * iteration.ranks()]);
        Self {
            iteration,
            now: vec![Chain::default(); ranks],
            outgoing: idle.clone(),
            incoming: idle,
        }
    }

    fn latest(&self) -> Chain {
        self.now.iter().copied().fold(Chain::default(), Chain::later)
    }

    fn pass(&mut self, pass: &Pass) {
        pass.rounds().for_each(|round| self.round(pass.cargo, round));
    }

    fn round(&mut self, cargo: Cargo, round: Round) {
        let Self { iteration, now, outgoing, incoming } = self;
        let phase = if cargo == Cargo::Partials { Phase::Reduce } else { Phase::Broadcast };
        let priced = |transfer: &Transfer| {
            (
                transfer.from,
                transfer.to,
                iteration.links(transfer),
                iteration.message(cargo, transfer),
            )
        };
        let messages: Vec<_> = round.messages.iter().map(priced).collect();
        for &(from, _, (exit, entrance), ref message) in &messages {
            now[from].split[phase] += message.encode;
            outgoing[exit] += message.flight - message.latency;
            incoming[entrance] += message.flight - message.latency;
        }
        let mut ends = Vec::with_capacity(2 * messages.len());
        for &(from, to, (exit, entrance), ref message) in &messages {
            // Messages that share a link end together.
            let flight = message.latency + outgoing[exit].max(incoming[entrance]);
            if message.is_eager() {
                ends.push((from, now[from].after(phase, outgoing[exit])));
                ends.push((to, now[from].after(phase, flight)));
            } else {
                let arrived = now[to].later(now[from]).after(phase, flight);
                ends.extend([(from, arrived), (to, arrived)]);
            }
        }
        for transfer in round.folds {
            let (clock, merge) = (&mut now[transfer.to], iteration.merging(transfer));
            clock.split[phase] += iteration.message(cargo, transfer).decode + merge;
            clock.merging += merge;
        }
        for (rank, end) in ends {
            now[rank] = now[rank].later(end);
        }
        for (_, _, (exit, entrance), _) in messages {
            (outgoing[exit], incoming[entrance]) = (0.0, 0.0);
        }
    }
}
