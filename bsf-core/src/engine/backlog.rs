//! Where the threads of a process take a piece's blocks from, and bring their partials to.

use super::forest::{self, Tree};
use super::location::Location;
use crate::error::{Error, Result};
use crate::process::locks::Unpoisoned;
use crate::process::{polling, watch};
use crate::value::Partial;
use std::ops::Range;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering};
use std::sync::{Condvar, Mutex};

/// Which of the blocks that are left a thread takes. A count is a power of two, and the blocks
/// reach only to a multiple of it, so that their partials fold into one.
#[derive(Clone, Copy)]
pub(super) enum Take {
    /// The piece's own thread goes forwards, as it would alone.
    Front(usize),
    /// Any other comes from the far end, so that the two meet as late as they can.
    Back(usize),
    AllOrNone,
}

/// Tells one pass from another. All the ranks of a process make the same passes in the same order.
#[derive(Clone, Copy)]
pub(super) struct Turn {
    pub number: u32,
    pub job: u8,
    pub location: Location,
}

/// It has cache lines of its own, since its thread keeps writing to it.
#[derive(Default)]
#[repr(align(128))]
pub(super) struct Backlog {
    /// The turn's number in the upper half. Then 8 bits of its job, and 12 for each end of the
    /// range of blocks left.
    left: AtomicU64,
    /// How many blocks of this pass have been brought back.
    finished: AtomicUsize,
    delivery: Mutex<Delivery>,
    delivered: Condvar,
}

#[derive(Default)]
struct Delivery {
    trees: Vec<Tree<Partial>>,
    failure: Option<Error>,
    is_awaited: bool,
}

impl Backlog {
    /// For use after the turn with this number.
    pub fn after(number: u32) -> Self {
        Self { left: AtomicU64::new(u64::from(number) << 32), ..Self::default() }
    }

    /// Takes some of the `count` blocks, by their numbers. Whoever comes first in a turn finds them
    /// all: no rank can begin one before every rank has finished the one before.
    ///
    /// Replicas that disagree on the job find that out here, before any message could show it.
    #[inline]
    pub fn take(&self, turn: Turn, count: usize, take: Take) -> Result<Option<Range<usize>>> {
        debug_assert!(count <= 0xfff);
        let mut taken = 0..0;
        let is_current = |word: u64| (word >> 32) as u32 == turn.number;
        let is_of_another_job = |word: u64| is_current(word) && (word >> 24) as u8 != turn.job;
        let update = |word: u64| {
            let Range { start, end } = match is_current(word) {
                true => (word >> 12) as usize & 0xfff..word as usize & 0xfff,
                false => 0..count,
            };
            taken = match take {
                _ if start == end || is_of_another_job(word) => return None,
                Take::Front(most) => start..end.min((start | (most - 1)) + 1),
                Take::Back(most) => start.max((end - 1) & !(most - 1))..end,
                Take::AllOrNone if end - start == count => start..end,
                Take::AllOrNone => return None,
            };
            let left = if taken.start == start { taken.end..end } else { start..taken.start };
            let turn = u64::from(turn.number) << 8 | u64::from(turn.job);
            Some(turn << 24 | (left.start as u64) << 12 | left.end as u64)
        };
        match self.left.fetch_update(Ordering::Relaxed, Ordering::Relaxed, update) {
            Ok(_) => Ok(Some(taken)),
            Err(word) if is_of_another_job(word) => Err(turn.location.workers_disagree_on_job()),
            Err(_) => Ok(None),
        }
    }

    /// Brings back what has been made of so many blocks.
    pub fn deliver(&self, blocks: usize, trees: impl Iterator<Item = Tree<Partial>>) {
        let mut delivery = self.delivery.lock().unpoisoned();
        delivery.trees.extend(trees);
        self.finished.fetch_add(blocks, Ordering::Relaxed);
        if delivery.is_awaited {
            self.delivered.notify_one();
        }
    }

    /// A block has failed, and so will never be brought back.
    pub fn fail(&self, error: Error) {
        self.delivery.lock().unpoisoned().failure.get_or_insert(error);
        self.delivered.notify_one();
    }

    /// Waits for all `count` blocks, and moves their partials to their places in `trees`.
    pub fn collect(&self, count: usize, polls: bool, trees: &mut Vec<Tree<Partial>>) -> Result<()> {
        let is_complete = || self.finished.load(Ordering::Relaxed) == count;
        if polls {
            polling::until(is_complete);
        }
        let mut delivery = self.delivery.lock().unpoisoned();
        while !is_complete() && delivery.failure.is_none() {
            delivery.is_awaited = true;
            delivery = watch::waiting(|| self.delivered.wait(delivery).unpoisoned());
        }
        delivery.is_awaited = false;
        self.finished.store(0, Ordering::Relaxed);
        delivery.trees.drain(..).for_each(|tree| _ = forest::place(trees, tree));
        delivery.failure.take().map_or(Ok(()), Err)
    }
}

#[cfg(test)]
mod tests {
    use super::Take::{AllOrNone, Back, Front};
    use super::*;

    fn turn(number: u32, job: u8) -> Turn {
        Turn { number, job, location: Location { iteration: 1, ..Location::default() } }
    }

    #[test]
    fn each_block_is_taken_once_a_turn_even_where_the_count_of_turns_wraps() {
        let backlog = Backlog::after(u32::MAX - 1);
        for number in [u32::MAX, 0, 1] {
            let takes = [Back(4), Front(1), AllOrNone, Back(1), Front(4), Back(64), Front(1)];
            let taken = takes.map(|take| backlog.take(turn(number, 255), 11, take).unwrap());
            let expected =
                [Some(8..11), Some(0..1), None, Some(7..8), Some(1..4), Some(4..7), None];
            assert_eq!(taken, expected);
        }
    }

    #[test]
    fn a_worker_at_another_job_fails_and_does_not_wait_for_blocks_that_it_counts_otherwise() {
        let backlog = Backlog::after(0);
        assert_eq!(backlog.take(turn(1, 0), 6, AllOrNone).unwrap(), Some(0..6));
        let error = backlog.take(turn(1, 1), 3, Front(1)).unwrap_err();
        assert!(error.to_string().contains("disagree on which job comes next after iteration 0"));
    }
}
