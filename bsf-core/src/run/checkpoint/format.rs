//! The bytes of a checkpoint, as the manual's page on checkpoints lays them out.

use crate::process::inputs::Digest;
use crate::process::journals::Mark;
use crate::schedule::Level;
use serde::{Deserialize, Serialize};
use std::io::{self, Read, Write};

const MAGIC: [u8; 8] = *b"BSFCKPT\n";
/// Format 2 adds the local values, format 3 the inputs and format 4 a program's variables. The
/// earliest that will do is written.
const LATEST_VERSION: u32 = 4;
const FRAME_BYTES: u64 = 32;
const CHUNK_FRAME_BYTES: u64 = 16;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Header {
    pub algorithm: String,
    pub state_type: String,
    pub encoding: String,
    pub len: usize,
    pub flags: Vec<(String, String)>,
    pub iterations: u64,
    /// `stop` had said so, and a resume must not iterate again.
    pub converged: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub local: Option<LocalType>,
    /// Of each job's blocks, where they follow the size of its last total.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub block_levels: Vec<Level>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub inputs: Vec<Digest>,
    /// What a program has given `next`, in order.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub variables: Option<Vec<VariableType>>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub journals: Vec<Mark>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct VariableType {
    pub name: String,
    pub encoding: String,
    /// Present if it is a column of such values.
    pub len: Option<usize>,
}

impl Header {
    /// How many values the chunks hold.
    fn value_count(&self) -> u128 {
        let columns = self.variables.iter().flatten().filter_map(|variable| variable.len);
        columns.chain(self.local.as_ref().map(|_| self.len)).map(|len| len as u128).sum()
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct LocalType {
    pub name: String,
    pub encoding: String,
}

/// Writes the parts of a checkpoint in their order.
pub(super) struct Writer<'a>(Summed<&'a mut dyn Write>);

impl<'a> Writer<'a> {
    pub fn start(file: &'a mut dyn Write, header: &Header, state: &[u8]) -> io::Result<Self> {
        let version: u32 = match (header.inputs.is_empty(), &header.local) {
            _ if header.variables.is_some() => 4,
            (true, None) => 1,
            (true, Some(_)) => 2,
            (false, _) => 3,
        };
        let (header, mut file) = (serde_json::to_vec(header)?, Summed::new(file));
        let [header_len, state_len] =
            [header.len(), state.len()].map(|len| (len as u64).to_le_bytes());
        file.put([&MAGIC[..], &version.to_le_bytes(), &header_len, &state_len, &header, state])?;
        Ok(Self(file))
    }

    /// The local values of the next `count` elements.
    pub fn chunk(&mut self, count: usize, bytes: &[u8]) -> io::Result<()> {
        self.0.put([&(count as u64).to_le_bytes(), &(bytes.len() as u64).to_le_bytes(), bytes])
    }

    pub fn finish(self) -> io::Result<()> {
        self.0.file.write_all(&self.0.checksum.finalize().to_le_bytes())
    }
}

/// A checkpoint that has been read to its end, and found whole.
#[derive(Debug)]
pub(super) struct Saved {
    pub header: Header,
    pub state: Vec<u8>,
    /// Where in the file the first chunk of local values is.
    pub chunks_at: u64,
}

/// Reads a file of `file_len` bytes, which bounds what it allocates.
pub(super) fn read(file: impl Read, file_len: u64) -> io::Result<Saved> {
    let mut reader = Summed::new(file);
    if file_len < MAGIC.len() as u64 || reader.array()? != MAGIC {
        return Err(io::Error::other(
            "it is not a checkpoint, or its start is corrupt or truncated",
        ));
    }
    if file_len < FRAME_BYTES {
        return Err(io::Error::other("it is truncated"));
    }
    let version = u32::from_le_bytes(reader.array()?);
    if !(1..=LATEST_VERSION).contains(&version) {
        return Err(io::Error::other(format!(
            "it has format {version} and this program reads formats 1 to {LATEST_VERSION}: it is \
             corrupt, or from a later bsf"
        )));
    }
    let [header_len, state_len] = [reader.array()?, reader.array()?].map(u64::from_le_bytes);
    let mut claimed = FRAME_BYTES.saturating_add(header_len).saturating_add(state_len);
    let wrong_length = |claimed: u64| {
        let at_least = if version > 1 { "at least " } else { "" };
        io::Error::other(format!(
            "it is truncated or corrupt: it should hold {at_least}{claimed} bytes and holds {file_len}"
        ))
    };
    if claimed > file_len || (version == 1 && claimed < file_len) {
        return Err(wrong_length(claimed));
    }
    let (header, state) = (reader.bytes(header_len)?, reader.bytes(state_len)?);
    let (chunks_at, mut values) = (claimed - size_of::<u32>() as u64, 0_u64);
    while claimed < file_len {
        claimed += CHUNK_FRAME_BYTES;
        let (count, len) = if claimed <= file_len { reader.chunk_frame()? } else { (0, 0) };
        (claimed, values) = (claimed.saturating_add(len), values.saturating_add(count));
        if claimed > file_len {
            return Err(wrong_length(claimed));
        }
        (0..len)
            .step_by(1 << 20)
            .try_for_each(|done| reader.bytes((len - done).min(1 << 20)).map(drop))?;
    }
    let computed = reader.checksum.clone().finalize();
    if u32::from_le_bytes(reader.array()?) != computed {
        return Err(io::Error::other("it is corrupt or truncated: the checksum does not match"));
    }
    let header: Header = serde_json::from_str(str::from_utf8(&header).map_err(io::Error::other)?)?;
    if u128::from(values) != header.value_count() {
        return Err(io::Error::other("it is corrupt: its elements do not each have a local value"));
    }
    Ok(Saved { header, state, chunks_at })
}

/// The number of values in the next chunk, and their bytes. [`read`] has vouched for both.
pub(super) fn read_chunk(file: impl Read) -> io::Result<(u64, Vec<u8>)> {
    let mut reader = Summed::new(file);
    let (count, len) = reader.chunk_frame()?;
    Ok((count, reader.bytes(len)?))
}

struct Summed<F> {
    file: F,
    checksum: crc32fast::Hasher,
}

impl<F> Summed<F> {
    fn new(file: F) -> Self {
        Self { file, checksum: crc32fast::Hasher::new() }
    }
}

impl<W: Write> Summed<W> {
    fn put<const N: usize>(&mut self, parts: [&[u8]; N]) -> io::Result<()> {
        parts.iter().for_each(|part| self.checksum.update(part));
        parts.iter().try_for_each(|part| self.file.write_all(part))
    }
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

    fn chunk_frame(&mut self) -> io::Result<(u64, u64)> {
        Ok([self.array()?, self.array()?].map(u64::from_le_bytes).into())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;
    use proptest::sample::Index;

    fn sample(has_local: bool) -> (Header, Vec<u8>) {
        let header = Header {
            algorithm: "Jacobi".into(),
            state_type: "Vec<f64>".into(),
            encoding: "raw-little-endian".into(),
            len: 2,
            flags: vec![("n".into(), "2".into())],
            iterations: 7,
            converged: false,
            block_levels: Vec::new(),
            inputs: Vec::new(),
            variables: None,
            journals: Vec::new(),
            local: has_local
                .then(|| LocalType { name: "u8".into(), encoding: "raw-little-endian".into() }),
        };
        let mut bytes = Vec::new();
        let mut writer = Writer::start(&mut bytes, &header, &[9; 16]).unwrap();
        for value in [4, 5].into_iter().filter(|_| has_local) {
            writer.chunk(1, &[value]).unwrap();
        }
        writer.finish().unwrap();
        (header, bytes)
    }

    #[test]
    fn what_is_written_is_read_and_every_truncation_is_refused() {
        for (header, bytes) in [false, true].map(sample) {
            let saved = read(&bytes[..], bytes.len() as u64).unwrap();
            if header.local.is_some() {
                assert_eq!(read_chunk(&bytes[saved.chunks_at as usize..]).unwrap(), (1, vec![4]));
            }
            assert_eq!((saved.header, saved.state), (header, vec![9; 16]));
            for len in 0..bytes.len() {
                let error = read(&bytes[..len], len as u64).unwrap_err();
                assert!(error.to_string().contains("truncated"), "{len}: {error}");
            }
        }
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn mangled_bytes_are_refused(
            edits in prop::collection::vec(any::<(Index, u8, bool)>(), 1..5),
            has_local: bool,
        ) {
            let (_, whole) = sample(has_local);
            let mut bytes = whole.clone();
            for (at, byte, insert) in edits {
                let at = at.index(bytes.len());
                bytes.splice(at..at + usize::from(!insert), [byte]);
            }
            prop_assert_eq!(read(&bytes[..], bytes.len() as u64).is_ok(), bytes == whole);
        }
    }
}
