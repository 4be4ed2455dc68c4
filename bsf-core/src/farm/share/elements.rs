//! Consecutive elements, laid out as the kernel takes them.

use crate::algorithm::kernel::LANES;
use crate::algorithm::{Derived, Hooks, Job, Neighborhoods, hooks};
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
    /// Those of `range`, and if they are wanted the local values that they start with.
    pub fn load(
        algorithm: &A,
        range: Range<usize>,
        run_len: usize,
        with_locals: bool,
    ) -> Result<(Self, Vec<A::Local>)> {
        let locals_of = |elements: &[A::Element]| match with_locals {
            true => hooks::init_locals(algorithm, elements),
            false => Vec::new(),
        };
        if A::__FROM_INDEX.is_none() {
            let loaded = hooks::load(algorithm, range)?;
            let locals = locals_of(&loaded);
            return Ok((Self::new(loaded, run_len), locals));
        }
        let mut locals = Vec::new();
        if with_locals {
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

    /// Drops all but `kept`. Like [`Self::followed_by`], it is for bounds between blocks, which
    /// never cut a tile.
    pub fn keep(&mut self, kept: Range<usize>) {
        match self {
            Self::Loaded(elements) | Self::Tiled(elements) => {
                elements.truncate(kept.end);
                elements.drain(..kept.start);
                elements.shrink_to_fit();
            }
            Self::Lent(elements) => *elements = &elements[kept],
            Self::Indices(first) => *first += kept.start,
        }
    }

    /// The shorter of the two is moved into the longer, which is thus never held twice.
    pub fn followed_by(mut self, mut next: Self) -> Self {
        if let (Self::Loaded(left) | Self::Tiled(left), Self::Loaded(right) | Self::Tiled(right)) =
            (&mut self, &mut next)
        {
            if left.len() < right.len() {
                right.reserve_exact(left.len());
                right.splice(..0, left.drain(..));
                return next;
            }
            left.reserve_exact(right.len());
            left.append(right);
        }
        self
    }

    /// Maps and folds a run, by the kernel. Without `local`, `locals` may be empty.
    #[inline]
    pub fn fold_run<const J: usize>(
        &self,
        algorithm: &A,
        input: &A::Input,
        run: Range<usize>,
        neighborhoods: Neighborhoods<A::Published>,
        locals: &mut [A::Local],
    ) -> Option<A::Partial>
    where
        A: Job<J>,
    {
        if A::__FROM_INDEX.is_none() {
            return algorithm.__fold_run(input, &self.stored()[run], &neighborhoods, locals);
        }
        let mut total = None;
        self.visit(run, |part, elements| {
            let locals = locals.get_mut(part.clone()).unwrap_or_default();
            let partial = algorithm.__fold_run(input, elements, &neighborhoods.part(part), locals);
            total = hooks::merge::<A, J>(total.take(), partial);
        });
        total
    }

    /// Gives `visit` the elements of `run`, all at once if they are stored, and where in `run` they are.
    #[inline]
    pub fn visit(&self, run: Range<usize>, mut visit: impl FnMut(Range<usize>, &[A::Element])) {
        match (A::__FROM_INDEX, self) {
            (Some(_), Self::Indices(first)) => {
                Self::write_out(first + run.start..first + run.end, visit)
            }
            _ => visit(0..run.len(), &self.stored()[run]),
        }
    }

    /// Gives `visit` the indices of `range` a few at a time, and where in `range` they are.
    fn write_out(range: Range<usize>, mut visit: impl FnMut(Range<usize>, &[A::Element])) {
        let element = A::__FROM_INDEX.expect("the elements are indices");
        let mut indices = Vec::new();
        for start in range.clone().step_by(INDICES_AT_A_TIME) {
            indices.clear();
            indices.extend((start..range.end.min(start + INDICES_AT_A_TIME)).map(element));
            visit(start - range.start..start - range.start + indices.len(), &indices);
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
