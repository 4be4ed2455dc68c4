//! How a thread's piece of the list is cut into blocks, which anyone may map.
//!
//! Nothing here depends on a clock or on the back end, and so neither do the fold's parentheses.

use super::grouping::{Grouping, Traversal};
use super::layout::{Balance, Layout, Making};
use bytemuck::{Pod, Zeroable};
use serde::{Deserialize, Serialize};
use std::ops::Range;

/// With fewer, the last block of a slow thread would hold up the others for too long.
const FEWEST_BLOCKS: usize = 32;
const MOST_BLOCKS: usize = 256;
/// Starting a block costs about 1% of mapping so many of the cheapest elements.
const AMPLE_BLOCK: usize = 8192;
/// The kernel is quickest on whole stacks of tiles, and next on whole tiles.
const ROUND_LENGTHS: [usize; 2] = [4 * TILE, TILE];
const TILE: usize = 32;
/// Interleaved folds vectorise only in whole tiles, for which a piece of this length gives up blocks.
const SHORTEST_TILED_PIECE: usize = 16 * TILE;
const FEWEST_TILED_BLOCKS: usize = 8;
/// Fewer blocks than this are not worth having.
const TOO_FEW: usize = 4;
/// A thread holds about a dozen partials while it joins its blocks, so these are too long.
const LONGEST_PARTIAL: usize = 1 << 20;
/// The partials of all of a piece's blocks may always take so many bytes.
const FREE_BYTES: usize = 16 << 10;

/// If the folds of blocks take more than this part of the time, an even list is better off without.
pub(crate) const DEAR_BLOCKS: f64 = 0.1;

/// How often a job's blocks are doubled in length, for the size of its partials.
#[derive(
    Clone,
    Copy,
    Debug,
    Default,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    Pod,
    Zeroable,
    Serialize,
    Deserialize,
)]
#[repr(transparent)]
pub(crate) struct Level(u32);

impl Level {
    pub const FINEST: Self = Self(0);
    /// Each piece is one block.
    pub const WHOLE: Self = Self(u32::MAX - 1);
    /// The same, but only until the job's first total shows how long its partials are.
    pub const UNKNOWN: Self = Self(u32::MAX);

    pub fn has_blocks(self) -> bool {
        self < Self::WHOLE
    }
}

/// The rule by which all the pieces of one list are cut.
#[derive(Clone, Copy)]
pub(crate) struct Blocking {
    /// Of the whole list.
    pub grouping: Grouping,
    /// Of the average piece; `None` if no piece is cut.
    piece_len: Option<usize>,
    shortest_block: usize,
    traversal: Traversal,
}

impl Layout {
    /// For a list of `len` elements in so many shares.
    pub fn blocking(self, len: usize, shares: usize) -> Blocking {
        let threads = self.threads.get().saturating_mul(shares);
        match self.balance_in_force() {
            Balance::Auto => Blocking::new(self, len, threads),
            Balance::Off => Blocking::none(self.grouping(len)),
        }
    }
}

impl Blocking {
    pub fn none(grouping: Grouping) -> Self {
        Self { grouping, piece_len: None, shortest_block: 1, traversal: Traversal::InOrder }
    }

    /// For a list of `len` elements and so many threads in all. `accumulate` is not called for
    /// the first element of a block, so if any job accumulates, a block has at least two.
    pub fn new(layout: Layout, len: usize, threads: usize) -> Self {
        let Layout { accumulates, traversal, .. } = layout;
        let (shortest_block, shortest_piece) = if accumulates { (2, 16) } else { (1, TOO_FEW) };
        let piece_len = Some(len / threads).filter(|len| threads > 1 && *len >= shortest_piece);
        Self { grouping: layout.grouping(len), piece_len, shortest_block, traversal }
    }

    pub fn has_blocks(self) -> bool {
        self.piece_len.is_some()
    }

    /// Whether there are more folds than without blocks. Under `--reproducible` there are as many.
    pub fn adds_folds(self, making: Making, level: Level) -> bool {
        making.saves_folds() && level.has_blocks() && matches!(self.grouping, Grouping::Free)
    }

    /// For a job whose total has so many bytes, if that is known.
    pub fn level(self, making: Making, total_bytes: Option<usize>) -> Level {
        let Some(len) = self.piece_len else { return Level::WHOLE };
        let affordable = |bytes: usize| (FREE_BYTES + len / 2) / bytes.max(1);
        let most = match (making, total_bytes) {
            (Making::Collected, _) => return Level::FINEST,
            (_, None) => return Level::UNKNOWN,
            (_, Some(bytes)) if bytes > LONGEST_PARTIAL => return Level::WHOLE,
            (Making::Mapped, _) => return Level::FINEST,
            (Making::Fused, Some(bytes)) => affordable(bytes).max(len / 128),
            (Making::Accumulated, Some(bytes)) => affordable(bytes),
        };
        if most < TOO_FEW {
            return Level::WHOLE;
        }
        let finest = self.blocks(0..len).count(Level::FINEST);
        Level(finest.div_ceil(most).next_power_of_two().ilog2())
    }

    pub fn blocks(self, piece: Range<usize>) -> Blocks {
        let finest = match self.piece_len {
            Some(_) => self.block_len(piece.len()).next_multiple_of(self.grouping.unit()),
            None => piece.len(),
        };
        Blocks { piece, finest, of_list: self.grouping }
    }

    fn block_len(self, piece_len: usize) -> usize {
        // Each interleaved block ends by folding its lanes, which costs more than mapping a tile.
        let affordable = (piece_len.isqrt() / 6).max(FEWEST_TILED_BLOCKS);
        let is_tiled =
            matches!(self.traversal, Traversal::Interleaved) && piece_len >= SHORTEST_TILED_PIECE;
        if is_tiled && affordable < FEWEST_BLOCKS {
            return piece_len.div_ceil(affordable).next_multiple_of(TILE);
        }
        let count = (piece_len / AMPLE_BLOCK).clamp(FEWEST_BLOCKS, MOST_BLOCKS);
        let len = piece_len.div_ceil(count).max(self.shortest_block);
        len - len % ROUND_LENGTHS.into_iter().find(|round| len >= *round).unwrap_or(1)
    }
}

/// The blocks of one piece. All but the last have one length.
#[derive(Clone)]
pub(crate) struct Blocks {
    pub piece: Range<usize>,
    finest: usize,
    of_list: Grouping,
}

impl Blocks {
    pub fn len(&self, level: Level) -> usize {
        let doubled = self.finest.saturating_mul(2_usize.saturating_pow(level.0));
        doubled.min(self.piece.len()).max(1)
    }

    pub fn count(&self, level: Level) -> usize {
        self.piece.len().div_ceil(self.len(level))
    }

    pub fn are_reproducible(&self) -> bool {
        matches!(self.of_list, Grouping::FixedTree { .. })
    }

    /// Every run that the kernel is given starts at a multiple of this, from the piece's start.
    pub fn shortest_run(&self) -> usize {
        match self.of_list {
            Grouping::Free => self.finest,
            Grouping::FixedTree { block, .. } => block,
        }
    }

    /// How the partials of the piece's blocks are folded into one.
    pub fn grouping(&self, level: Level, making: Making) -> Grouping {
        let (start, block, len) = (self.piece.start, self.len(level), self.piece.len());
        match self.of_list {
            // Joined lists are the same with any parentheses.
            Grouping::Free if block < len && making != Making::Collected => {
                Grouping::FixedTree { start, block, len }
            }
            of_list => of_list,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn count(len: usize, threads: usize, making: Making, bytes: usize) -> usize {
        let blocking = Blocking::new(Layout::default(), len, threads);
        blocking.blocks(0..len / threads).count(blocking.level(making, Some(bytes)))
    }

    #[test]
    fn a_short_interleaved_piece_has_fewer_blocks_of_whole_tiles() {
        let layout = Layout { traversal: Traversal::Interleaved, ..Layout::default() };
        let blocks = |len| Blocking::new(layout, 2 * len, 2).blocks(0..len);
        assert_eq!(
            [320, 1500, 15_000, 65_536].map(|len| blocks(len).count(Level::FINEST)),
            [32, 8, 20, 32]
        );
        assert_eq!(blocks(1500).len(Level::FINEST), 6 * TILE);
    }

    #[test]
    fn blocks_are_left_out_where_they_would_cost_more_than_they_can_save() {
        assert_eq!(count(640, 8, Making::Mapped, 8), 27);
        assert_eq!(count(1 << 30, 8, Making::Accumulated, 8), 256);
        assert_eq!(count(1 << 16, 2, Making::Accumulated, 4096), 8);
        assert_eq!(count(1 << 12, 2, Making::Fused, 1 << 15), 16);
        assert_eq!(count(1 << 12, 2, Making::Accumulated, 1 << 15), 1);
        assert_eq!(count(1 << 12, 2, Making::Mapped, 80 << 20), 1);
        assert_eq!(count(1 << 12, 2, Making::Collected, 80 << 20), 32);
        assert_eq!(count(1 << 30, 1, Making::Mapped, 8), 1);
        assert_eq!(count(24, 8, Making::Mapped, 8), 1);
    }
}
