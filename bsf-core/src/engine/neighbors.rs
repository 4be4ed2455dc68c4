//! What `map` reads of other elements, under `published`.

use std::fmt::{self, Debug};
use std::ops::{Index, Range};

/// The values that an element's neighbours have published in this iteration, in the order in which
/// its `neighbors` hook named them.
pub struct Neighbors<'a, V> {
    values: &'a [V],
    places: &'a [u32],
}

impl<'a, V> Neighbors<'a, V> {
    pub(crate) const NONE: Self = Self { values: &[], places: &[] };

    /// How many indices `neighbors` gave, with any repeats.
    #[inline(always)]
    #[must_use]
    pub fn len(&self) -> usize {
        self.places.len()
    }

    /// Whether `neighbors` gave none.
    #[inline(always)]
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.places.is_empty()
    }

    /// Each value in turn.
    #[inline(always)]
    pub fn iter(
        &self,
    ) -> impl ExactSizeIterator<Item = &'a V> + DoubleEndedIterator + Clone + use<'a, V> {
        let values = self.values;
        self.places.iter().map(move |place| &values[*place as usize])
    }
}

impl<V> Index<usize> for Neighbors<'_, V> {
    type Output = V;

    #[inline(always)]
    #[track_caller]
    fn index(&self, neighbor: usize) -> &V {
        &self.values[self.places[neighbor] as usize]
    }
}

impl<V> Clone for Neighbors<'_, V> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<V> Copy for Neighbors<'_, V> {}

impl<V: Debug> Debug for Neighbors<'_, V> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_list().entries(self.iter()).finish()
    }
}

/// The [`Neighbors`] of consecutive elements.
#[doc(hidden)]
pub struct Neighborhoods<'a, V> {
    pub(crate) values: &'a [V],
    /// In `values`, one element's after the other's.
    pub(crate) places: &'a [u32],
    /// Where each element's places start, and where the last one's end.
    pub(crate) bounds: &'a [usize],
}

impl<'a, V> Neighborhoods<'a, V> {
    /// Of any number of elements, in an algorithm that publishes nothing.
    pub(crate) const NONE: Self = Self { values: &[], places: &[], bounds: &[] };

    #[inline(always)]
    pub(crate) fn of(self, element: usize) -> Neighbors<'a, V> {
        match self.bounds.get(element..element + 2) {
            Some(&[start, end]) => self.between(start, end),
            _ => Neighbors::NONE,
        }
    }

    /// For a loop, which then tests no bounds but those of the places.
    #[inline(always)]
    pub(crate) fn iter(self) -> impl Iterator<Item = Neighbors<'a, V>> {
        self.bounds
            .iter()
            .zip(&self.bounds[1..])
            .map(move |(start, end)| self.between(*start, *end))
    }

    #[inline(always)]
    fn between(self, start: usize, end: usize) -> Neighbors<'a, V> {
        Neighbors { values: self.values, places: &self.places[start..end] }
    }

    #[inline(always)]
    pub(crate) fn part(self, elements: Range<usize>) -> Self {
        Self { bounds: self.bounds.get(elements.start..=elements.end).unwrap_or_default(), ..self }
    }
}

impl<V> Clone for Neighborhoods<'_, V> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<V> Copy for Neighborhoods<'_, V> {}
