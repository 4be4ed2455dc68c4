//! The best estimate of an iteration's real time, and its range.

use super::correction::Correction;
use super::deployment::{Deployment, MESSAGE_DOUBT};
use super::trend::Trend;
use crate::cost::{Part, Slowdown, Workload};

/// By what further factor a node's memory may be slower or quicker than the nominal one.
const NOMINAL_BANDWIDTH_DOUBT: f64 = 2.0;
/// After real runs, the logarithm of the doubt at one of them, and what each doubling away from
/// them adds. On Lassen, messages fell behind the model by up to 15% a doubling.
const WORK_DRIFT: (f64, f64) = (0.05, 0.05);
const MESSAGE_DRIFT: (f64, f64) = (0.1, 0.14);

#[derive(Clone, Copy)]
pub(crate) struct Forecast<'a> {
    pub workload: &'a Workload,
    /// By what factor the hooks' real times may differ from the workload's, either way.
    pub work_doubt: f64,
    pub correction: Option<&'a Correction>,
}

impl Forecast<'_> {
    /// The workload whose prediction is the best estimate.
    pub fn expected(self, deployment: Deployment) -> Workload {
        let deployed = self.workload.deployed(deployment);
        match self.correction {
            Some(correction) => correction.apply(deployed),
            None => deployed,
        }
    }

    pub fn seconds(self, deployment: Deployment) -> f64 {
        self.expected(deployment).iteration(deployment.workers()).total()
            * self.by_trend(deployment)
    }

    /// The slope of another problem's runs says little of this one's.
    fn by_trend(self, Deployment { nodes, .. }: Deployment) -> f64 {
        self.correction.map_or(1.0, |Correction { trend, trend_len, .. }| {
            trend.level(nodes)
                * if *trend_len == self.workload.len() { trend.drift(nodes) } else { 1.0 }
        })
    }

    /// That of the real runs, if they have crossed the network.
    pub fn trend(&self) -> Option<&Trend> {
        self.correction.map(|correction| &correction.trend).filter(|trend| trend.most_nodes() > 1)
    }

    /// The nodes up to which real runs speak. A larger problem has as much work for more of them.
    pub(super) fn nodes_tried(self) -> Option<f64> {
        let growth = self.workload.len() as f64 / self.correction?.trend_len as f64;
        Some(self.trend()?.most_nodes() as f64 * growth.max(1.0))
    }

    /// The times with every part at the quick end of its doubt, and with every part at the slow end.
    /// It is wider if the trend of the runs is in more doubt than that.
    pub fn range(self, deployment: Deployment) -> [f64; 2] {
        let (doubt, seconds) = (self.doubt(deployment), self.seconds(deployment));
        let [quick, slow] = [doubt.inverse(), doubt].map(|end| {
            let model = self.expected(deployment).slowed(end).iteration(deployment.workers());
            model.total() * self.by_trend(deployment)
        });
        let [quicker, slower] =
            self.trend().map_or([1.0; 2], |trend| trend.doubt(deployment.nodes));
        [quick.min(seconds / quicker), slow.max(seconds * slower)]
    }

    /// Until the first iteration begins.
    pub fn load_seconds(self, deployment: Deployment) -> f64 {
        let load = self.workload.load_seconds(deployment);
        let setup = self.correction.and_then(|correction| correction.setup_seconds);
        let factor = self.correction.and_then(|correction| correction.load_factor);
        setup.unwrap_or(0.0).max(self.workload.loading.setup) + load * factor.unwrap_or(1.0)
    }

    /// By what factor each part may differ, either way. One that no run has tried keeps the doubt
    /// that it had before.
    pub fn doubt(self, deployment: Deployment) -> Slowdown {
        let is_nominal = self.workload.nodes.memory_bandwidth.is_none();
        Slowdown::from_fn(|part| {
            let after_runs = |part| self.doubt_after_runs(part, deployment);
            let work = after_runs(Part::Map).unwrap_or(self.work_doubt);
            after_runs(part).unwrap_or(match part {
                Part::Reading if is_nominal => work * NOMINAL_BANDWIDTH_DOUBT,
                _ if part.is_message() => MESSAGE_DOUBT,
                _ => work,
            })
        })
    }

    /// The ranks a node of the largest run that had as many threads as the booking would give them.
    pub(super) fn ranks_tried(self, threads_for: impl Fn(usize) -> usize) -> Option<usize> {
        let runs = self.correction?.reached.iter().map(|(run, _)| *run);
        let alike = runs.filter(|run| run.layout.threads.get() == threads_for(run.ranks_a_node()));
        alike.filter(|run| run.nodes > 1).max_by_key(|run| run.nodes).map(Deployment::ranks_a_node)
    }

    fn doubt_after_runs(self, part: Part, deployment: Deployment) -> Option<f64> {
        let correction = self.correction?;
        let has_tried = |run: &Deployment| match part {
            Part::Reading => run.threads_a_node() >= deployment.threads_a_node(),
            Part::InsideHost => run.ranks_a_node() > 1,
            Part::Latency | Part::Transfer => run.nodes > 1,
            Part::Map | Part::Merges | Part::Compute => true,
        };
        let doublings = |one: usize, other: usize| (one as f64 / other as f64).log2().abs();
        let distance = |(run, len): &(Deployment, usize)| {
            let within_a_node = match part.is_message() {
                true => doublings(run.ranks_a_node(), deployment.ranks_a_node()),
                false => {
                    doublings(run.threads_a_node(), deployment.threads_a_node())
                        + doublings(*len, self.workload.len()) / 2.0
                }
            };
            doublings(run.nodes, deployment.nodes) + within_a_node
        };
        let tried = correction.reached.iter().filter(|(run, _)| has_tried(run));
        let nearest = tried.map(distance).reduce(f64::min)?;
        let (at_a_run, a_doubling) = if part.is_message() { MESSAGE_DRIFT } else { WORK_DRIFT };
        Some((at_a_run + a_doubling * nearest).exp())
    }
}
