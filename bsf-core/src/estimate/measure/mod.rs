//! `cost --measure`: follows a real stretch of the run, and times its passes and their messages.

mod census;
mod jobs;
mod measurement;
mod program;
mod swelling;

pub(crate) use jobs::Way;
pub(crate) use measurement::{MeasuredPass, Measurement};

use super::laps::Patience;
use crate::algorithm::Method;
use crate::error::Result;
use crate::process::clock::waited_for_a_core;
use crate::process::{host::Host, panics};
use crate::schedule::Layout;
use std::time::{Duration, Instant};

/// Stretches of a list that differ by less than this are taken to differ by noise.
const NOISE: f64 = 0.25;

#[derive(Clone, Copy)]
pub(crate) struct Budget {
    pub time: Duration,
    pub bytes: usize,
}

impl Budget {
    fn part(&self, fraction: f64) -> Duration {
        self.time.mul_f64(fraction)
    }

    /// For following the run, in these parts of the time.
    fn patience(&self, usual: f64, longest: f64) -> Patience {
        Patience { usual: self.part(usual), longest: self.part(longest), fewest: 2, most: 2000 }
    }

    /// No more than half of what this process can still get.
    fn within_reach(self) -> Self {
        let host = Host::this();
        let spare = [host.spare_bytes(), host.spare_address_space()].into_iter().flatten();
        Self {
            bytes: spare.map(|spare| (spare / 2.0) as usize).fold(self.bytes, usize::min),
            ..self
        }
    }
}

/// What is measured for.
#[derive(Clone, Copy)]
pub(crate) struct Conditions<'a> {
    pub budget: Budget,
    pub layout: Layout,
    /// How many threads will share one host's caches and memory in the real run.
    pub neighbours: usize,
    /// Numbers of workers for which what crosses between shares is counted, besides powers of two.
    pub counts: &'a [usize],
    /// The problem has been made small, so that no sample need stand for it.
    pub wants_whole: bool,
}

pub(crate) fn measure(method: &dyn Method, conditions: Conditions) -> Result<Measurement> {
    let conditions = Conditions { budget: conditions.budget.within_reach(), ..conditions };
    let (began, waited) = (Instant::now(), waited_for_a_core());
    let mut measurement = panics::catch(|| match method.facts().is_program {
        true => program::measure(method, conditions),
        false => jobs::measure(method, conditions),
    })?;
    measurement.waited = (waited_for_a_core() - waited).div_duration_f64(began.elapsed());
    Ok(measurement)
}

/// The `costs` of an element in equal stretches of a list, over their mean. It is just one step if
/// they are about even.
fn density_steps(costs: &[f64]) -> Vec<f64> {
    let mean = costs.iter().sum::<f64>() / costs.len() as f64;
    let is_uneven = costs.iter().any(|cost| (cost / mean - 1.0).abs() > NOISE);
    if is_uneven { costs.iter().map(|cost| cost / mean).collect() } else { vec![1.0] }
}
