//! Measures the attribute's jobs, on a sample of the list.

mod halo;
mod partials;
mod scouting;
mod shares;
mod way;

pub(crate) use way::Way;

use super::{Budget, Conditions, MeasuredPass, Measurement};
use crate::algorithm::{AnyJob, Method, job_name};
use crate::cost::{Coding, Crossings, Footprint, Params, PassCost, Sizes, interpolate};
use crate::error::{Error, Result};
use crate::estimate::Spread;
use crate::process::panics;
use crate::sample::{LoadPrice, Sample, SampleLimits, footprint, standard_error};
use crate::schedule::Weights;
use crate::value::{Erased, Ref, Shared};
use scouting::{Scouted, scout};
use std::hint::black_box;
use std::time::Duration;

const QUICK_PASS: Duration = Duration::from_micros(500);
/// Under `--sizes`, a list is taken whole unless a pass over it would take longer.
const SLOW_PASS: Duration = Duration::from_millis(500);

pub(super) fn measure(method: &dyn Method, conditions: Conditions) -> Result<Measurement> {
    let (budget, facts) = (conditions.budget, method.facts());
    let first = method.init()?;
    let mut limits = SampleLimits {
        bytes: budget.bytes,
        load: budget.part(0.2),
        // Beside the timed passes, a dozen more find partials and their sizes.
        pass: budget.part(0.02),
        window: 1,
        swelling: 0.0,
    };
    if conditions.wants_whole {
        (limits.load, limits.pass) = (limits.load.max(4 * SLOW_PASS), limits.pass.max(SLOW_PASS));
    }
    let price = LoadPrice::probe(method, &SampleLimits { load: budget.part(0.04), ..limits })?;
    let loaded = footprint(method, price, budget.part(0.2))?;
    let loading = price.loading(method)?;
    // A few elements go through many iterations, and show how much room the sample must leave.
    let mut few = None;
    if facts.local.owns_memory {
        let quick = SampleLimits { bytes: budget.bytes / 256, pass: QUICK_PASS, ..limits };
        let mut sample = Sample::take(method, first.view(), price, &quick)?;
        limits.swelling = few.insert(scout(&mut sample, budget, [0.05, 0.2])?.growth).an_element;
    }
    let mut sample = Sample::take(method, first.view(), price, &limits)?;
    drop(first);
    let patience = if method.has_one_pass() { [0.1, 0.2] } else { [0.2, 1.5] };
    let mut scouted = scout(&mut sample, budget, patience)?;
    let growth = few.map_or(scouted.growth, |few| scouted.growth.or_more(few));

    let mut jobs = Jobs {
        weights: method.sampled_weights(sample.len, budget.part(0.05))?,
        sample,
        conditions,
        values_crossing: None,
        found: Found::default(),
    };
    let passes = jobs.measure_each(&mut scouted)?;
    let Jobs { sample, found, .. } = jobs;
    let memory = loaded.plus(found.board_bytes + growth.an_element * sample.len as f64);
    Ok(Measurement {
        passes,
        len: sample.len,
        sampled: sample.count(),
        windows: sample.windows.len(),
        budget,
        iterations: scouted.laps.all.len(),
        failure: scouted.failure.filter(|_| found.refusal.is_none()).map(|error| error.to_string()),
        compute_error: found.refusal.map(|error| error.to_string()),
        prepare: found.prepare,
        memory: Footprint {
            a_rank: growth.a_rank,
            peak: memory.peak + found.survey_bytes,
            ..memory
        },
        swelling: growth.an_element_a_lap * sample.len as f64,
        loading,
        sampling_error: found.sampling_error,
        waited: 0.0,
        kernel: Some(Way::of(facts, sample.jobs[0].facts())),
        sizes: None,
    })
}

struct Jobs<'a> {
    sample: Sample<'a>,
    conditions: Conditions<'a>,
    weights: Weights,
    /// Under `published`, once they have been counted. They are the same for every job.
    values_crossing: Option<Crossings>,
    found: Found,
}

/// What is not any one job's.
#[derive(Default)]
struct Found {
    /// For the whole list: the published values with the places of neighbours, and what finding
    /// those places takes for a while.
    board_bytes: f64,
    survey_bytes: f64,
    prepare: Option<Spread>,
    sampling_error: f64,
    /// Of `compute` or `drive`, which have every right to refuse the partial of a sample.
    refusal: Option<Error>,
}

impl Jobs<'_> {
    /// Those that were met come first, since any other is tried on what they leave.
    fn measure_each(&mut self, scouted: &mut Scouted) -> Result<Vec<MeasuredPass>> {
        let met = scouted.typical.iter().flatten().count();
        let Budget { time, bytes } = self.conditions.budget;
        let budget = Budget { time: time / met as u32, bytes };
        let (mut passes, mut last_state) = (Vec::new(), None);
        for job in 0..scouted.typical.len() {
            let Some(typical) = scouted.typical[job].take() else { continue };
            self.sample.adopt(typical.locals);
            let state = last_state.insert(typical.state).view();
            let (mut pass, compute) = self.timed(job, state, budget)?;
            pass.cost.visits = scouted.visits(job);
            pass.scale_work(scouted.work_factor(job, typical.seconds));
            match scouted.between_passes(job, compute) {
                Ok(compute) => pass.compute = compute.plus(pass.compute),
                Err(error) if self.sample.is_whole() => return Err(error),
                Err(error) if job == 0 => self.found.refusal = Some(error),
                Err(_) => {}
            }
            pass.cost.compute = pass.compute.median;
            passes.push((job, pass));
        }
        let state = last_state.expect("some job has been met");
        for job in 0..scouted.typical.len() {
            if passes.iter().all(|(met, _)| *met != job) {
                passes.push((job, self.unmet(job, state.view())));
            }
        }
        crate::sort::by_key(&mut passes, |(job, _)| *job);
        Ok(passes.into_iter().map(|(_, pass)| pass).collect())
    }

    /// Also gives the time of the job's `compute`, unless `drive` has taken its place.
    fn timed(
        &mut self,
        job: usize,
        state: Ref,
        budget: Budget,
    ) -> Result<(MeasuredPass, Option<Result<Spread>>)> {
        let (method, conditions) = (self.sample.method, Conditions { budget, ..self.conditions });
        let broadcast = &method.to_broadcast(state);
        let input = &method.prepare(broadcast.view())?;
        self.sample.publish(input.view());
        let bench =
            Bench { method, sample: &self.sample, number: job, broadcast, input, conditions };
        let mut pass = bench.measure(&self.weights, &mut self.found)?;
        if let Some(board) = self.sample.board() {
            let values = match self.values_crossing.take() {
                Some(values) => values,
                None => halo::values_crossing(&self.sample, board, &self.weights, self.conditions)?,
            };
            pass.cost.halo = Some(bench.in_bytes(
                self.values_crossing.insert(values),
                board,
                &mut self.found,
            )?);
        }
        let compute = || panics::catch(|| bench.compute_time(state));
        Ok((pass, (!method.facts().drives).then(compute)))
    }

    /// A job may gather the whole list at the end of the run, so its partial counts for memory. It
    /// is tried on a `state` that did not call for it, and may well refuse that.
    fn unmet(&mut self, job: usize, state: Ref) -> MeasuredPass {
        let method = self.sample.method;
        let mut pass = blank(&self.sample, job, &self.weights);
        let sizes = panics::catch(|| {
            let broadcast = method.to_broadcast(state);
            let input = method.prepare(broadcast.view())?;
            self.sample.publish(input.view());
            self.sample.partial_sizes(job, input.view())
        });
        pass.cost.reply_bytes = sizes.unwrap_or(pass.cost.reply_bytes);
        pass
    }
}

/// Of a job that takes nothing, and has not been met.
fn blank(sample: &Sample, job: usize, weights: &Weights) -> MeasuredPass {
    let (hooks, len) = (&*sample.jobs[job], sample.len as f64);
    let free = Params { len, t_c: 0.0, t_p: 0.0, t_a: 0.0, t_map: 0.0 };
    MeasuredPass::unmet(PassCost {
        name: job_name(job),
        line: hooks.facts().line.to_owned(),
        weights: weights.clone(),
        making: hooks.facts().making,
        ..PassCost::uniform(&free, Sizes { send: 0.0, reply: 0.0 }, hooks.reduction())
    })
}

/// One job, on one state.
struct Bench<'a> {
    method: &'a dyn Method,
    sample: &'a Sample<'a>,
    number: usize,
    broadcast: &'a Shared<'a>,
    input: &'a Shared<'a>,
    conditions: Conditions<'a>,
}

impl Bench<'_> {
    fn job(&self) -> &dyn AnyJob {
        &*self.sample.jobs[self.number]
    }

    /// All but its visits and its halo. Of the time between passes it has only `prepare`.
    fn measure(&self, weights: &Weights, found: &mut Found) -> Result<MeasuredPass> {
        let (len, sampled, budget) = (self.sample.len, self.sample.count(), self.conditions.budget);
        let facts = self.method.facts();
        let steps = self.density_steps()?;
        let (work, run) = self.run_times(&Weights::stepwise(sampled, &steps))?;
        let reply_bytes = self.sample.partial_sizes(self.number, self.input.view())?;

        // A merge is taken to cost in proportion to the bytes merged.
        let merge = self.merge_time()?;
        let merged_bytes = interpolate(&reply_bytes, sampled.div_ceil(2) as f64).max(1.0);
        let merges = reply_bytes
            .iter()
            .map(|(count, bytes)| (*count, merge.median * bytes.max(1.0) / merged_bytes));

        let state_wire = self.method.broadcast_type().wire;
        let (send_bytes, send_coding) =
            partials::coding(&state_wire, self.broadcast.view(), budget)?;
        let reply_coding = match self.partial(0..sampled) {
            Some(partial) => partials::coding(&self.partial_wire(), partial.view(), budget)?.1,
            None => Coding::default(),
        };
        let preparing =
            || self.method.prepare(self.broadcast.view()).map(|input| drop(black_box(input)));
        let prepare =
            facts.prepares.then(|| Spread::timing(budget.part(0.05), preparing)).transpose()?;
        found.prepare = found.prepare.or(prepare);
        found.sampling_error = found.sampling_error.max(sampling_error(&steps, sampled, len));
        Ok(MeasuredPass {
            was_met: true,
            work,
            fold_fraction: self.fold_fraction(work.median / len as f64)?,
            merge,
            compute: prepare.unwrap_or_default(),
            unevenness: steps.iter().copied().fold(1.0, f64::max),
            cost: PassCost {
                // `weight` speaks of every element, where the timings speak of a few stretches.
                density: if facts.weighted {
                    weights.clone()
                } else {
                    Weights::stepwise(len, &steps)
                },
                run,
                is_run_timed: true,
                merge: merges.collect(),
                send_bytes,
                send_coding,
                reply_coding,
                reply_bytes,
                ..blank(self.sample, self.number, weights).cost
            },
        })
    }
}

/// Two standard errors of the mean of `steps`, the relative costs of the sample's stretches. Very
/// few elements may agree by chance, so they add an error of their own.
fn sampling_error(steps: &[f64], sampled: usize, len: usize) -> f64 {
    let unseen = 1.0 - sampled as f64 / len as f64;
    unseen * 2.0 * (standard_error(steps) + 1.0 / sampled as f64)
}

#[cfg(test)]
mod tests {
    use super::sampling_error;

    #[test]
    fn a_sample_is_doubted_as_far_as_it_is_small_and_uneven() {
        assert_eq!(sampling_error(&[0.1, 1.9], 500, 500), 0.0);
        assert!(sampling_error(&[1.0], 5000, 20_000) < 0.001);
        assert!((sampling_error(&[1.0], 2, 20_000) - 1.0).abs() < 0.001);
        assert!((sampling_error(&[0.5, 1.5], 2, 20_000) - 2.0).abs() < 0.001);
    }
}
