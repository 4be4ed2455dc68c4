//! Which element reads which, and the values that one rank's elements read.

use super::column::AnySharedColumn;
use super::neighbors::Neighborhoods;
use crate::error::{Error, Result};
use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

/// Who reads what, among some consecutive elements. A value's place is that of its element among
/// those that are held, or else after them all, by its place in `foreign`.
#[derive(Clone)]
pub struct Reads {
    /// Each element's after the other's.
    pub places: Vec<u32>,
    /// Where each element's places start, and where the last one's end.
    pub bounds: Vec<usize>,
    /// How many values are held. They may be those of another list than the readers'.
    pub held: usize,
    /// The list indices of the elements that are read and not held.
    pub foreign: Vec<usize>,
}

/// Finds the [`Reads`] of elements, one after the other.
pub(crate) struct Survey<'a> {
    reads: Reads,
    /// The stretches of the list that are held, in order.
    held: &'a [Range<usize>],
    foreign_places: HashMap<usize, usize>,
}

impl<'a> Survey<'a> {
    /// The stretches that are `held` all have one length.
    pub fn new(held: &'a [Range<usize>]) -> Self {
        let count = held.len() * held[0].len();
        let reads = Reads { places: Vec::new(), bounds: vec![0], held: count, foreign: Vec::new() };
        Self { reads, held, foreign_places: HashMap::new() }
    }

    /// Those of the next element, by their indices in the list.
    pub fn add(&mut self, neighbors: &[usize]) -> Result<()> {
        for &neighbor in neighbors {
            let place = self.place_of(neighbor);
            self.reads.places.push(narrowed(place)?);
        }
        self.reads.bounds.push(self.reads.places.len());
        Ok(())
    }

    fn place_of(&mut self, index: usize) -> usize {
        let (at, width) = (self.held.partition_point(|held| held.end <= index), self.held[0].len());
        match self.held.get(at) {
            Some(held) if held.contains(&index) => at * width + index - held.start,
            _ => *self.foreign_places.entry(index).or_insert_with(|| {
                self.reads.foreign.push(index);
                self.reads.held + self.reads.foreign.len() - 1
            }),
        }
    }

    pub fn finish(self) -> Reads {
        self.reads
    }
}

impl Reads {
    /// Those of all that is held, from those of its `parts`. The foreign elements are put in list
    /// order, so that the values of each other rank are consecutive.
    pub fn join(parts: Vec<Self>) -> Result<Self> {
        let held = parts[0].held;
        let mut foreign = Vec::from_iter(parts.iter().flat_map(|part| &part.foreign).copied());
        foreign.sort_unstable();
        foreign.dedup();
        narrowed(held + foreign.len())?;
        let renumbered = parts.into_iter().map(|mut part| {
            let place_of =
                |index: &usize| (held + foreign.partition_point(|other| other < index)) as u32;
            let new_places = Vec::from_iter(part.foreign.iter().map(place_of));
            for place in part.places.iter_mut().filter(|place| **place as usize >= held) {
                *place = new_places[*place as usize - held];
            }
            part
        });
        let append = |mut all: Self, part: Self| {
            all.bounds.extend(part.bounds[1..].iter().map(|bound| all.places.len() + bound));
            all.places.extend(part.places);
            all
        };
        let mut all = renumbered.reduce(append).expect("something is held");
        all.places.shrink_to_fit();
        all.bounds.shrink_to_fit();
        Ok(Self { foreign, ..all })
    }

    /// The places that these of the held elements read.
    pub fn of(&self, elements: Range<usize>) -> &[u32] {
        &self.places[self.bounds[elements.start]..self.bounds[elements.end]]
    }

    /// That in the list of the value at `place`, if one stretch is held, from the index `first` on.
    #[inline(always)]
    pub fn index_of(&self, place: u32, first: usize) -> usize {
        let place = place as usize;
        place.checked_sub(self.held).map_or(first + place, |foreign| self.foreign[foreign])
    }

    /// How many values the elements hold or read.
    pub fn place_count(&self) -> usize {
        self.held + self.foreign.len()
    }

    /// How many elements read.
    pub fn len(&self) -> usize {
        self.bounds.len() - 1
    }
}

fn narrowed(place: usize) -> Result<u32> {
    u32::try_from(place).map_err(|_| {
        Error::new("a rank can hold and read at most 2³² values of a list; run on more ranks")
    })
}

/// A column with a value for each place of `reads`.
pub(crate) struct Board {
    pub reads: Arc<Reads>,
    pub values: Box<dyn AnySharedColumn>,
}

impl Board {
    /// Lends `read` the neighbours of the elements at these `places`.
    #[inline]
    pub fn read<V: 'static, R>(
        &self,
        places: Range<usize>,
        read: impl FnOnce(Neighborhoods<V>) -> R,
    ) -> R {
        let Reads { places: all, bounds, .. } = &*self.reads;
        let column = self.values.typed();
        column.read(|values| read(Neighborhoods { values, places: all, bounds }.part(places)))
    }
}
