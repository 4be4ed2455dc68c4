//! Chooses the ranks and threads of a node.

use super::deployment::Deployment;
use super::forecast::Forecast;
use crate::schedule::{Balance, Layout};
use std::iter::successors;
use std::num::NonZeroUsize;

/// Where a node's NUMA domains are not known, a rank with more threads would probably span two.
const MOST_THREADS_UNKNOWN: usize = 32;
/// More ranks, or fewer threads, are booked only if they are quicker by this much.
const WORTH_A_CHANGE: f64 = 0.95;

/// What the user has fixed. The rest is chosen.
#[derive(Clone, Copy, Default)]
pub(crate) struct NodeUse {
    pub ranks: Option<NonZeroUsize>,
    pub threads: Option<NonZeroUsize>,
}

pub(super) struct NodePlanner<'a> {
    forecast: Forecast<'a>,
    fixed: NodeUse,
    cores: usize,
    /// Of a rank. It is lowered where their partials would not fit.
    most_threads: usize,
}

impl<'a> NodePlanner<'a> {
    pub fn new(forecast: Forecast<'a>, fixed: NodeUse) -> Self {
        let cores = forecast.workload.nodes.cores.map_or(1, usize::from);
        // A layout that has been timed on the cluster is worth more than one that may be quicker.
        let tried = forecast.ranks_tried(|ranks| fixed.threads.map_or(cores / ranks, usize::from));
        let ranks = fixed.ranks.or(tried.and_then(NonZeroUsize::new));
        Self { forecast, fixed: NodeUse { ranks, ..fixed }, cores, most_threads: cores }
    }

    /// The fewest ranks that may be booked, with all their threads.
    pub fn plainest(&self, nodes: usize) -> Deployment {
        let ranks = self.rank_counts().next().expect("a node has a rank");
        self.with_all_threads(nodes, ranks)
    }

    /// Halves the threads that a rank may have, unless that can't be done.
    pub fn give_up_threads(&mut self) -> bool {
        let threads = self.plainest(1).layout.threads.get();
        self.most_threads = (threads / 2).max(1);
        self.fixed.threads.is_none() && threads > 1
    }

    /// The cores of a node that a job answers for: all, unless the user has asked for fewer.
    pub fn cores_used(&self, deployment: Deployment) -> usize {
        match self.fixed.threads {
            Some(_) => deployment.threads_a_node(),
            None => self.cores.max(deployment.threads_a_node()),
        }
    }

    /// The quickest that fits, and the seconds of its iteration.
    pub fn best(&self, nodes: usize) -> (Deployment, f64) {
        let workload = self.forecast.workload;
        let mut tried = self.rank_counts().map(|ranks| {
            let deployment = self.with_best_balance(self.with_all_threads(nodes, ranks));
            let deployment = self.with_best_threads(deployment);
            (deployment, self.forecast.seconds(deployment))
        });
        let mut best = tried.next().expect("a node has a rank");
        for (deployment, seconds) in tried {
            let is_quicker = seconds < WORTH_A_CHANGE * best.1;
            if !is_quicker || !workload.fits(deployment, workload.nodes.memory_bytes) {
                break;
            }
            best = (deployment, seconds);
        }
        best
    }

    /// From a rank in each NUMA domain, doubling until the cores are full.
    fn rank_counts(&self) -> impl Iterator<Item = usize> + use<> {
        let domains = match self.forecast.workload.nodes.numa_domains {
            Some(domains) => domains.get().min(self.cores),
            None => self.cores.div_ceil(MOST_THREADS_UNKNOWN).next_power_of_two(),
        };
        let threads = self.fixed.threads.map_or(1, usize::from);
        let most = match self.cores / domains / threads {
            0 => (self.cores / threads).max(1),
            in_a_domain => in_a_domain * domains,
        };
        let (fewest, most) = match self.fixed.ranks {
            Some(ranks) => (ranks.get(), ranks.get()),
            None => (domains.min(most), most),
        };
        successors(Some(fewest), move |&ranks| (ranks < most).then(|| most.min(2 * ranks)))
    }

    /// The master always works, since its node is paid for.
    fn with_all_threads(&self, nodes: usize, ranks_a_node: usize) -> Deployment {
        let own_cores = NonZeroUsize::new(self.most_threads.min(self.cores / ranks_a_node));
        let threads = self.fixed.threads.or(own_cores).unwrap_or(NonZeroUsize::MIN);
        let layout = Layout { threads, ..self.forecast.workload.layout.with_master_working(true) };
        Deployment { nodes, ranks: nodes * ranks_a_node, layout }
    }

    fn with_best_balance(&self, mut deployment: Deployment) -> Deployment {
        if deployment.layout.balance.is_none()
            && self.forecast.expected(deployment).loses_by_balance(deployment.workers())
        {
            deployment.layout.balance = Some(Balance::Off);
        }
        deployment
    }

    /// Each thread's partial costs a merge, and a node's memory feeds only so many.
    fn with_best_threads(&self, deployment: Deployment) -> Deployment {
        if self.fixed.threads.is_some() || deployment.layout.threads.get() == 1 {
            return deployment;
        }
        let workload = self.forecast.expected(deployment);
        let with_last_share = |pass| {
            let priced = workload.priced(pass, deployment.workers());
            (priced.topology.holdings().pop().expect("the list is not empty").1, priced)
        };
        let passes = Vec::from_iter(workload.visited().map(with_last_share));
        let mapping_on = |threads| -> f64 {
            let each = passes.iter();
            each.map(|(share, priced)| {
                priced.pass.visits * priced.mapping_on(threads, share.clone())
            })
            .sum()
        };
        let halved = |threads: &NonZeroUsize| NonZeroUsize::new(threads.get() / 2);
        let tried = successors(Some(deployment.layout.threads), halved)
            .map(|threads| (threads, mapping_on(threads)));
        let (threads, _) = tried
            .reduce(|best, next| if next.1 < WORTH_A_CHANGE * best.1 { next } else { best })
            .expect("all its threads are tried");
        Deployment { layout: Layout { threads, ..deployment.layout }, ..deployment }
    }
}
