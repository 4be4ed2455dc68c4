//! Where a run's time goes.
//!
//! Reading the clock costs as much as a tenth of the quickest iteration, so quick iterations
//! are sampled, and each sample stands for the iterations since the one before.

use super::stealer::Stealer;
use crate::schedule::{Phase, TimeSplit};
use std::time::{Duration, Instant};

/// Iterations slower than this are all timed.
const QUICK: Duration = Duration::from_micros(20);
const SAMPLE_EVERY: u64 = 61;

/// What the iterations took.
pub(crate) struct Timings {
    pub split: TimeSplit,
    /// Until every share was loaded.
    pub load_seconds: f64,
    /// By how much the busiest thread's maps exceed the mean, as a fraction of it.
    pub imbalance: f64,
    /// What the average thread spent on the folds that blocks add.
    pub block_fold_seconds: f64,
    pub shares: usize,
    /// How often they were cut again.
    pub moves: u64,
    /// Whether every job was cut into blocks.
    pub has_blocks: bool,
    /// The route that the attribute's own job took last.
    pub schedule: String,
    pub len: usize,
    pub resumed_at: u64,
}

pub(crate) struct Stopwatch {
    /// Seconds so far.
    pub split: TimeSplit,
    /// The part of the map in which each thread had nothing to do.
    idle: Vec<f64>,
    /// When the present phase began, if this iteration is timed.
    mark: Option<Instant>,
    /// The iterations begun, and how many the present sample stands for.
    iterations: u64,
    weight: u64,
    last_timed: u64,
    /// All are timed up to this one, since one before it came late.
    timed_until: u64,
    lapped_at: Instant,
}

impl Stopwatch {
    pub fn new() -> Self {
        Self {
            split: TimeSplit::default(),
            idle: Vec::new(),
            mark: None,
            iterations: 0,
            weight: 0,
            last_timed: 0,
            timed_until: SAMPLE_EVERY,
            lapped_at: Instant::now(),
        }
    }

    /// Whether to time the next iteration. Timing goes on for a while after a slow one, since
    /// quick and slow jobs may take turns.
    pub fn is_due(&self) -> bool {
        self.iterations < self.timed_until || self.iterations.is_multiple_of(SAMPLE_EVERY)
    }

    pub fn begin_iteration(&mut self, timed: bool) {
        self.iterations += 1;
        self.mark = timed.then(Instant::now);
        if timed {
            self.weight =
                self.iterations - std::mem::replace(&mut self.last_timed, self.iterations);
        }
    }

    /// Gives `phase` the time since the last charge.
    #[inline]
    pub fn charge(&mut self, phase: Phase) {
        if let Some(mark) = &mut self.mark {
            let now = Instant::now();
            self.split[phase] +=
                (now - std::mem::replace(mark, now)).as_secs_f64() * self.weight as f64;
        }
    }

    pub fn is_timing(&self) -> bool {
        self.mark.is_some()
    }

    /// Whether an iteration is under way, and is too quick to be timed.
    pub fn skips_this_iteration(&self) -> bool {
        self.mark.is_none() && self.iterations > 0
    }

    /// Nothing more is charged, and what follows is no iteration.
    pub fn stop(&mut self) {
        (self.mark, self.iterations) = (None, 0);
    }

    /// The time since the last charge went into something else than iterating.
    pub fn skip(&mut self) {
        self.mark = self.mark.map(|_| Instant::now());
    }

    /// Charges a pass to the map, and notes what its threads have timed: any `blocks` too.
    #[inline]
    pub fn end_pass(&mut self, stealer: &mut Stealer, mut blocks: Option<&mut Vec<(usize, f64)>>) {
        self.charge(Phase::Map);
        let Some(ended) = self.mark else { return };
        stealer.report_times(&mut |thread, times| {
            let idle = times.finished_at.map_or(0.0, |since| (ended - since).as_secs_f64());
            self.idle.resize(self.idle.len().max(thread + 1), 0.0);
            self.idle[thread] += idle * self.weight as f64;
            blocks.iter_mut().for_each(|all| all.extend_from_slice(&times.blocks));
        });
    }

    /// The seconds that a thread has spent mapping.
    pub fn mapping_of(&self, thread: usize) -> f64 {
        (self.split.map - self.idle.get(thread).unwrap_or(&0.0)).max(0.0)
    }

    /// The one reading of the clock that every iteration has.
    pub fn lap(&mut self) {
        let now = Instant::now();
        let lap = now - std::mem::replace(&mut self.lapped_at, now);
        if lap >= QUICK {
            // In proportion, or each interrupt would have many quick iterations timed.
            let further = (2.0 * lap.div_duration_f64(QUICK)) as u64;
            self.timed_until = self.timed_until.max(self.iterations + further.min(SAMPLE_EVERY));
        }
    }

    /// The time, to within an iteration if iterations are too quick to read the clock again.
    pub fn now(&self) -> Instant {
        self.mark.unwrap_or(self.lapped_at).max(self.lapped_at)
    }
}
