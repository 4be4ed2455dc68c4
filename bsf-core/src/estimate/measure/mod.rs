//! `cost --measure`: times the real hooks and the real messages on a sample of the list.

mod halo;
mod partials;
mod scouting;
mod shares;
mod way;

pub(crate) use way::Way;

use super::Spread;
use crate::algorithm::Method;
use crate::cost::{Coding, Loading, Network, PassCost, PerKey, Rates};
use crate::error::{Error, Result};
use crate::process::panics;
use crate::sample::{Sample, SampleLimits, footprint};
use crate::schedule::{Layout, Weights};
use crate::value::{Erased, Ref, Shared};
use serde::Serialize;
use std::hint::black_box;
use std::time::Duration;

#[derive(Clone, Copy)]
pub(crate) struct Budget {
    pub time: Duration,
    pub bytes: usize,
}

impl Budget {
    fn part(&self, fraction: f64) -> Duration {
        self.time.mul_f64(fraction)
    }
}

#[derive(Clone, Serialize)]
pub(crate) struct Measurement {
    pub len: usize,
    pub sampled: usize,
    pub windows: usize,
    pub budget_seconds: f64,
    pub budget_bytes: usize,
    /// To map and fold the whole list on one thread.
    pub work: Spread,
    /// The part of `work` that is folds; `None` if `accumulate` has done away with them.
    pub fold_fraction: Option<f64>,
    /// To merge the partials of two shares.
    pub merge: Spread,
    /// `None` if `compute` refused the partial of a sample, and then `compute_error` says how.
    pub compute: Option<Spread>,
    pub compute_error: Option<String>,
    /// Each worker does all of it, so it is counted in `compute` too.
    pub prepare: Option<Spread>,
    pub send_bytes: f64,
    pub reply_bytes: f64,
    /// Of the whole loaded list; `None` if too little of it could be loaded to tell.
    pub memory_bytes: Option<f64>,
    /// The dearest stretch of the list over the average one.
    pub unevenness: f64,
    /// By what fraction the whole list's work may differ from what the sample suggests.
    pub sampling_error: f64,
    pub kernel: Way,
    /// Everything but `compute`.
    #[serde(skip)]
    pub pass: PassCost,
    #[serde(skip)]
    pub loading: Loading,
}

impl Measurement {
    /// Whether `accumulate` has done away with the folds of elements.
    pub fn only_merges(&self) -> bool {
        self.fold_fraction.is_none()
    }

    pub fn t_map(&self) -> Spread {
        self.work.scaled(1.0 - self.fold_fraction.unwrap_or(0.0))
    }

    /// Where only merges fold, there is one at each level of the tree, as there is one exchange
    /// of messages. So equation 8 prices them best as part of t_c.
    pub fn t_c(&self, network: &Network) -> f64 {
        let messages = self.pass.exchange_seconds(network);
        messages + if self.only_merges() { self.merge.median } else { 0.0 }
    }

    pub fn t_a(&self) -> Spread {
        self.work.scaled(self.fold_fraction.unwrap_or(0.0) / self.len as f64)
    }

    /// What each key of `cost(...)` would have to be, at these rates, to give the measured values.
    pub fn counts(&self, rates: Rates) -> PerKey<f64> {
        PerKey {
            len: self.len as f64,
            map: self.t_map().median / rates.map,
            fold: self.t_a().median / rates.fold,
            compute: self.compute.map_or(f64::NAN, |compute| compute.median / rates.compute),
            send_bytes: self.send_bytes,
            reply_bytes: self.reply_bytes,
        }
    }
}

/// `neighbours` is how many threads will share one host's caches and memory in the real run.
pub(crate) fn measure(
    method: &dyn Method,
    budget: Budget,
    layout: Layout,
    neighbours: usize,
) -> Result<Measurement> {
    panics::catch(|| {
        let mut state = method.init()?;
        let limits = SampleLimits {
            bytes: budget.bytes,
            load: budget.part(0.3),
            // Beside the timed passes, a dozen more find partials and their sizes.
            pass: budget.part(0.02),
            window: 1,
        };
        // First, while the allocator has nothing freed to use again.
        let memory_bytes = footprint(method, &limits)?;
        let mut sample = Sample::take(method, state.view(), &limits)?;
        let mut driving = None;
        if method.facts().drives {
            driving = Some(scouting::watch_drive(&sample, &mut state, budget.part(0.1))?);
        } else {
            scouting::reach_typical_state(&mut sample, &mut state)?;
        }
        let broadcast = method.to_broadcast(state.view());
        let input = method.prepare(broadcast.view())?;
        sample.publish(input.view());
        Bench { method, sample: &sample, broadcast: &broadcast, input: &input, budget, layout }
            .measure(state.view(), driving, neighbours, memory_bytes)
    })
}

struct Bench<'a> {
    method: &'a dyn Method,
    sample: &'a Sample<'a>,
    broadcast: &'a Shared<'a>,
    input: &'a Shared<'a>,
    budget: Budget,
    layout: Layout,
}

impl Bench<'_> {
    /// `driving` is the time that a `drive` hook takes between evaluations, and `list_bytes` what
    /// the elements and their local values take.
    fn measure(
        &self,
        state: Ref,
        driving: Option<Result<Spread>>,
        neighbours: usize,
        list_bytes: Option<f64>,
    ) -> Result<Measurement> {
        let (len, sampled) = (self.sample.len, self.sample.count());
        let facts = self.method.facts();
        let steps = self.density_steps()?;
        let (work, run) = self.run_times(&Weights::stepwise(sampled, &steps), neighbours)?;
        let weights = self.method.sampled_weights(len, self.budget.part(0.05))?;
        let reply_bytes = self.sample.partial_sizes(self.input.view())?;
        let reply_at = |count: f64| crate::cost::interpolate(&reply_bytes, count);

        // A merge is taken to cost in proportion to the bytes merged.
        let merge = self.merge_time()?;
        let merged_bytes = reply_at(sampled.div_ceil(2) as f64).max(1.0);
        let merges = reply_bytes
            .iter()
            .map(|(count, bytes)| (*count, merge.median * bytes.max(1.0) / merged_bytes));

        let (send_bytes, send_coding) = partials::coding(
            &self.method.broadcast_type().wire,
            self.broadcast.view(),
            self.budget,
        )?;
        let reply_coding = match self.partial(0..sampled) {
            Some(partial) => partials::coding(&self.partial_wire(), partial.view(), self.budget)?.1,
            None => Coding::default(),
        };
        let preparing =
            || self.method.prepare(self.broadcast.view()).map(|input| drop(black_box(input)));
        let prepare = facts
            .prepares
            .then(|| Spread::timing(self.budget.part(0.05), preparing))
            .transpose()?;
        let compute = match driving.unwrap_or_else(|| panics::catch(|| self.compute_time(state))) {
            Err(error) if self.sample.is_whole() => return Err(error),
            outcome => outcome,
        };
        let (halo, board_bytes) =
            self.sample.board().map(|board| self.crossings(board)).transpose()?.unzip();
        Ok(Measurement {
            len,
            sampled,
            windows: self.sample.windows.len(),
            budget_seconds: self.budget.time.as_secs_f64(),
            budget_bytes: self.budget.bytes,
            work,
            fold_fraction: self.fold_fraction(work.median / len as f64)?,
            merge,
            compute_error: compute.as_ref().err().map(Error::to_string),
            compute: compute.ok().map(|compute| compute.plus(prepare.unwrap_or_default())),
            prepare,
            send_bytes,
            reply_bytes: reply_at(len as f64),
            memory_bytes: list_bytes.map(|bytes| bytes + board_bytes.unwrap_or(0.0)),
            unevenness: steps.iter().copied().fold(1.0, f64::max),
            sampling_error: sampling_error(&steps, sampled, len),
            kernel: Way::of(facts, self.job().facts()),
            loading: self.sample.loading(),
            pass: PassCost {
                name: String::new(),
                line: String::new(),
                visits: 1.0,
                reads: 1.0,
                making: self.job().facts().making,
                // `weight` speaks of every element, where the timings speak of a few stretches.
                density: if facts.weighted {
                    weights.clone()
                } else {
                    Weights::stepwise(len, &steps)
                },
                weights,
                run,
                is_run_timed: true,
                folds: 1.0,
                merge: merges.collect(),
                send_bytes,
                send_coding,
                reply_coding,
                reply_bytes,
                halo,
                compute: 0.0,
                reduction: self.job().reduction(),
            },
        })
    }
}

/// Two standard errors of the mean of `steps`, the relative costs of the sample's stretches. Very
/// few elements may agree by chance, so they add an error of their own.
fn sampling_error(steps: &[f64], sampled: usize, len: usize) -> f64 {
    let stretches = steps.len() as f64;
    let squares: f64 = steps.iter().map(|step| (step - 1.0).powi(2)).sum();
    let standard_error = (squares / (stretches - 1.0).max(1.0) / stretches).sqrt();
    let unseen = 1.0 - sampled as f64 / len as f64;
    unseen * 2.0 * (standard_error + 1.0 / sampled as f64)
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
