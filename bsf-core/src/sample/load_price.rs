//! Tells what `load` takes for a call from what it takes for an element.
//!
//! A `load` that scans a file costs the same however little it returns.

use super::{GROWTH, Sample, SampleLimits};
use crate::algorithm::Method;
use crate::error::Result;
use crate::process::resident_bytes;
use std::time::Instant;

/// In seconds.
#[derive(Clone, Copy, Default)]
pub(super) struct LoadPrice {
    pub a_call: f64,
    pub an_element: f64,
    /// The elements of each of the calls that were timed, all of which fit in memory.
    pub width: usize,
}

impl LoadPrice {
    /// From the `seconds` of so many `calls`, where one that returned one element took `a_call`.
    pub fn of(a_call: f64, calls: usize, width: usize, seconds: f64) -> Self {
        let an_element = match calls * (width - 1) {
            // Nothing tells the two apart, so the dearer reading is taken.
            0 => seconds / calls as f64,
            further => (seconds - a_call * calls as f64).max(0.0) / further as f64,
        };
        Self { a_call, an_element, width }
    }

    /// Loads ever more at a time, until the elements take longer than the call or a limit is near.
    pub fn probe(method: &dyn Method, limits: &SampleLimits) -> Result<Self> {
        let (len, baseline, began) = (method.list_len()?, resident_bytes(), Instant::now());
        let (mut width, mut first_seconds) = (1, None);
        loop {
            let started = Instant::now();
            let loaded = Sample::load(method, len, width, 1)?;
            let seconds = started.elapsed().as_secs_f64();
            let a_call = *first_seconds.get_or_insert(seconds);
            let bytes = loaded.bytes_since(baseline) as f64;
            let has_room = GROWTH * bytes < limits.bytes as f64 && began.elapsed() < limits.load;
            if width == len || seconds > 2.0 * a_call || !has_room {
                return Ok(Self::of(a_call, 1, width, seconds));
            }
            width = len.min(GROWTH as usize * width);
        }
    }

    /// So many elements are quicker to load and drop than to skip by another call.
    pub fn cheap_gap(self) -> usize {
        ((self.a_call / self.an_element) as usize).min(self.width)
    }
}
