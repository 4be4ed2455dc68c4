//! What a run tells the user's code while it goes.

use std::time::{Duration, Instant};

/// How far the run has come, for the `observe` hook.
#[derive(Clone, Copy, Debug)]
pub struct Progress {
    pub(crate) iteration: u64,
    pub(crate) started: Instant,
}

impl Progress {
    /// The iteration that has just ended: 1 for the first, and counting on after a resume.
    #[must_use]
    pub fn iteration(&self) -> u64 {
        self.iteration
    }

    /// The time since this process began iterating.
    #[must_use]
    pub fn elapsed(&self) -> Duration {
        self.started.elapsed()
    }
}
