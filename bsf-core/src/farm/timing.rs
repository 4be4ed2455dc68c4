//! Where a run's time goes.
//!
//! Reading the clock costs as much as a tenth of the quickest iteration, so quick iterations
//! are sampled, and each sample stands for the iterations since the one before.

use crate::schedule::TimeSplit;
use std::time::{Duration, Instant};

/// Iterations slower than this are all timed.
pub(super) const QUICK: Duration = Duration::from_micros(20);
const SAMPLE_EVERY: u64 = 61;

/// Whether to time the iteration after `completed` ones, of which `last_slow` was the latest
/// slow one. Timing goes on for a while after it, since quick and slow jobs may take turns.
pub(super) fn is_timed(completed: u64, last_slow: u64) -> bool {
    completed - last_slow < SAMPLE_EVERY || completed.is_multiple_of(SAMPLE_EVERY)
}

/// Adds up the time of one phase, which is offered every iteration.
#[derive(Default)]
pub(super) struct Stopwatch {
    seconds: f64,
    untimed: u32,
}

impl Stopwatch {
    #[inline]
    pub fn time<T>(&mut self, timed: bool, phase: impl FnOnce() -> T) -> T {
        let started = timed.then(Instant::now);
        let value = phase();
        self.untimed += 1;
        if let Some(started) = started {
            self.seconds +=
                started.elapsed().as_secs_f64() * f64::from(std::mem::take(&mut self.untimed));
        }
        value
    }

    pub fn seconds(&self) -> f64 {
        self.seconds
    }
}

/// Gives the reduction what the timed phases leave of `total`. Where ranks share a core the
/// master is still sending while a worker maps, so the broadcast gives way to the others.
pub(super) fn split_of_run(total: f64, broadcast: f64, map: f64, compute: f64) -> TimeSplit {
    let compute = compute.min(total);
    let map = map.min(total - compute);
    let broadcast = broadcast.min(total - compute - map);
    TimeSplit { broadcast, map, compute, reduce: total - compute - map - broadcast }
}
