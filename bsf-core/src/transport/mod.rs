//! Moves bytes between ranks: between threads of one process, or over MPI.

pub(crate) mod launcher;
#[cfg(feature = "mpi")]
pub(crate) mod mpi;
mod peers;
pub(crate) mod threads;
#[cfg_attr(not(feature = "mpi"), allow(dead_code))]
mod trail;

pub(crate) use peers::{Alone, Peers};
pub(crate) use trail::mixed;

use std::rc::Rc;

use crate::error::{Error, Result};
use crate::process::setup::Exchange;
use crate::schedule::{Extent, Level};
use bytemuck::{Pod, Zeroable};

/// A message of at most this many bytes can be taken without asking for its length first.
pub(crate) const SHORT_BYTES: usize = 4000;

/// What a rank does while a message is on its way. With none, the call simply blocks.
///
/// It must not panic. If it fails, so does the job: a message in flight can't be called back.
pub(crate) type Meanwhile<'a> = Option<&'a mut dyn FnMut() -> Result<()>>;

/// Reliable messages between any two ranks, which arrive in the order that they were sent.
pub(crate) trait Transport {
    fn rank(&self) -> usize;
    /// Whether this process has more threads than cores, so that none may wait actively.
    fn is_crowded(&self) -> bool {
        false
    }
    /// Whether a send to `rank` may return long before its bytes have left this host.
    fn is_remote(&self, _rank: usize) -> bool {
        false
    }
    /// Once the watch says that a look is due: answers any rank that has asked after this one.
    fn look(&self) {}

    /// May wait for the receiver.
    fn send(&self, to: usize, envelope: Envelope, bytes: &[u8], meanwhile: Meanwhile)
    -> Result<()>;
    /// Waits for the next message, and gives its envelope and length, as often as it is asked.
    /// `is_short` promises a note or at most [`SHORT_BYTES`], which saves MPI a call.
    fn probe(&self, from: usize, is_short: bool) -> Result<(Envelope, usize)>;
    /// Takes the message that was probed last, into a buffer of its length.
    fn receive(&self, from: usize, buffer: &mut [u8], meanwhile: Meanwhile) -> Result<()>;
}

/// A transport between processes, with what only processes need.
#[cfg_attr(not(feature = "mpi"), allow(dead_code))]
pub(crate) trait Communicator: Transport {
    fn size(&self) -> usize;
    /// For exchanges among all ranks, which a `setup` hook may be lent.
    fn everyone(&self) -> Rc<dyn Exchange>;
    /// The host of each rank.
    fn hosts(&self) -> &[String];
    /// The same processes, numbered by rising `key`. All must call it.
    fn renumbered(&self, key: usize) -> Box<dyn Communicator>;
    /// A team of the first `count`, on those ranks. All must call it.
    fn team_of_first(&self, count: usize) -> Option<Box<dyn Peers>>;
    /// Waits for all ranks, asleep, so that ranks with work to do keep their cores.
    fn wait_for_all(&mut self);
    /// Ends every rank with exit code 1. Of the ranks that call it, at least one prints its error.
    fn abort(&self, error: &Error) -> !;

    /// Fails on every rank unless all were started with the same `description`.
    fn agree_on(&mut self, description: &str) -> Result<()> {
        // A digest first, since every rank gets every rank's text.
        let digests =
            self.everyone().exchange(&crc32fast::hash(description.as_bytes()).to_string());
        if digests.iter().all(|digest| *digest == digests[0]) {
            return Ok(());
        }
        let all = self.everyone().exchange(description);
        match all.iter().position(|other| *other != all[0]) {
            None => Ok(()),
            Some(rank) => Err(Error::new(format!(
                "the ranks were started with different programs or flags; start them all alike\n  \
                 rank 0: {}\n  rank {rank}: {}",
                all[0], all[rank]
            ))),
        }
    }
}

/// What travels beside the bytes.
#[derive(Clone, Copy, Default)]
pub(crate) struct Envelope {
    pub tag: Tag,
    pub note: Option<Note>,
}

/// What the ranks must agree on for the rest of an iteration, if it is more than a tag can hold.
#[derive(Clone, Copy, Default, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Note {
    pub state_bytes: usize,
    /// What the total is expected to be like.
    pub total: Extent,
    /// Of the job's blocks.
    pub level: Level,
    /// In place of padding, which can't be sent.
    pub unused: u32,
    /// Among replicas: the job that comes next, or [`Self::NO_JOB`], and a digest of its input.
    pub job: u32,
    pub digest: u32,
}

impl Note {
    /// The run is over.
    pub const NO_JOB: u32 = u32::MAX;
}

/// It fits the 15 bits that MPI guarantees, with two to spare.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) struct Tag(u16);

impl Tag {
    /// There is no value: going down, it is an order; going up, all was filtered out.
    pub const NOTHING: Self = Self(1);
    /// Going down: time this iteration.
    pub const TIMED: Self = Self(2);
    /// The sender, or a rank that it has heard from, has had a signal.
    pub const INTERRUPTED: Self = Self(4);
    /// The master wants the replicas to halt.
    pub const HALTING: Self = Self(8);
    /// The sender waits for an empty message, which says that this one has arrived.
    pub const WANTS_RECEIPT: Self = Self(16);
    const FLAG_BITS: u32 = 5;

    pub fn for_job(job: usize) -> Self {
        Self((job as u16) << Self::FLAG_BITS)
    }

    /// An order has no value, and its number where an iteration's messages have their job's.
    pub fn for_order(order: usize) -> Self {
        Self::for_job(order).with(Self::NOTHING, true)
    }

    pub fn order(self) -> usize {
        self.job()
    }

    pub fn job(self) -> usize {
        usize::from(self.0 >> Self::FLAG_BITS)
    }

    pub fn with(self, flag: Self, on: bool) -> Self {
        if on { Self(self.0 | flag.0) } else { self }
    }

    /// Only its reasons to stop.
    pub fn pauses(self) -> Self {
        Self(self.0 & (Self::INTERRUPTED.0 | Self::HALTING.0))
    }

    pub fn has(self, flag: Self) -> bool {
        self.0 & flag.0 != 0
    }
}
