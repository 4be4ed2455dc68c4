//! The elements that one rank holds, and the threads that work on them.

use super::link::Location;
use super::thread_pool::ThreadPool;
use crate::algorithm::{Hooks, hooks};
use crate::error::Result;
use crate::process::fatal;
use std::ops::Range;
use std::sync::OnceLock;

pub(crate) struct Share<'a, E> {
    /// One for each thread, in list order.
    pub(super) pieces: Vec<Piece<'a, E>>,
    /// For every piece but the first, which the rank's own thread takes.
    pool: Option<ThreadPool>,
}

pub(super) struct Piece<'a, E> {
    pub range: Range<usize>,
    elements: Elements<'a, E>,
}

enum Elements<'a, E> {
    Loaded(Vec<E>),
    Lent(&'a [E]),
}

impl<'a, E: Send + Sync> Share<'a, E> {
    /// Each thread loads the piece between two of `bounds`, and will be the one to map it. So
    /// loading is parallel, and a page lies beside the core that reads it.
    pub(super) fn load<A: Hooks<Element = E>>(
        algorithm: &A,
        bounds: &[usize],
        crowded: bool,
        location: Location,
    ) -> Result<Self> {
        let helpers = bounds.len() - 2;
        let pool = (helpers > 0).then(|| ThreadPool::new(helpers, crowded)).transpose()?;
        let ranges = Vec::from_iter(bounds.windows(2).map(|bounds| bounds[0]..bounds[1]));
        let loaded = Vec::from_iter(ranges.iter().map(|_| OnceLock::new()));
        on_each_thread(pool.as_ref(), location, &|piece| {
            hooks::load(algorithm, ranges[piece].clone())
                .map(|elements| _ = loaded[piece].set(elements))
        })?;
        let piece = |(range, loaded): (_, OnceLock<_>)| Piece {
            range,
            elements: Elements::Loaded(loaded.into_inner().unwrap_or_default()),
        };
        Ok(Self { pieces: ranges.into_iter().zip(loaded).map(piece).collect(), pool })
    }

    /// Elements that are already loaded, as the start of a list for one thread.
    pub fn lent(elements: &'a [E]) -> Self {
        Self {
            pieces: vec![Piece { range: 0..elements.len(), elements: Elements::Lent(elements) }],
            pool: None,
        }
    }

    /// Calls `work` with the index of each piece, on that piece's thread.
    pub(super) fn for_each_piece(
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

impl<E> Piece<'_, E> {
    /// `range` is in the list's indices.
    pub fn get(&self, range: &Range<usize>) -> &[E] {
        let elements = match &self.elements {
            Elements::Loaded(elements) => &elements[..],
            Elements::Lent(elements) => elements,
        };
        &elements[range.start - self.range.start..][..range.len()]
    }
}
