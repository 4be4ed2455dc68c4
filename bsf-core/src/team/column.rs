//! A value for each element of a list.

use super::cells::Cells;
use super::gauge::Sight;
use super::list::List;
use crate::error::{Result, Site};
use std::cell::Cell;
use std::fmt;

/// A value for each element of a [`List`]. Each rank holds those of its share, in one flat array.
///
/// [`List::fill`], [`List::load`] and [`Zip::map`](super::Zip::map) make one. As a
/// [`Zip`](super::Zip), `&Column<T>` gives each element a `&T`, and `&mut Column<T>` a `&mut T`.
pub struct Column<T> {
    pub(super) list: List,
    pub(super) cells: Cells<T>,
    pub(super) id: u64,
    pub(super) made_at: Site,
    /// Where other ranks' values arrived when it was last read through links.
    pub(super) spare_halo: Cell<Vec<T>>,
    /// Once `next` has been given it. A loop that ends by itself has no later safe point, so the
    /// last look for a NaN comes when the column is dropped.
    pub(super) search_for_nan: Option<fn(&[T]) -> bool>,
}

impl<T> Column<T> {
    /// In the call that makes it, and is to fill it.
    pub(super) fn blank(list: &List, made_at: Site) -> Result<Self> {
        let crew = &list.0.crew;
        crew.show(|| Sight::Need(list.len() as f64 * size_of::<T>() as f64))?;
        let cells = Cells::blank(list.0.own.len(), crew.next_column())?;
        let (list, id) = (list.clone(), crew.calls.get());
        Ok(Self { list, cells, id, made_at, spare_halo: Cell::default(), search_for_nan: None })
    }

    /// The list whose elements have these values.
    #[must_use]
    pub fn list(&self) -> &List {
        &self.list
    }
}

impl<T> Drop for Column<T> {
    fn drop(&mut self) {
        let (cells, crew) = (&mut self.cells, &self.list.0.crew);
        if let Some(search) = self.search_for_nan.filter(|_| crew.wants_a_last_look()) {
            crew.has_ended_with_nan.update(|found| found || search(cells));
        }
        crew.free(|| Cells::blank(0, 0).map(|empty| std::mem::replace(cells, empty)));
    }
}

impl<T> fmt::Debug for Column<T> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Column").field("len", &self.list.len()).finish_non_exhaustive()
    }
}
