//! Ranks as threads of one process.
//!
//! Messages are encoded just as for MPI, so a type that works on a laptop works on a cluster.

use super::{Envelope, Meanwhile, Transport};
use crate::error::{Error, Result};
use crate::process::locks::Unpoisoned;
use crate::process::{fatal, panics, polling, stacks, watch};
use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Condvar, Mutex, MutexGuard, OnceLock};

/// How the ranks are put on threads.
#[derive(Clone, Copy)]
pub(crate) struct ThreadPlan {
    ranks: usize,
    pub master_stands_in: bool,
    polls: bool,
}

impl ThreadPlan {
    /// A master with no share would only wait through every map, and handing over to it and back is
    /// most of a short iteration. So its thread does rank 1's work.
    pub fn new(ranks: usize, cores: usize, master_is_idle: bool) -> Self {
        let master_stands_in = master_is_idle && ranks > 1;
        Self { ranks, master_stands_in, polls: ranks - usize::from(master_stands_in) <= cores }
    }
}

/// Runs `master` as rank 0 on this thread, and `worker` on a thread for each other rank.
pub(crate) fn run(
    ThreadPlan { ranks, master_stands_in, polls }: ThreadPlan,
    worker: &(dyn Fn(&dyn Transport) -> Result<()> + Sync),
    master: &mut dyn FnMut(&dyn Transport) -> Result<()>,
) -> Result<()> {
    let mailboxes = Mailboxes {
        by_receiver: (0..ranks).map(|_| Default::default()).collect(),
        failure: OnceLock::new(),
    };
    let attend = |rank: usize, role: &mut dyn FnMut(&dyn Transport) -> Result<()>| {
        watch::as_rank(rank.max(master_stands_in.into()), || {
            if let Err(error) =
                panics::catch(|| role(&Endpoint { mailboxes: &mailboxes, rank, polls }))
            {
                mailboxes.fail(error.on_rank(rank));
            }
        });
    };
    let workers = 1 + usize::from(master_stands_in)..ranks;
    stacks::side_by_side(
        workers,
        &|rank| attend(rank, &mut &worker),
        &mut |refusal| match refusal {
            None => attend(0, master),
            Some((rank, cause)) => {
                mailboxes.fail(Error::new(format!(
                    "can't start worker {rank}: {cause}; use fewer workers"
                )));
            }
        },
    );
    mailboxes.failure.into_inner().map_or(Ok(()), Err)
}

struct Mailboxes {
    /// For each rank, a linked list with a mailbox for each rank that writes to it. Few do, and
    /// the list grows without a lock.
    by_receiver: Vec<OnceLock<Box<Mailbox>>>,
    failure: OnceLock<Error>,
}

impl Mailboxes {
    fn between(&self, from: usize, to: usize) -> &Mailbox {
        let mut link = &self.by_receiver[to];
        loop {
            let mailbox = link.get_or_init(|| Box::new(Mailbox { from, ..Mailbox::default() }));
            if mailbox.from == from {
                return mailbox;
            }
            link = &mailbox.next;
        }
    }

    /// Keeps the first error, and wakes every rank that is waiting.
    fn fail(&self, error: Error) {
        if self.failure.set(error.clone()).is_err() {
            return;
        }
        fatal::hasten(&error);
        for mut link in &self.by_receiver {
            // Closing the list orders this after any mailbox that is being added.
            while let mailbox @ Mailbox { from: ..NOBODY, .. } =
                &**link.get_or_init(Mailbox::closing)
            {
                let _queue = mailbox.channel.lock();
                mailbox.channel.filled.notify_all();
                link = &mailbox.next;
            }
        }
    }
}

const NOBODY: usize = usize::MAX;

#[derive(Default)]
struct Mailbox {
    from: usize,
    next: OnceLock<Box<Mailbox>>,
    channel: Channel,
}

impl Mailbox {
    fn closing() -> Box<Self> {
        Box::new(Self { from: NOBODY, ..Self::default() })
    }
}

/// Aligned so that it shares a cache line with nothing.
#[derive(Default)]
#[repr(align(128))]
struct Channel {
    /// Changed only under the lock, and polled without it.
    has_mail: AtomicBool,
    queue: Mutex<Queue>,
    filled: Condvar,
}

impl Channel {
    fn lock(&self) -> MutexGuard<'_, Queue> {
        self.queue.lock().unpoisoned()
    }
}

/// The oldest message is kept apart, beside the lock, because there is seldom another.
#[derive(Default)]
struct Queue {
    /// Once it has been read, its buffer waits for the next.
    oldest: Message,
    later: VecDeque<Message>,
    spare_buffers: Vec<Vec<u8>>,
    /// Spares the system call of a notification when the receiver is awake.
    is_awaited: bool,
}

#[derive(Default)]
struct Message {
    envelope: Envelope,
    bytes: Vec<u8>,
}

struct Endpoint<'a> {
    mailboxes: &'a Mailboxes,
    rank: usize,
    polls: bool,
}

impl Endpoint<'_> {
    /// The channel from `from`, locked once it has a message.
    fn await_mail(&self, from: usize) -> Result<(&Channel, MutexGuard<'_, Queue>)> {
        let channel = &self.mailboxes.between(from, self.rank).channel;
        let has_mail = || channel.has_mail.load(Ordering::Relaxed);
        if self.polls {
            polling::until(has_mail);
        }
        let mut queue = channel.lock();
        loop {
            if let Some(error) = self.mailboxes.failure.get() {
                return Err(error.clone());
            }
            if has_mail() {
                return Ok((channel, queue));
            }
            queue.is_awaited = true;
            queue = watch::waiting(|| channel.filled.wait(queue).unpoisoned());
            queue.is_awaited = false;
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

    fn send(
        &self,
        to: usize,
        envelope: Envelope,
        bytes: &[u8],
        meanwhile: Meanwhile,
    ) -> Result<()> {
        let channel = &self.mailboxes.between(self.rank, to).channel;
        let mut queue = channel.lock();
        if channel.has_mail.load(Ordering::Relaxed) {
            let mut buffer = queue.spare_buffers.pop().unwrap_or_default();
            bytes.clone_into(&mut buffer);
            queue.later.push_back(Message { envelope, bytes: buffer });
        } else {
            queue.oldest.envelope = envelope;
            bytes.clone_into(&mut queue.oldest.bytes);
            channel.has_mail.store(true, Ordering::Relaxed);
        }
        let is_awaited = queue.is_awaited;
        drop(queue);
        if is_awaited {
            channel.filled.notify_one();
        }
        meanwhile.map_or(Ok(()), |meanwhile| meanwhile())
    }

    fn probe(&self, from: usize, _: bool) -> Result<(Envelope, usize)> {
        let (_, queue) = self.await_mail(from)?;
        Ok((queue.oldest.envelope, queue.oldest.bytes.len()))
    }

    fn receive(&self, from: usize, buffer: &mut [u8], meanwhile: Meanwhile) -> Result<()> {
        let (channel, mut queue) = self.await_mail(from)?;
        buffer.copy_from_slice(&queue.oldest.bytes);
        match queue.later.pop_front() {
            Some(next) => {
                let read = std::mem::replace(&mut queue.oldest, next);
                queue.spare_buffers.push(read.bytes);
            }
            None => channel.has_mail.store(false, Ordering::Relaxed),
        }
        drop(queue);
        meanwhile.map_or(Ok(()), |meanwhile| meanwhile())
    }
}
