//! One rank's part of a list: its pieces, and the threads that work on them.

use super::backlog::Backlog;
use super::location::Location;
use super::thread_pool::ThreadPool;
use crate::error::Result;
use crate::process::huge_pages;
use crate::process::locks::Unpoisoned;
use crate::schedule::{Blocks, Level, overlap};
use crate::sort;
use std::ops::Range;
use std::sync::{Arc, Mutex};

/// The stretch of the list that one thread loads, and starts each pass on.
pub(crate) struct Piece<D> {
    /// All that `blocks` cover, unless the shares have moved.
    pub range: Range<usize>,
    pub contents: D,
    pub(super) blocks: Blocks,
    /// The rank that a failure here belongs to, whichever thread does the work.
    pub(super) holder: usize,
    pub(super) backlog: Backlog,
}

impl<D> Piece<D> {
    pub(super) fn block_count(&self, level: Level) -> usize {
        self.range.len().div_ceil(self.blocks.len(level))
    }

    /// The elements of its blocks that have these numbers.
    pub(super) fn elements_of(&self, level: Level, numbers: Range<usize>) -> Range<usize> {
        let len = self.blocks.len(level);
        let start = |number: usize| self.range.end.min(self.range.start + number * len);
        start(numbers.start)..start(numbers.end)
    }
}

/// `D` is what each piece holds.
pub(crate) struct Share<D> {
    /// In list order. Until the shares move, there is one for each thread.
    pub(super) pieces: Vec<Arc<Piece<D>>>,
    /// Those of the other ranks of this process, from the next one in the list on.
    pub(super) others: Vec<Arc<Piece<D>>>,
    /// The blocks whose partials this rank folds, whoever visits them.
    pub home: Vec<Blocks>,
    pub threads: ThreadPool,
    /// How many have begun, which may wrap.
    pub(super) passes: u32,
}

/// The pieces of all the ranks of one process.
pub(crate) struct Commons<D>(Mutex<Vec<Arc<Piece<D>>>>);

impl<D> Default for Commons<D> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

/// Makes what the piece with this number and these elements holds.
pub(crate) type Fill<'a, D> = &'a (dyn Fn(usize, Range<usize>) -> Result<D> + Sync);

impl<D: Send + Sync> Share<D> {
    /// With a thread for each of the pieces that it is to hold.
    pub fn empty(home: Vec<Blocks>, is_crowded: bool) -> Result<Self> {
        let threads = ThreadPool::new(home.len(), is_crowded)?;
        Ok(Self { pieces: Vec::new(), others: Vec::new(), home, threads, passes: 0 })
    }

    /// One piece for this thread alone.
    pub fn lone(blocks: Blocks, contents: D) -> Self {
        let (range, home) = (blocks.piece.clone(), vec![blocks.clone()]);
        let piece = Piece { range, contents, blocks, holder: 0, backlog: Backlog::default() };
        let threads = ThreadPool::default();
        Self { pieces: vec![piece.into()], others: Vec::new(), home, threads, passes: 0 }
    }

    /// Holds `range` from now on, in the pieces of `cover`. Each thread fills the one that it will
    /// start on, so that loading is parallel, and a page lies beside the core that reads it.
    pub fn fill(
        &mut self,
        range: &Range<usize>,
        cover: &[Blocks],
        location: Location,
        fill: Fill<D>,
    ) -> Result<()> {
        let piece = |number: usize| {
            let blocks = cover[number].clone();
            let (range, backlog) = (overlap(range, &blocks.piece), Backlog::after(self.passes));
            let contents = fill(number, range.clone())?;
            Ok(Arc::new(Piece { range, contents, blocks, holder: location.rank, backlog }))
        };
        self.pieces = huge_pages::backing(|| self.threads.make(cover.len(), location, &piece))?;
        Ok(())
    }

    /// It holds nothing after this, until it is filled again.
    pub fn take_contents(&mut self) -> impl Iterator<Item = D> {
        self.pieces.drain(..).map(|piece| Arc::into_inner(piece).expect(NOT_OFFERED).contents)
    }

    pub fn contents_mut(&mut self) -> impl Iterator<Item = &mut D> {
        self.pieces.iter_mut().map(|piece| &mut Arc::get_mut(piece).expect(NOT_OFFERED).contents)
    }

    /// Lets the other ranks of this process take its blocks.
    pub fn offer(&self, commons: &Commons<D>) {
        commons.0.lock().unpoisoned().extend(self.pieces.iter().cloned());
    }

    /// Once all have made their offers.
    pub fn meet_others(&mut self, commons: &Commons<D>) {
        let (own, all) = (self.range(), commons.0.lock().unpoisoned());
        self.others =
            all.iter().filter(|piece| !own.contains(&piece.range.start)).cloned().collect();
        sort::by_key(&mut self.others, |piece| (piece.range.start < own.start, piece.range.start));
    }

    pub fn pieces(&self) -> &[Arc<Piece<D>>] {
        &self.pieces
    }

    /// The piece that holds this element.
    pub fn piece_of(&self, index: usize) -> &Piece<D> {
        &self.pieces[self.pieces.partition_point(|piece| piece.range.end <= index)]
    }

    /// All that it holds, in list order.
    pub fn blocks(&self, level: Level) -> impl Iterator<Item = Range<usize>> {
        self.pieces.iter().flat_map(move |piece| {
            (0..piece.block_count(level)).map(move |at| piece.elements_of(level, at..at + 1))
        })
    }

    pub fn range(&self) -> Range<usize> {
        self.pieces[0].range.start..self.pieces[self.pieces.len() - 1].range.end
    }
}

impl Share<()> {
    /// Pieces that hold nothing, on the threads of a rank that may have other shares too.
    pub fn bare(home: Vec<Blocks>, threads: ThreadPool, holder: usize) -> Self {
        let piece = |blocks: &Blocks| {
            let (range, backlog) = (blocks.piece.clone(), Backlog::default());
            Arc::new(Piece { range, contents: (), blocks: blocks.clone(), holder, backlog })
        };
        Self {
            pieces: home.iter().map(piece).collect(),
            others: Vec::new(),
            home,
            threads,
            passes: 0,
        }
    }
}

const NOT_OFFERED: &str = "pieces change only while no other rank has them";
