//! A thread that watches a run of the command line, for stalls and for signals that go unheeded.
//!
//! It may not call MPI. So there it only has each rank [look](is_look_due) now and then, and a rank
//! that is waiting calls the roll. It speaks itself only if rank 0 never comes to look.

use super::locks::Unpoisoned;
use super::{console, fatal, signals};
use crate::error::Error;
use crate::units::duration;
use std::cell::Cell;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread::{self, JoinHandle};
use std::time::Duration;

const TICK: Duration = Duration::from_millis(100);
const LEAST_PATIENCE: Duration = Duration::from_secs(60);
/// For the roll call, which can tell more.
const TIME_FOR_OTHERS: Duration = Duration::from_secs(4);
/// An iteration that ends so soon after a signal stops the run in the usual way.
const TICKS_TO_HEED: u32 = 5;
/// The exit code of a run that a signal has stopped.
pub(crate) const PAUSED: u8 = 75;

static HAS_MOVED: AtomicBool = AtomicBool::new(false);
static IS_LOOK_DUE: AtomicBool = AtomicBool::new(false);
static IS_ON_DUTY: AtomicBool = AtomicBool::new(false);
static SILENCE: Mutex<Option<Silence>> = Mutex::new(None);
static THREAD: Mutex<Option<JoinHandle<()>>> = Mutex::new(None);
/// Whether each rank of this process is at work, if it has several. Any beyond go unnamed.
static IS_AT_WORK: [AtomicBool; 4096] = [const { AtomicBool::new(false) }; _];

thread_local! {
    static OWN_RANK: Cell<Option<usize>> = const { Cell::new(None) };
}

pub(crate) struct Terms {
    pub rank: usize,
    pub has_other_processes: bool,
    pub stall_after: Option<Duration>,
    pub has_checkpoint: bool,
}

/// The time since a pass last finished. It counts ticks, so a job that is suspended has not stalled.
#[derive(Clone, Copy)]
pub(crate) struct Silence {
    /// Tells it from earlier ones.
    number: u64,
    length: Duration,
    patience: Duration,
    pub is_fatal: bool,
}

impl Silence {
    /// Whether to speak of it, with this `delay`. After it was last `told` of, it must double.
    pub fn is_overdue(self, told: Option<Self>, delay: Duration) -> bool {
        let again = told.filter(|told| told.is_still(self)).map(|told| 2 * told.length);
        self.length.saturating_sub(delay) >= self.patience.max(again.unwrap_or_default())
    }

    pub fn is_still(self, later: Self) -> bool {
        self.number == later.number
    }

    pub fn blame(self, ranks: &[usize]) -> Error {
        let mut named = Vec::from_iter(ranks.iter().take(8).map(usize::to_string)).join(", ");
        named.extend((ranks.len() > 8).then(|| format!(" and {} more", ranks.len() - 8)));
        let (who, is) = if ranks.len() == 1 { ("rank", "is") } else { ("ranks", "are") };
        Error::new(format!(
            "no pass has finished for {}; the job is waiting for {who} {named}, which {is} still at work or stopped",
            duration(self.length.as_secs_f64())
        ))
    }
}

/// Without a thread to spare, the run goes unwatched.
pub(crate) fn start(terms: Terms) {
    IS_ON_DUTY.store(true, Relaxed);
    let watcher = Watcher {
        terms,
        longest: Duration::ZERO,
        unanswered: Duration::ZERO,
        told: None,
        signalled: 0,
    };
    let mut thread = THREAD.lock().unpoisoned();
    *thread = thread::Builder::new().stack_size(256 << 10).spawn(|| watcher.run()).ok();
}

/// This process has no more passes to make, and what it does now must not be cut short.
pub(crate) fn stand_down() {
    IS_ON_DUTY.store(false, Relaxed);
}

pub(crate) fn end() {
    let Some(thread) = THREAD.lock().unpoisoned().take() else { return };
    thread.thread().unpark();
    let _ = thread.join();
    IS_LOOK_DUE.store(false, Relaxed);
}

/// A pass has finished, or a part of a long stream.
#[inline]
pub(crate) fn note_progress() {
    // Read first, so that the ranks of one process can all keep it in their caches.
    if !HAS_MOVED.load(Relaxed) {
        HAS_MOVED.store(true, Relaxed);
    }
}

#[inline]
pub(crate) fn is_look_due() -> bool {
    IS_LOOK_DUE.load(Relaxed)
}

/// Takes the look that is due. `None` once this process has stood down.
#[cfg(feature = "mpi")]
pub(crate) fn look() -> Option<Silence> {
    IS_LOOK_DUE.store(false, Relaxed);
    SILENCE.lock().unpoisoned().filter(|_| IS_ON_DUTY.load(Relaxed))
}

/// This thread is that `rank` of several in the process, while it does `work`.
pub(crate) fn as_rank(rank: usize, work: impl FnOnce()) {
    let outer = OWN_RANK.replace(Some(rank));
    set_at_work(true);
    work();
    set_at_work(false);
    OWN_RANK.set(outer);
}

/// A rank that merely waits for another is not to blame.
pub(crate) fn waiting<T>(wait: impl FnOnce() -> T) -> T {
    set_at_work(false);
    let outcome = wait();
    set_at_work(true);
    outcome
}

fn set_at_work(is_at_work: bool) {
    if let Some(flag) = OWN_RANK.get().and_then(|rank| IS_AT_WORK.get(rank)) {
        flag.store(is_at_work, Relaxed);
    }
}

struct Watcher {
    terms: Terms,
    /// Of the silences so far.
    longest: Duration,
    /// For so long the rank has not looked.
    unanswered: Duration,
    told: Option<Silence>,
    /// The ticks since a signal.
    signalled: u32,
}

impl Watcher {
    fn run(mut self) {
        let mut silence = self.fresh_silence(0);
        loop {
            thread::park_timeout(TICK);
            if THREAD.lock().unpoisoned().is_none() {
                return;
            }
            silence.length += TICK;
            if HAS_MOVED.swap(false, Relaxed) {
                // The first was loading.
                self.longest = self.longest.max(silence.length * u32::from(silence.number > 0));
                silence = self.fresh_silence(silence.number + 1);
            }
            *SILENCE.lock().unpoisoned() = Some(silence);
            let has_looked = self.terms.has_other_processes && !IS_LOOK_DUE.swap(true, Relaxed);
            self.unanswered = if has_looked { Duration::ZERO } else { self.unanswered + TICK };
            if IS_ON_DUTY.load(Relaxed) {
                self.heed_signals();
                self.tell_of(silence);
            }
        }
    }

    fn fresh_silence(&self, number: u64) -> Silence {
        let limit = self.terms.stall_after;
        let patience = limit.map_or(LEAST_PATIENCE.max(10 * self.longest), |limit| limit.max(TICK));
        Silence { number, length: Duration::ZERO, patience, is_fatal: limit.is_some() }
    }

    fn heed_signals(&mut self) {
        self.signalled = self.signalled.saturating_add(signals::interrupted().into());
        let Terms { rank, has_checkpoint, .. } = self.terms;
        let speaks = rank == 0 || !self.unanswered.is_zero();
        if self.signalled >= TICKS_TO_HEED && signals::is_terminating() && !has_checkpoint {
            if speaks {
                console::note(
                    "stopped by a signal, at once, since there is no checkpoint to write",
                );
            }
            std::process::exit(PAUSED.into());
        } else if self.signalled == TICKS_TO_HEED && speaks {
            console::note(format!(
                "rank {rank} has heard a signal; the run stops once it has loaded and ended any iteration under way"
            ));
        }
    }

    fn tell_of(&mut self, silence: Silence) {
        let delay = if self.terms.has_other_processes { TIME_FOR_OTHERS } else { Duration::ZERO };
        if self.terms.rank > 0 || self.unanswered < delay || !silence.is_overdue(self.told, delay) {
            return;
        }
        self.told = Some(silence);
        let at_work =
            Vec::from_iter((0..IS_AT_WORK.len()).filter(|rank| IS_AT_WORK[*rank].load(Relaxed)));
        let stall = silence.blame(if at_work.is_empty() { &[0] } else { &at_work });
        if !silence.is_fatal {
            console::warn(stall);
        } else if fatal::claim() {
            fatal::exit(&stall);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_warning_waits_for_ten_of_the_longest_pass_and_a_minute_and_then_for_as_long_again() {
        let after = |longest, seconds| {
            let terms = Terms {
                rank: 0,
                has_other_processes: false,
                stall_after: None,
                has_checkpoint: false,
            };
            let watcher = Watcher {
                terms,
                longest: Duration::from_secs(longest),
                unanswered: TICK,
                told: None,
                signalled: 0,
            };
            Silence { length: Duration::from_secs(seconds), ..watcher.fresh_silence(1) }
        };
        let silences = [after(1, 59), after(1, 60), after(9, 89), after(9, 90)];
        assert_eq!(
            silences.map(|it| it.is_overdue(None, Duration::ZERO)),
            [false, true, false, true]
        );
        let again =
            [119, 120].map(|later| after(1, later).is_overdue(Some(after(1, 60)), Duration::ZERO));
        assert!(again == [false, true] && !after(1, 60).is_fatal);
    }
}
