//! Gives each rank its role.

use super::backend::Backend;
use super::config::{FarmConfig, Limits};
use super::{master::Startup, worker};
use crate::algorithm::Method;
use crate::engine::location::Location;
use crate::engine::share::Commons;
use crate::error::{Error, Result};
use crate::process::{self, inputs::Inputs};
use crate::schedule::{Layout, Ranks};
use crate::transport::Transport;
use crate::transport::threads::{self, ThreadPlan};

/// No system allows more, and their mailboxes would take all the memory before it could refuse.
const MOST_THREADS: usize = 1 << 22;

/// Runs a farm on the first `ranks` ranks, with `lead` in charge of the master.
pub(crate) fn run(
    method: &dyn Method,
    backend: &mut Backend,
    ranks: usize,
    layout: Layout,
    limits: Limits,
    inputs: &Inputs,
    lead: &mut dyn FnMut(Startup) -> Result<()>,
) -> Result<()> {
    let rank = backend.rank();
    let len = method.list_len().map_err(|error| error.on_rank(rank).in_iteration(0))?;
    let ranks = match backend {
        Backend::Threads => ranks.min(layout.most_workers(len) + 1),
        Backend::Mpi(_) => ranks,
    };
    if matches!(backend, Backend::Threads)
        && (ranks - 1).saturating_mul(layout.threads.get()) > MOST_THREADS
    {
        return Err(Error::usage(format!(
            "a process can't have more than {MOST_THREADS} threads; use fewer workers"
        )));
    }
    let plan = ThreadPlan::new(ranks, process::cores() / layout.threads, !layout.master_works);
    let master_stands_in = matches!(backend, Backend::Threads) && plan.master_stands_in;
    let placement = &backend.placement();
    let commons = matches!(backend, Backend::Threads).then(Commons::default);
    let farm = FarmConfig {
        method,
        len,
        ranks: Ranks { count: ranks, placement, master_stands_in },
        layout,
        limits,
        inputs,
        commons: commons.as_ref(),
    };
    let mut master =
        |transport: &dyn Transport| Location::default().catch(|| lead(Startup { farm, transport }));
    let worker = |transport: &dyn Transport| worker::serve(farm, transport);
    match backend {
        Backend::Threads => threads::run(plan, &worker, &mut master),
        Backend::Mpi(communicator) if rank == 0 => master(*communicator),
        Backend::Mpi(communicator) if rank < ranks => worker(*communicator),
        Backend::Mpi(_) => Ok(()),
    }
    .map_err(|error| error.on_rank(rank))
}
