//! Chooses the back end, and sees that every rank ends however the command does.

use super::arguments::BackendName;
use crate::error::{Error, Result};
use crate::farm::Backend;
use crate::process::fatal;
use crate::transport::launcher::Launch;
use std::process::ExitCode;
use std::time::Duration;

type Command<'a> = &'a mut dyn FnMut(&mut Backend) -> Result<u8>;

/// `description` must be the same on every rank.
pub(super) fn with_backend(
    chosen: Option<BackendName>,
    needs_mpi: bool,
    description: &str,
    command: Command,
) -> ExitCode {
    let launch = Launch::detect();
    let over_mpi = chosen.map_or(launch.is_some(), |backend| backend == BackendName::Mpi);
    // Under `mpirun`, a rank that stayed out of MPI would leave any that go in waiting for ever.
    let needs_mpi = needs_mpi || (cfg!(feature = "mpi") && Launch::is_from_mpirun());
    let outcome = if !needs_mpi && chosen.is_none() {
        // The variables may be inherited, as in the shell of `srun --pty`, where MPI can't start.
        if launch.is_none_or(|launch| launch.rank == 0) {
            command(&mut Backend::Threads)
        } else {
            Ok(0)
        }
    } else if over_mpi && chosen.is_none() && !has_mpi_started() && Launch::is_inherited() {
        Err(Error::new(
            "a rank of another MPI program started this one, so MPI can't start here; pass --backend \
         threads. If that program is only a wrapper, pass --backend mpi",
        ))
    } else if over_mpi {
        on_mpi(launch.as_ref(), description, command)
            .or_else(|refusal| refuse(launch.as_ref(), refusal))
    } else {
        command(&mut Backend::Threads)
    };
    ExitCode::from(outcome.unwrap_or_else(|error| {
        // Calls off the thread that would otherwise report it, and end the process.
        fatal::claim();
        fatal::print(&error);
        fatal::exit_code(&error)
    }))
}

/// The processes of a wrong launch can't talk to each other. The first speaks. The others do
/// only if they outlive it, and can't be sure that there was a first.
fn refuse(launch: Option<&Launch>, refusal: Error) -> Result<u8> {
    if launch.is_some_and(|launch| !launch.speaks_first()) {
        let has_a_first = Launch::is_direct();
        std::thread::sleep(Duration::from_secs(if has_a_first { 1 } else { 5 }));
        if has_a_first {
            return Ok(1);
        }
    }
    Err(refusal)
}

/// Fails only if the launch is wrong: any later failure aborts the job.
#[cfg(feature = "mpi")]
fn on_mpi(launch: Option<&Launch>, description: &str, command: Command) -> Result<u8> {
    use crate::transport::{Communicator, mpi::Mpi};

    let mut communicator = Mpi::world()?;
    if let Some(launch) = launch {
        launch.check(communicator.size(), &Mpi::library())?;
    }
    let agreed = communicator.agree_on(description);
    match agreed.and_then(|()| {
        crate::process::panics::catch(|| command(&mut Backend::Mpi(&mut communicator)))
    }) {
        Ok(code) => {
            // Until rank 0 is done it may still fail, and a rank in MPI_Finalize may not abort well.
            communicator.wait_for_all();
            Ok(code)
        }
        Err(error) => communicator.abort(&error),
    }
}

#[cfg(not(feature = "mpi"))]
fn on_mpi(_: Option<&Launch>, _: &str, _: Command) -> Result<u8> {
    Err(Error::new(
        "this program was built without MPI, so under a launcher every process would do the whole \
         job alone. Rebuild it with bsf-core's `mpi` feature (`cargo build --release --features \
         bsf-core/mpi`), or run it on threads, without a launcher or with --backend threads",
    ))
}

#[cfg(feature = "mpi")]
pub(super) use mpi::environment::is_initialized as has_mpi_started;

#[cfg(not(feature = "mpi"))]
pub(super) fn has_mpi_started() -> bool {
    false
}
