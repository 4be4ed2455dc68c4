//! Streams a text file line by line, whatever its encoding and line ends.

use crate::Result;
use encoding_rs_io::{DecodeReaderBytes, DecodeReaderBytesBuilder};
use std::fmt::Display;
use std::fs::File;
use std::io::{self, BufRead, BufReader};
use std::path::{Path, PathBuf};

/// Stops a binary file from being read into memory as one line.
const LONGEST_LINE: usize = 16 << 20;

pub struct Lines {
    reader: BufReader<DecodeReaderBytes<BufReader<File>, Vec<u8>>>,
    path: PathBuf,
    /// The size of the file.
    pub bytes: u64,
    number: usize,
    after_return: bool,
}

impl Lines {
    pub fn open(path: &Path) -> Result<Self> {
        let open = || {
            // Asked first, because opening a pipe that has no writer waits for ever.
            let metadata = path.metadata()?;
            if !metadata.is_file() {
                return Err(io::Error::other(
                    "it is not a regular file, and each worker must read it",
                ));
            }
            let mut file = BufReader::new(File::open(path)?);
            // The decoder follows a byte-order mark. Without one, UTF-16 shows in its zeros.
            let unmarked = match file.fill_buf()? {
                [1..=127, 0, ..] => Some(encoding_rs::UTF_16LE),
                [0, 1..=127, ..] => Some(encoding_rs::UTF_16BE),
                _ => None,
            };
            let decoder =
                DecodeReaderBytesBuilder::new().encoding(unmarked).strip_bom(true).build(file);
            Ok((BufReader::new(decoder), metadata.len()))
        };
        let (reader, bytes) =
            open().map_err(|cause: io::Error| format!("can't read {}: {cause}", path.display()))?;
        Ok(Self { reader, path: path.to_owned(), bytes, number: 0, after_return: false })
    }

    /// The next line that is not blank, without its end.
    pub fn next(&mut self) -> Result<Option<String>> {
        let mut line = Vec::new();
        while self.read_line(&mut line).map_err(|cause| self.error(cause))? {
            // Numbers are ASCII in every code page, so other bytes may be lost.
            let text = String::from_utf8_lossy(&line);
            let text = text.trim_matches(['\u{feff}', '\u{1a}']);
            if !text.trim().is_empty() {
                return Ok(Some(text.to_owned()));
            }
            line.clear();
        }
        Ok(None)
    }

    /// Names the file and the line that was read last.
    pub fn error(&self, cause: impl Display) -> String {
        format!("{}, line {}: {cause}", self.path.display(), self.number.max(1))
    }

    fn read_line(&mut self, line: &mut Vec<u8>) -> io::Result<bool> {
        if std::mem::take(&mut self.after_return) && self.reader.fill_buf()?.starts_with(b"\n") {
            self.reader.consume(1);
        }
        if self.reader.fill_buf()?.is_empty() {
            return Ok(false);
        }
        self.number += 1;
        loop {
            let available = self.reader.fill_buf()?;
            let end = available.iter().position(|byte| matches!(byte, b'\n' | b'\r'));
            let taken = end.unwrap_or(available.len());
            line.extend_from_slice(&available[..taken]);
            self.after_return = available.get(taken) == Some(&b'\r');
            self.reader.consume(taken + usize::from(end.is_some()));
            if line.len() > LONGEST_LINE || line.contains(&0) {
                return Err(io::Error::other("this is not a line of text"));
            } else if end.is_some() || taken == 0 {
                return Ok(true);
            }
        }
    }
}
