//! A file's bytes, from any offset, through gzip and UTF-16 if it has them.

use super::Parsed;
use super::blocks::Blocks;
use crate::process::inputs::{Inputs, Name, Piece};
use encoding_rs::{UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;
use flate2::bufread::GzDecoder;
use serde::{Deserialize, Serialize};
use std::ffi::OsStr;
use std::fs::File;
use std::io::{self, BufRead, BufReader, ErrorKind, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// Deflate can't do better than this.
pub(super) const BEST_COMPRESSION: u64 = 1032;

/// What a path leads to: one file, the parts in a folder, or a dataset in either.
pub(super) struct Input {
    /// As the user gave it.
    pub given: PathBuf,
    pub name: Name,
    /// What follows the colon in `run.h5:/group/points`.
    pub dataset: Option<String>,
    pub is_folder: bool,
    /// The path and the size of each, in order.
    pub files: Vec<(PathBuf, u64)>,
    /// Of them all.
    pub bytes: u64,
}

/// One of the files of an input.
#[derive(Clone)]
pub(super) struct Source {
    pub input: Arc<Input>,
    pub number: usize,
    pub packing: Packing,
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Packing {
    pub is_gzipped: bool,
    utf16: Option<Endian>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
enum Endian {
    Little,
    Big,
}

impl Source {
    pub fn path(&self) -> &Path {
        &self.input.files[self.number].0
    }

    pub fn file_bytes(&self) -> u64 {
        self.input.files[self.number].1
    }

    /// Says which part of a folder has the fault.
    pub fn blame(&self, cause: String) -> String {
        if self.input.is_folder { in_part(self.in_folder().as_os_str(), &cause) } else { cause }
    }

    /// Its path from the folder that was named.
    pub fn in_folder(&self) -> &Path {
        let own_name = Path::new(self.path().file_name().unwrap_or_default());
        self.path()
            .strip_prefix(&self.input.given)
            .ok()
            .filter(|_| self.input.is_folder)
            .unwrap_or(own_name)
    }

    /// The columns that its folders stand for, and their values.
    pub fn keys(&self) -> Vec<(String, String)> {
        let keys = self.in_folder().parent().into_iter().flatten().filter_map(key_of);
        keys.map(|(name, value)| (name.to_owned(), value.to_owned())).collect()
    }

    /// The same file, once it is known whether it is gzipped.
    pub fn unzipped(&self) -> Parsed<Self> {
        let is_gzipped = self.start(2)? == b"\x1f\x8b";
        Ok(Self { packing: Packing { is_gzipped, utf16: None }, ..self.clone() })
    }

    /// The same, as text that begins with these bytes.
    pub fn decoded(mut self, start: &[u8]) -> Self {
        // Without a byte-order mark, UTF-16 shows in its zeros.
        self.packing.utf16 = match start {
            [0xff, 0xfe, ..] | [1..=127, 0, ..] => Some(Endian::Little),
            [0xfe, 0xff, ..] | [0, 1..=127, ..] => Some(Endian::Big),
            _ => None,
        };
        self
    }

    /// So many bytes, or all if there are fewer.
    pub fn start(&self, len: u64) -> Parsed<Vec<u8>> {
        let mut start = Vec::with_capacity(len as usize);
        self.at(0)?.take(len).read_to_end(&mut start).map_err(explained)?;
        Ok(start)
    }

    /// Whether an offset can be reached without reading all before it.
    pub fn is_seekable(&self) -> bool {
        !self.packing.is_gzipped && self.packing.utf16.is_none()
    }

    /// The most that it can hold, once it is decoded.
    pub fn most_bytes(&self) -> u64 {
        self.file_bytes().saturating_mul(if self.packing.is_gzipped { BEST_COMPRESSION } else { 1 })
    }

    pub fn at(&self, offset: u64) -> Parsed<Box<dyn Read>> {
        if self.is_seekable() {
            return self.raw_at(offset);
        }
        let mut reader = self.raw_at(0)?;
        if self.packing.is_gzipped {
            reader =
                Box::new(Members(Some(GzDecoder::new(BufReader::with_capacity(1 << 15, reader)))));
        }
        if let Some(endian) = self.packing.utf16 {
            let encoding = match endian {
                Endian::Little => UTF_16LE,
                Endian::Big => UTF_16BE,
            };
            let mut decoder = DecodeReaderBytesBuilder::new();
            reader = Box::new(decoder.encoding(Some(encoding)).strip_bom(true).build(reader));
        }
        skip(&mut reader, offset).map(|()| reader)
    }

    fn raw_at(&self, offset: u64) -> Parsed<Box<dyn Read>> {
        let mut file = File::open(self.path()).map_err(explained)?;
        if Inputs::current().keeps_a_ledger() {
            let source = self.clone();
            let note = move |place, block: &[u8]| source.note(place, block);
            return Ok(Box::new(Blocks::new(file, offset, self.input.bytes, note)));
        }
        file.seek(SeekFrom::Start(offset)).map_err(explained)?;
        Ok(Box::new(file))
    }

    /// Tells the run what the piece at `place` holds. Whoever reads any of it must read all of it.
    pub fn note(&self, place: u64, bytes: &[u8]) -> Parsed<()> {
        Ok(Inputs::current().note(&self.input.name, Piece::At(self.number as u32, place), bytes)?)
    }
}

/// The members of a gzip file, one after the other. Tapes and archivers pad them with zeros.
struct Members<R>(Option<GzDecoder<R>>);

impl<R: BufRead> Read for Members<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = &mut self.0 {
            let read = member.read(buffer)?;
            if read > 0 || buffer.is_empty() {
                return Ok(read);
            }
            let rest = member.get_mut();
            while let zeros @ 1.. = rest.fill_buf()?.iter().take_while(|byte| **byte == 0).count() {
                rest.consume(zeros);
            }
            let has_more = !rest.fill_buf()?.is_empty();
            self.0 =
                self.0.take().filter(|_| has_more).map(|ended| GzDecoder::new(ended.into_inner()));
        }
        Ok(0)
    }
}

/// The column and the value that a folder like `year=2024` gives to all the rows in it.
pub(super) fn key_of(folder: &OsStr) -> Option<(&str, &str)> {
    folder.to_str()?.split_once('=')
}

pub(super) fn in_part(name: &OsStr, cause: &str) -> String {
    format!("in its part `{}`: {cause}", name.display())
}

pub(super) fn skip(reader: &mut dyn Read, bytes: u64) -> Parsed<()> {
    let skipped = io::copy(&mut reader.take(bytes), &mut io::sink()).map_err(explained)?;
    if skipped == bytes { Ok(()) } else { Err(explained(ErrorKind::UnexpectedEof.into())) }
}

pub(super) fn explained(cause: io::Error) -> String {
    match cause.kind() {
        ErrorKind::UnexpectedEof => "it is cut off".into(),
        ErrorKind::InvalidInput | ErrorKind::InvalidData => {
            format!("it is corrupt or cut off: {cause}")
        }
        _ => cause.to_string(),
    }
}
