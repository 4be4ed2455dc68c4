//! What a run tells the user's code, while it goes and when it ends.

use std::time::{Duration, Instant};

/// How a [`Run`](crate::Run) ended.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outcome<State> {
    /// The last approximation.
    pub state: State,
    /// The iterations done, counting those before a resume.
    pub iterations: u64,
    /// Why there were no more.
    pub stop_reason: StopReason,
}

/// Why a run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum StopReason {
    /// The `stop` hook said so.
    Converged,
    /// `--max-iters` ran out.
    MaxIters,
    /// `--time-limit` ran out.
    TimeLimit,
    /// A rank had SIGUSR1, SIGTERM or SIGINT.
    Signal,
}

impl StopReason {
    /// Whether the run is meant to be resumed, and so has no result yet.
    pub(crate) fn is_pause(self) -> bool {
        matches!(self, Self::TimeLimit | Self::Signal)
    }
}

/// How far the run has come, for the `observe` hook.
#[derive(Clone, Copy, Debug)]
pub struct Progress {
    pub(super) iteration: u64,
    pub(super) started: Instant,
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
