//! The published values that one rank's elements read, and which element reads which.

use crate::algorithm::{Hooks, Neighborhoods, hooks};
use crate::error::{Error, Result};
use crate::process::locks::Unpoisoned;
use std::collections::HashMap;
use std::ops::Range;
use std::sync::{Arc, RwLock, RwLockReadGuard, RwLockWriteGuard};

/// Who reads what, among some consecutive elements. A value's place is that of its element among
/// those that are held, or else after them all, by its place in `foreign`.
#[derive(Clone)]
pub(crate) struct Reads {
    /// Each element's after the other's.
    pub places: Vec<u32>,
    /// Where each element's places start, and where the last one's end.
    pub bounds: Vec<usize>,
    /// The list indices of the elements that are read and not held.
    pub foreign: Vec<usize>,
}

/// Finds the [`Reads`] of elements, one after the other.
pub(crate) struct Survey<'a> {
    reads: Reads,
    /// The stretches of the list that are held, in order.
    held: &'a [Range<usize>],
    list_len: usize,
    foreign_places: HashMap<usize, usize>,
}

impl<'a> Survey<'a> {
    /// The stretches that are `held` all have one length.
    pub fn new(held: &'a [Range<usize>], list_len: usize) -> Self {
        let reads = Reads { places: Vec::new(), bounds: vec![0], foreign: Vec::new() };
        Self { reads, held, list_len, foreign_places: HashMap::new() }
    }

    /// `index` is the element's own, in the list.
    pub fn add<A: Hooks>(
        &mut self,
        algorithm: &A,
        index: usize,
        element: &A::Element,
    ) -> Result<()> {
        for neighbor in hooks::neighbors(algorithm, element, index, self.list_len)? {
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
                self.held.len() * width + self.reads.foreign.len() - 1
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
        let held: usize = parts.iter().map(Self::len).sum();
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

    /// How many elements are held.
    pub fn len(&self) -> usize {
        self.bounds.len() - 1
    }
}

fn narrowed(place: usize) -> Result<u32> {
    u32::try_from(place).map_err(|_| {
        Error::new("a rank can hold and read at most 2³² published values; run on more ranks")
    })
}

/// A rank writes its values between the maps, and then any thread of the process may read them.
/// A panic in a hook ends the run, so poison is ignored.
pub(crate) struct Board<V> {
    pub reads: Arc<Reads>,
    /// By their places.
    values: RwLock<Vec<V>>,
}

impl<V: Default> Board<V> {
    pub fn new(reads: Arc<Reads>) -> Self {
        let values = (0..reads.len() + reads.foreign.len()).map(|_| V::default());
        Self { values: Vec::from_iter(values).into(), reads }
    }

    pub fn values(&self) -> RwLockReadGuard<'_, Vec<V>> {
        self.values.read().unpoisoned()
    }

    pub fn values_mut(&self) -> RwLockWriteGuard<'_, Vec<V>> {
        self.values.write().unpoisoned()
    }
}

/// Lends `read` the neighbours of `elements`, which count from the first that is held. Without a
/// board they have none.
#[inline]
pub(crate) fn with_neighborhoods<V: Default, R>(
    board: Option<&Board<V>>,
    elements: Range<usize>,
    read: impl FnOnce(Neighborhoods<V>) -> R,
) -> R {
    let Some(board) = board else { return read(Neighborhoods::NONE) };
    let Reads { places, bounds, .. } = &*board.reads;
    read(Neighborhoods { values: &board.values(), places, bounds }.part(elements))
}
