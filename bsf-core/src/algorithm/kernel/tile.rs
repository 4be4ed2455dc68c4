//! Values kept word by word: the first word of each, then the second word of each, and so on.
//!
//! A loop over the values of such a tile reads every field with a plain vector load, where an
//! array of structs would need shuffles. A `Pod` may hold any bits, so a tile has the type and
//! the place of the array that it was made from.

use bytemuck::{Pod, cast_slice, cast_slice_mut};
use std::slice;

/// The values in a tile.
pub const LANES: usize = 32;

pub type Tile<T> = [T; LANES];

/// How to read and write one value of a tile. The kernel has it as a constant, so both inline.
#[doc(hidden)]
pub struct Tiling<T> {
    pub(crate) copy: fn(&T) -> T,
    pub(crate) get: fn(&Tile<T>, usize) -> T,
    pub(super) set: fn(&mut Tile<T>, usize, T),
}

impl<T> Clone for Tiling<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Tiling<T> {}

impl<T> Tiling<T> {
    /// Makes tiles of `values`, where they are. Those after the last whole tile stay as they were.
    #[inline(always)]
    pub(crate) fn arrange(self, values: &mut [T]) {
        for tile in values.as_chunks_mut().0 {
            let plain: Tile<T> = std::array::from_fn(|lane| (self.copy)(&tile[lane]));
            plain.into_iter().enumerate().for_each(|(lane, value)| (self.set)(tile, lane, value));
        }
    }
}

impl<T: Copy> Tiling<T> {
    /// For a type whose bytes can't be looked at: an ordinary array.
    pub(crate) const BY_VALUE: Self = Self {
        copy: |value| *value,
        get: |tile, lane| tile[lane],
        set: |tile, lane, value| tile[lane] = value,
    };
}

impl<T: Pod> Tiling<T> {
    /// A word is as wide as the widest field.
    pub(crate) const BY_WORD: Self = match align_of::<T>() {
        1 => Self::of::<u8>(),
        2 => Self::of::<u16>(),
        4 => Self::of::<u32>(),
        _ => Self::of::<u64>(),
    };

    const fn of<Word: Pod>() -> Self {
        Self { get: get::<T, Word>, set: set::<T, Word>, ..Self::BY_VALUE }
    }
}

#[inline(always)]
fn get<T: Pod, Word: Pod>(tile: &Tile<T>, lane: usize) -> T {
    let (rows, mut value) = (cast_slice::<T, Tile<Word>>(tile), T::zeroed());
    let words = cast_slice_mut::<T, Word>(slice::from_mut(&mut value));
    for index in 0..words.len() {
        words[index] = rows[index][lane];
    }
    value
}

#[inline(always)]
fn set<T: Pod, Word: Pod>(tile: &mut Tile<T>, lane: usize, value: T) {
    let (rows, words) =
        (cast_slice_mut::<T, Tile<Word>>(tile), cast_slice::<T, Word>(slice::from_ref(&value)));
    for index in 0..words.len() {
        rows[index][lane] = words[index];
    }
}
