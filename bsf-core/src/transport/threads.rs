//! Ranks as threads of one process.
//!
//! Messages are encoded just as for MPI, so a type that works on a laptop works on a cluster.

use super::{Tag, Transport};
use crate::error::{Error, Result};
use crate::process::{STACK_BYTES, fatal, panics, polling};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Condvar, Mutex, MutexGuard, OnceLock, PoisonError};
use std::thread;

/// How the ranks are put on threads.
#[derive(Clone, Copy)]
pub(crate) struct Seating {
    ranks: usize,
    master_stands_in: bool,
    polls: bool,
}

impl Seating {
    /// A master with no share sleeps through every map. If it has no core of its own, waking it
    /// would be most of a short iteration, so its thread does rank 1's work instead.
    pub fn new(ranks: usize, cores: usize, master_is_idle: bool) -> Self {
        let master_stands_in = master_is_idle && ranks > cores.max(1);
        Self { ranks, master_stands_in, polls: ranks - usize::from(master_stands_in) <= cores }
    }
}

/// Runs `master` as rank 0 on this thread, and `worker` on a thread for each other rank.
pub(crate) fn run<R>(
    Seating { ranks, master_stands_in, polls }: Seating,
    worker: &(dyn Fn(&mut dyn Transport) -> Result<()> + Sync),
    master: impl FnOnce(&mut dyn Transport) -> Result<R>,
) -> Result<R> {
    let post =
        Post { edges: (0..ranks).map(|_| Default::default()).collect(), failure: OnceLock::new() };
    let endpoint = |rank: usize| Endpoint {
        post: &post,
        rank,
        stands_in: master_stands_in && rank == 0,
        polls,
    };
    let outcome = thread::scope(|scope| {
        for rank in 1 + usize::from(master_stands_in)..ranks {
            let mut endpoint = endpoint(rank);
            let thread =
                thread::Builder::new().name(format!("rank {rank}")).stack_size(STACK_BYTES);
            if let Err(cause) = thread.spawn_scoped(scope, move || endpoint.attend(worker)) {
                post.fail(Error::new(format!(
                    "can't start worker {rank}: {cause}; use fewer workers"
                )));
                return None;
            }
        }
        endpoint(0).attend(master)
    });
    match post.failure.into_inner() {
        Some(error) => Err(error),
        None => Ok(outcome.expect("a master that fails records why")),
    }
}

struct Post {
    /// For each rank, the mailboxes from its parent and to its parent.
    edges: Vec<[Mailbox; 2]>,
    failure: OnceLock<Error>,
}

impl Post {
    fn mailbox(&self, from: usize, to: usize) -> &Mailbox {
        &self.edges[from.max(to)][usize::from(from > to)]
    }

    /// Keeps the first error, and wakes every rank that is waiting.
    fn fail(&self, error: Error) {
        if self.failure.set(error.clone()).is_ok() {
            fatal::hasten(&error);
            for mailbox in self.edges.iter().flatten() {
                let _letter = mailbox.lock();
                mailbox.changed.notify_all();
            }
        }
    }
}

/// Holds one message, in a buffer that is reused. Aligned so that no two share a cache line.
#[derive(Default)]
#[repr(align(128))]
struct Mailbox {
    /// Changed only under the lock, and polled without it.
    full: AtomicBool,
    letter: Mutex<Letter>,
    changed: Condvar,
}

#[derive(Default)]
struct Letter {
    tag: Tag,
    bytes: Vec<u8>,
    /// Spares the system call of a notification when nobody sleeps.
    sleepers: u8,
}

impl Mailbox {
    fn lock(&self) -> MutexGuard<'_, Letter> {
        self.letter.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn release(&self, letter: MutexGuard<Letter>, full: bool) {
        let awaited = letter.sleepers > 0;
        self.full.store(full, Ordering::Relaxed);
        drop(letter);
        if awaited {
            self.changed.notify_all();
        }
    }
}

struct Endpoint<'a> {
    post: &'a Post,
    rank: usize,
    stands_in: bool,
    polls: bool,
}

impl Endpoint<'_> {
    fn attend<R>(&mut self, role: impl FnOnce(&mut dyn Transport) -> Result<R>) -> Option<R> {
        let outcome = panics::catch(|| role(self));
        outcome.map_err(|error| self.post.fail(error.on_rank(self.rank))).ok()
    }

    fn wait_until<'m>(&self, mailbox: &'m Mailbox, full: bool) -> Result<MutexGuard<'m, Letter>> {
        let ready = || mailbox.full.load(Ordering::Relaxed) == full;
        if self.polls {
            polling::until(ready);
        }
        let mut letter = mailbox.lock();
        loop {
            if let Some(error) = self.post.failure.get() {
                return Err(error.clone());
            }
            if ready() {
                return Ok(letter);
            }
            letter.sleepers += 1;
            letter = mailbox.changed.wait(letter).unwrap_or_else(PoisonError::into_inner);
            letter.sleepers -= 1;
        }
    }
}

impl Transport for Endpoint<'_> {
    fn rank(&self) -> usize {
        self.rank
    }

    fn is_crowded(&self) -> bool {
        !self.polls
    }

    fn stands_in(&self) -> bool {
        self.stands_in
    }

    fn send(&mut self, to: usize, tag: Tag, bytes: &[u8]) -> Result<()> {
        let mailbox = self.post.mailbox(self.rank, to);
        let mut letter = self.wait_until(mailbox, false)?;
        letter.tag = tag;
        bytes.clone_into(&mut letter.bytes);
        mailbox.release(letter, true);
        Ok(())
    }

    fn probe(&mut self, from: usize) -> Result<(Tag, usize)> {
        let letter = self.wait_until(self.post.mailbox(from, self.rank), true)?;
        Ok((letter.tag, letter.bytes.len()))
    }

    fn receive(&mut self, from: usize, buffer: &mut [u8]) -> Result<()> {
        let mailbox = self.post.mailbox(from, self.rank);
        let letter = self.wait_until(mailbox, true)?;
        buffer.copy_from_slice(&letter.bytes);
        mailbox.release(letter, false);
        Ok(())
    }
}
