//! Consecutive elements, laid out as the kernel takes them.

use crate::algorithm::kernel::LANES;
use crate::algorithm::{Derived, Hooks, Job, hooks};
use crate::error::Result;
use std::ops::Range;

/// So many indices at a time are written out for the kernel. They stay in the nearest cache.
const INDICES_AT_A_TIME: usize = 2048;

pub(crate) enum Elements<'a, A: Hooks> {
    Loaded(Vec<A::Element>),
    Lent(&'a [A::Element]),
    Tiled(Vec<A::Element>),
    /// The elements are their own indices, and this is the first.
    Indices(usize),
}

impl<'a, A: Hooks> Elements<'a, A> {
    /// Those of `range`, and the local value that each starts with, if there is a `local`.
    pub fn load(
        algorithm: &A,
        range: Range<usize>,
        run_len: usize,
    ) -> Result<(Self, Vec<A::Local>)> {
        let locals_of = |elements: &[A::Element]| match A::__HAS_LOCAL {
            true => hooks::init_locals(algorithm, elements),
            false => Vec::new(),
        };
        if A::__FROM_INDEX.is_none() {
            let loaded = hooks::load(algorithm, range)?;
            let locals = locals_of(&loaded);
            return Ok((Self::new(loaded, run_len), locals));
        }
        let mut locals = Vec::new();
        if A::__HAS_LOCAL {
            locals.reserve_exact(range.len());
            Self::write_out(range.clone(), |_, indices| locals.extend(locals_of(indices)));
        }
        Ok((Self::Indices(range.start), locals))
    }

    /// For runs of `run_len` elements, each of which either holds no tile or starts where one does.
    fn new(mut loaded: Vec<A::Element>, run_len: usize) -> Self {
        match (A::__ELEMENT_TILING, run_len) {
            (None, _) | (_, ..LANES) => Self::Loaded(loaded),
            (Some(tiling), _) => {
                tiling.arrange(&mut loaded);
                Self::Tiled(loaded)
            }
        }
    }

    /// Copies only those that the kernel takes in tiles.
    pub fn lent(elements: &'a [A::Element], run_len: usize) -> Self {
        match A::__ELEMENT_TILING {
            Some(tiling) => Self::new(elements.iter().map(tiling.copy).collect(), run_len),
            None => Self::Lent(elements),
        }
    }

    /// Maps and folds a run, by the kernel. Without `local`, `locals` may be empty.
    #[inline]
    pub fn fold_run<const J: usize>(
        &self,
        algorithm: &A,
        input: &A::Input,
        run: Range<usize>,
        locals: &mut [A::Local],
    ) -> Option<A::Partial>
    where
        A: Job<J>,
    {
        let (Some(_), Self::Indices(first)) = (A::__FROM_INDEX, self) else {
            return algorithm.__fold_run(input, &self.stored()[run], locals);
        };
        let mut total = None;
        Self::write_out(first + run.start..first + run.end, |before, indices| {
            let locals = locals.get_mut(before..before + indices.len()).unwrap_or_default();
            total =
                hooks::merge::<A, J>(total.take(), algorithm.__fold_run(input, indices, locals));
        });
        total
    }

    /// Gives `visit` the indices of `range` a few at a time, and how many came before.
    fn write_out(range: Range<usize>, mut visit: impl FnMut(usize, &[A::Element])) {
        let element = A::__FROM_INDEX.expect("the elements are indices");
        let mut indices = Vec::new();
        for start in range.clone().step_by(INDICES_AT_A_TIME) {
            indices.clear();
            indices.extend((start..range.end.min(start + INDICES_AT_A_TIME)).map(element));
            visit(start - range.start, &indices);
        }
    }

    /// The words of tiled elements are mixed.
    fn stored(&self) -> &[A::Element] {
        match self {
            Self::Loaded(elements) | Self::Tiled(elements) => elements,
            Self::Lent(elements) => elements,
            Self::Indices(_) => &[],
        }
    }

    #[inline]
    pub fn get(&self, index: usize) -> Derived<'_, A::Element> {
        if let (Some(element), Self::Indices(first)) = (A::__FROM_INDEX, self) {
            return Derived::Owned(element(first + index));
        }
        let tile = self.stored().as_chunks().0.get(index / LANES);
        match (self, A::__ELEMENT_TILING, tile) {
            (Self::Tiled(_), Some(tiling), Some(tile)) => {
                Derived::Owned((tiling.get)(tile, index % LANES))
            }
            _ => Derived::Borrowed(&self.stored()[index]),
        }
    }
}
