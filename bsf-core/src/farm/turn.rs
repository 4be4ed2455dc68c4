//! One rank's view of one iteration: what its steps are given, and what they leave.

use crate::algorithm::{Hooks, hooks};
use crate::engine::messages::broadcast::Bytes;
use crate::transport::Envelope;
use std::time::Instant;

pub(crate) struct Turn<'t, A: Hooks> {
    /// Names the job. It goes on every message, and gathers the reasons to stop that arrive.
    pub envelope: Envelope,
    pub broadcast: Bytes<'t>,
    /// `None` on a worker that waits for the state.
    pub lead: Option<Lead<'t, A>>,
    /// What `prepare` made for `publish`, until `map` takes it.
    pub prepared: Option<Box<A::Input>>,
    /// Whether the balancer is to learn the time of each block.
    pub times_blocks: bool,
    pub ending: Ending<A::State>,
}

/// What the master, or a replica, starts an iteration with.
pub(crate) struct Lead<'t, A: Hooks> {
    pub state: &'t A::State,
    pub input: &'t A::Broadcast,
    /// When the master has the replicas halt, for it can't reach them while they iterate.
    pub halts_at: Option<Instant>,
}

pub(crate) struct Ending<State> {
    /// `None` unless this rank computes. Under `drive` it keeps the total instead.
    pub next: Option<Next<State>>,
    /// Some rank that this one has heard from has had a signal.
    pub is_interrupted: bool,
    pub replicas_halted: bool,
}

impl<State> Default for Ending<State> {
    fn default() -> Self {
        Self { next: None, is_interrupted: false, replicas_halted: false }
    }
}

/// What `compute` and `stop` made of an iteration.
pub(crate) struct Next<State> {
    pub state: State,
    pub converged: bool,
}

impl<State> Next<State> {
    pub fn repeats_main_job<A: Hooks<State = State>>(&self, algorithm: &A) -> bool {
        !self.converged && hooks::pick_job(algorithm, &self.state) == 0
    }
}
