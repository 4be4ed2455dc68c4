//! Where elements push their links and their messages.

use crate::error::Error;
use crate::process::panics;
use std::fmt;
use std::ops::Range;

/// Where an element puts its links in [`Zip::links`](crate::Zip::links), and its messages in
/// [`Zip::send`](crate::Zip::send).
pub struct Outbox<T> {
    /// The element that is being visited.
    pub(in crate::team) sender: usize,
    stretches: Stretches,
    /// One for each stretch.
    pub(in crate::team) bins: Vec<Bin<T>>,
}

impl<T> Outbox<T> {
    pub(in crate::team) fn new(stretches: Stretches) -> Self {
        Self { sender: 0, stretches, bins: (0..stretches.count()).map(|_| Bin::new()).collect() }
    }

    /// Addresses a link's weight, or a message, to the element at `index` of the other list. An
    /// index may come more than once. One outside that list ends the job.
    #[inline(always)]
    pub fn push(&mut self, index: usize, value: T) {
        if index >= self.stretches.len {
            outside(self.sender, index, self.stretches.len);
        }
        self.bins[self.stretches.number_of(index)].push(index, value);
    }

    pub(super) fn capacity(&self) -> usize {
        self.bins.iter().map(|bin| bin.indices.capacity()).sum()
    }
}

#[cold]
fn outside(sender: usize, index: usize, len: usize) -> ! {
    let mistake =
        format!("element {sender} pushes to {index}, which is outside the list, 0..{len}");
    panics::raise(Error::new(mistake))
}

impl<T> fmt::Debug for Outbox<T> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Outbox").field("sender", &self.sender).finish_non_exhaustive()
    }
}

/// Values in the order in which they were pushed, and the element that each is for.
pub(in crate::team) struct Bin<T> {
    pub indices: Vec<usize>,
    pub values: Vec<T>,
}

impl<T> Bin<T> {
    pub fn new() -> Self {
        Self { indices: Vec::new(), values: Vec::new() }
    }

    #[inline(always)]
    pub fn push(&mut self, index: usize, value: T) {
        self.indices.push(index);
        self.values.push(value);
    }

    pub fn len(&self) -> usize {
        self.indices.len()
    }

    pub fn drain(&mut self) -> impl Iterator<Item = (usize, T)> {
        self.indices.drain(..).zip(self.values.drain(..))
    }

    /// Gives back the room that an earlier, fuller use has left.
    pub fn trim(&mut self) {
        self.indices.shrink_to(2 * self.len());
        self.values.shrink_to(2 * self.len());
    }
}

/// A list in stretches of one length. Messages are pushed into a bin for each, so that each stretch
/// can then be sorted by itself, within a core's cache.
#[derive(Clone, Copy)]
pub(in crate::team) struct Stretches {
    /// Of the list.
    len: usize,
    /// The binary logarithm of the length of each.
    bits: u32,
}

impl Stretches {
    /// A core's cache must hold the end of every bin.
    const MOST: usize = 256;
    const SHORTEST: usize = 1024;

    /// An offset in any of them fits in 32 bits.
    pub fn of(len: usize) -> Self {
        let each = len.div_ceil(Self::MOST).max(Self::SHORTEST).next_power_of_two();
        Self { len, bits: each.ilog2().min(u32::BITS) }
    }

    pub fn single(len: usize) -> Self {
        Self { len, bits: usize::BITS }
    }

    pub fn count(self) -> usize {
        self.number_of(self.len - 1) + 1
    }

    #[inline(always)]
    pub fn number_of(self, index: usize) -> usize {
        index.unbounded_shr(self.bits)
    }

    /// Of those that have some of these `elements`.
    pub fn numbers_of(self, elements: &Range<usize>) -> Range<usize> {
        match elements.is_empty() {
            true => 0..0,
            false => self.number_of(elements.start)..self.number_of(elements.end - 1) + 1,
        }
    }

    pub fn elements(self, number: usize) -> Range<usize> {
        number << self.bits..self.len.min((number + 1) << self.bits)
    }
}
