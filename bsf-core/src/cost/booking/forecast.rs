//! The best estimate of an iteration's real time, and its range.

use super::deployment::{Deployment, MESSAGE_DOUBT};
use crate::cost::{Part, Slowdown, Workload};

/// By what further factor a node's memory may be slower or quicker than the nominal one.
const NOMINAL_BANDWIDTH_DOUBT: f64 = 2.0;

#[derive(Clone, Copy)]
pub(crate) struct Forecast<'a> {
    pub workload: &'a Workload,
    /// By what factor the hooks' real times may differ from the workload's, either way.
    pub work_doubt: f64,
}

impl Forecast<'_> {
    /// The workload whose prediction is the best estimate.
    pub fn expected(self, deployment: Deployment) -> Workload {
        self.workload.deployed(deployment)
    }

    pub fn seconds(self, deployment: Deployment) -> f64 {
        self.expected(deployment).iteration(deployment.ranks - 1).total()
    }

    /// The times with every part at the quick end of its doubt, and with every part at the slow end.
    pub fn range(self, deployment: Deployment) -> [f64; 2] {
        let doubt = self.doubt(deployment);
        [doubt.inverse(), doubt].map(|end| {
            self.expected(deployment).slowed(end).iteration(deployment.ranks - 1).total()
        })
    }

    /// Until the first iteration begins.
    pub fn load_seconds(self, deployment: Deployment) -> f64 {
        let load = self.workload.load_seconds(deployment.nodes, deployment.threads_a_node());
        self.workload.loading.setup + load
    }

    pub fn doubt(self, deployment: Deployment) -> Slowdown {
        let is_nominal = self.workload.nodes.memory_bandwidth.is_none();
        let before_any_run = Slowdown::from_fn(|part| match part {
            Part::Reading if is_nominal => self.work_doubt * NOMINAL_BANDWIDTH_DOUBT,
            _ if part.is_message() => MESSAGE_DOUBT,
            _ => self.work_doubt,
        });
        _ = deployment;
        before_any_run
    }
}
