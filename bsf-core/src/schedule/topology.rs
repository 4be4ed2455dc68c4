//! The ranks of a run in list order, and the steps that they take.

use super::route::{Pattern, Reduction, Route, Shape};
use super::step::{Cargo, Pass, Step};
use super::transfers::{Transfers, Whose};
use super::{Partition, Placement, Schedule, gather, pipeline, tree};
use std::ops::Range;

/// A rank, and the stretch of the list that it answers for.
#[derive(Clone)]
pub(super) struct Member {
    pub rank: usize,
    host: usize,
    /// Empty for a master that does no work.
    pub share: Range<usize>,
}

/// What consecutive members answer for.
pub(super) fn span(members: &[Member]) -> Range<usize> {
    members[0].share.start..members[members.len() - 1].share.end
}

/// The ranks that a run is given.
#[derive(Clone, Copy)]
pub(crate) struct Ranks<'a> {
    pub count: usize,
    pub placement: &'a Placement,
    /// The master does rank 1's work, and so has its place in the list too.
    pub master_stands_in: bool,
}

pub(crate) struct Topology {
    /// The master is first, and those of one host are consecutive.
    members: Vec<Member>,
    /// Each host as one member: its first rank, which speaks for all of them.
    hosts: Vec<Member>,
    shape: Shape,
}

impl Topology {
    /// Ranks that get no share take no part, but for the master.
    pub fn new(ranks: Ranks, schedule: Schedule, partition: &Partition) -> Self {
        Self::with_shares(ranks, schedule, partition.shares())
    }

    /// For messages to all ranks, before any has a share.
    pub fn unloaded(ranks: Ranks, schedule: Schedule) -> Self {
        Self::with_shares(ranks, schedule, std::iter::repeat(0..0))
    }

    fn with_shares(
        ranks: Ranks,
        schedule: Schedule,
        shares: impl Iterator<Item = Range<usize>>,
    ) -> Self {
        let host = |rank| match schedule {
            Schedule::Auto => ranks.placement.host(rank),
            Schedule::Tree => 0,
        };
        let mut order = Vec::from_iter(0..ranks.count);
        order.sort_by_key(|rank| host(*rank));
        let member = |(rank, share)| {
            let rank = if ranks.master_stands_in && rank == 1 { 0 } else { rank };
            Member { rank, host: host(rank), share }
        };
        let members: Vec<Member> = order.into_iter().zip(shares).map(member).collect();
        let as_one = |host: &[Member]| Member { share: span(host), ..host[0] };
        let hosts: Vec<Member> = by_host(&members).map(as_one).collect();
        let ranks_a_host = by_host(&members).map(<[_]>::len).max().unwrap_or(1);
        Self { shape: Shape { hosts: hosts.len(), ranks_a_host }, hosts, members }
    }

    /// What the summary and the report call the schedule.
    pub fn name(&self, route: Route) -> String {
        let shares_hosts = (2..self.members.len()).contains(&self.hosts.len());
        route.name(if shares_hosts { "host-tree" } else { "tree" })
    }

    /// Each rank that holds elements, and which.
    pub fn shares(&self) -> impl Iterator<Item = (usize, Range<usize>)> {
        let holders = self.members.iter().filter(|member| !member.share.is_empty());
        holders.map(|member| (member.rank, member.share.clone()))
    }

    pub fn route(&self, state_bytes: usize, reduction: Reduction, total_bytes: usize) -> Route {
        self.shape.route(state_bytes, reduction, total_bytes)
    }

    /// Whether the size of the total can matter to the route.
    pub fn suits_sizes(&self, reduction: Reduction) -> bool {
        reduction != Reduction::Whole && self.hosts.len() > 1
    }

    /// Whatever the route, a worker's first message comes from its parent in the tree.
    pub fn iteration(&self, route: Route, whose: Whose) -> Vec<Step> {
        let down = self.broadcast(route, whose).into_iter().map(Step::Pass);
        let up = match route.up {
            Pattern::Tree => self.upwards(Cargo::Partials, whose),
            Pattern::Pipeline { waves } => {
                self.pipeline(whose).reversed().carrying(Cargo::Partials, waves)
            }
            Pattern::Gather { slices } => {
                let mut transfers = self.inside_hosts(whose);
                gather::reduce(&self.hosts, slices, &mut transfers);
                transfers.carrying(Cargo::Partials, 1)
            }
        };
        down.chain([Step::Map, Step::Pass(up), Step::Compute]).collect()
    }

    pub fn broadcast(&self, route: Route, whose: Whose) -> Vec<Pass> {
        match route.down {
            Pattern::Pipeline { waves } => {
                vec![
                    self.downwards(Cargo::Notice, whose),
                    self.pipeline(whose).carrying(Cargo::State, waves),
                ]
            }
            _ => vec![self.downwards(Cargo::State, whose)],
        }
    }

    /// From the master to every rank, along the tree.
    pub fn downwards(&self, cargo: Cargo, whose: Whose) -> Pass {
        self.tree(whose).reversed().carrying(cargo, 1)
    }

    pub fn upwards(&self, cargo: Cargo, whose: Whose) -> Pass {
        self.tree(whose).carrying(cargo, 1)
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
