//! What the user asks of a booking, and why it may be refused.

use super::job_limit::JobLimit;
use super::node_use::NodeUse;
use std::num::NonZeroUsize;

#[derive(Clone, Copy)]
pub(crate) struct Request {
    pub nodes: Option<NonZeroUsize>,
    pub node_use: NodeUse,
    pub iterations: Option<u64>,
    /// Seconds.
    pub deadline: Option<f64>,
    pub job_limit: Option<JobLimit>,
    pub min_efficiency: f64,
}

impl Default for Request {
    fn default() -> Self {
        Self {
            nodes: None,
            node_use: NodeUse::default(),
            iterations: None,
            deadline: None,
            job_limit: None,
            min_efficiency: 0.75,
        }
    }
}

impl Request {
    /// The length of the chain, if an iteration and loading take so many seconds.
    pub fn jobs(&self, iteration: f64, load: f64) -> Option<u64> {
        self.job_limit.map_or(Some(1), |limit| Some(limit.jobs(self.iterations?, iteration, load)))
    }

    /// Of all those jobs, without their waits in the queue.
    pub fn wall_seconds(&self, iteration: f64, load: f64) -> Option<f64> {
        Some(self.iterations? as f64 * iteration + self.jobs(iteration, load)? as f64 * load)
    }
}

/// Each says why, and what is the best that can be had.
pub(crate) enum Refusal {
    Memory(String),
    Time(String),
}
