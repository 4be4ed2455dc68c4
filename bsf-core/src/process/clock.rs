//! Times a thread without its waits for a core, which on a busy machine can be most of the time.

use super::stacks;
use crate::error::Result;
use std::time::{Duration, Instant};

/// Asking the system takes some microseconds, and no wait is much shorter than this.
const SHORTEST_WAIT: Duration = Duration::from_micros(200);

/// For the thread that starts it. Time in which that sleeps counts, as a hook's own.
pub(crate) struct Clock {
    mark: Instant,
    waited: Duration,
}

impl Clock {
    pub fn start() -> Self {
        Self::read().0
    }

    /// A clock that starts now, and when the reading of it began. A thread may lose its core while
    /// it reads, and that wait must be both in a lap's time and in its waits, or in neither.
    fn read() -> (Self, Instant) {
        let mut tries = 0;
        loop {
            let began = Instant::now();
            let clock = Self { waited: waited_for_a_core(), mark: Instant::now() };
            tries += 1;
            if clock.mark - began < SHORTEST_WAIT || tries == 4 {
                return (clock, began);
            }
        }
    }

    /// The time since the last lap, or the start.
    pub fn lap(&mut self) -> Duration {
        let now = Instant::now();
        if now - self.mark < SHORTEST_WAIT {
            return now - std::mem::replace(&mut self.mark, now);
        }
        let (next, end) = Self::read();
        let last = std::mem::replace(self, next);
        (end - last.mark).saturating_sub(self.waited.saturating_sub(last.waited))
    }

    pub fn seconds(&mut self) -> f64 {
        self.lap().as_secs_f64()
    }
}

/// How long this thread has been ready to run, and has not run. Only Linux says.
pub(crate) fn waited_for_a_core() -> Duration {
    let fields = std::fs::read_to_string("/proc/thread-self/schedstat").unwrap_or_default();
    let nanoseconds = fields.split(' ').nth(1).and_then(|field| field.parse().ok());
    Duration::from_nanos(nanoseconds.unwrap_or(0))
}

#[allow(unsafe_code)]
fn on_a_core() -> Duration {
    // SAFETY: zeros are a time, and the call only writes another there.
    let time = unsafe {
        let mut time: libc::timespec = std::mem::zeroed();
        libc::clock_gettime(libc::CLOCK_THREAD_CPUTIME_ID, &mut time);
        time
    };
    Duration::new(time.tv_sec as u64, time.tv_nsec as u32)
}

/// So many queue for 1 + 2 + 3 turns in all, which shows a lock held for a sixth of the work.
pub(crate) const RIVALS: u32 = 4;

/// Whether threads that do this `work` take turns at it, as they do under the HDF5 library's one
/// lock. They then sleep for longer than one alone does. There must be memory for [`RIVALS`].
pub(crate) fn threads_take_turns(work: &(dyn Fn() -> Result<()> + Sync)) -> Result<bool> {
    let timed = |_| {
        let (running, mut clock) = (on_a_core(), Clock::start());
        work()?;
        let took = clock.lap();
        Ok((took, took.saturating_sub(on_a_core() - running)))
    };
    let (alone, asleep_alone) = timed(0)?;
    if alone < 25 * SHORTEST_WAIT {
        return Ok(false);
    }
    let together = stacks::made_side_by_side(RIVALS as usize, &timed)?;
    let asleep: Duration = together.iter().map(|times| times.1).sum();
    Ok(asleep > RIVALS * asleep_alone + alone)
}
