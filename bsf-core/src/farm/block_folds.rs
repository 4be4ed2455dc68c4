//! What the folds of a job's blocks take, where it would have no folds without them.
//!
//! To be timed, blocks must be made one by one, so ever fewer passes are.

use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Instant;

#[derive(Default)]
pub(super) struct BlockFolds {
    passes: u64,
    timed_passes: u64,
    /// On all threads together.
    nanoseconds: AtomicU64,
}

impl BlockFolds {
    /// Counts a pass, and says whether to time its folds.
    pub fn begin(&mut self, has_clock: bool) -> bool {
        self.passes += 1;
        let is_timed = has_clock && self.passes >> self.timed_passes > 0;
        self.timed_passes += u64::from(is_timed);
        is_timed
    }

    pub fn time<P>(&self, fold: impl FnOnce() -> P) -> P {
        let (started, folded) = (Instant::now(), fold());
        self.nanoseconds.fetch_add(started.elapsed().as_nanos() as u64, Ordering::Relaxed);
        folded
    }

    /// Of all passes, on all threads together.
    pub fn seconds(&self) -> f64 {
        let timed = 1e-9 * self.nanoseconds.load(Ordering::Relaxed) as f64;
        timed * self.passes as f64 / self.timed_passes.max(1) as f64
    }
}
