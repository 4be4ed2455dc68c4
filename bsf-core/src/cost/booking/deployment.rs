//! A job as it lies on a cluster, and what real clusters make of its messages.

use crate::cost::{Nodes, Slowdown, Workload};
use crate::schedule::{Layout, Placement};
use std::num::NonZeroUsize;

// These three are fitted to MPI's collectives on four clusters, by `tests/end_to_end/clusters.rs`.
/// How many times its ping-pong's prediction a message takes, with one rank a node.
const REAL_NETWORK: f64 = 1.8;
/// The further factor that more and more ranks a node approach.
const CROWDED_NODE: f64 = 3.1;
/// By what factor a real cluster may differ from that, either way.
pub(crate) const MESSAGE_DOUBT: f64 = 2.5;

#[derive(Clone, Copy)]
pub(crate) struct Deployment {
    pub nodes: usize,
    /// On all nodes together, the master included.
    pub ranks: usize,
    pub layout: Layout,
}

impl Deployment {
    pub fn workers(self) -> usize {
        self.layout.workers_among(self.ranks)
    }

    pub fn ranks_a_node(self) -> usize {
        self.ranks.div_ceil(self.nodes)
    }

    pub fn threads_a_node(self) -> usize {
        self.ranks_a_node().saturating_mul(self.layout.threads.get())
    }

    /// What its messages take on a real cluster, over what the profile says.
    pub fn message_slowdown(self) -> f64 {
        if self.nodes == 1 {
            return 1.0;
        }
        REAL_NETWORK * CROWDED_NODE.powf(1.0 - 1.0 / self.ranks_a_node() as f64)
    }
}

impl Workload {
    pub fn load_seconds(&self, Deployment { nodes, ranks, layout }: Deployment) -> f64 {
        let bytes = self.memory.as_ref().map(|memory| memory.kept);
        self.loading.seconds(self.len(), bytes, [nodes, ranks, layout.threads.get()])
    }

    /// As it would run on a real cluster. What is not known of a node gets a nominal value.
    pub fn deployed(&self, deployment: Deployment) -> Self {
        let threads = NonZeroUsize::new(deployment.threads_a_node()).unwrap_or(NonZeroUsize::MIN);
        let cores = self.nodes.cores.unwrap_or(threads);
        let bandwidth = self.nodes.memory_bandwidth.unwrap_or(Nodes::nominal_bandwidth(cores));
        let placed = Self {
            placement: Placement::Blocks(deployment.ranks_a_node()),
            nodes: Nodes { cores: Some(cores), memory_bandwidth: Some(bandwidth), ..self.nodes },
            ..self.laid_out(deployment.layout)
        };
        let messages = deployment.message_slowdown();
        placed.slowed(Slowdown::from_fn(|part| if part.is_message() { messages } else { 1.0 }))
    }
}
