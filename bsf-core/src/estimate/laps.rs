//! How long a sweep runs on each number of workers, and what it finds there.

use crate::farm::Timings;
use crate::schedule::TimeSplit;
use std::time::Duration;

pub(super) const TIME_FOR_EACH: Duration = Duration::from_secs(1);
pub(super) const FEWEST_ITERATIONS: usize = 3;
pub(super) const MOST_ITERATIONS: usize = 10_000;

pub(super) struct Timed {
    pub laps: u64,
    pub mean_lap: TimeSplit,
    pub timings: Timings,
}

impl Timed {
    /// So many `laps` took `seconds` each. `timings` are of all the `iterations`, timed or not.
    pub fn new(laps: u64, seconds: f64, timings: Timings, iterations: u64) -> Self {
        let mean_lap = timings.split.scaled(1.0 / iterations as f64).within(seconds);
        Self { laps, mean_lap, timings }
    }
}
