//! Files that grow during a run, and that a resume cuts back to where its checkpoint left them.

use crate::error::{Error, Result};
use serde::{Deserialize, Serialize};
use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, Read, Write};
use std::path::{Path, PathBuf};

/// How far a journal has come, as a checkpoint records it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Mark {
    /// As it was given.
    path: String,
    bytes: u64,
    /// The CRC-32 of those.
    checksum: u32,
}

/// Those of one run, on its master.
#[derive(Default)]
pub(crate) struct Journals {
    opened: Vec<Opened>,
    /// Those of the checkpoint that is resumed, until the run opens them again.
    earlier: Vec<Mark>,
    /// The run has not yet come to where the checkpoint was written.
    is_catching_up: bool,
}

struct Opened {
    path: PathBuf,
    header: Vec<u8>,
    mark: Mark,
    /// It is one of the checkpoint's, so it has all the rows that come while the run catches up.
    is_resumed: bool,
    /// It is no device or pipe.
    can_be_cut: bool,
}

impl Journals {
    pub fn resuming(earlier: Vec<Mark>) -> Self {
        Self { opened: Vec::new(), earlier, is_catching_up: true }
    }

    /// Gives the journal's number, and its file. One that is new to the run and to its checkpoint
    /// starts from `header`.
    pub fn open(&mut self, path: &Path, header: Vec<u8>) -> Result<(usize, File)> {
        let absolute = |path: &Path| fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
        let wanted = absolute(path);
        let known = self.opened.iter().position(|opened| opened.path == wanted);
        if known.is_some_and(|known| self.opened[known].header != header) {
            return Err(refusal(path, "this run has opened it with other names"));
        }
        let earlier = if known.is_none() { self.take_earlier(path, &header)? } else { None };
        let failed = |cause| refusal(path, cause);
        let mut file = File::options().append(true).create(true).open(path).map_err(failed)?;
        if let Some(number) = known {
            return Ok((number, file));
        }
        let (is_resumed, can_be_cut) = (earlier.is_some(), !super::atomic_file::is_stream(path));
        let mark = Mark { path: path.display().to_string(), ..earlier.unwrap_or_default() };
        let mut opened = Opened { path: absolute(path), header, mark, is_resumed, can_be_cut };
        // Until then the checkpoint may still be refused, which must lose nothing.
        if !(is_resumed && self.is_catching_up) {
            opened.cut_back().map_err(failed)?;
        }
        if !is_resumed {
            opened.append(&mut file, &opened.header.clone()).map_err(failed)?;
        }
        self.opened.push(opened);
        Ok((self.opened.len() - 1, file))
    }

    /// The checkpoint's mark for this file. It may have been moved, or be spelt in another way.
    fn take_earlier(&mut self, path: &Path, header: &[u8]) -> Result<Option<Mark>> {
        let by_name = self.earlier.iter().position(|mark| mark.path == path.display().to_string());
        let is_start = |mark: &Mark| mark.is_start_of(path).unwrap_or(false);
        if by_name.is_some_and(|at| !is_start(&self.earlier[at])) {
            let cause = "it lacks rows that it had at the checkpoint, or they have changed; put it \
                         back, or give another path for the rows that are still to come";
            return Err(refusal(path, cause));
        }
        let Some(at) = by_name.or_else(|| self.earlier.iter().position(is_start)) else {
            return Ok(None);
        };
        let mut first = vec![0; header.len()];
        match File::open(path).and_then(|mut file| file.read_exact(&mut first)) {
            Ok(()) if first == header => Ok(Some(self.earlier.remove(at))),
            _ => Err(refusal(path, "it had other names at the checkpoint")),
        }
    }

    /// The checkpoint has been accepted, and the run goes on from it.
    pub fn catch_up(&mut self) -> Result<()> {
        self.is_catching_up = false;
        let mut resumed = self.opened.iter().filter(|opened| opened.is_resumed);
        resumed.try_for_each(|opened| opened.cut_back().map_err(|cause| opened.failure(cause)))
    }

    pub fn append(&mut self, number: usize, file: &mut File, line: &[u8]) -> Result<()> {
        let opened = &mut self.opened[number];
        if opened.is_resumed && self.is_catching_up {
            return Ok(());
        }
        opened.append(file, line).map_err(|cause| opened.failure(cause))
    }

    /// For a checkpoint, which must not be on disk before the rows that it counts.
    pub fn sync(&self) -> Result<Vec<Mark>> {
        let sync = |opened: &Opened| {
            let synced = File::open(&opened.path).and_then(|file| file.sync_data());
            synced.map(|()| opened.mark.clone()).map_err(|cause| opened.failure(cause))
        };
        let files = self.opened.iter().filter(|opened| opened.can_be_cut);
        files.map(sync).chain(self.earlier.iter().cloned().map(Ok)).collect()
    }
}

impl Opened {
    /// Whole or not at all.
    fn append(&mut self, file: &mut File, line: &[u8]) -> io::Result<()> {
        file.write_all(line).inspect_err(|_| _ = self.cut_back())?;
        let mut checksum = crc32fast::Hasher::new_with_initial(self.mark.checksum);
        checksum.update(line);
        self.mark.checksum = checksum.finalize();
        self.mark.bytes += line.len() as u64;
        Ok(())
    }

    fn cut_back(&self) -> io::Result<()> {
        match self.can_be_cut {
            true => File::options().write(true).open(&self.path)?.set_len(self.mark.bytes),
            false => Ok(()),
        }
    }

    fn failure(&self, cause: io::Error) -> Error {
        refusal(self.mark.path.as_ref(), cause)
    }
}

impl Mark {
    fn is_start_of(&self, path: &Path) -> io::Result<bool> {
        if fs::metadata(path)?.len() < self.bytes || super::atomic_file::is_stream(path) {
            return Ok(false);
        }
        let mut start = BufReader::new(File::open(path)?).take(self.bytes);
        let mut checksum = crc32fast::Hasher::new();
        while let more @ [_, ..] = start.fill_buf()? {
            checksum.update(more);
            let len = more.len();
            start.consume(len);
        }
        Ok(checksum.finalize() == self.checksum)
    }
}

fn refusal(path: &Path, cause: impl std::fmt::Display) -> Error {
    Error::file("write the journal", path, cause)
}
