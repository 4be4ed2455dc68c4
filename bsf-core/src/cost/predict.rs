//! Adds up the steps of one iteration, with a clock for each rank.

use super::{Iteration, Workload};
use crate::schedule::{Cargo, Message, Pass, Phase, Round, Step, TimeSplit};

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

    fn repeat(&mut self, stretch: Self, times: f64) {
        Phase::ALL.into_iter().for_each(|phase| self.split[phase] += times * stretch.split[phase]);
        self.merging += times * stretch.merging;
    }

    fn after(mut self, phase: Phase, seconds: f64) -> Self {
        self.split[phase] += seconds;
        self
    }
}

impl Workload {
    pub(super) fn chain(&self, workers: usize) -> Chain {
        let iteration = self.priced(workers);
        let mut clocks = Clocks::new(&iteration, Phase::Broadcast);
        clocks.now[0].split.broadcast = iteration.encoding();
        for step in iteration.steps() {
            match step {
                Step::Pass(pass) => clocks.pass(&pass),
                Step::Map => {
                    clocks.phase = Phase::Reduce;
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
    /// What messages count as, at this point of the iteration.
    phase: Phase,
    /// For each rank.
    now: Vec<Chain>,
    /// For each link, the seconds that the present round takes it up for. It is full duplex.
    outgoing: Vec<f64>,
    incoming: Vec<f64>,
}

impl<'a> Clocks<'a> {
    fn new(iteration: &'a Iteration, phase: Phase) -> Self {
        let (ranks, idle) = (iteration.ranks(), vec![0.0; 2 * iteration.ranks()]);
        Self {
            iteration,
            phase,
            now: vec![Chain::default(); ranks],
            outgoing: idle.clone(),
            incoming: idle,
        }
    }

    fn latest(&self) -> Chain {
        self.now.iter().copied().fold(Chain::default(), Chain::later)
    }

    fn pass(&mut self, pass: &Pass) {
        // Two waves show how a pipeline fills and drains, and each further one adds a full round.
        let waves = pass.waves.min(2);
        pass.rounds_of_first(waves).for_each(|round| self.round(pass.cargo, round));
        if pass.waves > waves {
            let mut period = Self::new(self.iteration, self.phase);
            period.round(pass.cargo, pass.full_round());
            let period = period.latest();
            self.now.iter_mut().for_each(|clock| clock.repeat(period, (pass.waves - waves) as f64));
        }
    }

    fn round(&mut self, cargo: Cargo, round: Round) {
        let Self { iteration, now, outgoing, incoming, .. } = self;
        let phase = self.phase;
        let priced = |message: Message| {
            (message.from, message.to, iteration.links(&message), iteration.price(cargo, &message))
        };
        let priced: Vec<_> = round.messages.map(priced).collect();
        for &(from, _, (exit, entrance), ref price) in &priced {
            now[from].split[phase] += price.encode;
            outgoing[exit] += price.flight - price.latency;
            incoming[entrance] += price.flight - price.latency;
        }
        let mut ends = Vec::with_capacity(2 * priced.len());
        for &(from, to, (exit, entrance), ref price) in &priced {
            // Messages that share a link end together.
            let flight = price.latency + outgoing[exit].max(incoming[entrance]);
            if price.is_eager() {
                ends.push((from, now[from].after(phase, outgoing[exit])));
                ends.push((to, now[from].after(phase, flight)));
            } else {
                let arrived = now[to].later(now[from]).after(phase, flight);
                ends.extend([(from, arrived), (to, arrived)]);
            }
        }
        for message in round.folds {
            let (clock, merge) = (&mut now[message.to], iteration.merging(&message));
            clock.split[phase] += iteration.price(cargo, &message).decode + merge;
            clock.merging += merge;
        }
        for (rank, end) in ends {
            now[rank] = now[rank].later(end);
        }
        for (_, _, (exit, entrance), _) in priced {
            (outgoing[exit], incoming[entrance]) = (0.0, 0.0);
        }
    }
}
