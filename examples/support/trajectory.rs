//! A CSV file that grows by a row each iteration, and appears under its name only when whole.

use crate::Result;
use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use std::sync::Mutex;

/// Rows go to `FILE.partial` as they come, so they outlive a killed run and a resume keeps them.
#[derive(Default)]
pub struct Trajectory(Mutex<Option<File>>);

impl Trajectory {
    /// Adds the row of an iteration, counted from 1.
    pub fn record(&self, path: &Path, header: &str, iteration: u64, row: &[f64]) -> Result<()> {
        let line = crate::csv_row(row) + "\n";
        let mut slot = self.0.lock().expect("nothing panics while it is held");
        let file = slot.take().map_or_else(|| start(path, header, iteration - 1), Ok);
        let written = file.and_then(|file| slot.insert(file).write_all(line.as_bytes()));
        written.map_err(|cause| format!("can't write {}: {cause}", path.display()))
    }

    /// Puts the rows under their own name.
    pub fn finish(&self, path: &Path) -> Result<()> {
        let Some(draft) = draft_of(path).filter(|draft| draft.exists()) else {
            return Ok(());
        };
        bsf_core::write_atomically(path, |file| io::copy(&mut File::open(&draft)?, file).map(drop))
            .and_then(|()| fs::remove_file(&draft))
            .map_err(|cause| format!("can't write {}: {cause}", path.display()))
    }
}

/// `None` for a device or a pipe, which is written directly.
fn draft_of(path: &Path) -> Option<PathBuf> {
    let is_stream = path.starts_with("/dev/stdout") || (path.exists() && !path.is_file());
    let mut draft = path.as_os_str().to_owned();
    draft.push(".partial");
    (!is_stream).then(|| draft.into())
}

/// Opens the draft with the header, and with the first rows of the run that is being resumed.
fn start(path: &Path, header: &str, rows_done: u64) -> io::Result<File> {
    let Some(draft) = draft_of(path) else {
        let mut stream = File::options().append(true).open(path)?;
        return writeln!(stream, "{header}").map(|()| stream);
    };
    if File::open(&draft)
        .is_ok_and(|draft| matches!(draft.try_lock_shared(), Err(fs::TryLockError::WouldBlock)))
    {
        return Err(io::Error::other("another job is writing it"));
    }
    let earlier = File::open(&draft).or_else(|_| File::open(path)).ok();
    bsf_core::write_atomically(&draft, |file| {
        writeln!(file, "{header}")?;
        let rows = earlier.into_iter().flat_map(|earlier| BufReader::new(earlier).lines().skip(1));
        rows.take(rows_done as usize).try_for_each(|row| writeln!(file, "{}", row?))
    })?;
    // Where there are no locks, this goes without.
    File::options().append(true).open(draft).inspect(|draft| _ = draft.try_lock())
}
