//! The published values that one rank's elements read.

use crate::algorithm::Neighborhoods;
use crate::engine::reads::Reads;
use crate::process::locks::Unpoisoned;
use std::ops::Range;
use std::sync::{Arc, RwLock, RwLockReadGuard, RwLockWriteGuard};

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
