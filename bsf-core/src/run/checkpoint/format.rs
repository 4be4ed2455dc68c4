//! The bytes of a checkpoint, as the manual's page on checkpoints lays them out.

use serde::{Deserialize, Serialize};
use std::io::{self, Read, Write};

const MAGIC: [u8; 8] = *b"BSFCKPT\n";
const VERSION: u32 = 1;
const FRAME_BYTES: u64 = 32;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Header {
    pub algorithm: String,
    pub state_type: String,
    pub encoding: String,
    pub len: usize,
    pub flags: Vec<(String, String)>,
    pub iterations: u64,
    /// `stop` had said so, and a resume must not iterate again.
    pub converged: bool,
}

pub(super) fn write(file: &mut dyn Write, header: &Header, state: &[u8]) -> io::Result<()> {
    let header = serde_json::to_vec(header)?;
    let [header_len, state_len] = [header.len(), state.len()].map(|len| (len as u64).to_le_bytes());
    let mut checksum = crc32fast::Hasher::new();
    for part in [&MAGIC[..], &VERSION.to_le_bytes(), &header_len, &state_len, &header, state] {
        checksum.update(part);
        file.write_all(part)?;
    }
    file.write_all(&checksum.finalize().to_le_bytes())
}

/// Reads a file of `file_len` bytes, which bounds what it allocates.
pub(super) fn read(file: impl Read, file_len: u64) -> io::Result<(Header, Vec<u8>)> {
    let mut reader = Summed { file, checksum: crc32fast::Hasher::new() };
    if file_len < MAGIC.len() as u64 || reader.array()? != MAGIC {
        return Err(io::Error::other(
            "it is not a checkpoint, or its start is corrupt or truncated",
        ));
    }
    if file_len < FRAME_BYTES {
        return Err(io::Error::other("it is truncated"));
    }
    let version = u32::from_le_bytes(reader.array()?);
    if version != VERSION {
        return Err(io::Error::other(format!(
            "it has format {version} and this program reads format {VERSION}: it is corrupt, or \
             from a later bsf"
        )));
    }
    let [header_len, state_len] = [reader.array()?, reader.array()?].map(u64::from_le_bytes);
    let claimed = FRAME_BYTES.saturating_add(header_len).saturating_add(state_len);
    if claimed != file_len {
        let message = format!(
            "it is truncated or corrupt: it should hold {claimed} bytes and holds {file_len}"
        );
        return Err(io::Error::other(message));
    }
    let (header, state) = (reader.bytes(header_len)?, reader.bytes(state_len)?);
    let computed = reader.checksum.clone().finalize();
    if u32::from_le_bytes(reader.array()?) != computed {
        return Err(io::Error::other("it is corrupt: the checksum does not match"));
    }
    Ok((serde_json::from_slice(&header)?, state))
}

struct Summed<R> {
    file: R,
    checksum: crc32fast::Hasher,
}

impl<R: Read> Summed<R> {
    fn fill<B: AsMut<[u8]>>(&mut self, mut buffer: B) -> io::Result<B> {
        self.file.read_exact(buffer.as_mut())?;
        self.checksum.update(buffer.as_mut());
        Ok(buffer)
    }

    fn array<const N: usize>(&mut self) -> io::Result<[u8; N]> {
        self.fill([0; N])
    }

    fn bytes(&mut self, len: u64) -> io::Result<Vec<u8>> {
        self.fill(vec![0; usize::try_from(len).map_err(io::Error::other)?])
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;
    use proptest::sample::Index;

    fn sample() -> (Header, Vec<u8>) {
        let header = Header {
            algorithm: "Jacobi".into(),
            state_type: "Vec<f64>".into(),
            encoding: "raw-little-endian".into(),
            len: 2,
            flags: vec![("n".into(), "2".into())],
            iterations: 7,
            converged: false,
        };
        let mut bytes = Vec::new();
        write(&mut bytes, &header, &[9; 16]).unwrap();
        (header, bytes)
    }

    #[test]
    fn what_is_written_is_read_and_every_truncation_is_refused() {
        let (header, bytes) = sample();
        assert_eq!(read(&bytes[..], bytes.len() as u64).unwrap(), (header, vec![9; 16]));
        for len in 0..bytes.len() {
            let error = read(&bytes[..len], len as u64).unwrap_err();
            assert!(error.to_string().contains("truncated"), "{len}: {error}");
        }
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn mangled_bytes_are_refused(
            edits in prop::collection::vec(any::<(Index, u8, bool)>(), 1..5),
        ) {
            let (_, whole) = sample();
            let mut bytes = whole.clone();
            for (at, byte, insert) in edits {
                let at = at.index(bytes.len());
                bytes.splice(at..at + usize::from(!insert), [byte]);
            }
            prop_assert_eq!(read(&bytes[..], bytes.len() as u64).is_ok(), bytes == whole);
        }
    }
}
