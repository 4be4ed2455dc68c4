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
pub(crate) struct ThreadPlan {
    ranks: usize,
    master_stands_in: bool,
    polls: bool,
}

impl ThreadPlan {
    /// A master with no share sleeps through every map. If it has no core of its own, waking it
    /// would be most of a short iteration, so its thread does rank 1's work instead.
    pub fn new(ranks: usize, cores: usize, master_is_idle: bool) -> Self {
        let master_stands_in = master_is_idle && ranks > cores.max(1);
        Self { ranks, master_stands_in, polls: ranks - usize::from(master_stands_in) <= cores }
    }
}

/// Runs `master` as rank 0 on this thread, and `worker` on a thread for each other rank.
pub(crate) fn run<R>(
    ThreadPlan { ranks, master_stands_in, polls }: ThreadPlan,
    worker: &(dyn Fn(&mut dyn Transport) -> Result<()> + Sync),
    master: impl FnOnce(&mut dyn Transport) -> Result<R>,
) -> Result<R> {
    let mailboxes = Mailboxes {
        edges: (0..ranks).map(|_| Default::default()).collect(),
        failure: OnceLock::new(),
    };
    let endpoint = |rank: usize| Endpoint {
        mailboxes: &mailboxes,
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
                mailboxes.fail(Error::new(format!(
                    "can't start worker {rank}: {cause}; use fewer workers"
                )));
                return None;
            }
        }
        endpoint(0).attend(master)
    });
    match mailboxes.failure.into_inner() {
        Some(error) => Err(error),
        None => Ok(outcome.expect("a master that fails records why")),
    }
}

struct Mailboxes {
    /// For each rank, the mailboxes from its parent and to its parent.
    edges: Vec<[Mailbox; 2]>,
    failure: OnceLock<Error>,
}

impl Mailboxes {
    fn mailbox(&self, from: usize, to: usize) -> &Mailbox {
        &self.edges[from.max(to)][usize::from(from > to)]
    }

    /// Keeps the first error, and wakes every rank that is waiting.
    fn fail(&self, error: Error) {
        if self.failure.set(error.clone()).is_ok() {
            fatal::hasten(&error);
            for mailbox in self.edges.iter().flatten() {
                let _message = mailbox.lock();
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
    message: Mutex<Message>,
    changed: Condvar,
}

#[derive(Default)]
struct Message {
    tag: Tag,
    bytes: Vec<u8>,
    /// Spares the system call of a notification when nobody sleeps.
    sleepers: u8,
}

impl Mailbox {
    fn lock(&self) -> MutexGuard<'_, Message> {
        self.message.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn release(&self, message: MutexGuard<Message>, full: bool) {
        let awaited = message.sleepers > 0;
        self.full.store(full, Ordering::Relaxed);
        drop(message);
        if awaited {
            self.changed.notify_all();
        }
    }
}

struct Endpoint<'a> {
    mailboxes: &'a Mailboxes,
    rank: usize,
    stands_in: bool,
    polls: bool,
}

impl Endpoint<'_> {
    fn attend<R>(&mut self, role: impl FnOnce(&mut dyn Transport) -> Result<R>) -> Option<R> {
        let outcome = panics::catch(|| role(self));
        outcome.map_err(|error| self.mailboxes.fail(error.on_rank(self.rank))).ok()
    }

    fn wait_until<'m>(&self, mailbox: &'m Mailbox, full: bool) -> Result<MutexGuard<'m, Message>> {
        let ready = || mailbox.full.load(Ordering::Relaxed) == full;
        if self.polls {
            polling::until(ready);
        }
        let mut message = mailbox.lock();
        loop {
            if let Some(error) = self.mailboxes.failure.get() {
                return Err(error.clone());
            }
            if ready() {
                return Ok(message);
            }
            message.sleepers += 1;
            message = mailbox.changed.wait(message).unwrap_or_else(PoisonError::into_inner);
            message.sleepers -= 1;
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
        let mailbox = self.mailboxes.mailbox(self.rank, to);
        let mut message = self.wait_until(mailbox, false)?;
        message.tag = tag;
        bytes.clone_into(&mut message.bytes);
        mailbox.release(message, true);
        Ok(())
    }

    fn probe(&mut self, from: usize) -> Result<(Tag, usize)> {
        let message = self.wait_until(self.mailboxes.mailbox(from, self.rank), true)?;
        Ok((message.tag, message.bytes.len()))
    }

    fn receive(&mut self, from: usize, buffer: &mut [u8]) -> Result<()> {
        let mailbox = self.mailboxes.mailbox(from, self.rank);
        let message = self.wait_until(mailbox, true)?;
        buffer.copy_from_slice(&message.bytes);
        mailbox.release(message, false);
        Ok(())
    }
}
