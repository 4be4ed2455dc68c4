//! A file's bytes, from any offset, through gzip and UTF-16 if it has them.

use super::Parsed;
use encoding_rs::{Encoding, UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;
use flate2::read::MultiGzDecoder;
use std::fs::File;
use std::io::{self, ErrorKind, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

/// Deflate can't do better than this.
const BEST_COMPRESSION: u64 = 1032;

#[derive(Clone)]
pub(super) struct Source {
    pub path: PathBuf,
    pub file_bytes: u64,
    is_gzipped: bool,
    utf16: Option<&'static Encoding>,
    /// The first few bytes, decoded.
    pub start: Vec<u8>,
}

impl Source {
    pub fn open(path: &Path) -> Parsed<Self> {
        // Asked first, because opening a pipe that has no writer waits for ever.
        let metadata = path.metadata().map_err(explained)?;
        if !metadata.is_file() {
            return Err("it is not a regular file, and each worker must read it".into());
        }
        let mut source = Self {
            path: path.to_owned(),
            file_bytes: metadata.len(),
            is_gzipped: false,
            utf16: None,
            start: Vec::new(),
        };
        source.peek()?;
        source.is_gzipped = source.start.starts_with(b"\x1f\x8b");
        if source.is_gzipped {
            source.peek()?;
        }
        // Without a byte-order mark, UTF-16 shows in its zeros.
        source.utf16 = match source.start[..] {
            [0xff, 0xfe, ..] | [1..=127, 0, ..] => Some(UTF_16LE),
            [0xfe, 0xff, ..] | [0, 1..=127, ..] => Some(UTF_16BE),
            [b'P', b'K', 3, 4, ..] => {
                return Err(
                    "it is a zip archive, as .xlsx and .npz are; save it as CSV or .npy".into()
                );
            }
            _ => None,
        };
        if source.utf16.is_some() {
            source.peek()?;
        }
        Ok(source)
    }

    fn peek(&mut self) -> Parsed<()> {
        self.start.clear();
        self.at(0)?.take(16).read_to_end(&mut self.start).map(drop).map_err(explained)
    }

    /// Whether an offset can be reached without reading all before it.
    pub fn is_seekable(&self) -> bool {
        !self.is_gzipped && self.utf16.is_none()
    }

    /// The most that it can hold, once it is decoded.
    pub fn most_bytes(&self) -> u64 {
        self.file_bytes.saturating_mul(if self.is_gzipped { BEST_COMPRESSION } else { 1 })
    }

    pub fn at(&self, offset: u64) -> Parsed<Box<dyn Read>> {
        let mut file = File::open(&self.path).map_err(explained)?;
        if self.is_seekable() {
            file.seek(SeekFrom::Start(offset)).map_err(explained)?;
            return Ok(Box::new(file));
        }
        let mut reader: Box<dyn Read> =
            if self.is_gzipped { Box::new(MultiGzDecoder::new(file)) } else { Box::new(file) };
        if self.utf16.is_some() {
            reader = Box::new(
                DecodeReaderBytesBuilder::new().encoding(self.utf16).strip_bom(true).build(reader),
            );
        }
        skip(&mut reader, offset).map(|()| reader)
    }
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
