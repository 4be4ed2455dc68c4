//! Signals that ask the run to finish its iteration, save and stop.

use crate::error::{Error, Result};
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

/// What a shell reports for a process that SIGINT killed.
const KILLED_BY_SIGINT: i32 = 130;

static INTERRUPTED: OnceLock<Arc<AtomicBool>> = OnceLock::new();

/// Only a generated command line calls this: a larger program keeps its own handlers.
pub(crate) fn install() -> Result<()> {
    let interrupted = Arc::new(AtomicBool::new(false));
    if INTERRUPTED.set(interrupted.clone()).is_err() {
        return Ok(());
    }
    let register = || {
        // Handlers run in this order, so only a second SIGINT finds the flag set.
        let had_sigint = Arc::new(AtomicBool::new(false));
        flag::register_conditional_shutdown(SIGINT, KILLED_BY_SIGINT, had_sigint.clone())?;
        flag::register(SIGINT, had_sigint)?;
        #[cfg(unix)]
        flag::register(signal_hook::consts::SIGUSR1, interrupted.clone())?;
        flag::register(SIGTERM, interrupted.clone())?;
        flag::register(SIGINT, interrupted)
    };
    register().map(drop).map_err(|cause| Error::new(format!("can't handle signals: {cause}")))
}

#[inline]
pub(crate) fn interrupted() -> bool {
    INTERRUPTED.get().is_some_and(|flag| flag.load(Ordering::Relaxed))
}
