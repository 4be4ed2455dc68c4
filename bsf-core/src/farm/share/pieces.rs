//! The elements that one rank holds, and the threads that work on them.

use super::elements::Elements;
use super::thread_pool::ThreadPool;
use crate::algorithm::{Hooks, Job, hooks};
use crate::error::Result;
use crate::farm::location::Location;
use crate::process::{fatal, huge_pages};
use crate::schedule::Grouping;
use std::ops::Range;
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};

pub(crate) struct Share<'a, A: Hooks> {
    /// One for each thread, in list order.
    pub(crate) pieces: Vec<Piece<'a, A>>,
    /// For every piece but the first, which the rank's own thread takes.
    pool: Option<ThreadPool>,
}

pub(crate) struct Piece<'a, A: Hooks> {
    pub range: Range<usize>,
    elements: Elements<'a, A>,
    /// Only the piece's own thread locks them during a map. Empty without `local`.
    locals: Mutex<Vec<A::Local>>,
}

impl<'a, A: Hooks> Share<'a, A> {
    /// Each thread loads the piece between two of `bounds`, and will be the one to map it. So
    /// loading is parallel, and a page lies beside the core that reads it.
    pub(crate) fn load(
        algorithm: &A,
        bounds: &[usize],
        grouping: Grouping,
        crowded: bool,
        location: Location,
    ) -> Result<Self> {
        let helpers = bounds.len() - 2;
        let pool = (helpers > 0).then(|| ThreadPool::new(helpers, crowded)).transpose()?;
        let ranges = Vec::from_iter(bounds.windows(2).map(|bounds| bounds[0]..bounds[1]));
        let loaded = Vec::from_iter(ranges.iter().map(|_| OnceLock::new()));
        let load = |piece: usize| {
            let (range, elements) =
                (ranges[piece].clone(), hooks::load(algorithm, ranges[piece].clone())?);
            let locals =
                if A::__HAS_LOCAL { hooks::init_locals(algorithm, &elements) } else { Vec::new() };
            _ = loaded[piece].set(Piece {
                range,
                elements: Elements::new(elements, grouping),
                locals: locals.into(),
            });
            Ok(())
        };
        huge_pages::backing(|| on_each_thread(pool.as_ref(), location, &load))?;
        Ok(Self { pieces: loaded.into_iter().filter_map(OnceLock::into_inner).collect(), pool })
    }

    /// Elements that are already loaded, as the start of a list for one thread.
    pub fn lent(elements: &'a [A::Element], locals: Vec<A::Local>, grouping: Grouping) -> Self {
        let piece = Piece {
            range: 0..elements.len(),
            elements: Elements::lent(elements, grouping),
            locals: locals.into(),
        };
        Self { pieces: vec![piece], pool: None }
    }

    pub(crate) fn into_locals(self) -> Vec<A::Local> {
        self.pieces.iter().flat_map(|piece| std::mem::take(&mut *piece.lock_locals())).collect()
    }

    /// Each piece that holds a part of `range`, and that part.
    pub(crate) fn pieces_of(
        &self,
        range: Range<usize>,
    ) -> impl Iterator<Item = (&Piece<'a, A>, Range<usize>)> {
        let part = move |piece: &Piece<A>| {
            range.start.max(piece.range.start)..range.end.min(piece.range.end)
        };
        self.pieces
            .iter()
            .map(move |piece| (piece, part(piece)))
            .filter(|(_, part)| !part.is_empty())
    }

    pub(crate) fn range(&self) -> Range<usize> {
        self.pieces[0].range.start..self.pieces[self.pieces.len() - 1].range.end
    }

    /// Calls `work` with the index of each piece, on that piece's thread.
    pub(crate) fn for_each_piece(
        &self,
        location: Location,
        work: &(dyn Fn(usize) -> Result<()> + Sync),
    ) -> Result<()> {
        on_each_thread(self.pool.as_ref(), location, work)
    }
}

fn on_each_thread(
    pool: Option<&ThreadPool>,
    location: Location,
    work: &(dyn Fn(usize) -> Result<()> + Sync),
) -> Result<()> {
    let Some(pool) = pool else {
        return location.catch(|| work(0));
    };
    let failure = OnceLock::new();
    pool.run(&|piece| {
        if let Err(error) = location.catch(|| work(piece)) {
            fatal::hasten(failure.get_or_init(|| error));
        }
    });
    failure.into_inner().map_or(Ok(()), Err)
}

impl<A: Hooks> Piece<'_, A> {
    /// Maps and folds one of the grouping's runs. Like every range here, it is in the list's indices.
    #[inline]
    pub fn fold_run<const J: usize>(
        &self,
        algorithm: &A,
        input: &A::Input,
        run: &Range<usize>,
    ) -> Option<A::Partial>
    where
        A: Job<J>,
    {
        let elements = &self.elements.arranged()[self.within(run)];
        self.with_locals(run, |locals| algorithm.__fold_run(input, elements, locals))
    }

    pub fn results(&self, algorithm: &A, input: &A::Input, range: &Range<usize>) -> Vec<A::Result> {
        let elements = self.within(range).map(|index| self.elements.get(index));
        self.with_locals(range, |locals| hooks::to_results(algorithm, input, elements, locals))
    }

    /// Without `local` there are none.
    #[inline]
    pub fn with_locals<R>(
        &self,
        range: &Range<usize>,
        work: impl FnOnce(&mut [A::Local]) -> R,
    ) -> R {
        match A::__HAS_LOCAL {
            true => work(&mut self.lock_locals()[self.within(range)]),
            false => work(&mut []),
        }
    }

    fn within(&self, range: &Range<usize>) -> Range<usize> {
        range.start - self.range.start..range.end - self.range.start
    }

    fn lock_locals(&self) -> MutexGuard<'_, Vec<A::Local>> {
        // A panic in a map ends the run.
        self.locals.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
