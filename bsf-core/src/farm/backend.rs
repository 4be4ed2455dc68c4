//! Where the ranks live.

use crate::process::setup::SetupContext;
use crate::schedule::{Layout, Placement};
use crate::transport::{Alone, Communicator, Peers};
use std::num::NonZeroUsize;

/// Of one process. Its threads start before any list could show how many have work.
const MOST_WORKERS_IN_A_TEAM: usize = 1024;

pub(crate) enum Backend<'a> {
    Threads,
    #[cfg_attr(not(feature = "mpi"), allow(dead_code))]
    Mpi(&'a mut dyn Communicator),
}

impl Backend<'_> {
    pub fn name(&self) -> &'static str {
        match self {
            Self::Threads => "threads",
            Self::Mpi(_) => "mpi",
        }
    }

    /// For a `setup` that every rank runs.
    pub fn setup_context(&self, announces: bool) -> SetupContext {
        let ranks = match self {
            Self::Threads => None,
            Self::Mpi(communicator) => Some(communicator.everyone()),
        };
        SetupContext { ranks, announces: announces && self.rank() == 0 }
    }

    pub fn placement(&self) -> Placement {
        match self {
            Self::Threads => Placement::ONE_HOST,
            Self::Mpi(communicator) => Placement::from_names(communicator.hosts()),
        }
    }

    /// A team of so many `workers`, and its layout: the first ranks, or one process with all their
    /// threads. Every rank calls this, and those beyond get `None`.
    pub fn team(&self, workers: usize, layout: Layout) -> Option<(Box<dyn Peers>, Layout)> {
        match self {
            Self::Threads => {
                let workers = NonZeroUsize::new(workers.min(MOST_WORKERS_IN_A_TEAM))?;
                let threads = layout.threads.saturating_mul(workers);
                Some((Alone::boxed(), Layout { threads, ..layout }))
            }
            Self::Mpi(communicator) => Some((communicator.team_of_first(workers)?, layout)),
        }
    }

    pub fn spans_hosts(&self) -> bool {
        matches!(self.placement(), Placement::Listed(_))
    }

    pub fn rank(&self) -> usize {
        match self {
            Self::Threads => 0,
            Self::Mpi(communicator) => communicator.rank(),
        }
    }
}
