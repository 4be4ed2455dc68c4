//! How long a sweep runs on each number of workers, and what it finds there.

use super::laps::{Lap, Laps, Patience};
use crate::algorithm::Method;
use crate::farm::Timings;
use crate::schedule::TimeSplit;
use std::time::Duration;

const TIME_FOR_EACH: Duration = Duration::from_secs(1);
/// For a method whose iterations may differ.
pub(crate) const TIME_FOR_A_CYCLE: Duration = Duration::from_secs(60);

pub(super) fn patience(method: &dyn Method) -> Patience {
    Patience {
        usual: TIME_FOR_EACH,
        longest: if method.has_one_pass() { TIME_FOR_EACH } else { TIME_FOR_A_CYCLE },
        fewest: 2 * method.jobs().len() + 2,
        most: 10_000,
    }
}

pub(super) struct Timed {
    pub laps: u64,
    pub mean_lap: TimeSplit,
    pub timings: Timings,
}

impl Timed {
    /// `timings` are of all the `iterations`, and there is a lap for at least the first.
    pub fn new(laps: &Laps, timings: Timings, iterations: u64) -> Self {
        let steady = laps.steady();
        let in_passes = |lap: &Lap| lap.seconds - lap.serial;
        // A map that is scaled too little would leave the rest to be blamed on messages.
        let factor = laps.mean(steady.clone(), in_passes)
            / laps.mean_as_if_warm(in_passes).max(f64::MIN_POSITIVE);
        let split = TimeSplit {
            compute: laps.mean(steady.clone(), |lap| lap.serial),
            ..timings.split.scaled(factor / iterations as f64)
        };
        let mean_lap = split.within(laps.mean(steady.clone(), |lap| lap.seconds));
        Self { laps: steady.len() as u64, mean_lap, timings }
    }
}
