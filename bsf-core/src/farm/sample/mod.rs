//! As much of the list as a budget allows, taken from along its whole length.

mod footprint;
mod growth;

pub(crate) use footprint::footprint;

use crate::algorithm::{Hooks, hooks};
use crate::error::Result;
use crate::farm::{JobRunner, Location, Share};
use crate::schedule::Grouping;
use std::ops::Range;
use std::time::{Duration, Instant};

const MOST_WINDOWS: usize = 16;
/// Each round loads at most this many times the last, so a wrong guess stays affordable.
const GROWTH: f64 = 16.0;

pub(crate) struct Limits {
    pub bytes: usize,
    /// For loading the sample once.
    pub load: Duration,
    /// For mapping it once.
    pub pass: Duration,
    /// Windows are made fewer so as to hold at least this many elements each.
    pub window: usize,
}

pub(crate) struct Sample<E> {
    pub elements: Vec<E>,
    /// The ranges of the list that `elements` come from, one after the other.
    pub windows: Vec<Range<usize>>,
    pub len: usize,
}

impl<E: Send + Sync> Sample<E> {
    /// An element's size and cost are unknown, so this loads more and more, and watches both.
    pub fn take<A: Hooks<Element = E>>(
        algorithm: &A,
        state: &A::State,
        limits: &Limits,
    ) -> Result<Self> {
        let (len, baseline) = (hooks::len(algorithm)?, resident_bytes());
        let (mut count, mut windows, mut call_seconds) = (1, 1, None);
        loop {
            let started = Instant::now();
            let sample = Self::load(algorithm, len, count, windows)?;
            let loading = started.elapsed().as_secs_f64();
            let bytes =
                resident_bytes().saturating_sub(baseline).max(size_of_val(&sample.elements[..]));
            if sample.is_whole() {
                return Ok(sample);
            }
            let started = Instant::now();
            sample.mapped(algorithm, state)?;
            let mapping = started.elapsed().as_secs_f64();

            // A `load` that scans a file costs the same however little it returns.
            let per_call = *call_seconds.get_or_insert(loading);
            let per_elements = loading - per_call * sample.windows.len() as f64;
            let room = [
                limits.bytes as f64 / bytes as f64,
                limits.load.as_secs_f64() / per_elements.max(0.0),
                limits.pass.as_secs_f64() / mapping,
            ];
            let growth = room.into_iter().fold(GROWTH, f64::min);
            // The first element also pays for whatever is set up once, so it is never the last word.
            let growth = if count == 1 && room[0] >= 2.0 { growth.max(2.0) } else { growth };
            let wanted = (count as f64 * growth) as usize;
            let affordable = (limits.load.as_secs_f64() / per_call / 4.0) as usize;
            windows = affordable.clamp(2, MOST_WINDOWS).min(wanted / limits.window).max(1);
            count = match wanted - wanted % windows {
                _ if wanted >= len => len,
                next if next > count + count / 4 => next,
                _ => return Ok(sample),
            };
        }
    }

    /// `count` elements: a window from the middle of each of so many equal stretches.
    fn load<A: Hooks<Element = E>>(
        algorithm: &A,
        len: usize,
        count: usize,
        windows: usize,
    ) -> Result<Self> {
        if count == len {
            let whole = 0..len;
            return Ok(Self {
                elements: hooks::load(algorithm, whole.clone())?,
                windows: vec![whole],
                len,
            });
        }
        let (width, bound) =
            (count / windows, |window| (len as u128 * window as u128 / windows as u128) as usize);
        let start = |window: usize| bound(window) + (bound(window + 1) - bound(window) - width) / 2;
        let windows: Vec<_> =
            (0..windows).map(|window| start(window)..start(window) + width).collect();
        let mut elements = Vec::with_capacity(count);
        for window in &windows {
            elements.append(&mut hooks::load(algorithm, window.clone())?);
        }
        Ok(Self { elements, windows, len })
    }

    pub fn is_whole(&self) -> bool {
        self.elements.len() == self.len
    }

    /// One iteration, as if the sample were the list.
    pub fn advance<A: Hooks<Element = E>>(
        &self,
        algorithm: &A,
        state: &A::State,
    ) -> Result<A::State> {
        self.mapped(algorithm, state)?.compute(algorithm, state)
    }

    /// The job that `state` calls for, holding the sample's partial.
    fn mapped<A: Hooks<Element = E>>(
        &self,
        algorithm: &A,
        state: &A::State,
    ) -> Result<Box<dyn JobRunner<A>>> {
        let mut runner = super::job_runner::runners(Grouping::Free)
            .swap_remove(hooks::pick_job(algorithm, state));
        let share = Share::lent(&self.elements);
        hooks::with_input(algorithm, state, |input| {
            runner.map(algorithm, input, &share, Location::default())
        })?;
        Ok(runner)
    }
}

fn resident_bytes() -> usize {
    memory_stats::memory_stats().map_or(0, |stats| stats.physical_mem)
}
