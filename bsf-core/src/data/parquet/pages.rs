//! Gives the `parquet` crate the bytes that it asks for, and no others.

use super::read_at;
use crate::data::source::Source;
use bytes::Bytes;
use parquet::errors::ParquetError;
use parquet::file::reader::{ChunkReader, Length};
use std::fs::File;
use std::io::{BufRead, BufReader, Seek, SeekFrom};
use std::sync::Arc;

/// Most page headers are shorter.
const HEADER_BYTES: usize = 128;

/// The bytes of one column of one row group.
pub(super) struct Pages {
    pub source: Source,
    pub file: Arc<File>,
    pub unpacked_bytes: u64,
}

impl Length for Pages {
    fn len(&self) -> u64 {
        self.source.file_bytes()
    }
}

impl ChunkReader for Pages {
    type T = BufReader<Arc<File>>;

    /// For a page's header. The crate allocates whatever that claims, so it is checked first.
    fn get_read(&self, start: u64) -> Result<Self::T, ParquetError> {
        let mut reader = BufReader::with_capacity(HEADER_BYTES, self.file.clone());
        reader.seek(SeekFrom::Start(start))?;
        // Thrift: the page's type, and then its unpacked size as a zigzag varint.
        if let [0x15, _, 0x15, size @ ..] = reader.fill_buf()? {
            let claimed =
                postcard::take_from_bytes::<i32>(size).map_or(u64::MAX, |(size, _)| size as u64);
            if claimed > self.unpacked_bytes.max(64 << 20) {
                return Err(ParquetError::General(
                    "a page claims more bytes than its column has".into(),
                ));
            }
        }
        Ok(reader)
    }

    fn get_bytes(&self, start: u64, len: usize) -> Result<Bytes, ParquetError> {
        let noted = |page: Vec<u8>| self.source.note(start, &page).map(|()| page.into());
        read_at(&self.file, start, len)
            .and_then(noted)
            .map_err(|cause| ParquetError::External(cause.into()))
    }
}
