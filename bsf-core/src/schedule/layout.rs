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

/// Whether work goes to where there is time for it, as `--balance` chooses. Either way, the same
/// command on the same placement gives the same bits on every run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Balance {
    /// The threads of a process take blocks from each other. Under `movable`, the shares of
    /// processes are cut again from measured times too.
    Auto,
    /// Each thread maps the piece that it loaded, in one run.
    Off,
}

impl Balance {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Off => "off",
        }
    }
}

/// How a job makes the partial of a run of elements, and so what one more block costs it.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Making {
    /// Each element makes a partial anyway, so a block costs only memory.
    #[default]
    Mapped,
    /// Each element adds to all of the total, with no partial of its own.
    Fused,
    /// An element may cost far less than a new partial does.
    Accumulated,
    /// Lists are joined, whose lengths add up to the same however they are cut.
    Collected,
}

impl Making {
    /// Whether a run has no folds in it, so that each further block adds one.
    pub fn saves_folds(self) -> bool {
        matches!(self, Self::Fused | Self::Accumulated)
    }
}

/// The choices that shape a schedule, besides the number of ranks.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Layout {
    pub schedule: Schedule,
    /// `None` leaves it to the schedule.
    pub balance: Option<Balance>,
    pub threads: NonZeroUsize,
    pub master_works: bool,
    pub reproducible: bool,
    pub traversal: Traversal,
    /// The attribute allows every rank to compute.
    pub replicated: bool,
    /// Some job has an `accumulate` hook.
    pub accumulates: bool,
    /// How the attribute's own job makes its partials.
    pub making: Making,
    /// The attribute allows shares to move between processes.
    pub movable: bool,
    /// The ranks run a `program`. Each is a worker, and there is no master beside them.
    pub is_team: bool,
}

impl Default for Layout {
    fn default() -> Self {
        Self {
            schedule: Schedule::Auto,
            balance: None,
            threads: NonZeroUsize::MIN,
            master_works: false,
            reproducible: false,
            traversal: Traversal::default(),
            replicated: false,
            accumulates: false,
            making: Making::default(),
            movable: false,
            is_team: false,
        }
    }
}

impl Layout {
    /// The same choices, for a `program`. The bits of `--reproducible` rest on the traversal.
    pub fn of_team(self) -> Self {
        let traversal = Traversal::Fused;
        Self { is_team: true, replicated: true, master_works: false, traversal, ..self }
    }

    pub fn ranks_for(self, workers: usize) -> usize {
        workers.saturating_add((!self.is_team).into())
    }

    pub fn workers_among(self, ranks: usize) -> usize {
        ranks - usize::from(!self.is_team)
    }

    /// In a team, where rank 0 is a worker anyway, this changes nothing.
    pub fn with_master_working(self, works: bool) -> Self {
        Self { master_works: works && !self.is_team, ..self }
    }

    /// As the summary and the report have it.
    pub fn rank_0_has_a_share(self) -> bool {
        self.master_works || self.is_team
    }

    /// Whether every rank computes, and no state is broadcast but the first.
    pub fn replicates(self) -> bool {
        self.replicated && self.schedule == Schedule::Auto
    }

    /// That which was chosen, or else the schedule's.
    pub fn balance_in_force(self) -> Balance {
        self.balance.unwrap_or(match self.schedule {
            Schedule::Auto => Balance::Auto,
            Schedule::Tree => Balance::Off,
        })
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
        usize::from(!self.rank_0_has_a_share() && ranks > 1)
    }
}
