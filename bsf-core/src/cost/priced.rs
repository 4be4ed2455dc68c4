//! The price of each step of a pass on some number of workers, for the predictor and the simulator alike.

use super::{Coding, PassCost, Price, Way, Workload, interpolate};
use crate::schedule::{
    Agenda, Blocking, Cargo, Grouping, Halo, Level, Message, Partition, Placement, Ranks, Route,
    Shipment, Step, Steps, Topology, Whose,
};
use crate::sort;
use std::num::NonZeroUsize;
use std::ops::Range;

/// Nominal: so much of a node's elements stays in cache, for each of its cores.
const CACHE_BYTES_A_CORE: f64 = 4e6;
/// Pieces of so many elements are taken to get the equal weights that they are cut for.
const FINE_PIECE: usize = 256;
const EXACT_RANKS: usize = 512;
const EXACT_HOSTS: usize = 32;

pub(crate) struct PricedPass<'a> {
    pub workload: &'a Workload,
    pub pass: &'a PassCost,
    pub topology: Topology,
    pub(super) route: Route,
    /// The number of shares that the published values are priced for.
    pub(super) halo_shares: usize,
    pub(super) blocking: Blocking,
    pub(super) level: Level,
    grouping: Grouping,
    ranks: usize,
    is_on_one_host: bool,
}

impl Workload {
    pub fn priced<'a>(&'a self, pass: &'a PassCost, workers: usize) -> PricedPass<'a> {
        let total_bytes = pass.total_bytes();
        let known = |bytes: f64| if self.has_sizes { bytes as usize } else { 0 };
        let shares = workers.saturating_add(self.layout.master_works.into()).max(1);
        let blocking = match self.layout.is_team && self.layout.threads.get() == 1 {
            // A team's work moves only between the threads of a process.
            true => Blocking::none(self.layout.grouping(pass.len())),
            false => self.layout.blocking(pass.len(), shares),
        };
        let level = blocking.level(pass.making, Some(known(total_bytes)));
        let cut_by = |weights| Partition::new(weights, self.layout.ranks_for(workers), self.layout);
        let partition = cut_by(&pass.weights);
        let ranks = Ranks {
            count: self.layout.ranks_for(workers),
            placement: &self.placement,
            master_stands_in: false,
        };
        // Where shares run out, which ranks get one depends on all of their hosts.
        let ranks = match self.placement {
            Placement::Blocks(_) => Ranks { count: partition.ranks(), ..ranks },
            Placement::Listed(_) => ranks,
        };
        let mut topology = Topology::new(ranks, self.layout, &partition);
        if self.layout.movable && level.has_blocks() && !pass.is_even() {
            // Shares that move end up as if they had been cut by what elements really cost.
            topology.move_to(Some(cut_by(&pass.density).bounds()), Whose::Rank(0));
        }
        PricedPass {
            halo_shares: partition.bounds().len() - 1,
            workload: self,
            pass,
            blocking,
            level,
            route: topology.route(known(pass.send_bytes), pass.reduction, known(total_bytes)),
            topology,
            grouping: partition.grouping(),
            ranks: ranks.count,
            is_on_one_host: (0..ranks.count).all(|rank| self.placement.host(rank) == 0),
        }
    }
}

/// Times are in seconds.
impl PricedPass<'_> {
    /// The master included.
    pub fn ranks(&self) -> usize {
        self.ranks
    }

    pub fn name(&self) -> String {
        self.topology.name(self.route)
    }

    /// Of a visit that is neither a job's first nor the run's last. They fold once, unless the pass
    /// folds less often.
    pub fn steps(&self) -> impl Iterator<Item = Step> + use<> {
        let folds = self.pass.folds >= 1.0;
        self.steps_of_one_fold().into_all().filter(move |step| match step {
            Step::Exchange(shipment) => folds || shipment.cargo == Cargo::Values,
            _ => true,
        })
    }

    /// The messages of a folding pass, and how often they are sent besides in [`Self::steps`].
    pub fn further_folds(&self) -> Option<(Shipment, f64)> {
        let folds = self.pass.folds;
        let further = if folds >= 1.0 { folds - 1.0 } else { folds };
        (further > 0.0)
            .then(|| (self.topology.total_for_all(self.route, Whose::Everyones), further))
    }

    fn steps_of_one_fold(&self) -> Steps {
        let agenda = Agenda { route: self.route, compares: false };
        let Some(crossings) = &self.pass.halo else {
            return self.topology.iteration(agenda, Whose::Everyones);
        };
        let mut topology = self.topology.clone();
        let borders = crossings.borders(&topology.holdings(), self.halo_shares, self.pass.len());
        topology.halo = Some(Halo { borders, is_fenced: false });
        topology.iteration(agenda, Whose::Everyones)
    }

    /// The most ranks whose messages are added up one by one. The tree has few enough for any.
    pub(super) fn most_exact_ranks(&self) -> usize {
        match self.route {
            Route::TREE if self.pass.halo.is_none() => usize::MAX,
            _ => EXACT_RANKS.max(EXACT_HOSTS * self.ranks_a_link()),
        }
    }

    /// In whole hosts.
    pub(super) fn quarter_of(&self, ranks: usize) -> usize {
        ranks.div_ceil(4).next_multiple_of(self.ranks_a_link())
    }

    fn ranks_a_link(&self) -> usize {
        if self.is_on_one_host { 1 } else { self.topology.ranks_a_host() }
    }

    /// Of the state, by the master. It is passed on as bytes.
    pub fn encoding(&self) -> f64 {
        self.broadcast_bytes() * self.pass.send_coding.encode
    }

    pub fn decoding(&self, rank: usize) -> f64 {
        if rank > 0 { self.broadcast_bytes() * self.pass.send_coding.decode } else { 0.0 }
    }

    /// The slowest of the rank's threads, and then the merges of their partials.
    pub fn mapping(&self, share: Range<usize>) -> f64 {
        self.mapping_on(self.workload.layout.threads, share)
    }

    /// As [`Self::mapping`], if the rank had so many threads.
    pub fn mapping_on(&self, threads: NonZeroUsize, share: Range<usize>) -> f64 {
        let PassCost { weights, density, run, .. } = self.pass;
        // And so do the pieces of threads that take blocks from each other.
        let weights = if self.level.has_blocks() { density } else { weights };
        let unit = self.grouping.unit();
        let units = share.len().div_ceil(unit);
        let pieces = threads.get().min(units);
        let is_cut_evenly = (weights.is_level(&share) && density.is_level(&share))
            || (!weights.is_level(&share) && units >= FINE_PIECE * pieces);
        let (slowest, serial, merges) = if is_cut_evenly {
            let longest = 0..share.len().min(units.div_ceil(pieces) * unit);
            let seconds = interpolate(run, longest.len() as f64) * density.relative(&share);
            let slowest = seconds + self.folding_blocks(&longest);
            (slowest, seconds * pieces as f64, self.merge_of(&longest) * (pieces - 1) as f64)
        } else {
            let bounds = weights.cut(share.clone(), pieces, unit);
            let pieces = bounds.windows(2).map(|bounds| bounds[0]..bounds[1]);
            let seconds = pieces.clone().map(|piece| {
                interpolate(run, piece.len() as f64) * density.relative(&piece)
                    + self.folding_blocks(&piece)
            });
            let merges = pieces.skip(1).map(|piece| self.merge_of(&piece)).sum();
            (seconds.clone().fold(0.0, f64::max), seconds.sum(), merges)
        };
        slowest.max(self.reading(threads, &share, serial)) + merges
    }

    /// What a piece's blocks add to one run over it: each but the first starts a partial of its
    /// own, which is then folded in.
    fn folding_blocks(&self, piece: &Range<usize>) -> f64 {
        let PassCost { run, making, is_run_timed, .. } = self.pass;
        if !is_run_timed || !self.blocking.adds_folds(*making, self.level) {
            return 0.0;
        }
        let (blocks, len) = (self.blocking.blocks(piece.clone()), piece.len() as f64);
        let starting = (interpolate(run, 1.0) - interpolate(run, len) / len).max(0.0);
        let folding = self.merge_of(&(0..blocks.len(self.level)));
        (blocks.count(self.level) - 1) as f64 * (starting + folding)
    }

    /// The least time in which a node's memory can feed `share`, and its other ranks theirs. It is
    /// never more than if they took turns, each for `serial` seconds.
    fn reading(&self, threads: NonZeroUsize, share: &Range<usize>, serial: f64) -> f64 {
        let nodes = self.workload.nodes;
        let (Some(memory), Some(cores), Some(bandwidth)) =
            (&self.workload.memory, nodes.cores, nodes.memory_bandwidth)
        else {
            return 0.0;
        };
        let ranks = self.topology.ranks_a_host().min(cores.get() / threads).max(1) as f64;
        let bytes = memory.kept * self.pass.part_of(share);
        let uncached = ranks * bytes - CACHE_BYTES_A_CORE * cores.get() as f64;
        (self.pass.reads * uncached / bandwidth).min(ranks * serial)
    }

    pub fn price(&self, cargo: Cargo, message: &Message) -> Price {
        let pass = self.pass;
        let (bytes, coding) = match cargo {
            Cargo::Notice | Cargo::Locals | Cargo::Requests | Cargo::Letters | Cargo::Prefixes => {
                (0.0, Coding::default())
            }
            Cargo::Values => (
                message.span.len() as f64,
                pass.halo.as_ref().map(|halo| halo.coding).unwrap_or_default(),
            ),
            Cargo::State => (pass.send_bytes, Coding::default()),
            Cargo::Partials | Cargo::Blocks => {
                let spans = self.grouping.spans(message.span.clone());
                let bytes = spans.map(|span| interpolate(&pass.reply_bytes, span.len() as f64));
                (bytes.sum(), pass.reply_coding)
            }
        };
        self.workload.network.price(
            self.way(cargo, message),
            bytes * (message.part.end - message.part.start),
            coding,
        )
    }

    /// Published values cross a link one message after another, as slices do.
    pub fn way(&self, cargo: Cargo, message: &Message) -> Way {
        match self.crosses_hosts(message) {
            true if message.part == (0.0..1.0) && cargo != Cargo::Values => Way::BetweenHosts,
            true => Way::Streamed,
            false => Way::InsideHost,
        }
    }

    /// What each sender spends before the messages of a round are on their way.
    pub fn preparing(prices: &[(Price, Message)]) -> Vec<(usize, f64)> {
        let mut costly =
            Vec::from_iter(prices.iter().filter(|(price, _)| price.encode + price.start_up > 0.0));
        sort::by_key(&mut costly, |(_, message)| message.from);
        let of_sender = |sent: &[&(Price, Message)]| {
            let encoding: f64 = sent.iter().map(|(price, _)| price.encode).sum();
            (
                sent[0].1.from,
                encoding + sent.iter().map(|(price, _)| price.start_up).fold(0.0, f64::max),
            )
        };
        costly.chunk_by(|one, next| one.1.from == next.1.from).map(of_sender).collect()
    }

    /// The links that `message` leaves and arrives by. A host has one, and inside it each rank
    /// copies for itself.
    pub fn links(&self, message: &Message) -> (usize, usize) {
        let link = |rank| match self.crosses_hosts(message) {
            true => self.workload.placement.host(rank),
            false => self.ranks + rank,
        };
        (link(message.from), link(message.to))
    }

    fn broadcast_bytes(&self) -> f64 {
        if self.workload.layout.replicates() { 0.0 } else { self.pass.send_bytes }
    }

    fn crosses_hosts(&self, message: &Message) -> bool {
        self.workload.placement.host(message.from) != self.workload.placement.host(message.to)
    }

    /// To fold in what `message` brought.
    pub fn merging(&self, message: &Message) -> f64 {
        // The first partial to reach a master without a share has nothing to be folded with.
        let spans = self
            .grouping
            .spans(message.span.clone())
            .filter(|span| !message.is_total && (span.start > 0 || message.to > 0));
        spans.map(|span| self.merge_of(&span)).sum::<f64>()
            * (message.part.end - message.part.start)
    }

    fn merge_of(&self, span: &Range<usize>) -> f64 {
        interpolate(&self.pass.merge, span.len() as f64)
    }
}
