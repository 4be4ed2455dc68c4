//! What `load` takes: for a call, for an element, and in memory.
//!
//! A `load` that scans a file costs the same however little it returns.

use super::{Sample, SampleLimits};
use crate::algorithm::Method;
use crate::cost::{Footprint, Loading};
use crate::error::Result;
use crate::process::clock::{Clock, RIVALS, threads_take_turns};
use crate::process::scale::Scale;

/// So much dwarfs whatever a call allocates for itself.
const AMPLE_BYTES: f64 = 32e6;
/// Less may be mostly the allocator's own.
const TELLING_BYTES: f64 = 1e6;

#[derive(Clone, Copy, Default)]
pub(crate) struct LoadPrice {
    /// This and the next are in seconds.
    pub a_call: f64,
    pub an_element: f64,
    /// The most elements that a timed call had.
    pub width: usize,
    /// So many take a quarter of the memory that the sample may have.
    pub longest: usize,
    /// Of an element of the widest call.
    kept_bytes: f64,
    /// The bytes that `load` needs only while it runs.
    passing_a_call: f64,
    passing_an_element: f64,
    /// Several calls of `width` elements fit in the budget at once.
    can_race: bool,
}

impl LoadPrice {
    /// Loads ever more at a time, until the elements take much longer than the call or a limit is near.
    pub fn probe(method: &dyn Method, limits: &SampleLimits) -> Result<Self> {
        let (len, quarter) = (method.list_len()?, limits.bytes as f64 / 4.0);
        let (mut width, mut a_call, mut passing_at_first) = (1, f64::INFINITY, None);
        loop {
            let (mut scale, mut clock) = (Scale::tared(), Clock::start());
            let _loaded = Sample::load(method, len, width, 1)?;
            let seconds = clock.seconds();
            let kept = scale.held().max(method.facts().least_bytes(width)).max(1.0);
            let passing = (scale.peak() - scale.held()).max(0.0);
            let at_first = *passing_at_first.get_or_insert(passing);
            let passing_each = (passing - at_first).max(0.0) / (width - 1).max(1) as f64;
            let bytes = kept + passing_each * width as f64;
            a_call = a_call.min(seconds);
            // Of one element, nothing tells its own time from the call's.
            let for_elements = if width == 1 { seconds } else { seconds - a_call };

            let in_time = limits.load.as_secs_f64().max(2.0 * a_call) / for_elements;
            let room = in_time.min(quarter.min(AMPLE_BYTES) / bytes);
            if width == len || room < if width == 1 { 2.0 } else { 3.0 } {
                return Ok(Self {
                    a_call,
                    an_element: for_elements / (width - 1).max(1) as f64,
                    width,
                    longest: width.max((width as f64 * quarter / bytes) as usize),
                    kept_bytes: kept / width as f64,
                    passing_a_call: (at_first - passing_each).max(0.0),
                    passing_an_element: passing_each,
                    can_race: f64::from(RIVALS) * (bytes + at_first) <= limits.bytes as f64,
                });
            }
            let growth = room.min(if width < 256 { 16.0 } else { 256.0 });
            width = len.min((width as f64 * growth) as usize);
        }
    }

    /// Adds what is needed only during the loading to a list of `len` that keeps so many bytes.
    pub fn footprint(self, len: usize, kept: f64) -> Footprint {
        // The first elements may be far larger than the rest, and then need more too.
        let is_telling = self.kept_bytes * self.width as f64 >= TELLING_BYTES;
        let like_the_first = if is_telling { kept / self.kept_bytes } else { len as f64 };
        Footprint {
            peak: kept + self.passing_an_element * like_the_first,
            a_load: self.passing_a_call,
            ..Footprint::of(kept)
        }
    }

    /// What is held for a while in the loading of so many elements.
    pub fn passing_bytes(self, count: usize) -> f64 {
        self.passing_an_element * count as f64
    }

    /// So many elements are quicker to load and drop than to skip by another call.
    pub fn cheap_gap(self) -> usize {
        ((self.a_call / self.an_element) as usize).min(self.longest)
    }

    /// To load all of a list of `len`, as much at a time as fits.
    pub fn whole_seconds(self, len: usize) -> f64 {
        len.div_ceil(self.longest) as f64 * self.a_call + len as f64 * self.an_element
    }

    /// For the booking.
    pub fn loading(self, method: &dyn Method) -> Result<Loading> {
        if method.facts().is_indices && !method.facts().has_local() {
            return Ok(Loading { an_element: Some(0.0), ..Loading::default() });
        }
        let len = method.list_len()?;
        let takes_turns = self.can_race
            && threads_take_turns(&|| Sample::load(method, len, self.width, 1).map(drop))?;
        Ok(Loading {
            setup: 0.0,
            a_call: self.a_call,
            an_element: Some(self.an_element),
            takes_turns,
        })
    }
}
