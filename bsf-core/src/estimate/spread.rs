//! Times a call many times over, and keeps the median and the spread.

use crate::error::Result;
use crate::process::clock::Clock;
use crate::sort;
use serde::Serialize;
use std::hint::black_box;
use std::time::{Duration, Instant};

/// Quick calls are timed in batches of about this long, so that the clock does not count.
const BATCH: Duration = Duration::from_micros(200);
const MOST_SAMPLES: usize = 2000;
/// Taken even past the budget, unless one call alone exceeds it.
const FEWEST_SAMPLES: usize = 3;

/// Seconds.
#[derive(Clone, Copy, Debug, Default, Serialize)]
pub(crate) struct Spread {
    pub median: f64,
    /// The lower and upper quartiles.
    pub low: f64,
    pub high: f64,
    pub samples: usize,
    /// What a long run takes a call, slow ones included.
    pub mean: f64,
}

impl Spread {
    pub fn of(mut samples: Vec<f64>) -> Self {
        sort::by_key(&mut samples, |seconds| *seconds);
        let last = samples.len() - 1;
        let median = samples[last / 2].midpoint(samples[last.div_ceil(2)]);
        Self {
            median,
            low: samples[last / 4],
            high: samples[last - last / 4],
            samples: samples.len(),
            mean: samples.iter().sum::<f64>() / samples.len() as f64,
        }
    }

    pub fn scaled(self, factor: f64) -> Self {
        Self {
            median: self.median * factor,
            low: self.low * factor,
            high: self.high * factor,
            mean: self.mean * factor,
            ..self
        }
    }

    /// For times of several kinds, such as a line search's and an update's, where the median would
    /// leave one kind out.
    pub fn by_mean(self) -> Self {
        Self { median: self.mean, ..self }
    }

    /// Of two calls, one after the other.
    pub fn plus(self, other: Self) -> Self {
        Self {
            median: self.median + other.median,
            low: self.low + other.low,
            high: self.high + other.high,
            mean: self.mean + other.mean,
            ..self
        }
    }

    pub fn timing<T>(budget: Duration, mut call: impl FnMut() -> Result<T>) -> Result<Self> {
        Self::of_batches(budget, usize::MAX, &mut |batch| {
            let mut clock = Clock::start();
            for _ in 0..batch {
                black_box(call()?);
            }
            Ok(clock.lap())
        })
    }

    /// For a call that uses up its input, which takes about `bytes` and is made off the clock.
    pub fn consuming<I, T>(
        budget: Duration,
        bytes: usize,
        mut make: impl FnMut() -> Result<I>,
        mut call: impl FnMut(I) -> Result<T>,
    ) -> Result<Self> {
        Self::of_batches(budget, Self::batch_in_cache(bytes), &mut |batch| {
            let mut inputs = (0..batch).map(|_| make()).collect::<Result<Vec<I>>>()?;
            let mut outputs = Vec::with_capacity(batch);
            let mut clock = Clock::start();
            for input in black_box(&mut inputs).drain(..) {
                outputs.push(call(input)?);
            }
            black_box(&outputs);
            Ok(clock.lap())
        })
    }

    /// So many inputs of these `bytes` stay in cache, as a message that has just arrived does.
    pub fn batch_in_cache(bytes: usize) -> usize {
        ((1 << 18) / bytes.max(64)).max(1)
    }

    /// `run` makes so many calls, at most `largest`, and gives their time.
    pub fn of_batches(
        budget: Duration,
        largest: usize,
        run: &mut dyn FnMut(usize) -> Result<Duration>,
    ) -> Result<Self> {
        let started = Instant::now();
        // These also warm the caches, and are thrown away if there is time for more.
        let (mut batch, mut took) = (1, run(1)?);
        if took > budget {
            return Ok(Self::of(vec![took.as_secs_f64()]));
        }
        while took < BATCH && batch < largest {
            batch = largest.min(batch * 4);
            took = run(batch)?;
        }
        let mut samples = Vec::new();
        while samples.len() < FEWEST_SAMPLES
            || (samples.len() < MOST_SAMPLES && started.elapsed() < budget)
        {
            samples.push(run(batch)?.as_secs_f64() / batch as f64);
        }
        Ok(Self::of(samples))
    }
}
