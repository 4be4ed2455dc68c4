//! The paper's Algorithm 2: one master and its workers, over any transport.

mod collectives;
mod forest;
mod inbox;
mod job_runner;
mod master;
pub(crate) mod sample;
mod share;
mod thread_pool;
mod timing;
mod worker;

pub(crate) use job_runner::{JobRunner, Location, runner};
pub(crate) use master::{Master, Startup, Timings};
pub(crate) use share::Share;

use crate::algorithm::{Hooks, hooks};
use crate::error::Result;
use crate::process::{self, panics};
use crate::schedule::Layout;
use crate::transport::threads::{self, ThreadPlan};
use crate::transport::{Communicator, Transport};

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

    pub fn rank(&self) -> usize {
        match self {
            Self::Threads => 0,
            Self::Mpi(communicator) => communicator.rank(),
        }
    }
}

/// Runs a farm on the first `ranks` ranks, with `lead` in charge of the master.
/// Gives what `lead` gave, on the process that has the master.
pub(crate) fn run<A: Hooks, R>(
    algorithm: &A,
    backend: &mut Backend,
    ranks: usize,
    layout: Layout,
    lead: impl FnOnce(&mut Startup<A>) -> Result<R>,
) -> Result<Option<R>> {
    let rank = backend.rank();
    let len = hooks::len(algorithm).map_err(|error| error.on_rank(rank).in_iteration(0))?;
    let ranks = match backend {
        Backend::Threads => ranks.min(layout.most_workers(len) + 1),
        Backend::Mpi(_) => ranks,
    };
    let farm = FarmConfig { algorithm, len, ranks, layout };
    let master = |transport: &dyn Transport| {
        let mut master = Startup::new(farm, transport);
        panics::catch(|| lead(&mut master)).map_err(|error| error.in_iteration(master.iteration()))
    };
    let worker = |transport: &dyn Transport| worker::serve(farm, transport);
    match backend {
        Backend::Threads => {
            let plan =
                ThreadPlan::new(ranks, process::cores() / layout.threads, !layout.master_works);
            threads::run(plan, &worker, master).map(Some)
        }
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
    ranks: usize,
    layout: Layout,
}

impl<A> Clone for FarmConfig<'_, A> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<A> Copy for FarmConfig<'_, A> {}
