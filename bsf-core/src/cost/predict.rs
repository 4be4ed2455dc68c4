//! Adds up the steps of one iteration, with a clock for each rank.

use crate::sort;
use std::ops::Range;

use super::{PassCost, Price, PricedPass, Workload};
use crate::schedule::{Cargo, Message, Phase, Round, Shipment, Step, TimeSplit};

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
        let mut all = Chain::default();
        self.visited().for_each(|pass| all.repeat(self.chain_of(pass, workers), pass.visits));
        all
    }

    /// One visit of `pass`, with the time until the next pass.
    pub fn visit(&self, pass: &PassCost, workers: usize) -> TimeSplit {
        self.chain_of(pass, workers).split
    }

    fn chain_of(&self, pass: &PassCost, workers: usize) -> Chain {
        let priced = self.priced(pass, workers);
        let (mut ranks, mut quarterings) = (priced.ranks(), 0.0);
        while ranks > priced.most_exact_ranks() {
            (ranks, quarterings) = (priced.quarter_of(ranks), quarterings + 1.0);
        }
        if quarterings == 0.0 {
            return priced.chain(&|share| priced.mapping(share));
        }
        // Every route costs about the same again for each fourfold growth of the farm.
        let [small, mut chain] = [priced.quarter_of(ranks), ranks].map(|ranks| {
            let mut smaller = self.priced(pass, self.layout.workers_among(ranks));
            (smaller.route, smaller.halo_shares) = (priced.route, priced.halo_shares);
            smaller.chain(&|_| 0.0)
        });
        let mut growth = chain;
        growth.repeat(small, -1.0);
        if growth.split.total() > 0.0 {
            chain.repeat(growth, quarterings);
        }
        let maps = priced.topology.holdings().into_iter().map(|(_, held)| priced.mapping(held));
        chain.after(Phase::Map, maps.fold(0.0, f64::max))
    }
}

impl PricedPass<'_> {
    fn chain(&self, mapping: &dyn Fn(Range<usize>) -> f64) -> Chain {
        let mut clocks = Clocks::new(self, Phase::Broadcast);
        clocks.now[0].split.broadcast = self.encoding();
        for step in self.steps() {
            match step {
                Step::Exchange(shipment) | Step::Return(shipment) => clocks.shipment(&shipment),
                Step::Map => {
                    clocks.phase = Phase::Reduce;
                    for (rank, share) in self.topology.holdings() {
                        clocks.now[rank].split.broadcast += self.decoding(rank);
                        clocks.now[rank].split.map += mapping(share);
                    }
                }
                // What `publish` takes is in the time of the map.
                Step::Publish | Step::Compare(_) | Step::Compute(_) | Step::Halt(_) => {}
            }
        }
        let mut chain = clocks.latest();
        if let Some((shipment, times)) = self.further_folds() {
            let mut fold = Clocks::new(self, Phase::Reduce);
            fold.shipment(&shipment);
            chain.repeat(fold.latest(), times);
        }
        chain.after(Phase::Compute, self.pass.compute)
    }
}

struct Clocks<'a> {
    priced: &'a PricedPass<'a>,
    /// What messages count as, at this point of the iteration.
    phase: Phase,
    /// For each rank.
    now: Vec<Chain>,
}

impl<'a> Clocks<'a> {
    fn new(priced: &'a PricedPass, phase: Phase) -> Self {
        Self { priced, phase, now: vec![Chain::default(); priced.ranks()] }
    }

    fn latest(&self) -> Chain {
        self.now.iter().copied().fold(Chain::default(), Chain::later)
    }

    fn shipment(&mut self, shipment: &Shipment) {
        // Two waves show how a pipeline fills and drains, and each further one adds a full round.
        let waves = shipment.waves.min(2);
        shipment.rounds_of_first(waves).for_each(|round| self.round(shipment.cargo, round));
        if shipment.waves > waves {
            let mut period = Self::new(self.priced, self.phase);
            period.round(shipment.cargo, shipment.full_round());
            let period = period.latest();
            self.now
                .iter_mut()
                .for_each(|clock| clock.repeat(period, (shipment.waves - waves) as f64));
        }
    }

    fn round(&mut self, cargo: Cargo, round: Round) {
        let Self { priced, now, phase } = self;
        let with_price = |message: Message| (priced.price(cargo, &message), message);
        let prices: Vec<_> = round.messages.map(with_price).collect();
        PricedPass::preparing(&prices)
            .into_iter()
            .for_each(|(rank, seconds)| now[rank].split[*phase] += seconds);
        let start = |(price, message): &(Price, Message)| match price.is_eager() {
            true => now[message.from],
            false => now[message.to].later(now[message.from]),
        };
        let starts = Vec::from_iter(prices.iter().map(start));
        let uses = |link: fn((usize, usize)) -> usize| {
            let used = |((price, message), start): (&(Price, Message), &Chain)| LinkUse {
                link: link(priced.links(message)),
                start: start.split.total(),
                seconds: price.on_link,
            };
            shared_seconds(&Vec::from_iter(prices.iter().zip(&starts).map(used)))
        };
        // Links are full duplex.
        let (leaving, entering) = (uses(|(exit, _)| exit), uses(|(_, entrance)| entrance));
        for message in round.folds {
            let (clock, merge) = (&mut now[message.to], priced.merging(&message));
            clock.split[*phase] += priced.price(cargo, &message).decode + merge;
            clock.merging += merge;
        }
        for (at, ((price, message), start)) in prices.iter().zip(starts).enumerate() {
            let arrived = start.after(*phase, price.latency + leaving[at].max(entering[at]));
            let sent = if price.is_eager() { start.after(*phase, leaving[at]) } else { arrived };
            now[message.from] = now[message.from].later(sent);
            now[message.to] = now[message.to].later(arrived);
        }
    }
}

/// A message's claim on a link, if it had that to itself.
struct LinkUse {
    link: usize,
    start: f64,
    seconds: f64,
}

/// How long each really takes. Messages that meet on a link share it, and end together.
fn shared_seconds(uses: &[LinkUse]) -> Vec<f64> {
    let mut order = Vec::from_iter(0..uses.len());
    sort::by_key(&mut order, |at| (uses[*at].link, uses[*at].start));
    let (mut seconds, mut rest) = (vec![0.0; uses.len()], &order[..]);
    while let Some(LinkUse { link, start, .. }) = rest.first().map(|first| &uses[*first]) {
        let mut busy = 0.0;
        let meets = |at: &&usize| {
            let meets = uses[**at].link == *link && uses[**at].start - start <= busy;
            busy += if meets { uses[**at].seconds } else { 0.0 };
            meets
        };
        let together = rest.iter().take_while(meets).count();
        for &at in rest.split_off(..together).unwrap_or_default() {
            seconds[at] = busy - (uses[at].start - start);
        }
    }
    seconds
}

#[cfg(test)]
mod tests {
    use crate::cost::{Machine, Network, Params, PassCost, Sizes, Workload};
    use crate::schedule::{Layout, Reduction};

    #[test]
    fn a_large_farm_costs_about_what_all_its_messages_add_up_to() {
        let params = Params { len: 1e6, t_c: 0.0, t_p: 0.0, t_a: 0.0, t_map: 0.01 };
        for (replicated, bytes) in [(true, 8.0), (true, 3e5), (false, 1.6e5), (false, 4e6)] {
            let (sizes, layout) =
                (Sizes { send: bytes, reply: bytes }, Layout { replicated, ..Layout::default() });
            let workload = Workload {
                network: Network {
                    between_hosts: Machine::INFINIBAND_100G.one_way.into(),
                    ..Network::default()
                },
                ..Workload::of(
                    vec![PassCost::uniform(&params, sizes, Reduction::Elementwise)],
                    layout,
                )
            };
            for workers in [700, 2047] {
                let priced = workload.priced(workload.leading(), workers);
                let exact = priced.chain(&|share| priced.mapping(share)).split.total();
                let ratio = workload.iteration(workers).total() / exact;
                assert!((ratio - 1.0).abs() < 0.05, "{bytes} B on {workers}: {ratio}");
            }
        }
    }
}
