//! The pieces that one rank holds, and the threads that work on them.

use super::piece::Piece;
use super::thread_pool::ThreadPool;
use crate::algorithm::Hooks;
use crate::error::Result;
use crate::farm::location::Location;
use crate::process::huge_pages;
use crate::schedule::{Blocks, Grouping};
use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

pub(crate) struct Share<'a, A: Hooks> {
    /// In list order, one for each thread.
    pub(super) pieces: Vec<Arc<Piece<'a, A>>>,
    /// Those of the other ranks of this process, from the next one in the list on.
    pub(super) neighbours: Vec<Arc<Piece<'a, A>>>,
    /// The blocks whose partials this rank folds, whoever maps them.
    pub(super) home: Vec<Blocks>,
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
        home: Vec<Blocks>,
        crowded: bool,
        location: Location,
    ) -> Result<Self> {
        let threads = ThreadPool::new(home.len(), crowded)?;
        let load =
            |piece: usize| Piece::load(algorithm, home[piece].clone(), location).map(Arc::new);
        let loading = Location { iteration: 0, ..location };
        let pieces = huge_pages::backing(|| threads.make(home.len(), loading, &load))?;
        Ok(Self { pieces, neighbours: Vec::new(), home, threads })
    }

    /// Lets the other ranks of this process map its blocks.
    pub fn offer(&self, commons: &Commons<A>) {
        let mut all = commons.0.lock().unwrap_or_else(PoisonError::into_inner);
        all.extend(self.pieces.iter().cloned());
    }

    /// Once all have made their offers.
    pub fn meet_neighbours(&mut self, commons: &Commons<A>) {
        let own = self.range();
        self.neighbours = commons.0.lock().unwrap_or_else(PoisonError::into_inner).clone();
        self.neighbours.retain(|piece| !own.contains(&piece.range.start));
        self.neighbours.sort_by_key(|piece| (piece.range.start < own.start, piece.range.start));
    }
}

impl<'a, A: Hooks> Share<'a, A> {
    /// Elements that are already loaded, as the start of a list for one thread.
    pub fn lent(elements: &'a [A::Element], locals: Vec<A::Local>, grouping: Grouping) -> Self {
        let piece = Piece::lent(elements, locals, grouping);
        Self {
            home: vec![piece.blocks.clone()],
            pieces: vec![piece.into()],
            neighbours: Vec::new(),
            threads: ThreadPool::default(),
        }
    }

    pub fn into_locals(self) -> Vec<A::Local> {
        self.pieces.iter().flat_map(|piece| piece.take_locals()).collect()
    }

    /// Each piece that holds a part of `range`, and that part.
    pub fn pieces_of(
        &self,
        range: Range<usize>,
    ) -> impl Iterator<Item = (&Piece<'a, A>, Range<usize>)> {
        let part = move |piece: &Piece<A>| {
            range.start.max(piece.range.start)..range.end.min(piece.range.end)
        };
        self.pieces
            .iter()
            .map(move |piece| (&**piece, part(piece)))
            .filter(|(_, part)| !part.is_empty())
    }

    pub fn range(&self) -> Range<usize> {
        self.pieces[0].range.start..self.pieces[self.pieces.len() - 1].range.end
    }
}
