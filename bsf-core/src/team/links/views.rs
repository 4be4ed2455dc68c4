//! Links as what a pass is given, and what each element then sees of them.

#![allow(unsafe_code)]

use super::Links;
use crate::engine::column::Crossing;
use crate::engine::dispatch::prefetch_beyond;
use crate::engine::reads::Reads;
use crate::error::Result;
use crate::team::column::Column;
use crate::team::passes::{Operand, Operands, Reach, Role};
use crate::team::zip::Zip;
use crate::team::zip::lend::{Lend, Source};
use crate::transport::mixed;
use crate::wire::{TypedWire, Wire};
use std::cell::RefCell;
use std::fmt::{self, Debug};
use std::hint::select_unpredictable;
use std::iter::Sum;
use std::ops::{Mul, Range};
use std::panic::Location;
use std::slice;

impl<W> Links<W> {
    /// For a pass in which each element reads `column` at the ends of its links. The column must be
    /// of the list that they lead to, or the job ends.
    #[track_caller]
    #[must_use]
    pub fn of<'a, V: Wire>(&'a self, column: &'a Column<V>) -> LinkedColumn<'a, W, V> {
        let to = &self.pattern.to;
        if !to.is(&column.list) {
            let [to_list, other] = [to, &column.list].map(|list| list.in_words());
            let mistake = format!("the links lead to {to_list}, and the column is of {other}");
            to.0.crew.refuse(Location::caller(), mistake);
        }
        LinkedColumn { links: self, column, halo: column.spare_halo.take().into() }
    }

    #[inline(always)]
    fn rows(&self) -> Rows<W> {
        let Reads { places, bounds, .. } = &self.pattern.reads;
        Rows { bounds: bounds.as_ptr(), places: places.as_ptr(), weights: self.weights.as_ptr() }
    }
}

/// Compressed rows, as a kernel holds them.
pub struct Rows<W> {
    bounds: *const usize,
    places: *const u32,
    weights: *const W,
}

impl<W> Rows<W> {
    /// # Safety
    ///
    /// The links outlive `'p`, and `offset` is within their share.
    #[inline(always)]
    unsafe fn row<'p>(self, offset: usize) -> (&'p [u32], &'p [W]) {
        // SAFETY: there is a bound after each row, and a place and a weight for all below the last.
        unsafe {
            let start = *self.bounds.add(offset);
            let len = *self.bounds.add(offset + 1) - start;
            let places = slice::from_raw_parts(self.places.add(start), len);
            prefetch_beyond(self.places.add(start));
            // Weights of no size have no address, and looking for its page would be slow.
            if size_of::<W>() > 0 {
                prefetch_beyond(self.weights.add(start));
            }
            (places, slice::from_raw_parts(self.weights.add(start), len))
        }
    }
}

/// A column that a pass is to read through links, as [`Links::of`] gives it.
pub struct LinkedColumn<'a, W, V> {
    links: &'a Links<W>,
    column: &'a Column<V>,
    /// The values of other ranks. They arrive only while no thread is visiting elements.
    halo: RefCell<Vec<V>>,
}

impl<W, V> Drop for LinkedColumn<'_, W, V> {
    fn drop(&mut self) {
        self.column.spare_halo.set(self.halo.take());
    }
}

impl<W, V> Debug for LinkedColumn<'_, W, V> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_tuple("LinkedColumn").field(self.links).field(self.column).finish()
    }
}

impl<W, V: Wire> Crossing for LinkedColumn<'_, W, V> {
    fn fixed_len(&self) -> Option<usize> {
        TypedWire::<V>::of().fixed_len()
    }

    fn gather(&self, places: &[u32], bytes: &mut Vec<u8>) -> Result<()> {
        TypedWire::of().gather(&self.column.cells, places, bytes)
    }

    fn scatter(&self, bytes: &[u8], places: Range<usize>) -> Result<()> {
        let (held, halo) = (self.column.cells.len(), &mut *self.halo.borrow_mut());
        if let Some(values) = halo.get_mut(places.start - held..places.end - held) {
            return TypedWire::of().scatter(bytes, values);
        }
        halo.truncate(places.start - held);
        TypedWire::of().append(bytes, places.len(), halo)
    }
}

impl<W: Sync, V: Wire> Zip for LinkedColumn<'_, W, V> {}

impl<W, V: Wire> Operands for LinkedColumn<'_, W, V> {
    fn each<'s>(&'s self, visit: &mut dyn FnMut(Operand<'s>)) {
        let pattern = &self.links.pattern;
        let reach = Reach { id: pattern.id, reads: &pattern.reads, to: &pattern.to };
        let (id, role) =
            (mixed(pattern.id, self.column.id), Role::Linked(&pattern.halo, self, reach));
        visit(Operand { list: &pattern.from, id, role });
    }
}

impl<W, V: Wire> Source for LinkedColumn<'_, W, V> {
    /// With this rank's values, and the others'.
    type Raw = (Rows<W>, *const [V], *const [V]);
    const IS_FLAT: bool = false;

    #[inline(always)]
    fn raw(&self) -> Self::Raw {
        // SAFETY: nothing changes the halo while elements are visited. `borrow` would write a flag.
        let halo = unsafe { &*self.halo.as_ptr() };
        (self.links.rows(), &*self.column.cells, &halo[..])
    }
}

impl<'p, W: Sync, V: Wire> Lend<'p> for LinkedColumn<'_, W, V> {
    type Item = Linked<'p, W, V>;

    #[inline(always)]
    unsafe fn item((rows, held, halo): Self::Raw, offset: usize) -> Self::Item {
        // SAFETY: the pass borrows the links and the column, and an item does not outlive its visit.
        unsafe {
            let (places, weights) = rows.row(offset);
            Linked { places, weights, held: &*held, halo: &*halo }
        }
    }
}

/// One element's links, with the values of a column at their ends.
pub struct Linked<'a, W, V> {
    places: &'a [u32],
    weights: &'a [W],
    held: &'a [V],
    halo: &'a [V],
}

impl<'a, W, V> Linked<'a, W, V> {
    /// The number of links.
    #[inline(always)]
    #[must_use]
    pub fn len(&self) -> usize {
        self.places.len()
    }

    /// Whether there are none.
    #[inline(always)]
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.places.is_empty()
    }

    /// The weight and the value of each link, in the order in which they were pushed.
    #[inline(always)]
    pub fn iter(
        &self,
    ) -> impl ExactSizeIterator<Item = (&'a W, &'a V)> + DoubleEndedIterator + Clone + use<'a, W, V>
    {
        let Self { held, halo, .. } = *self;
        // The halo's places follow the rank's own.
        let before_halo = halo.as_ptr().wrapping_sub(held.len());
        let value = move |place: usize| {
            if halo.is_empty() {
                return &held[place];
            }
            assert!(place < held.len() + halo.len());
            // Where links are scattered, a branch would often be guessed wrong.
            let first = select_unpredictable(place < held.len(), held.as_ptr(), before_halo);
            // SAFETY: that is an element of `held` or of `halo`.
            unsafe { &*first.wrapping_add(place) }
        };
        self.weights
            .iter()
            .zip(self.places)
            .map(move |(weight, place)| (weight, value(*place as usize)))
    }
}

impl<T: Copy + Mul<Output = T> + Sum> Linked<'_, T, T> {
    /// The sum of each weight times its value, in order: a row of a matrix times a vector.
    #[inline(always)]
    #[must_use]
    pub fn dot(&self) -> T {
        self.iter().map(|(weight, value)| *weight * *value).sum()
    }
}

impl<W: Debug, V: Debug> Debug for Linked<'_, W, V> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_list().entries(self.iter()).finish()
    }
}

impl<W: Sync> Zip for &Links<W> {}

impl<W> Operands for &Links<W> {
    fn each<'s>(&'s self, visit: &mut dyn FnMut(Operand<'s>)) {
        visit(Operand { list: &self.pattern.from, id: self.pattern.id, role: Role::Read });
    }
}

impl<W> Source for &Links<W> {
    /// With the first index of this rank's share of the list that they lead to.
    type Raw = (Rows<W>, *const Reads, usize);
    const IS_FLAT: bool = false;

    #[inline(always)]
    fn raw(&self) -> Self::Raw {
        (self.rows(), &self.pattern.reads, self.pattern.to.0.own.start)
    }
}

impl<'p, W: Sync> Lend<'p> for &Links<W> {
    type Item = OwnLinks<'p, W>;

    #[inline(always)]
    unsafe fn item((rows, reads, first_held): Self::Raw, offset: usize) -> Self::Item {
        // SAFETY: the pass borrows the links.
        unsafe {
            let (places, weights) = rows.row(offset);
            OwnLinks { places, weights, reads: &*reads, first_held }
        }
    }
}

/// One element's links, as a pass over `&Links<W>` gives them. Nothing is exchanged for that.
pub struct OwnLinks<'a, W> {
    places: &'a [u32],
    weights: &'a [W],
    reads: &'a Reads,
    first_held: usize,
}

impl<'a, W> OwnLinks<'a, W> {
    /// The number of links.
    #[inline(always)]
    #[must_use]
    pub fn len(&self) -> usize {
        self.places.len()
    }

    /// Whether there are none.
    #[inline(always)]
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.places.is_empty()
    }

    /// The index and the weight of each link, in the order in which they were pushed.
    #[inline(always)]
    pub fn iter(
        &self,
    ) -> impl ExactSizeIterator<Item = (usize, &'a W)> + DoubleEndedIterator + Clone + use<'a, W>
    {
        let Self { reads, first_held, .. } = *self;
        self.places.iter().map(move |place| reads.index_of(*place, first_held)).zip(self.weights)
    }
}

impl<W: Debug> Debug for OwnLinks<'_, W> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_list().entries(self.iter()).finish()
    }
}

/// `derive` would ask the same of the weights and the values.
macro_rules! copy {
    ($(impl[$($generics:tt)*] $type:ty;)*) => {$(
        impl<$($generics)*> Clone for $type {
            fn clone(&self) -> Self {
                *self
            }
        }

        impl<$($generics)*> Copy for $type {}
    )*};
}

copy! {
    impl[W] Rows<W>;
    impl[W, V] Linked<'_, W, V>;
    impl[W] OwnLinks<'_, W>;
}
