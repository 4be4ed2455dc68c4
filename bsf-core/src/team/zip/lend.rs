//! How a pass lends each element its values, on any thread, straight from the columns.
//!
//! All the `unsafe` of a pass rests on one fact: the engine gives each element to exactly one thread,
//! while the call that owns the borrows waits.

#![allow(unsafe_code)]

use crate::team::passes::Operands;
use std::ops::Range;

/// Operands as a kernel holds them.
pub trait Source: Operands {
    /// Pointers to this rank's values.
    type Raw: Copy;
    /// Each element's values are at its own place in flat arrays, so a loop over them may vectorise.
    const IS_FLAT: bool;

    /// Any thread may call this during a pass, so it writes nothing, not even a reference count.
    fn raw(&self) -> Self::Raw;
}

/// What an element gets, for no longer than `'p`. `Within` is never given: it only limits
/// `for<'p>` to the lifetimes that the operands outlive.
pub trait Lend<'p, Within = &'p Self>: Source {
    /// An implementation has the bounds that make it safe to give this to another thread.
    type Item;

    /// # Safety
    ///
    /// `offset` is within the rank's share, and nothing else has this element's item during `'p`.
    unsafe fn item(raw: Self::Raw, offset: usize) -> Self::Item;
}

/// What the closure of a pass over `Z` gets.
pub type Item<'p, Z> = <Z as Lend<'p>>::Item;

/// Operands that the threads of a pass may take items from.
pub(in crate::team) struct Lent<'a, Z> {
    operands: &'a Z,
    /// Of the rank's share.
    first: usize,
}

// SAFETY: threads only call `raw`, and get items whose types may go to other threads.
unsafe impl<Z: for<'p> Lend<'p>> Sync for Lent<'_, Z> {}

impl<'a, Z: for<'p> Lend<'p>> Lent<'a, Z> {
    pub fn new(operands: &'a Z, first: usize) -> Self {
        Self { operands, first }
    }

    /// # Safety
    ///
    /// The engine has given these `elements` to this thread, in a pass over the operands' list.
    #[inline(always)]
    pub unsafe fn items(&self, elements: &Range<usize>) -> Items<'a, Z> {
        let offsets = elements.start - self.first..elements.end - self.first;
        Items { raw: self.operands.raw(), offsets, operands: std::marker::PhantomData }
    }
}

/// The items of consecutive elements, each of which is given out once.
pub(in crate::team) struct Items<'a, Z: Source> {
    raw: Z::Raw,
    offsets: Range<usize>,
    operands: std::marker::PhantomData<&'a Z>,
}

impl<'a, Z: for<'p> Lend<'p>> Items<'a, Z> {
    /// From the start of the rank's share.
    #[inline(always)]
    pub fn offsets(&self) -> Range<usize> {
        self.offsets.clone()
    }

    /// Takes the first `count`, or all that are left.
    #[inline(always)]
    pub fn split_off_front(&mut self, count: usize) -> Self {
        let start = self.offsets.start;
        self.offsets.start += count.min(self.offsets.end - start);
        Self { offsets: start..self.offsets.start, ..*self }
    }

    /// Calls `step` for each in turn, with its number among them. It is a plain counted loop, which
    /// the compiler vectorises more readily than any iterator.
    #[inline(always)]
    pub fn fold<T>(self, mut state: T, mut step: impl FnMut(T, usize, Item<'a, Z>) -> T) -> T {
        let Range { start, end } = self.offsets;
        for number in 0..end - start {
            // SAFETY: these elements are this value's alone, and it is used up.
            state = step(state, number, unsafe { <Z as Lend<'a>>::item(self.raw, start + number) });
        }
        state
    }
}
