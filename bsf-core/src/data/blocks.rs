//! Reads a file in whole, fixed blocks, so that each can be noted in the run's ledger of inputs.

use super::Parsed;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};

/// An input has about so many blocks, within these lengths. Checkpoints depend on all three.
const BLOCKS: u64 = 1 << 14;
const SHORTEST: u64 = 4 << 10;
const LONGEST: u64 = 1 << 20;

pub(super) struct Blocks<Note> {
    /// Is shown each block, with its offset.
    note: Note,
    file: File,
    block_len: usize,
    /// Of the next byte to give.
    offset: u64,
    /// The last block of which only a part was asked for, and its offset.
    held: Vec<u8>,
    held_at: Option<u64>,
}

impl<Note: Fn(u64, &[u8]) -> Parsed<()>> Blocks<Note> {
    pub fn new(file: File, offset: u64, input_bytes: u64, note: Note) -> Self {
        let block_len =
            (input_bytes / BLOCKS).next_power_of_two().clamp(SHORTEST, LONGEST) as usize;
        Self { note, file, block_len, offset, held: Vec::new(), held_at: None }
    }

    /// Fills `blocks` from `start` on, unless the file ends, and gives the number of bytes.
    fn fill(&mut self, start: u64, blocks: &mut [u8]) -> io::Result<usize> {
        self.file.seek(SeekFrom::Start(start))?;
        let mut len = 0;
        while len < blocks.len() {
            match self.file.read(&mut blocks[len..]) {
                Ok(0) => break,
                Ok(read) => len += read,
                Err(cause) if cause.kind() == io::ErrorKind::Interrupted => {}
                Err(cause) => return Err(cause),
            }
        }
        for (place, block) in
            (start..).step_by(self.block_len).zip(blocks[..len].chunks(self.block_len))
        {
            (self.note)(place, block).map_err(io::Error::other)?;
        }
        Ok(len)
    }
}

impl<Note: Fn(u64, &[u8]) -> Parsed<()>> Read for Blocks<Note> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let inside = (self.offset % self.block_len as u64) as usize;
        let (start, whole) =
            (self.offset - inside as u64, buffer.len() - buffer.len() % self.block_len);
        let len = if inside == 0 && whole > 0 {
            self.fill(start, &mut buffer[..whole])?
        } else {
            if self.held_at != Some(start) {
                let mut block = vec![0; self.block_len];
                let len = self.fill(start, &mut block)?;
                block.truncate(len);
                (self.held, self.held_at) = (block, Some(start));
            }
            self.held.get(inside..).unwrap_or_default().read(buffer)?
        };
        self.offset += len as u64;
        Ok(len)
    }
}
