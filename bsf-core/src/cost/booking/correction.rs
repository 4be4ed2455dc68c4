//! What real runs teach: a factor for each part of an iteration, and a trend for what those leave.
//!
//! A run's time is the sum of its parts, each times its factor. If the run timed its phases, that
//! holds for each phase too, which is what tells work from messages best.

use super::deployment::Deployment;
use super::trend::{Timing, Trend};
use crate::cost::{Part, Slowdown, Workload};
use crate::schedule::TimeSplit;

/// Factors change which chain of steps is the longest, so the runs are priced again and again.
const REPRICINGS: usize = 6;
/// Parts that the runs tell apart settle within so many steps. The others keep one factor between them.
const STEPS: usize = 200;
/// A part that is declared to be free is given this time, which a factor can then work on.
const LEAST_SECONDS: f64 = 1e-15;
/// A part that takes less of every run is lost in their noise, and is left as it was.
const TELLING_PART: f64 = 0.005;
/// No profile is so wrong that its network, or a hook, is quicker than this.
const LEAST_FACTOR: f64 = 0.02;
/// A node's memory is never further than this from its bandwidth. The rest is the map's.
const READING_FACTOR: f64 = 4.0;
/// Whole times can't tell messages from imbalance or noise. So they leave the messages alone while
/// the work explains them to within the first of these logarithms, and have a full say from the second.
const MISFIT: [f64; 2] = [0.3, 0.9];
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
    /// Of the runs that are like the largest, and their length.
    pub trend: Trend,
    pub(super) trend_len: usize,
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
        let slowdown = fit(runs);
        let shape = |run: &Evidence| {
            (run.workload.len(), run.deployment.ranks_a_node(), run.deployment.layout.threads)
        };
        let alike = Vec::from_iter(runs.iter().filter(|run| shape(run) == shape(largest)));
        let have_phases = alike.iter().all(|run| run.phases.is_some());
        let timing = |run: &&Evidence| Timing {
            nodes: run.deployment.nodes,
            real: run.seconds,
            model: run.priced(slowdown).total(),
            divided: match run.phases.filter(|_| have_phases) {
                Some(phases) => phases.map,
                None => run.seconds,
            },
        };
        let load = largest.workload.load_seconds(largest.deployment);
        Some(Self {
            slowdown,
            trend: Trend::of(alike.iter().map(timing).collect()),
            trend_len: largest.workload.len(),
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

fn fit(runs: &[Evidence]) -> Slowdown {
    let smallest = runs.iter().min_by_key(|run| run.deployment.ranks).expect("there is a run");
    let model = smallest.priced(Slowdown::NONE);
    let work =
        smallest.phases.map_or(smallest.seconds / model.total(), |phases| phases.map / model.map);
    let fitted = |is_free: fn(Part) -> bool| {
        let mut slowdown =
            physical(Slowdown::from_fn(|part| if part.is_work() { work } else { 1.0 }), work);
        for _ in 0..REPRICINGS {
            let equations = Vec::from_iter(runs.iter().flat_map(|run| run.equations(slowdown)));
            slowdown = physical(slowdown * solve(&equations, slowdown, is_free), work);
        }
        slowdown
    };
    let mut slowdown = fitted(|_| true);
    if runs.iter().all(|run| run.phases.is_none()) {
        let plain = fitted(Part::is_work);
        let misses = runs.iter().map(|run| (run.priced(plain).total() / run.seconds).ln());
        let misfit = misses.clone().fold(f64::MIN, f64::max) - misses.fold(f64::MAX, f64::min);
        let say = ((misfit - MISFIT[0]) / (MISFIT[1] - MISFIT[0])).clamp(0.0, 1.0);
        slowdown = Slowdown::from_fn(|part| plain[part].powf(1.0 - say) * slowdown[part].powf(say));
    }
    let tells = |is_among: &dyn Fn(Part) -> bool| {
        let without = Slowdown::from_fn(|part| if is_among(part) { 1.0 } else { slowdown[part] });
        let change = |run: &Evidence| run.priced(slowdown).total() - run.priced(without).total();
        runs.iter().any(|run| change(run).abs() > TELLING_PART * run.seconds)
    };
    // The parts of a group keep one factor between them, unless the runs tell them apart.
    let is_alike = |one: Part, other: Part| {
        one == other
            || (one.is_message() && other.is_message())
            || (one == Part::Map && other.is_work())
    };
    Slowdown::from_fn(
        |part| if tells(&|other| is_alike(part, other)) { slowdown[part] } else { 1.0 },
    )
}

/// `work` is a first guess at the map's factor.
fn physical(slowdown: Slowdown, work: f64) -> Slowdown {
    Slowdown::from_fn(|part| match part {
        Part::Map => slowdown[part].max(LEAST_FACTOR * work.min(1.0)),
        Part::Reading => slowdown[part].clamp(1.0 / READING_FACTOR, READING_FACTOR),
        _ => slowdown[part].max(LEAST_FACTOR),
    })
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
fn solve(equations: &[Equation], so_far: Slowdown, is_free: fn(Part) -> bool) -> Slowdown {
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
                .filter(|blame| blame.is_normal() && is_free(part))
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
                // Whole times move the messages only a part of the way, and the range has the rest.
                let [quick, slow] = forecast.range(on(32));
                assert!(error.abs() < if has_phases { 0.02 } else { 0.4 }, "{case}");
                assert!((quick..slow).contains(&real(32).total()), "{case}");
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
