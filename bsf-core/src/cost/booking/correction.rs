//! What real runs teach: a factor for each part of an iteration, and how much they leave unexplained.
//!
//! A run's time is the sum of its parts, each times its factor. If the run timed its phases, that
//! holds for each phase too, which is what tells work from messages best.

use super::deployment::Deployment;
use crate::cost::{Part, Slowdown, Workload};
use crate::schedule::TimeSplit;

/// Factors change which chain of steps is the longest, so the runs are priced again and again.
const REPRICINGS: usize = 6;
/// Parts that the runs tell apart settle within so many steps. The others keep one factor between them.
const STEPS: usize = 200;
/// A part that is declared to be free is given this time, which a factor can then work on.
const LEAST_SECONDS: f64 = 1e-15;
/// A shorter `load` is mostly the start of connections and threads.
const TELLING_LOAD_SECONDS: f64 = 0.1;

/// A real run, and the workload at its own length.
pub(crate) struct Evidence {
    pub workload: Workload,
    pub deployment: Deployment,
    /// Of an iteration.
    pub seconds: f64,
    pub phases: Option<TimeSplit>,
    pub setup_seconds: Option<f64>,
    pub load_seconds: Option<f64>,
}

pub(crate) struct Correction {
    pub slowdown: Slowdown,
    /// The logarithm of the largest factor between a run and its corrected time.
    pub unexplained: f64,
    /// The layout and the length of each run.
    pub(super) reached: Vec<(Deployment, usize)>,
    pub setup_seconds: Option<f64>,
    pub load_factor: Option<f64>,
}

/// A real time, and the model's for it by parts.
struct Equation {
    real: f64,
    parts: [f64; Part::ALL.len()],
    weight: f64,
}

impl Correction {
    /// `None` without runs.
    pub fn learn(runs: &[Evidence]) -> Option<Self> {
        let largest = runs.iter().max_by_key(|run| (run.workload.len(), run.deployment.ranks))?;
        let mut slowdown = Slowdown::NONE;
        for _ in 0..REPRICINGS {
            let equations = Vec::from_iter(runs.iter().flat_map(|run| run.equations(slowdown)));
            slowdown = slowdown * solve(&equations, slowdown);
        }
        let misses = runs.iter().map(|run| (run.priced(slowdown).total() / run.seconds).ln().abs());
        let load = largest.workload.load_seconds(largest.deployment);
        Some(Self {
            slowdown,
            unexplained: misses.fold(0.0, f64::max).min(f64::from(u16::MAX).ln()),
            reached: runs.iter().map(|run| (run.deployment, run.workload.len())).collect(),
            setup_seconds: largest.setup_seconds,
            load_factor: largest
                .load_seconds
                .filter(|real| real.max(load) >= TELLING_LOAD_SECONDS && load > 0.0)
                .map(|real| real / load),
        })
    }

    pub(super) fn apply(&self, workload: Workload) -> Workload {
        corrected(workload, self.slowdown)
    }
}

fn corrected(mut workload: Workload, slowdown: Slowdown) -> Workload {
    for pass in &mut workload.passes {
        for (elements, seconds) in &mut pass.run {
            *seconds = seconds.max(*elements * LEAST_SECONDS);
        }
        pass.compute = pass.compute.max(LEAST_SECONDS);
    }
    workload.slowed(slowdown)
}

impl Evidence {
    fn priced(&self, slowdown: Slowdown) -> TimeSplit {
        let workload = corrected(self.workload.deployed(self.deployment), slowdown);
        workload.iteration(self.deployment.workers())
    }

    /// A part's time is found by slowing it a little, and seeing what that adds.
    fn equations(&self, slowdown: Slowdown) -> Vec<Equation> {
        const NUDGE: f64 = 0.01;
        let timed = |split: TimeSplit| match self.phases {
            Some(_) => vec![split.map, split.compute, split.broadcast + split.reduce],
            None => vec![split.total()],
        };
        let model = timed(self.priced(slowdown));
        let nudged = Part::ALL.map(|part| {
            let mut slowdown = slowdown;
            slowdown[part] *= 1.0 + NUDGE;
            timed(self.priced(slowdown))
        });
        let reals = self.phases.map_or(vec![self.seconds], timed);
        let equation = |(phase, real): (usize, f64)| {
            let added = nudged.each_ref().map(|times| (times[phase] - model[phase]).max(0.0));
            let all_added: f64 = added.iter().sum();
            (all_added > 0.0).then(|| Equation {
                real: real.max(LEAST_SECONDS),
                parts: added.map(|added| model[phase] * added / all_added),
                // A booking is for more nodes than the runs had, so the largest count most.
                weight: self.deployment.nodes as f64 / self.seconds,
            })
        };
        reals.into_iter().enumerate().filter_map(equation).collect()
    }
}

/// The further factors that bring the equations' parts nearest to their real times. In each step
/// a part is blamed for each equation's error as far as it makes up that equation, as in
/// Richardson and Lucy's deconvolution, so no factor turns negative however far off the start is.
fn solve(equations: &[Equation], so_far: Slowdown) -> Slowdown {
    let mut factors = Slowdown::NONE;
    for _ in 0..STEPS {
        let error = |equation: &Equation| {
            let parts = Part::ALL.into_iter().zip(equation.parts);
            equation.real / parts.map(|(part, seconds)| factors[part] * seconds).sum::<f64>()
        };
        let blame = Slowdown::from_fn(|part| {
            let share = |equation: &Equation| equation.weight * equation.parts[part as usize];
            let blamed: f64 =
                equations.iter().map(|equation| share(equation) * error(equation)).sum();
            Some(blamed / equations.iter().map(share).sum::<f64>())
                .filter(|blame| blame.is_normal())
                .unwrap_or(1.0)
        });
        factors = factors * blame;
        // No phase times merges alone, so they would otherwise be blamed for a slow map or network.
        factors[Part::Merges] = factors[Part::Merges].min(1.0 / so_far[Part::Merges]);
    }
    factors
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cost::{Forecast, Network, Params, PassCost, Sizes};
    use crate::schedule::{Layout, Reduction};

    fn declared() -> Workload {
        let params = Params { len: 1e6, t_c: 0.0, t_p: 1e-5, t_a: 0.0, t_map: 0.1 };
        let sizes = Sizes { send: 5e5, reply: 5e5 };
        let between_hosts = vec![(0.0, 25e-6), (1.25e9, 1.0)];
        Workload {
            network: Network { between_hosts, ..Network::default() },
            ..Workload::of(
                vec![PassCost::uniform(&params, sizes, Reduction::Elementwise)],
                Layout::default(),
            )
        }
    }

    fn on(nodes: usize) -> Deployment {
        Deployment {
            nodes,
            ranks: nodes,
            layout: Layout { master_works: true, ..Layout::default() },
        }
    }

    #[test]
    fn runs_on_a_few_nodes_foretell_many_however_wrong_work_and_network_were() {
        for (map, latency, transfer) in [(30.0, 1.0, 1.0), (0.01, 2.0, 100.0), (5.0, 20.0, 20.0)] {
            let truth = Slowdown::from_fn(|part| match part {
                Part::Map => map,
                Part::Latency => latency,
                Part::Transfer => transfer,
                _ => 1.0,
            });
            let real = |nodes| declared().deployed(on(nodes)).slowed(truth).iteration(nodes - 1);
            for has_phases in [true, false] {
                let runs = [1, 2, 4].map(|nodes| Evidence {
                    workload: declared(),
                    deployment: on(nodes),
                    seconds: real(nodes).total(),
                    phases: has_phases.then(|| real(nodes)),
                    setup_seconds: None,
                    load_seconds: None,
                });
                let correction = Correction::learn(&runs);
                let forecast = Forecast {
                    workload: &declared(),
                    work_doubt: 2.0,
                    correction: correction.as_ref(),
                };
                let error = forecast.seconds(on(32)) / real(32).total() - 1.0;
                let case = format!("{map}, {latency}, {transfer}, {has_phases}: {error}");
                assert!(error.abs() < if has_phases { 0.02 } else { 0.2 }, "{case}");
                let widths = [4, 16, 256]
                    .map(|nodes| forecast.range(on(nodes)))
                    .map(|[low, high]| high / low);
                assert!(
                    widths.is_sorted() && widths[0] < 1.3 && widths[2] > 2.0,
                    "{case}: {widths:?}"
                );
            }
        }
    }
}
