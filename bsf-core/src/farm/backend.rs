//! Where the ranks live.

use crate::process::setup::SetupContext;
use crate::schedule::Placement;
use crate::transport::Communicator;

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
