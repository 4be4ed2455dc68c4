//! The ranks of a run in list order, and the steps that they take.

use super::step::{Cargo, Pass, Step, Transfers, Whose};
use super::{Partition, tree};
use std::ops::Range;

/// A rank, and the stretch of the list that it answers for.
#[derive(Clone)]
pub(super) struct Member {
    pub rank: usize,
    /// Empty for a master that does no work.
    pub share: Range<usize>,
}

/// What consecutive members answer for.
pub(super) fn span(members: &[Member]) -> Range<usize> {
    members[0].share.start..members[members.len() - 1].share.end
}

pub(crate) struct Topology {
    /// The master is first.
    members: Vec<Member>,
}

impl Topology {
    /// Gives the shares to `ranks` in turn. Those that get none take no part, but for the master.
    pub fn new(ranks: impl IntoIterator<Item = usize>, partition: &Partition) -> Self {
        let members = ranks.into_iter().zip(partition.shares());
        Self { members: members.map(|(rank, share)| Member { rank, share }).collect() }
    }

    /// For messages to all of `ranks`, before any has a share.
    pub fn unloaded(ranks: impl IntoIterator<Item = usize>) -> Self {
        Self { members: ranks.into_iter().map(|rank| Member { rank, share: 0..0 }).collect() }
    }

    /// Each rank that holds elements, and which.
    pub fn shares(&self) -> impl Iterator<Item = (usize, Range<usize>)> {
        let holders = self.members.iter().filter(|member| !member.share.is_empty());
        holders.map(|member| (member.rank, member.share.clone()))
    }

    pub fn iteration(&self, whose: Whose) -> Vec<Step> {
        vec![
            Step::Pass(self.downwards(Cargo::State, whose)),
            Step::Map,
            Step::Pass(self.upwards(Cargo::Partials, whose)),
            Step::Compute,
        ]
    }

    /// From the master to every rank, along the tree.
    pub fn downwards(&self, cargo: Cargo, whose: Whose) -> Pass {
        self.tree(whose).reversed().carrying(cargo)
    }

    pub fn upwards(&self, cargo: Cargo, whose: Whose) -> Pass {
        self.tree(whose).carrying(cargo)
    }

    fn tree(&self, whose: Whose) -> Transfers {
        let mut transfers = Transfers::new(whose);
        tree::reduce(&self.members, 0, &mut transfers);
        transfers
    }
}
