//! What a rank keeps of some consecutive elements, and how typed code reaches it.

use super::kernel::LANES;
use super::{Derived, Hooks};
use crate::engine::column::AnyColumn;
use crate::engine::neighbors::Neighborhoods;
use crate::engine::reads::Board;
use crate::value::Values;
use std::ops::Range;
use std::sync::Arc;

/// So many indices at a time are written out for the kernel. They stay in the nearest cache.
const INDICES_AT_A_TIME: usize = 2048;

pub(crate) struct Stock {
    /// The indices by which its elements are asked for.
    pub range: Range<usize>,
    pub elements: Elements,
    /// Under `local`.
    pub locals: Option<Box<dyn AnyColumn>>,
    /// Under `published`.
    pub seat: Option<Seat>,
}

/// Where a stock's elements are on their holder's board.
#[derive(Clone)]
pub(crate) struct Seat {
    pub board: Arc<Board>,
    /// The place of the first.
    pub first: usize,
}

impl Stock {
    /// Counts `indices` from the stock's first element.
    #[inline]
    pub fn offsets(&self, indices: &Range<usize>) -> Range<usize> {
        indices.start - self.range.start..indices.end - self.range.start
    }

    /// Under `local`.
    pub fn local_values(&self) -> &dyn AnyColumn {
        self.locals.as_deref().expect("the algorithm has local values")
    }

    /// Lends `work` what the map of these `offsets` needs besides the elements. Without `local`,
    /// the local values are an empty slice.
    #[inline(always)]
    pub(super) fn lend<A: Hooks, R>(
        &self,
        offsets: Range<usize>,
        work: impl FnOnce(Neighborhoods<A::Published>, &mut [A::Local]) -> R,
    ) -> R {
        self.with_locals::<A, R>(offsets.clone(), |locals| match &self.seat {
            Some(Seat { board, first }) if A::__PUBLISHES => {
                board.read(first + offsets.start..first + offsets.end, |read| work(read, locals))
            }
            _ => work(Neighborhoods::NONE, locals),
        })
    }

    #[inline(always)]
    pub(super) fn with_locals<A: Hooks, R>(
        &self,
        offsets: Range<usize>,
        work: impl FnOnce(&mut [A::Local]) -> R,
    ) -> R {
        match &self.locals {
            Some(column) if A::__HAS_LOCAL => column.typed().write(offsets, work),
            _ => work(&mut []),
        }
    }
}

/// Consecutive elements, laid out as the kernel takes them.
#[derive(Clone)]
pub(crate) enum Elements {
    /// From an offset on, since the trials on a sample all borrow its one list.
    Plain(Arc<dyn Values + Send + Sync>, usize),
    Tiled(Arc<dyn Values + Send + Sync>),
    /// The elements are their own indices, and this is the first.
    Indices(usize),
}

impl Elements {
    /// Those from `offset` on, of elements that are not tiled.
    pub fn skipping(&self, offset: usize) -> Self {
        match self {
            Self::Plain(values, first) => Self::Plain(values.clone(), first + offset),
            Self::Indices(first) => Self::Indices(first + offset),
            Self::Tiled(_) => unreachable!("tiles are made for one run, and last"),
        }
    }

    /// Drops all but `kept`. Like [`Self::append`], it is for bounds between blocks, which never
    /// cut a tile.
    pub fn keep(&mut self, kept: Range<usize>) {
        match self {
            Self::Indices(first) => *first += kept.start,
            _ => self.retain(&|offset| kept.contains(&offset)),
        }
    }

    /// Of elements that are stored, drops those whose offsets are not `kept`.
    pub fn retain(&mut self, kept: &dyn Fn(usize) -> bool) {
        self.values_mut().into_iter().for_each(|values| values.retain(kept));
    }

    pub fn append(&mut self, mut next: Self) {
        if let Some((values, next)) = self.values_mut().zip(next.values_mut()) {
            values.append(next);
        }
    }

    pub(super) fn values_mut(&mut self) -> Option<&mut dyn Values> {
        match self {
            Self::Plain(values, 0) | Self::Tiled(values) => Some(Arc::get_mut(values)?),
            _ => None,
        }
    }

    #[inline]
    pub(super) fn typed<A: Hooks>(&self) -> Typed<'_, A> {
        match self {
            Self::Plain(values, first) => {
                Typed::Plain(&<dyn Values>::as_slice(&**values)[*first..])
            }
            Self::Tiled(values) => Typed::Tiled(<dyn Values>::as_slice(&**values)),
            Self::Indices(first) => Typed::Indices(*first),
        }
    }
}

pub(super) enum Typed<'a, A: Hooks> {
    Plain(&'a [A::Element]),
    /// The words of each 32 elements are mixed.
    Tiled(&'a [A::Element]),
    Indices(usize),
}

impl<'a, A: Hooks> Typed<'a, A> {
    #[inline]
    pub fn get(&self, offset: usize) -> Derived<'a, A::Element> {
        match (self, A::__FROM_INDEX, A::__ELEMENT_TILING) {
            (Self::Indices(first), Some(element), _) => Derived::Owned(element(first + offset)),
            (Self::Tiled(elements), _, Some(tiling)) => {
                match elements.as_chunks().0.get(offset / LANES) {
                    Some(tile) => Derived::Owned((tiling.get)(tile, offset % LANES)),
                    None => Derived::Borrowed(&elements[offset]),
                }
            }
            _ => Derived::Borrowed(&self.stored()[offset]),
        }
    }

    /// Gives `visit` the elements at `offsets`, all at once if they are stored, and where they are.
    /// Indices are written out into `buffer`.
    #[inline(always)]
    pub fn visit(
        &self,
        offsets: Range<usize>,
        buffer: &mut Vec<A::Element>,
        mut visit: impl FnMut(Range<usize>, &[A::Element]),
    ) {
        let (Some(element), Self::Indices(first)) = (A::__FROM_INDEX, self) else {
            return visit(offsets.clone(), &self.stored()[offsets]);
        };
        for start in offsets.clone().step_by(INDICES_AT_A_TIME) {
            let part = start..offsets.end.min(start + INDICES_AT_A_TIME);
            buffer.clear();
            buffer.extend((first + part.start..first + part.end).map(element));
            visit(part, buffer);
        }
    }

    pub fn stored(&self) -> &'a [A::Element] {
        match self {
            Self::Plain(elements) | Self::Tiled(elements) => elements,
            Self::Indices(_) => &[],
        }
    }
}
