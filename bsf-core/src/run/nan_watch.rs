//! When a run looks for a NaN, and what it says of the first.

use crate::process::console;
use std::time::{Duration, Instant};

/// A look reads all that an iteration does, at most.
const ITERATIONS_APART: u64 = 100;
const LEAST_INTERVAL: Duration = Duration::from_secs(1);
/// The time between looks over that of a look.
const THRIFT: u32 = 200;

pub(super) struct NanWatch {
    /// The first iteration after which it looks again, and the earliest time.
    due: (u64, Instant),
    pub has_found: bool,
}

impl NanWatch {
    pub fn new(done: u64) -> Self {
        Self { due: (done + ITERATIONS_APART, Instant::now() + LEAST_INTERVAL), has_found: false }
    }

    /// The time from which it wants to look, once so many iterations are `done`.
    #[inline]
    pub fn due(&self, done: u64) -> Option<Instant> {
        (done >= self.due.0 && !self.has_found).then_some(self.due.1)
    }

    /// After a look that `began` then, and has found a NaN in this `place` or none.
    pub fn has_looked(&mut self, done: u64, began: Instant, place: Option<&str>, speaks: bool) {
        let interval = LEAST_INTERVAL.max(THRIFT * began.elapsed());
        (self.due, self.has_found) =
            ((done + ITERATIONS_APART, Instant::now() + interval), place.is_some());
        if let Some(place) = place.filter(|_| speaks) {
            warn_of_nan(place, done);
        }
    }
}

pub(super) fn warn_of_nan(place: &str, done: u64) {
    console::warn(format!(
        "there is a NaN in {place} after iteration {done}, so the method may have blown up, and its answer \
         be wrong; a test of convergence by `fold::max` misses that, and one by `fold::maximum` does not"
    ));
}
