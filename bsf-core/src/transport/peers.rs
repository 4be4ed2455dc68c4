//! The ranks of a team, each of which runs the same program.

use super::{Envelope, Meanwhile, Transport};
use crate::error::{Error, Result, Site};

/// A transport that ends the job if the ranks do not all make the same calls.
pub(crate) trait Peers: Transport {
    /// The host of each rank.
    fn hosts(&self) -> &[String];
    /// The messages from now on belong to this call, or with `None` to the program's end. All ranks
    /// must have the same `details`, which tell apart the things that a call may be given.
    fn begin(&self, call: Option<Site>, details: u64);
    /// Ends the job, and returns only if this process is all of it.
    fn abort(&self, error: &Error);
    /// Whether other ranks may still be waiting for this one.
    fn is_awaited(&self) -> bool;
    /// Once every rank is known to have come to the program's end.
    fn part(&self);
}

/// A team of one process, without MPI.
pub(crate) struct Alone([String; 1]);

impl Alone {
    pub fn boxed() -> Box<dyn Peers> {
        Box::new(Self(Default::default()))
    }
}

impl Peers for Alone {
    fn hosts(&self) -> &[String] {
        &self.0
    }

    fn begin(&self, _: Option<Site>, _: u64) {}

    fn abort(&self, _: &Error) {}

    fn is_awaited(&self) -> bool {
        false
    }

    fn part(&self) {}
}

const NOBODY: &str = "no schedule has a message for a lone rank";

impl Transport for Alone {
    fn rank(&self) -> usize {
        0
    }

    fn send(&self, _: usize, _: Envelope, _: &[u8], _: Meanwhile) -> Result<()> {
        unreachable!("{NOBODY}")
    }

    fn probe(&self, _: usize, _: bool) -> Result<(Envelope, usize)> {
        unreachable!("{NOBODY}")
    }

    fn receive(&self, _: usize, _: &mut [u8], _: Meanwhile) -> Result<()> {
        unreachable!("{NOBODY}")
    }
}
