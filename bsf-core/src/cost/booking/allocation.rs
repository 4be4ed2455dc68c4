//! What a job takes on some number of nodes.

use super::deployment::Deployment;
use super::forecast::Forecast;
use super::node_use::NodePlanner;
use super::request::Request;
use serde::Serialize;
use std::num::NonZeroUsize;

/// Its fields are keys of the report's JSON.
#[derive(Clone, Serialize)]
pub(crate) struct Allocation {
    #[serde(skip)]
    pub deployment: Deployment,
    pub nodes: usize,
    pub ranks_per_node: usize,
    pub threads: NonZeroUsize,
    pub master_works: bool,
    pub schedule: String,
    /// Of an iteration.
    pub seconds: f64,
    pub seconds_range: [f64; 2],
    pub efficiency: f64,
    /// Why that is over 100%, if it is.
    pub efficiency_reason: Option<&'static str>,
    pub bytes_per_node: Option<f64>,
    /// Before the first iteration of each job.
    pub load_seconds: f64,
    /// `None` if that depends on a number of iterations that is not known.
    pub jobs: Option<u64>,
    pub wall_seconds: Option<f64>,
    pub node_hours: Option<f64>,
}

/// As much of an [`Allocation`] as the search needs, which is quicker to price.
#[derive(Clone, Copy)]
pub(crate) struct Offer {
    pub deployment: Deployment,
    pub seconds: f64,
    pub load_seconds: f64,
    pub jobs: Option<u64>,
    pub wall_seconds: Option<f64>,
    /// The part of the cores that has an element.
    pub occupancy: f64,
    pub efficiency: f64,
}

impl Offer {
    pub fn nodes(&self) -> usize {
        self.deployment.nodes
    }

    /// What more nodes should shorten: the whole job if its length is known, or else an iteration.
    pub fn duration(&self) -> f64 {
        self.wall_seconds.unwrap_or(self.seconds)
    }
}

/// Prices each node count once.
pub(super) struct Offers<'a> {
    pub forecast: Forecast<'a>,
    pub planner: NodePlanner<'a>,
    request: Request,
    /// By rising node count.
    priced: Vec<Offer>,
}

impl<'a> Offers<'a> {
    pub fn new(forecast: Forecast<'a>, planner: NodePlanner<'a>, request: Request) -> Self {
        Self { forecast, planner, request, priced: Vec::new() }
    }

    /// Its efficiency is counted from `fewest` nodes.
    pub fn on(&mut self, nodes: usize, fewest: usize) -> Offer {
        let [base, offer] = [fewest, nodes].map(|nodes| {
            let at = self.priced.partition_point(|offer| offer.nodes() < nodes);
            if self.priced.get(at).is_none_or(|offer| offer.nodes() != nodes) {
                self.priced.insert(at, self.price(nodes));
            }
            self.priced[at]
        });
        let speedup = if offer.duration() > 0.0 { base.duration() / offer.duration() } else { 1.0 };
        let efficiency = speedup * fewest as f64 / nodes as f64;
        // Cores that are idle from the start cost no speedup, and are paid for all the same.
        let ceiling = if offer.occupancy < 1.0 { offer.occupancy } else { f64::INFINITY };
        Offer { efficiency: efficiency.min(ceiling), ..offer }
    }

    pub fn so_far(&self, most: usize) -> Vec<Offer> {
        self.priced.iter().take_while(|offer| offer.nodes() <= most).copied().collect()
    }

    pub fn in_full(&self, offer: Offer) -> Allocation {
        let Offer { deployment, seconds, load_seconds, jobs, wall_seconds, efficiency, .. } = offer;
        Allocation {
            deployment,
            nodes: deployment.nodes,
            ranks_per_node: deployment.ranks_a_node(),
            threads: deployment.layout.threads,
            master_works: deployment.layout.rank_0_has_a_share(),
            schedule: self.forecast.expected(deployment).schedule_name(deployment.workers()),
            seconds,
            seconds_range: self.forecast.range(deployment),
            efficiency,
            efficiency_reason: (efficiency >= 1.005).then(|| self.why_superlinear()),
            bytes_per_node: self.forecast.workload.bytes_a_node(deployment),
            load_seconds,
            jobs,
            wall_seconds,
            node_hours: wall_seconds.map(|wall| deployment.nodes as f64 * wall / 3600.0),
        }
    }

    fn why_superlinear(&self) -> &'static str {
        let workload = self.forecast.workload;
        match self.forecast.trend() {
            Some(trend) if trend.is_superlinear() => "as in the real runs, perhaps by caches",
            _ if workload.memory.is_some() => "smaller shares fit in cache",
            _ => "the list divides more evenly",
        }
    }

    fn price(&self, nodes: usize) -> Offer {
        let (deployment, seconds) = self.planner.best(nodes);
        let load_seconds = self.forecast.load_seconds(deployment);
        let pieces = deployment.layout.baseline().most_workers(self.forecast.workload.len());
        let cores = nodes as f64 * self.planner.cores_used(deployment) as f64;
        Offer {
            deployment,
            seconds,
            load_seconds,
            jobs: self.request.jobs(seconds, load_seconds),
            wall_seconds: self.request.wall_seconds(seconds, load_seconds),
            occupancy: pieces as f64 / cores,
            efficiency: 1.0,
        }
    }
}
