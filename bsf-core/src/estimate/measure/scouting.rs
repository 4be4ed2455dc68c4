//! Iterates on a sample, to find a state that is worth timing.

use crate::algorithm::{Course, Next, Total, iterate};
use crate::error::{Error, Result};
use crate::estimate::Spread;
use crate::process::panics;
use crate::sample::{Locals, Sample};
use crate::value::{Erased, Ref, Value};
use std::time::{Duration, Instant};

/// How many iterations may pass before a workflow reaches its main job.
const MOST_PRELIMINARIES: usize = 100;
const MOST_EVALUATIONS: usize = 200;

/// Counts the jobs that come before the main one.
#[derive(Default)]
pub(crate) struct Preliminaries {
    count: usize,
    are_over: bool,
}

impl Preliminaries {
    /// After each iteration.
    pub fn count(&mut self, job: usize) -> Result<()> {
        self.are_over |= job == 0;
        self.count += usize::from(!self.are_over);
        if self.count < MOST_PRELIMINARIES {
            return Ok(());
        }
        Err(Error::new(format!(
            "the main job has not run in {MOST_PRELIMINARIES} iterations, so it can't be measured"
        )))
    }
}

/// That of the main job's second iteration, if it can stand in for the first's: that is often all
/// zeros, on which `exp` and its kin take a shortcut.
pub(super) fn reach_typical_state(sample: &mut Sample, state: &mut Value) -> Result<()> {
    let method = sample.method;
    let mut scout =
        Scout { sample, preliminaries: Preliminaries::default(), locals: None, first: None };
    // `compute` has every right to refuse the partial of a sample.
    iterate(method, state, &mut scout).or_else(|error| scout.first.map(drop).ok_or(error))
}

struct Scout<'s, 'a> {
    sample: &'s mut Sample<'a>,
    preliminaries: Preliminaries,
    /// As the last map left them.
    locals: Locals,
    /// Once the main job has been reached: the size of its first state, if that has one.
    first: Option<Option<usize>>,
}

impl Scout<'_, '_> {
    fn size(&self, state: Ref) -> Option<usize> {
        self.sample.method.state_type().wire.size(state).ok()
    }
}

impl Course for Scout<'_, '_> {
    fn goes_on(&mut self, state: Ref) -> Result<bool> {
        if self.first.is_none() && self.sample.method.pick_job(state) == 0 {
            self.first = Some(self.size(state));
        }
        Ok(!self.preliminaries.are_over)
    }

    fn total(&mut self, state: Ref) -> Result<Total> {
        let total;
        (total, self.locals) = self.sample.total(state)?;
        Ok(total)
    }

    fn adopts(&mut self, next: Next) -> Result<bool> {
        self.preliminaries.count(next.job)?;
        let earlier = self.sample.adopt(self.locals.take());
        // What `compute` makes of a mere sample may lack parts that `map` needs.
        let is_sound = || {
            self.sample.is_whole()
                || (self.first == Some(self.size(next.state))
                    && panics::catch(|| self.sample.try_step(next.state)).is_ok())
        };
        let adopts = next.job > 0
            || (!next.converged && is_sound() && self.sample.method.pick_job(next.state) == 0);
        if !adopts {
            self.sample.adopt(earlier);
        }
        Ok(adopts)
    }
}

/// Lets `drive` loose for about so much `time`, and gives what it takes between evaluations, or
/// else how it has refused the totals of a sample. Leaves the second `state` that it has tried.
pub(super) fn watch_drive(
    sample: &Sample,
    state: &mut Value,
    time: Duration,
) -> Result<Result<Spread>> {
    let (method, began) = (sample.method, Instant::now());
    let mut watch =
        Watch { sample, began, time, answered: None, pauses: Vec::new(), tried: Vec::new() };
    let ended =
        iterate(method, &mut method.state_type().wire.round_trip(state.view())?, &mut watch);
    let Watch { answered, mut pauses, mut tried, .. } = watch;
    tried.pop().into_iter().for_each(|last| *state = last);
    match ended {
        Err(error) if sample.is_whole() => return Err(error),
        Err(error) if pauses.is_empty() => return Ok(Err(error)),
        // The time after the last evaluation is no iteration's, unless there is no other.
        _ if pauses.is_empty() => pauses.push(answered.unwrap_or(began).elapsed().as_secs_f64()),
        _ => {}
    }
    Ok(Ok(Spread::of(pauses).by_mean()))
}

struct Watch<'a> {
    sample: &'a Sample<'a>,
    began: Instant,
    time: Duration,
    answered: Option<Instant>,
    /// The seconds that `drive` took after each evaluation.
    pauses: Vec<f64>,
    /// The first two states.
    tried: Vec<Value>,
}

impl Course for Watch<'_> {
    fn goes_on(&mut self, _: Ref) -> Result<bool> {
        self.pauses.extend(self.answered.take().map(|answered| answered.elapsed().as_secs_f64()));
        let has_time = self.tried.len() < 2 || self.began.elapsed() <= self.time;
        Ok(has_time && self.pauses.len() < MOST_EVALUATIONS)
    }

    fn total(&mut self, state: Ref) -> Result<Total> {
        self.sample.total(state).map(|(total, _)| total)
    }

    fn adopts(&mut self, next: Next) -> Result<bool> {
        if self.tried.len() < 2 {
            self.tried.push(self.sample.method.state_type().wire.round_trip(next.state)?);
        }
        self.answered = Some(Instant::now());
        Ok(true)
    }
}
