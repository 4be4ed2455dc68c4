//! What a run tells its caller when it ends.

use crate::value::Value;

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

impl Outcome<Value> {
    pub(super) fn typed<State: 'static>(self) -> Outcome<State> {
        let Self { state, iterations, stop_reason } = self;
        Outcome { state: state.take(), iterations, stop_reason }
    }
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
    /// A rank had SIGUSR1, SIGUSR2, SIGXCPU, SIGTERM or SIGINT.
    Signal,
    /// As many iterations are done as `--iterations` asked for.
    Iterations,
}

impl StopReason {
    /// Whether the run is meant to be resumed, and so has no result yet.
    pub(crate) fn is_pause(self) -> bool {
        matches!(self, Self::TimeLimit | Self::Signal)
    }
}
