//! Where the threads of a process take a piece's blocks from, and bring their partials to.

use crate::engine::forest::Tree;
use crate::error::{Error, Result};
use crate::process::locks::Unpoisoned;
use crate::process::polling;
use std::any::Any;
use std::ops::Range;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering};
use std::sync::{Condvar, Mutex, MutexGuard};

/// Which of the blocks that are left a thread takes.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Claim {
    /// The piece's own thread goes forwards, as it would alone.
    First,
    /// Any other comes from the far end, so that the two meet as late as they can.
    Last,
    All,
}

/// It has cache lines of its own, since its thread writes to it for every block.
#[derive(Default)]
#[repr(align(128))]
pub(crate) struct Backlog {
    /// The iteration's number in the upper half. Then 8 bits of the job, and 12 for each end of the
    /// range of blocks left.
    left: AtomicU64,
    /// How many blocks of this iteration have been brought back.
    finished: AtomicUsize,
    delivery: Mutex<Delivery>,
    delivered: Condvar,
}

#[derive(Default)]
struct Delivery {
    /// A `Vec<Tree<_>>` for each type of partial.
    trees: Vec<Box<dyn Any + Send>>,
    failure: Option<Error>,
    is_awaited: bool,
}

impl Backlog {
    /// For use after `done` iterations.
    pub fn new(done: u64) -> Self {
        Self { left: AtomicU64::new(done << 32), ..Self::default() }
    }

    /// Takes some of the `count` blocks, by their numbers. Whoever comes first in an iteration
    /// finds them all: no rank can begin one before every rank has mapped the one before.
    ///
    /// Replicas that disagree on the job find that out here, before any message could show it.
    #[inline]
    pub fn claim(
        &self,
        iteration: u64,
        job: u8,
        count: usize,
        claim: Claim,
    ) -> Result<Option<Range<usize>>> {
        debug_assert!(count <= 0xfff);
        let (mut taken, turn) = (0..0, iteration << 8 | u64::from(job));
        let is_current = |word: u64| (word >> 32) as u32 == iteration as u32;
        let is_of_another_job = |word: u64| is_current(word) && (word >> 24) as u8 != job;
        let update = |word: u64| {
            let Range { start, end } = match is_current(word) {
                true => (word >> 12) as usize & 0xfff..word as usize & 0xfff,
                false => 0..count,
            };
            let left;
            (taken, left) = match claim {
                _ if start == end || is_of_another_job(word) => return None,
                Claim::First => (start..start + 1, start + 1..end),
                Claim::Last => (end - 1..end, start..end - 1),
                Claim::All => (start..end, end..end),
            };
            Some(turn << 24 | (left.start as u64) << 12 | left.end as u64)
        };
        match self.left.fetch_update(Ordering::Relaxed, Ordering::Relaxed, update) {
            Ok(_) => Ok(Some(taken)),
            Err(word) if is_of_another_job(word) => Err(disagreement(iteration - 1)),
            Err(_) => Ok(None),
        }
    }

    /// Brings back what has been made of so many blocks.
    pub fn deliver<P: Send + 'static>(&self, blocks: usize, trees: impl Iterator<Item = Tree<P>>) {
        let mut delivery = self.lock();
        delivery.trees_of().extend(trees);
        self.finished.fetch_add(blocks, Ordering::Relaxed);
        if delivery.is_awaited {
            self.delivered.notify_one();
        }
    }

    /// A block has failed, and so will never be brought back.
    pub fn fail(&self, error: Error) {
        self.lock().failure.get_or_insert(error);
        self.delivered.notify_one();
    }

    /// Waits for all `count` blocks, and moves their partials to `trees`.
    pub fn collect<P: Send + 'static>(
        &self,
        count: usize,
        polls: bool,
        trees: &mut Vec<Tree<P>>,
    ) -> Result<()> {
        let is_complete = || self.finished.load(Ordering::Relaxed) == count;
        if polls {
            polling::until(is_complete);
        }
        let mut delivery = self.lock();
        while !is_complete() && delivery.failure.is_none() {
            delivery.is_awaited = true;
            delivery = self.delivered.wait(delivery).unpoisoned();
        }
        delivery.is_awaited = false;
        self.finished.store(0, Ordering::Relaxed);
        trees.append(delivery.trees_of());
        delivery.failure.take().map_or(Ok(()), Err)
    }

    fn lock(&self) -> MutexGuard<'_, Delivery> {
        self.delivery.lock().unpoisoned()
    }
}

#[cold]
fn disagreement(done: u64) -> Error {
    Error::new(format!(
        "the workers disagree on which job comes next after iteration {done}, so `when` or `compute` \
         depends on more than its arguments. Run `check`; or remove `replicated`, or pass --schedule tree"
    ))
}

impl Delivery {
    fn trees_of<P: Send + 'static>(&mut self) -> &mut Vec<Tree<P>> {
        if !self.trees.iter().any(|trees| trees.is::<Vec<Tree<P>>>()) {
            self.trees.push(Box::<Vec<Tree<P>>>::default());
        }
        self.trees.iter_mut().find_map(|trees| trees.downcast_mut()).expect("it has been added")
    }
}

#[cfg(test)]
mod tests {
    use super::{Backlog, Claim};

    #[test]
    fn each_block_is_taken_once_an_iteration_even_where_the_count_of_them_wraps() {
        let done = u64::from(u32::MAX) - 1;
        let backlog = Backlog::new(done);
        for iteration in done + 1..done + 4 {
            let claims = [Claim::Last, Claim::First, Claim::Last, Claim::All, Claim::First];
            let taken = claims.map(|claim| backlog.claim(iteration, 255, 6, claim).unwrap());
            assert_eq!(taken, [Some(5..6), Some(0..1), Some(4..5), Some(1..4), None]);
        }
    }

    #[test]
    fn a_worker_at_another_job_fails_and_does_not_wait_for_blocks_that_it_counts_otherwise() {
        let backlog = Backlog::new(0);
        backlog.claim(1, 0, 6, Claim::All).unwrap();
        let error = backlog.claim(1, 1, 3, Claim::First).unwrap_err();
        assert!(error.to_string().contains("disagree on which job comes next after iteration 0"));
    }
}
