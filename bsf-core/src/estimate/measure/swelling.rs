//! Follows memory that grows as a run goes on, as the basis of GMRES does.

use crate::estimate::laps::Laps;

/// A smaller rise may be the allocator's own.
const LEAST_RISE: f64 = 16e3;
/// A value that is still growing has doubled its room at least so often.
const FEWEST_RISES: usize = 3;

#[derive(Default)]
pub(super) struct Swelling {
    /// Bytes, beyond those at the start.
    pub most: f64,
    /// What that was when it last rose, and after how many laps.
    last_rise: (f64, usize),
    rises: usize,
}

impl Swelling {
    /// After each lap. The run is followed until it has stopped growing.
    pub fn note(&mut self, bytes: f64, laps: &mut Laps) {
        self.most = self.most.max(bytes);
        if self.most > 1.03 * self.last_rise.0 + LEAST_RISE {
            (self.last_rise, self.rises) = ((self.most, laps.all.len()), self.rises + 1);
            laps.await_more();
        }
    }

    /// The bytes that each lap is still adding.
    pub fn a_lap(&self, laps: &Laps) -> f64 {
        let goes_on = self.rises >= FEWEST_RISES && 2 * self.last_rise.1 >= laps.all.len();
        if goes_on { self.most / laps.all.len() as f64 } else { 0.0 }
    }

    /// If it has grown by enough to tell.
    pub fn bytes(&self) -> f64 {
        if self.rises > 0 { self.most } else { 0.0 }
    }
}
