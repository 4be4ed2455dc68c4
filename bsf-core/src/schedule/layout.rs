//! The user's choices that shape a schedule.

use super::grouping::{Grouping, Traversal};
use std::num::NonZeroUsize;

/// How the ranks exchange the state and the partials, as `--schedule` chooses.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Schedule {
    /// The quickest way for the sizes of the messages, the number of ranks and their hosts.
    /// Across hosts, the last bits of a result may depend on where the ranks are.
    #[default]
    Auto,
    /// The paper's: whole messages along one binomial tree, wherever the ranks are.
    Tree,
}

/// The choices that shape a schedule, besides the number of ranks.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Layout {
    pub schedule: Schedule,
    pub threads: NonZeroUsize,
    pub master_works: bool,
    pub reproducible: bool,
    pub traversal: Traversal,
    /// The attribute allows every rank to compute.
    pub replicated: bool,
}

impl Default for Layout {
    fn default() -> Self {
        Self {
            schedule: Schedule::Auto,
            threads: NonZeroUsize::MIN,
            master_works: false,
            reproducible: false,
            traversal: Traversal::default(),
            replicated: false,
        }
    }
}

impl Layout {
    /// Whether every rank computes, and no state is broadcast but the first.
    pub fn replicates(self) -> bool {
        self.replicated && self.schedule == Schedule::Auto
    }

    /// What speedups are over, on one worker, so that a master that helps shows as a gain.
    pub fn baseline(self) -> Self {
        Self { master_works: false, ..self }
    }

    pub fn grouping(self, len: usize) -> Grouping {
        if self.reproducible { Grouping::fixed_tree(len, self.traversal) } else { Grouping::Free }
    }

    /// The most workers that can each be given something to do.
    pub fn most_workers(self, len: usize) -> usize {
        (len.div_ceil(self.grouping(len).unit()) - usize::from(self.master_works)).max(1)
    }

    /// How many in-process workers have cores of their own.
    pub fn workers_on(self, cores: usize) -> usize {
        (cores / self.threads).saturating_sub(self.master_works.into())
    }

    /// The first rank that holds a share. A lone rank has to be master and worker.
    pub(super) fn first_holder(self, ranks: usize) -> usize {
        usize::from(!self.master_works && ranks > 1)
    }
}
