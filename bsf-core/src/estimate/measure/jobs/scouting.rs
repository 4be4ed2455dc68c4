//! Iterates on a sample, to learn how often each job runs, what the master does between passes, and
//! how memory grows. It keeps a state for each job that is worth timing.

use crate::algorithm::{Course, Next, Total, iterate};
use crate::error::{Error, Result};
use crate::estimate::Spread;
use crate::estimate::laps::{Lap, Laps};
use crate::estimate::measure::Budget;
use crate::estimate::measure::swelling::Swelling;
use crate::process::{clock::Clock, scale::Scale};
use crate::sample::{Locals, Sample};
use crate::value::{Erased, Ref, Value};
use std::ops::Range;

/// Shorter times are mostly those of cold caches.
const TELLING_SECONDS: f64 = 200e-6;

pub(super) struct Scouted {
    /// The kind of a lap is its job.
    pub laps: Laps,
    steady: Range<usize>,
    /// For each job that was met, of which there is at least one.
    pub typical: Vec<Option<Typical>>,
    pub growth: Growth,
    /// What ended the stretch, and whether that came before the first lap had ended.
    pub failure: Option<Error>,
    has_failed_at_once: bool,
    /// Whether a job's times may really differ from lap to lap, and not by the false totals of a sample.
    may_vary: bool,
}

/// The start of a job's second iteration, or else of its first: that is often all zeros, on which
/// `exp` and its kin take a shortcut.
pub(super) struct Typical {
    pub state: Value,
    pub locals: Locals,
    /// What the pass took then.
    pub seconds: f64,
    is_first: bool,
}

/// Bytes, beyond those at the start.
#[derive(Clone, Copy, Default)]
pub(super) struct Growth {
    pub an_element: f64,
    /// What that was still gaining at the end.
    pub an_element_a_lap: f64,
    /// Of the state, and of what `drive` keeps.
    pub a_rank: f64,
    laps: usize,
}

impl Growth {
    /// Of two stretches that have seen growth, the longer knows better whether growth goes on.
    pub fn or_more(self, other: Self) -> Self {
        Self {
            an_element: self.an_element.max(other.an_element),
            a_rank: self.a_rank.max(other.a_rank),
            ..if (self.an_element > 0.0, self.laps) >= (other.an_element > 0.0, other.laps) {
                self
            } else {
                other
            }
        }
    }
}

/// The usual and the longest time are parts of the `budget`.
pub(super) fn scout(
    sample: &mut Sample,
    budget: Budget,
    [usual, longest]: [f64; 2],
) -> Result<Scouted> {
    let (method, count) = (sample.method, sample.count() as f64);
    let mut state = method.init()?;
    let mut scout = Scout {
        laps: Laps::new(budget.patience(usual, longest)),
        typical: sample.jobs.iter().map(|_| None).collect(),
        first_state_bytes: method.state_type().wire.size(state.view())?,
        sample,
        budget,
        under_way: None,
        converged: false,
        of_elements: Swelling::default(),
        of_rank: 0.0,
        scale: Scale::tared(),
        clock: Clock::start(),
    };
    let failure = iterate(method, &mut state, &mut scout).err();
    let has_failed_at_once = failure.is_some() && scout.laps.all.is_empty();
    // What `drive` does after its last evaluation is no iteration's, unless there is no other.
    if scout.laps.all.is_empty() || !method.facts().drives {
        scout.end_lap();
    }
    let Scout { sample, mut laps, mut typical, of_elements, of_rank, converged, mut clock, .. } =
        scout;
    if laps.all.is_empty() {
        failure.clone().map_or(Ok(()), Err)?;
        let serial = clock.seconds();
        laps.push(Lap { kind: 0, seconds: serial, serial });
        typical[0] = Some(Typical { state, locals: None, seconds: 0.0, is_first: true });
    }
    let a_lap = if converged { 0.0 } else { of_elements.a_lap(&laps) };
    Ok(Scouted {
        growth: Growth {
            an_element: of_elements.bytes() / count,
            an_element_a_lap: a_lap / count,
            a_rank: of_rank,
            laps: laps.all.len(),
        },
        steady: laps.steady(),
        laps,
        typical,
        failure,
        has_failed_at_once,
        may_vary: sample.is_whole() || !method.has_one_pass(),
    })
}

impl Scouted {
    pub fn visits(&self, job: usize) -> f64 {
        let steady = &self.laps.all[self.steady.clone()];
        steady.iter().filter(|lap| lap.kind == job).count() as f64 / steady.len() as f64
    }

    /// Of the job's laps in the steady stretch, or else of all its laps. They are in rising order.
    fn times(&self, job: usize, of: fn(&Lap) -> f64) -> Vec<f64> {
        let numbers =
            if self.visits(job) > 0.0 { self.steady.clone() } else { 0..self.laps.all.len() };
        let laps = self.laps.all[numbers].iter().filter(|lap| lap.kind == job);
        let mut times = Vec::from_iter(laps.map(of));
        crate::sort::by_key(&mut times, |seconds| *seconds);
        times
    }

    /// The job's mean pass over its `typical` one, if its passes differ by more than noise.
    pub fn work_factor(&self, job: usize, typical: f64) -> f64 {
        let times = self.times(job, |lap| lap.seconds - lap.serial);
        let [low, high] = [times[times.len() / 12], times[times.len() - 1 - times.len() / 12]];
        let varies = self.may_vary && times.len() >= 12 && high > (2.5 * low).max(TELLING_SECONDS);
        if varies && typical > 0.0 { Spread::of(times).mean / typical } else { 1.0 }
    }

    /// `compute` is that hook's time on the typical state. It stands unless other states take longer.
    pub fn between_passes(&self, job: usize, compute: Option<Result<Spread>>) -> Result<Spread> {
        let times = self.times(job, |lap| lap.serial);
        let seen = Spread::of(times.clone()).by_mean();
        let Some(compute) = compute else {
            return self.failure.clone().filter(|_| self.has_failed_at_once).map_or(Ok(seen), Err);
        };
        let typical = compute?;
        // One slow lap may be the machine's.
        let is_slow =
            |seconds: &&f64| **seconds > (2.0 * typical.median).max(5.0 * TELLING_SECONDS);
        let recurs = times.iter().filter(is_slow).count() >= 2 || self.steady != self.laps.warm();
        let differs =
            (seen.mean - typical.median).abs() > (typical.median / 2.0).max(TELLING_SECONDS);
        Ok(if recurs && differs { seen } else { typical })
    }
}

struct Scout<'s, 'a> {
    sample: &'s mut Sample<'a>,
    budget: Budget,
    laps: Laps,
    typical: Vec<Option<Typical>>,
    /// The job of the present lap, and the seconds of its pass.
    under_way: Option<(usize, f64)>,
    converged: bool,
    first_state_bytes: usize,
    of_elements: Swelling,
    of_rank: f64,
    scale: Scale,
    clock: Clock,
}

impl Scout<'_, '_> {
    fn size(&self, state: Ref) -> Result<usize> {
        self.sample.method.state_type().wire.size(state)
    }

    fn end_lap(&mut self) {
        if let Some((kind, seconds)) = self.under_way.take() {
            let serial = self.clock.seconds();
            self.laps.push(Lap { kind, seconds: seconds + serial, serial });
        }
    }

    /// Gives whether there is room to go on.
    fn weigh(&mut self, state: Ref) -> Result<bool> {
        let mut grown = self.scale.held();
        if self.sample.method.facts().local.owns_memory {
            // A `Vec` may have twice the room that it needs.
            let of_state = 2.0 * self.size(state)?.saturating_sub(self.first_state_bytes) as f64;
            self.of_elements.note(grown - of_state, &mut self.laps);
            grown = of_state;
        }
        self.of_rank = self.of_rank.max(grown);
        Ok(self.of_elements.most < self.budget.bytes as f64 / (2 + self.typical.len()) as f64)
    }

    /// What `compute` makes of a mere sample may lack parts that `map` needs.
    fn is_worth_keeping(&self, job: usize, state: Ref) -> Result<bool> {
        Ok(match &self.typical[job] {
            None => true,
            Some(Typical { is_first: false, .. }) => false,
            Some(first) => {
                self.sample.is_whole() || self.size(state)? >= self.size(first.state.view())?
            }
        })
    }
}

impl Course for Scout<'_, '_> {
    fn goes_on(&mut self, state: Ref) -> Result<bool> {
        self.end_lap();
        Ok(self.weigh(state)? && !self.converged && self.laps.still_wanted() > 0)
    }

    fn total(&mut self, state: Ref) -> Result<Total> {
        let (method, job) = (self.sample.method, self.sample.method.pick_job(state));
        let mut start = None;
        if self.is_worth_keeping(job, state)? {
            let locals = || self.sample.stock_at_start(0..self.sample.count()).locals;
            let copy = || method.state_type().wire.round_trip(state).map(|state| (state, locals()));
            start = Some(self.scale.ignoring(copy)?);
        }
        let mut repeated = None;
        if self.sample.jobs[job].facts().collects() && !self.sample.is_whole() {
            let broadcast = method.to_broadcast(state);
            let input = method.prepare(broadcast.view())?;
            self.sample.publish(input.view());
            repeated = Some(self.sample.as_if_whole(job, input.view(), self.budget.bytes / 2));
        }
        self.clock.lap();
        let total = self.sample.advance(state)?;
        let seconds = self.clock.seconds();
        if let Some((state, locals)) = start {
            let kept = &mut self.typical[job];
            let is_first = kept.is_none();
            self.scale.ignoring(|| *kept = Some(Typical { state, locals, seconds, is_first }));
        }
        self.under_way = Some((job, seconds));
        self.clock.lap();
        Ok(Total { job, partial: repeated.unwrap_or(Ok(total.partial))? })
    }

    fn end(&mut self, next: Next) -> Result<()> {
        self.converged = next.converged;
        Ok(())
    }
}
