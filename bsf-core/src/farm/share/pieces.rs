//! The pieces that one rank holds, and the threads that work on them.

use super::board::Board;
use super::locals::{Locals, LooseLocals};
use super::piece::{Piece, Regrowth};
use crate::algorithm::Hooks;
use crate::engine::location::Location;
use crate::engine::reads::{Reads, Survey};
use crate::engine::thread_pool::ThreadPool;
use crate::error::Result;
use crate::process::huge_pages;
use crate::process::inputs::Inputs;
use crate::process::locks::Unpoisoned;
use crate::schedule::{Blocks, Grouping, Level, overlap};
use std::ops::Range;
use std::sync::{Arc, Mutex};

pub(crate) struct Share<'a, A: Hooks> {
    /// In list order. Until the shares move, there is one for each thread.
    pub(super) pieces: Vec<Arc<Piece<'a, A>>>,
    /// Those of the other ranks of this process, from the next one in the list on.
    pub(super) others: Vec<Arc<Piece<'a, A>>>,
    /// The blocks whose partials this rank folds, whoever maps them.
    pub home: Vec<Blocks>,
    pub threads: ThreadPool,
}

/// The pieces of all the ranks of one process.
pub(crate) struct Commons<A: Hooks>(Mutex<Vec<Arc<Piece<'static, A>>>>);

impl<A: Hooks> Default for Commons<A> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<A: Hooks> Share<'static, A> {
    /// Each thread loads the piece that it will start on. So loading is parallel, and a page lies
    /// beside the core that reads it. `location` names the holder and the iterations that are done.
    pub fn load(
        algorithm: &A,
        inputs: &Inputs,
        home: Vec<Blocks>,
        crowded: bool,
        location: Location,
    ) -> Result<Self> {
        let threads = ThreadPool::new(home.len(), crowded)?;
        let load = |piece: usize| {
            inputs.watch(|| Piece::load(algorithm, home[piece].clone(), location)).map(Arc::new)
        };
        let loading = Location { iteration: 0, ..location };
        let pieces = huge_pages::backing(|| threads.make(home.len(), loading, &load))?;
        Ok(Self { pieces, others: Vec::new(), home, threads })
    }

    /// Holds `range` from now on, which the pieces of `cover` reach over. It drops what it loses,
    /// and only then loads what it gains. The local values are cut for blocks of that level.
    pub fn move_to(
        &mut self,
        algorithm: &A,
        inputs: &Inputs,
        range: Range<usize>,
        cover: Vec<Blocks>,
        (mut locals, level): (LooseLocals<A::Local>, Level),
        location: Location,
    ) -> Result<()> {
        let mut kept = Vec::new();
        for piece in self.pieces.drain(..) {
            let mut piece =
                Arc::into_inner(piece).expect("ranks that share their pieces never move");
            piece.seat = None;
            kept.extend(piece.within(&range));
        }
        let mut kept = kept.into_iter().peekable();
        let regrowth = |blocks: Blocks| {
            let range = overlap(&range, &blocks.piece);
            let kept = kept.next_if(|piece| piece.blocks.piece == blocks.piece);
            let locals = Locals::from_loose(&mut locals, range.clone(), blocks.len(level));
            Mutex::new(Some(Regrowth { blocks, range, kept, locals }))
        };
        let regrowths = Vec::from_iter(cover.into_iter().map(regrowth));
        // One iteration early, since a move may come in the middle of one.
        let done = Location { iteration: location.iteration.wrapping_sub(1), ..location };
        let regrow = |index: usize| {
            let regrowth = regrowths[index].lock().unpoisoned().take();
            inputs
                .watch(|| Piece::regrown(algorithm, regrowth.expect("each is made once"), done))
                .map(Arc::new)
        };
        self.pieces =
            huge_pages::backing(|| self.threads.make(regrowths.len(), location, &regrow))?;
        Ok(())
    }

    /// Under `published`, once its elements have changed: finds what they read in a list of `len`.
    pub fn survey(&mut self, algorithm: &A, len: usize, location: Location) -> Result<()> {
        let (held, pieces) = ([self.range()], &self.pieces);
        let survey = |piece: usize| pieces[piece].survey(algorithm, len, Survey::new(&held));
        let board = huge_pages::backing(|| {
            let parts = self.threads.make(pieces.len(), location, &survey)?;
            Ok(Board::new(Reads::join(parts)?.into()))
        })?;
        self.seat(&board.into(), 0);
        Ok(())
    }

    /// Lets the other ranks of this process map its blocks.
    pub fn offer(&self, commons: &Commons<A>) {
        let mut all = commons.0.lock().unpoisoned();
        all.extend(self.pieces.iter().cloned());
    }

    /// Once all have made their offers.
    pub fn meet_others(&mut self, commons: &Commons<A>) {
        let own = self.range();
        self.others = commons.0.lock().unpoisoned().clone();
        self.others.retain(|piece| !own.contains(&piece.range.start));
        self.others.sort_by_key(|piece| (piece.range.start < own.start, piece.range.start));
    }
}

impl<'a, A: Hooks> Share<'a, A> {
    /// Elements that are already loaded, as the start of a list for one thread.
    pub fn lent(elements: &'a [A::Element], locals: Vec<A::Local>, grouping: Grouping) -> Self {
        let piece = Piece::lent(elements, locals, grouping);
        Self {
            home: vec![piece.blocks.clone()],
            pieces: vec![piece.into()],
            others: Vec::new(),
            threads: ThreadPool::default(),
        }
    }

    /// Has its elements read `board`, on which so many come `before` them.
    pub fn seat(&mut self, board: &Arc<Board<A::Published>>, before: usize) {
        let start = self.range().start;
        for piece in &mut self.pieces {
            let piece = Arc::get_mut(piece).expect("pieces are seated before they are offered");
            piece.seat = Some((board.clone(), before + piece.range.start - start));
        }
    }

    /// Under `published`.
    pub fn board(&self) -> &Board<A::Published> {
        &self.pieces[0].seat.as_ref().expect("the share has been surveyed").0
    }

    pub fn into_locals(self) -> Vec<A::Local> {
        self.loosen_locals().take(self.range())
    }

    /// It has none after this.
    pub fn loosen_locals(&self) -> LooseLocals<A::Local> {
        let mut loose = LooseLocals::default();
        self.pieces.iter().for_each(|piece| piece.loosen_locals(&mut loose));
        loose
    }

    /// Each piece that holds a part of `range`, and that part.
    pub fn pieces_of(
        &self,
        range: Range<usize>,
    ) -> impl Iterator<Item = (&Piece<'a, A>, Range<usize>)> {
        self.pieces
            .iter()
            .map(move |piece| (&**piece, overlap(&range, &piece.range)))
            .filter(|(_, part)| !part.is_empty())
    }

    /// All that it holds, in list order.
    pub fn blocks(&self, level: Level) -> impl Iterator<Item = Range<usize>> {
        self.pieces
            .iter()
            .flat_map(move |piece| piece.blocks_at(level, 0..piece.block_count(level)))
    }

    pub fn range(&self) -> Range<usize> {
        self.pieces[0].range.start..self.pieces[self.pieces.len() - 1].range.end
    }
}
