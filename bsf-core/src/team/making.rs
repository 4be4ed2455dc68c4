//! The ways to make a column, besides `map`.

use super::column::Column;
use super::gauge::Sight;
use super::list::List;
use super::passes::Checked;
use super::zip::Zip;
use crate::error::Error;
use crate::process::huge_pages;
use std::fmt::Display;
use std::ops::Range;
use std::panic::Location;

impl List {
    /// A column in which every element has this value.
    #[track_caller]
    #[must_use]
    pub fn fill<T: Clone + Send + Sync>(&self, value: T) -> Column<T> {
        self.map(|_| value.clone())
    }

    /// A column of what `load` gives for each range of indices. Every thread loads a piece of its
    /// rank's share, so an element must not depend on the range that it comes in.
    ///
    /// # Errors
    ///
    /// On every rank, if `load` fails on any, or gives too many or too few values.
    #[track_caller]
    pub fn load<T: Send + Sync, E: Display>(
        &self,
        load: impl Fn(Range<usize>) -> Result<Vec<T>, E> + Sync,
    ) -> Result<Column<T>, Error> {
        let (site, crew, pieces) = (Location::caller(), &self.0.crew, self.pieces());
        let inputs = &crew.inputs;
        let load_piece = |range: Range<usize>| {
            let values = inputs.watch(|| load(range.clone())).map_err(Error::of_user)?;
            let (given, wanted) = (values.len(), range.len());
            let miscount =
                || format!("`load` gave {given} values for {range:?}, which holds {wanted}");
            if given == wanted {
                Ok(values)
            } else {
                Err(Error::of_user(miscount()).at(Some(site)))
            }
        };
        self.pass(site, self.0.id, || {
            // A failure is left to the real call, which gives it to the program.
            let trial = |range, look: &mut dyn FnMut()| {
                load(range).iter().for_each(|_| look());
                Ok(())
            };
            crew.show(|| Sight::Load(&trial))?;
            let each = &|piece: usize| Ok(load_piece(pieces[piece].clone()));
            let parts =
                huge_pages::backing(|| crew.threads.make(pieces.len(), crew.location.get(), each))?;
            let parts = match crew.agree(parts.into_iter().collect())? {
                Ok(parts) => parts,
                Err(error) => return Ok(Err(error)),
            };
            let mut column = Column::blank(self, site)?;
            column.cells.fill_from(parts);
            column.show_to_check();
            Ok(Ok(column))
        })
    }
}

/// A pass, which every rank must make.
impl<T: Clone + Send + Sync> Clone for Column<T> {
    #[track_caller]
    fn clone(&self) -> Self {
        self.map(|value| value.clone())
    }
}
