//! The four phases of an iteration, as a run reports them and the predictor prices them.

use serde::Serialize;

/// Seconds in each phase, along the path that the master waits for.
#[derive(Clone, Copy, Debug, Default, Serialize)]
pub(crate) struct TimeSplit {
    pub broadcast: f64,
    pub map: f64,
    pub reduce: f64,
    pub compute: f64,
}

impl TimeSplit {
    pub const PHASES: [&str; 4] = ["broadcast", "map", "reduce", "compute"];

    pub fn parts(&self) -> [f64; 4] {
        [self.broadcast, self.map, self.reduce, self.compute]
    }

    pub fn total(&self) -> f64 {
        self.parts().iter().sum()
    }
}
