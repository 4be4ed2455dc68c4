//! The flat array of a column, which the threads of a pass fill and change side by side.

#![allow(unsafe_code)]

use crate::error::{Error, Result};
use crate::process::huge_pages;
use std::alloc::{self, Layout};
use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};
use std::ptr::NonNull;

const CACHE_LINE: usize = 64;
const PAGE: usize = 4096;
/// A shorter array is not worth up to a page of padding.
const SHORTEST_STAGGERED: usize = 8 * PAGE;
/// So much of a `Vec` is moved at a time, so that it is never held twice.
const BYTES_A_MOVE: usize = 4 << 20;

pub(super) struct Cells<T> {
    first: NonNull<T>,
    /// 0 until all have been filled.
    filled: usize,
    len: usize,
    memory: (NonNull<u8>, Layout),
    owns: PhantomData<T>,
}

impl<T> Cells<T> {
    /// Room for `len` values. Large allocations all start at the same place in a page, and so the
    /// values of one element would evict each other from the cache. Each `number` gets another place.
    pub fn blank(len: usize, number: u64) -> Result<Self> {
        let too_long = || Error::new(format!("this rank's {len} values do not fit in memory"));
        let values = Layout::array::<T>(len).and_then(|values| values.align_to(CACHE_LINE));
        let values = values.map_err(|_| too_long())?;
        // Eleven lines apart, so that the next few lines of two columns don't meet either.
        let stagger = 11 * number as usize % (PAGE / CACHE_LINE) * CACHE_LINE;
        let padding = if values.size() < SHORTEST_STAGGERED { 1 } else { stagger.max(1) };
        let padded = Layout::array::<u8>(padding).and_then(|padding| padding.extend(values));
        let (layout, offset) = padded.map_err(|_| too_long())?;
        // SAFETY: with the padding, the size is not 0.
        let start = NonNull::new(unsafe { alloc::alloc(layout) }).ok_or_else(too_long)?;
        huge_pages::ask_for(start.as_ptr() as usize, layout.size());
        // SAFETY: `extend` has put the values at that offset, inside the allocation and aligned.
        let first = unsafe { start.add(offset) }.cast();
        Ok(Self { first, filled: 0, len, memory: (start, layout), owns: PhantomData })
    }

    /// Moves the values of `parts` into the room, end to end.
    pub fn fill_from(&mut self, parts: Vec<Vec<T>>) {
        let total: usize = parts.iter().map(Vec::len).sum();
        assert!(self.filled == 0 && total == self.len, "the parts fill the room exactly");
        let mut end = total;
        for mut part in parts.into_iter().rev() {
            while !part.is_empty() {
                let count = part.len().min(BYTES_A_MOVE.div_ceil(size_of::<T>().max(1)));
                let kept = part.len() - count;
                end -= count;
                // SAFETY: both stretches are within their allocations, and `part` forgets the values.
                unsafe {
                    self.first.add(end).as_ptr().copy_from(part.as_ptr().add(kept), count);
                    part.set_len(kept);
                }
                part.shrink_to_fit();
            }
        }
        self.filled = total;
    }

    /// Values may be written through this while nothing borrows them.
    #[inline(always)]
    pub fn as_ptr(&self) -> *mut T {
        self.first.as_ptr()
    }

    /// # Safety
    ///
    /// Every value has been written through [`Self::as_ptr`].
    pub unsafe fn assume_filled(&mut self) {
        self.filled = self.len;
    }

    /// Present if the values are numbers, or arrays of them.
    pub fn as_bytes(&self) -> Option<&[u8]> {
        let (first, len) = (self.as_ptr().cast::<u8>(), size_of_val::<[T]>(self));
        // SAFETY: such values have no padding, so all their bytes are initialized.
        crate::wire::is_numbers::<T>().then(|| unsafe { std::slice::from_raw_parts(first, len) })
    }
}

impl<T> Deref for Cells<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        // SAFETY: so many values have been written.
        unsafe { std::slice::from_raw_parts(self.as_ptr(), self.filled) }
    }
}

impl<T> DerefMut for Cells<T> {
    fn deref_mut(&mut self) -> &mut [T] {
        // SAFETY: so many values have been written.
        unsafe { std::slice::from_raw_parts_mut(self.as_ptr(), self.filled) }
    }
}

impl<T> Drop for Cells<T> {
    fn drop(&mut self) {
        // SAFETY: the values are this array's own, and the memory came from `alloc` with that layout.
        unsafe {
            std::ptr::drop_in_place::<[T]>(&mut **self);
            alloc::dealloc(self.memory.0.as_ptr(), self.memory.1);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::rc::Rc;

    #[test]
    fn parts_are_moved_in_order_and_each_value_is_dropped_once() {
        let (owner, len) = (Rc::new(()), BYTES_A_MOVE / 16 + 5);
        let part =
            |indices: std::ops::Range<usize>| indices.map(|at| (at, owner.clone())).collect();
        let mut cells = Cells::blank(len, 3).unwrap();
        cells.fill_from(vec![part(0..2), part(2..2), part(2..len)]);
        assert!(cells.iter().map(|(at, _)| *at).eq(0..len));
        drop(cells);
        assert_eq!(Rc::strong_count(&owner), 1);
        assert!(Cells::<u64>::blank(usize::MAX / 16, 0).is_err());
    }
}
