//! A CSV file to which a program adds rows as it goes.

use super::crew::Crew;
use crate::error::{Error, Site};
use crate::row::{self, Row};
use std::cell::{Cell, RefCell};
use std::fmt;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::rc::Rc;

/// A CSV file that grows while the run goes on: a sampler's draws, or a residual for each turn.
///
/// [`Team::journal`](super::Team::journal) opens one. A checkpoint records how far it has come, and
/// a resume cuts it back to there, so no row is lost or doubled.
pub struct Journal {
    crew: Rc<Crew>,
    path: PathBuf,
    /// That of the names, or else of the first row.
    width: Cell<Option<usize>>,
    /// Its number among the run's journals, and its file. Only the master has them.
    file: Option<(usize, RefCell<File>)>,
}

impl Journal {
    pub(super) fn open(
        crew: &Rc<Crew>,
        site: Site,
        path: &Path,
        names: &[&str],
    ) -> Result<Self, Error> {
        let open = || {
            let mut header = Vec::new();
            row::write_header(&mut header, names).map_err(Error::new)?;
            crew.journals.borrow_mut().open(path, header)
        };
        let writes = crew.rank() == 0 && !crew.is_muted.get();
        let file = crew.call(site, 0, || crew.agree(writes.then(open).transpose()))?;
        Ok(Self {
            crew: crew.clone(),
            path: path.to_owned(),
            width: Some(names.len()).filter(|width| *width > 0).into(),
            file: file.map(|(number, file)| (number, file.into())),
        })
    }

    /// Adds a row: a number, or an array, a slice or a `Vec` of them. The master writes it at once,
    /// with every digit, and no rank waits for that. It writes nothing where
    /// [`Team::print`](super::Team::print) prints nothing.
    ///
    /// # Errors
    ///
    /// Pass them up with `?`. Every rank gets one for a row of another length than the names, but
    /// only the master learns that the file can't be written.
    pub fn push(&self, row: impl Row) -> Result<(), Error> {
        let (len, width) = (row.cells().len(), self.width.get().unwrap_or(row.cells().len()));
        self.width.set(Some(width));
        if len != width {
            let cause = format!("its rows have {width} numbers, and this one has {len}");
            return Err(Error::file("write the journal", &self.path, cause));
        }
        let Some((number, file)) = self.file.as_ref().filter(|_| !self.crew.is_muted.get()) else {
            return Ok(());
        };
        let mut line = Vec::new();
        row::write_line(&mut line, row.cells()).map_err(Error::new)?;
        self.crew.journals.borrow_mut().append(*number, &mut file.borrow_mut(), &line)
    }
}

impl fmt::Debug for Journal {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_tuple("Journal").field(&self.path).finish()
    }
}
