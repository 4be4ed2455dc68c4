//! The links of a matrix in a file.

use super::Links;
use super::entries::{BYTES_A_LINK, Entries};
use crate::data::Matrix;
use crate::error::Error;
use crate::process::huge_pages;
use crate::team::gauge::Sight;
use crate::team::list::List;
use crate::transport::mixed;
use std::panic::Location;

impl Matrix {
    /// The entries, as links from `rows` to `columns`, which may be one list. Each rank parses its
    /// part of the file once, and sends the entries to their rows.
    ///
    /// A row has its links in the order of the file, with the half that a symmetric file leaves out.
    /// A position that comes more than once has a link for each time.
    ///
    /// # Errors
    ///
    /// On every rank, if a value is bad, or the lengths of the lists are not the matrix's shape.
    #[track_caller]
    pub fn links(&self, rows: &List, columns: &List) -> Result<Links<f64>, Error> {
        let (site, crew, shape) = (Location::caller(), &rows.0.crew, self.shape());
        rows.require_one_team(columns, site);
        if shape != (rows.len(), columns.len()) {
            let (given, name) = ((rows.len(), columns.len()), self.path().display());
            let shapes = format!(
                "is {} x {}, and the lists are {} x {}",
                shape.0, shape.1, given.0, given.1
            );
            return Err(Error::new(format!("{name} {shapes}")).at(Some(site)));
        }
        let (threads, inputs) = (crew.threads.count(), &crew.inputs);
        let first_reader = rows.0.relay.place_of_rank(crew.rank()) * threads;
        let readers = crew.ranks().count * threads;
        let read = |thread: usize| {
            let mut entries = Entries::new(shape.0);
            let visit = &mut |row, column, value| entries.push(row, column, value);
            let read =
                inputs.watch(|| self.entries_of_reader(first_reader + thread, readers, visit));
            Ok(read.map(|()| entries))
        };
        let link = || {
            crew.show(|| {
                Sight::Need((BYTES_A_LINK + size_of::<f64>()) as f64 * self.entry_count() as f64)
            })?;
            let parts = crew.threads.make(threads, crew.location.get(), &read)?;
            match crew.agree(parts.into_iter().collect())? {
                Ok(parts) => Entries::into_links(parts, rows, columns).map(Ok),
                Err(error) => Ok(Err(error)),
            }
        };
        rows.pass(site, mixed(rows.0.id, columns.0.id), || huge_pages::backing(link))
    }
}
