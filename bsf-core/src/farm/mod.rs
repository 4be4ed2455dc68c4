//! The paper's Algorithm 2: one master and its workers, over any transport.

mod broadcast;
mod codec;
mod elements;
mod forest;
mod job_runner;
mod link;
mod master;
mod order;
mod plan;
mod rank;
mod router;
pub(crate) mod sample;
mod share;
mod slices;
mod stream;
mod tally;
mod thread_pool;
mod timing;
mod weighing;
mod worker;

pub(crate) use job_runner::{JobRunner, runners};
pub(crate) use link::Location;
pub(crate) use master::{Master, Pause, Startup, Timings};
pub(crate) use rank::Next;
pub(crate) use share::Share;

use crate::algorithm::{Hooks, hooks};
use crate::error::{Error, Result};
use crate::process;
use crate::process::setup::SetupContext;
use crate::schedule::{Layout, Placement, Ranks};
use crate::transport::threads::{self, ThreadPlan};
use crate::transport::{Communicator, Transport};
use std::time::Instant;

/// Where the ranks live.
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

/// When a run ends, besides `stop` and signals. Every rank is told, since replicas count for
/// themselves.
#[derive(Clone, Copy, Default)]
pub(crate) struct Limits {
    pub max_iters: Option<u64>,
    pub deadline: Option<Instant>,
    /// The main job's second iteration is repeated, or its first if that has no such second.
    pub rehearses: bool,
}

/// Runs a farm on the first `ranks` ranks, with `lead` in charge of the master.
/// Gives what `lead` gave, on the process that has the master.
pub(crate) fn run<A: Hooks, R>(
    algorithm: &A,
    backend: &mut Backend,
    ranks: usize,
    layout: Layout,
    limits: Limits,
    lead: impl FnOnce(Startup<A>) -> Result<R>,
) -> Result<Option<R>> {
    let rank = backend.rank();
    let len = hooks::len(algorithm).map_err(|error| error.on_rank(rank).in_iteration(0))?;
    let ranks = match backend {
        Backend::Threads => ranks.min(layout.most_workers(len) + 1),
        Backend::Mpi(_) => ranks,
    };
    let plan = ThreadPlan::new(ranks, process::cores() / layout.threads, !layout.master_works);
    let master_stands_in = matches!(backend, Backend::Threads) && plan.master_stands_in;
    let placement = &backend.placement();
    let farm = FarmConfig {
        algorithm,
        len,
        ranks: Ranks { count: ranks, placement, master_stands_in },
        layout,
        limits,
    };
    let master =
        |transport: &dyn Transport| Location::default().catch(|| lead(Startup { farm, transport }));
    let worker = |transport: &dyn Transport| worker::serve(farm, transport);
    match backend {
        Backend::Threads => threads::run(plan, &worker, master).map(Some),
        Backend::Mpi(communicator) if rank == 0 => master(*communicator).map(Some),
        Backend::Mpi(communicator) if rank < ranks => worker(*communicator).map(|()| None),
        Backend::Mpi(_) => Ok(None),
    }
    .map_err(|error| error.on_rank(rank))
}

/// What every rank knows before the first message.
struct FarmConfig<'a, A> {
    algorithm: &'a A,
    len: usize,
    ranks: Ranks<'a>,
    layout: Layout,
    limits: Limits,
}

impl<A> FarmConfig<'_, A> {
    fn agree_on_len(self, masters: usize) -> Result<()> {
        let message = format!(
            "it gives {} here and {masters} on rank 0; do all ranks see the same input?",
            self.len
        );
        if masters == self.len { Ok(()) } else { Err(Error::new(message).in_hook("len")) }
    }
}

impl<A> Clone for FarmConfig<'_, A> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<A> Copy for FarmConfig<'_, A> {}
