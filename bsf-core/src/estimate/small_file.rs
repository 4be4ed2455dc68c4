//! Reads the text files that the cost commands are given.

use std::fs::File;
use std::io::{self, ErrorKind, Read};
use std::path::Path;

/// The limit stops a slip from reading a matrix, or `/dev/zero`.
pub(super) fn read(path: &Path, mebibytes: usize) -> io::Result<Vec<u8>> {
    let (mut bytes, limit) = (Vec::new(), mebibytes << 20);
    if File::open(path)?.take(limit as u64).read_to_end(&mut bytes)? == limit {
        return Err(ErrorKind::FileTooLarge.into());
    }
    Ok(bytes)
}
