//! The elements that one rank holds, and the threads that work on them.

use super::thread_pool::ThreadPool;
use crate::algorithm::{Hooks, hooks};
use crate::error::Result;
use crate::schedule::Grouping;
use std::num::NonZeroUsize;
use std::ops::Range;

pub(crate) struct Share<'a, E> {
    elements: Elements<'a, E>,
    /// Thread `i` takes `bounds[i]..bounds[i + 1]` of the list.
    pub(super) bounds: Vec<usize>,
    /// For every piece but the first, which the rank's own thread takes.
    pub(super) pool: Option<ThreadPool>,
}

enum Elements<'a, E> {
    Loaded(Vec<E>),
    Lent(&'a [E]),
}

impl<'a, E> Share<'a, E> {
    pub(super) fn load<A: Hooks<Element = E>>(
        algorithm: &A,
        range: Range<usize>,
        grouping: Grouping,
        threads: NonZeroUsize,
        crowded: bool,
    ) -> Result<Self> {
        let elements = Elements::Loaded(hooks::load(algorithm, range.clone())?);
        let bounds = match threads.get() {
            1 => vec![range.start, range.end],
            threads => {
                hooks::weights(algorithm, range.clone())?.cut(range, threads, grouping.unit())
            }
        };
        let helpers = bounds.len() - 2;
        let pool = (helpers > 0).then(|| ThreadPool::new(helpers, crowded)).transpose()?;
        Ok(Self { elements, bounds, pool })
    }

    /// Elements that are already loaded, as the start of a list for one thread.
    pub fn lent(elements: &'a [E]) -> Self {
        Self { bounds: vec![0, elements.len()], elements: Elements::Lent(elements), pool: None }
    }

    /// `range` is in the list's indices.
    pub(super) fn get(&self, range: &Range<usize>) -> &[E] {
        let elements = match &self.elements {
            Elements::Loaded(elements) => &elements[..],
            Elements::Lent(elements) => elements,
        };
        &elements[range.start - self.bounds[0]..][..range.len()]
    }
}
