//! The paper's Algorithm 2: one master and its workers, over any transport.

mod forest;
mod inbox;
mod master;
mod roll_call;
pub(crate) mod sample;
mod share;
mod stage;
mod team;
mod timing;
mod worker;

pub(crate) use master::{Crew, Master, Timings};
pub(crate) use share::Share;
pub(crate) use stage::{Place, Stage, stage};

use crate::algorithm::{Hooks, hooks};
use crate::error::Result;
use crate::process::{self, panics};
use crate::schedule::Layout;
use crate::transport::threads::{self, Seating};
use crate::transport::{Cluster, Transport};

/// Where the ranks live.
pub(crate) enum Backend<'a> {
    Threads,
    #[cfg_attr(not(feature = "mpi"), allow(dead_code))]
    Mpi(&'a mut dyn Cluster),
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
            Self::Mpi(cluster) => cluster.rank(),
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
    lead: impl FnOnce(&mut Master<A>) -> Result<R>,
) -> Result<Option<R>> {
    let rank = backend.rank();
    let len = hooks::len(algorithm).map_err(|error| error.on_rank(rank).in_iteration(0))?;
    let ranks = match backend {
        Backend::Threads => ranks.min(layout.most_workers(len) + 1),
        Backend::Mpi(_) => ranks,
    };
    let farm = Farm { algorithm, len, ranks, layout };
    let master = |transport: &mut dyn Transport| {
        let mut master = Master::new(farm, transport);
        panics::catch(|| lead(&mut master)).map_err(|error| error.in_iteration(master.iteration()))
    };
    let worker = |transport: &mut dyn Transport| worker::serve(farm, transport);
    match backend {
        Backend::Threads => {
            let seating =
                Seating::new(ranks, process::cores() / layout.threads, !layout.master_works);
            threads::run(seating, &worker, master).map(Some)
        }
        Backend::Mpi(cluster) if rank == 0 => master(*cluster).map(Some),
        Backend::Mpi(cluster) if rank < ranks => worker(*cluster).map(|()| None),
        Backend::Mpi(_) => Ok(None),
    }
    .map_err(|error| error.on_rank(rank))
}

/// What every rank knows before the first message.
struct Farm<'a, A> {
    algorithm: &'a A,
    len: usize,
    ranks: usize,
    layout: Layout,
}

impl<A> Clone for Farm<'_, A> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<A> Copy for Farm<'_, A> {}
