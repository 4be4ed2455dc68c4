//! The ranks of a run in list order, and the steps that they take.

use super::halo::Halo;
use super::member::{Member, span};
use super::moves::{self, Holding};
use super::route::{AllReduce, Broadcast, Reduce, Reduction, Route, Shape};
use super::step::{Cargo, Shipment, Step, Steps, Who};
use super::transfers::{Transfers, Whose};
use super::{Layout, Partition, Placement, Schedule, doubling, gather, halving, pipeline, tree};
use crate::sort;
use std::ops::Range;

/// The ranks that a run is given.
#[derive(Clone, Copy)]
pub(crate) struct Ranks<'a> {
    pub count: usize,
    pub placement: &'a Placement,
    /// The master does rank 1's work, and so has its place in the list too.
    pub master_stands_in: bool,
}

/// What an iteration's steps depend on, besides the ranks. Every rank has the same.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Agenda {
    pub route: Route,
    /// In a job's first iteration, no earlier total tells the ranks how long their partials are.
    pub compares: bool,
}

#[derive(Clone)]
pub(crate) struct Topology {
    /// The master is first, and those of one host are consecutive.
    members: Vec<Member>,
    /// Each host as one member: its first rank, which speaks for all of them.
    hosts: Vec<Member>,
    /// Who has which elements, once they have moved. Each rank still answers for the partial of
    /// its share, so the routes and the fold's parentheses never change.
    moved: Option<Vec<Holding>>,
    /// Present under `published`.
    pub halo: Option<Halo>,
    shape: Shape,
    replicates: bool,
}

impl Topology {
    /// Ranks that get no share take no part, but for the master.
    pub fn new(ranks: Ranks, layout: Layout, partition: &Partition) -> Self {
        Self::with_shares(ranks, layout, partition.shares())
    }

    /// In a team every rank takes part, since each needs every total.
    pub fn of_team(ranks: Ranks, layout: Layout, partition: &Partition) -> Self {
        let len = partition.bounds()[partition.bounds().len() - 1];
        Self::with_shares(ranks, layout, partition.shares().chain(std::iter::repeat(len..len)))
    }

    /// For messages to all ranks, before any has a share.
    pub fn unloaded(ranks: Ranks, layout: Layout) -> Self {
        Self::with_shares(ranks, layout, std::iter::repeat(0..0))
    }

    fn with_shares(
        ranks: Ranks,
        layout: Layout,
        shares: impl Iterator<Item = Range<usize>>,
    ) -> Self {
        let host = |rank| match layout.schedule {
            Schedule::Auto => ranks.placement.host(rank),
            Schedule::Tree => 0,
        };
        let mut order = Vec::from_iter(0..ranks.count);
        sort::by_key(&mut order, |rank| host(*rank));
        let member = |(rank, share)| {
            let rank = if ranks.master_stands_in && rank == 1 { 0 } else { rank };
            Member { rank, host: host(rank), share }
        };
        let members: Vec<Member> = order.into_iter().zip(shares).map(member).collect();
        let as_one = |host: &[Member]| Member { share: span(host), ..host[0] };
        let hosts: Vec<Member> = by_host(&members).map(as_one).collect();
        let ranks_a_host = by_host(&members).map(<[_]>::len).max().unwrap_or(1);
        Self {
            shape: Shape { hosts: hosts.len(), ranks_a_host },
            hosts,
            members,
            moved: None,
            halo: None,
            replicates: layout.replicates(),
        }
    }

    /// What the summary and the report call the schedule.
    pub fn name(&self, route: Route) -> String {
        let shares_hosts = (2..self.members.len()).contains(&self.hosts.len());
        route.name(if shares_hosts { "host-tree" } else { "tree" })
    }

    /// On the host that has most.
    pub fn ranks_a_host(&self) -> usize {
        self.shape.ranks_a_host
    }

    /// Each rank in list order, and its share.
    pub fn members(&self) -> impl Iterator<Item = Holding> {
        self.members.iter().map(|member| (member.rank, member.share.clone()))
    }

    /// Those that have one.
    pub fn shares(&self) -> impl Iterator<Item = Holding> {
        self.members().filter(|(_, share)| !share.is_empty())
    }

    /// Each rank that has a share, and the elements that it holds now.
    pub fn holdings(&self) -> Vec<Holding> {
        self.moved.clone().unwrap_or_else(|| self.shares().collect())
    }

    pub fn has_moved(&self) -> bool {
        self.moved.is_some()
    }

    /// Has the ranks hold what lies between `bounds`, or with `None` their own shares again.
    /// Gives the shipment by which local values follow their elements.
    pub fn move_to(&mut self, bounds: Option<&[usize]>, whose: Whose) -> Shipment {
        let before = self.holdings();
        let holdings = |bounds: &[usize]| {
            let ranges = bounds.windows(2).map(|bounds| bounds[0]..bounds[1]);
            Vec::from_iter(before.iter().map(|(rank, _)| *rank).zip(ranges))
        };
        self.moved = bounds.map(holdings).filter(|moved| !self.shares().eq(moved.iter().cloned()));
        let mut transfers = Transfers::new(whose);
        moves::between(&before, &self.holdings(), &mut transfers);
        transfers.carrying(Cargo::Locals, 1)
    }

    pub fn route(&self, state_bytes: usize, reduction: Reduction, total_bytes: usize) -> Route {
        if self.replicates {
            return Route::Replicated(self.shape.all_reduce(reduction, total_bytes));
        }
        Route::Farm {
            down: self.shape.broadcast(state_bytes),
            up: self.shape.reduce(reduction, total_bytes),
        }
    }

    /// Whether the size of the total can matter to the route.
    pub fn suits_sizes(&self, reduction: Reduction) -> bool {
        match reduction {
            Reduction::Whole => false,
            Reduction::Elementwise => self.replicates || self.hosts.len() > 1,
            Reduction::Collect => !self.replicates && self.hosts.len() > 1,
        }
    }

    /// Whether any rank but the master computes.
    pub fn has_replicas(&self) -> bool {
        self.replicates && self.peers().len() > 1
    }

    /// Ranks learn the route, or that they disagree on it, from the first shipment that is not of
    /// published values. So it makes the same transfers on every farm's route, and on every replicated one.
    pub fn iteration(&self, Agenda { route, compares }: Agenda, whose: Whose) -> Steps {
        let (down, up, who) = match route {
            Route::Farm { down, up } => {
                (self.broadcast(down, whose), vec![self.reduce(up, whose)], Who::Master)
            }
            Route::Replicated(pattern) => {
                (Vec::new(), self.all_reduce(pattern, whose), Who::EveryRank)
            }
        };
        let notices = || self.all_round(Cargo::Notice, whose);
        let mut opening = Vec::from_iter(down.into_iter().map(Step::Exchange));
        // Replicas that disagree must find that out before any waits for another's blocks.
        let opens_with_notices = self.has_replicas() && self.has_moved();
        opening.extend(opens_with_notices.then(|| Step::Exchange(notices())));
        let mut working = Vec::new();
        if let Some(halo) = &self.halo {
            working.extend([Step::Publish, Step::Exchange(halo.shipment(Cargo::Values, whose))]);
            working.extend(halo.is_fenced.then(|| Step::Exchange(notices())));
        }
        working.push(Step::Map);
        working.extend(self.moved.as_ref().map(|moved| {
            let mut transfers = Transfers::new(whose);
            moves::between(moved, &Vec::from_iter(self.shares()), &mut transfers);
            Step::Return(transfers.carrying(Cargo::Blocks, 1))
        }));
        working.extend(compares.then(|| Step::Compare(notices())));
        let mut closing = Vec::from_iter(up.into_iter().map(Step::Exchange));
        closing.push(Step::Compute(who));
        if self.has_replicas() {
            let awaited = self.halo.as_ref().filter(|_| !opens_with_notices);
            closing.extend(awaited.map(|halo| Step::Halt(halo.shipment(Cargo::Values, whose))));
            closing.push(Step::Halt(notices()));
        }
        Steps { opening, working, closing }
    }

    /// For a value that is sent outside the iterations.
    pub fn broadcast_of(&self, bytes: usize, whose: Whose) -> Vec<Shipment> {
        self.broadcast(self.shape.broadcast(bytes), whose)
    }

    /// For a team, whose ranks need not tell each other the route.
    pub fn total_for_all(&self, route: Route, whose: Whose) -> Shipment {
        if let Route::Replicated(pattern) = route {
            return self.all_reduce(pattern, whose).pop().expect("the partials come last");
        }
        let (up, down) = (self.tree(whose), self.tree(whose).reversed());
        up.then_spreading(down, span(&self.members)).carrying(Cargo::Partials, 1)
    }

    /// From every rank to every other.
    pub fn all_round(&self, cargo: Cargo, whose: Whose) -> Shipment {
        if self.hosts.len() == 1 {
            let mut transfers = Transfers::new(whose);
            doubling::all_reduce(self.peers(), 0, &mut transfers);
            return transfers.carrying(cargo, 1);
        }
        let mut transfers = self.inside_hosts(whose);
        let spreading = transfers.clone().reversed();
        doubling::all_reduce(&self.hosts, transfers.levels(), &mut transfers);
        transfers.then_spreading(spreading, span(&self.members)).carrying(cargo, 1)
    }

    /// Where a worker's first message of a broadcast comes from.
    pub fn parent(&self, worker: usize) -> usize {
        let shipment = self.downwards(Cargo::Notice, Whose::Rank(worker));
        shipment.transfers.first().expect("a worker takes part").from
    }

    /// From the master to every rank, along the tree.
    pub fn downwards(&self, cargo: Cargo, whose: Whose) -> Shipment {
        self.tree(whose).reversed().carrying(cargo, 1)
    }

    pub fn upwards(&self, cargo: Cargo, whose: Whose) -> Shipment {
        self.tree(whose).carrying(cargo, 1)
    }

    fn broadcast(&self, pattern: Broadcast, whose: Whose) -> Vec<Shipment> {
        match pattern {
            Broadcast::Tree => vec![self.downwards(Cargo::State, whose)],
            Broadcast::Pipeline { waves } => {
                vec![
                    self.downwards(Cargo::Notice, whose),
                    self.pipeline(whose).carrying(Cargo::State, waves),
                ]
            }
        }
    }

    fn reduce(&self, pattern: Reduce, whose: Whose) -> Shipment {
        match pattern {
            Reduce::Tree => self.upwards(Cargo::Partials, whose),
            Reduce::Pipeline { waves } => {
                self.pipeline(whose).reversed().carrying(Cargo::Partials, waves)
            }
            Reduce::Gather { slices } => {
                let mut transfers = self.inside_hosts(whose);
                gather::reduce(&self.hosts, slices, &mut transfers);
                transfers.carrying(Cargo::Partials, 1)
            }
        }
    }

    fn all_reduce(&self, pattern: AllReduce, whose: Whose) -> Vec<Shipment> {
        let AllReduce::Halving { waves, messages } = pattern else {
            return vec![self.all_round(Cargo::Partials, whose)];
        };
        let mut transfers = Transfers::new(whose);
        halving::reduce_scatter(
            &Vec::from_iter(by_host(self.peers())),
            1.0 / messages as f64,
            &mut transfers,
        );
        let spreading = transfers.clone().reversed();
        let transfers = transfers.then_spreading(spreading, span(&self.members));
        vec![self.all_round(Cargo::Notice, whose), transfers.carrying(Cargo::Partials, waves)]
    }

    /// The members, with a master that stands in for rank 1 counted once.
    fn peers(&self) -> &[Member] {
        let stands_in = self.members.get(1).is_some_and(|member| member.rank == 0);
        &self.members[usize::from(stands_in)..]
    }

    /// Inside each host and then between them, so that one message leaves a host.
    fn tree(&self, whose: Whose) -> Transfers {
        let mut transfers = self.inside_hosts(whose);
        tree::reduce(&self.hosts, transfers.levels(), &mut transfers);
        transfers
    }

    /// Folds each host's partials at its first rank.
    fn inside_hosts(&self, whose: Whose) -> Transfers {
        let mut transfers = Transfers::new(whose);
        by_host(&self.members).for_each(|host| tree::reduce(host, 0, &mut transfers));
        transfers
    }

    fn pipeline(&self, whose: Whose) -> Transfers {
        let mut transfers = Transfers::new(whose);
        pipeline::broadcast(&self.hosts, &Vec::from_iter(by_host(&self.members)), &mut transfers);
        transfers
    }
}

fn by_host(members: &[Member]) -> impl Iterator<Item = &[Member]> {
    members.chunk_by(|one, other| one.host == other.host)
}
