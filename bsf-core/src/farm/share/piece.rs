//! The stretch of the list that one thread loads, and starts each iteration on.

use super::backlog::Backlog;
use super::board::{self, Board};
use super::elements::Elements;
use super::locals::{Locals, LooseLocals};
use crate::algorithm::{Hooks, Job, hooks};
use crate::engine::location::Location;
use crate::engine::reads::{Reads, Survey};
use crate::error::Result;
use crate::schedule::{Blocking, Blocks, Grouping, Level, overlap};
use std::ops::Range;
use std::sync::Arc;

/// Every range here is in the list's indices.
pub(crate) struct Piece<'a, A: Hooks> {
    /// All that `blocks` cover, unless the shares have moved.
    pub range: Range<usize>,
    pub blocks: Blocks,
    /// The rank that a failure here belongs to, whichever thread does the work.
    pub(super) holder: usize,
    pub(super) backlog: Backlog,
    elements: Elements<'a, A>,
    /// Empty without `local`.
    locals: Locals<A::Local>,
    /// Under `published`, its holder's board, and how many elements come before it there.
    pub(super) seat: Option<(Arc<Board<A::Published>>, usize)>,
}

/// What a piece is made of after a move.
pub(super) struct Regrowth<'a, A: Hooks> {
    pub blocks: Blocks,
    pub range: Range<usize>,
    /// A part of `range` that the rank had before.
    pub kept: Option<Piece<'a, A>>,
    /// Of all of `range`.
    pub locals: Locals<A::Local>,
}

impl<'a, A: Hooks> Piece<'a, A> {
    /// `location` names the holder, and the iterations that are done.
    pub(super) fn load(algorithm: &A, blocks: Blocks, location: Location) -> Result<Self> {
        let range = blocks.piece.clone();
        let (elements, locals) =
            Elements::load(algorithm, range.clone(), blocks.shortest_run(), A::__HAS_LOCAL)?;
        Ok(Self::new(range, blocks, elements, Locals::new(locals), location))
    }

    /// Drops its elements outside `wanted`. `None` if that is all of them.
    pub(super) fn within(mut self, wanted: &Range<usize>) -> Option<Self> {
        let kept = overlap(&self.range, wanted);
        (!kept.is_empty()).then(|| {
            self.elements.keep(self.offsets(&kept));
            Self { range: kept, ..self }
        })
    }

    /// Holds `range`, of which it loads what is not `kept`.
    pub(super) fn regrown(
        algorithm: &A,
        Regrowth { blocks, range, kept, locals }: Regrowth<'a, A>,
        location: Location,
    ) -> Result<Self> {
        let load = |range| {
            Elements::load(algorithm, range, blocks.shortest_run(), false)
                .map(|(elements, _)| elements)
        };
        let (held, mut elements) = match kept {
            Some(kept) => (kept.range, kept.elements),
            None => (range.clone(), load(range.clone())?),
        };
        if range.start < held.start {
            elements = load(range.start..held.start)?.followed_by(elements);
        }
        if held.end < range.end {
            elements = elements.followed_by(load(held.end..range.end)?);
        }
        Ok(Self::new(range, blocks, elements, locals, location))
    }

    /// Elements that are already loaded, as the start of a list.
    pub(super) fn lent(
        elements: &'a [A::Element],
        locals: Vec<A::Local>,
        grouping: Grouping,
    ) -> Self {
        let blocks = Blocking::none(grouping).blocks(0..elements.len());
        let lent = Elements::lent(elements, blocks.shortest_run());
        Self::new(0..elements.len(), blocks, lent, Locals::new(locals), Location::default())
    }

    fn new(
        range: Range<usize>,
        blocks: Blocks,
        elements: Elements<'a, A>,
        locals: Locals<A::Local>,
        Location { rank: holder, iteration: done }: Location,
    ) -> Self {
        Self { range, blocks, holder, backlog: Backlog::new(done), elements, locals, seat: None }
    }

    /// The elements of each of its blocks that has one of these numbers.
    pub(super) fn blocks_at(
        &self,
        level: Level,
        numbers: Range<usize>,
    ) -> impl DoubleEndedIterator<Item = Range<usize>> + ExactSizeIterator {
        let len = self.blocks.len(level);
        let start = move |number: usize| self.range.end.min(self.range.start + number * len);
        numbers.map(move |number| start(number)..start(number + 1))
    }

    pub(super) fn block_count(&self, level: Level) -> usize {
        self.range.len().div_ceil(self.blocks.len(level))
    }

    /// Maps and folds a run, which lies in one block of that `level`.
    #[inline]
    pub(super) fn fold_run<const J: usize>(
        &self,
        algorithm: &A,
        input: &A::Input,
        run: &Range<usize>,
        level: Level,
    ) -> Option<A::Partial>
    where
        A: Job<J>,
    {
        let (run, seat) = (self.offsets(run), self.seat.as_ref().filter(|_| A::__PUBLISHES));
        let seats = seat.map_or(0..0, |(_, first)| first + run.start..first + run.end);
        board::with_neighborhoods(seat.map(|(board, _)| &**board), seats, |neighborhoods| {
            let fold = |locals: &mut [A::Local]| {
                self.elements.fold_run::<J>(algorithm, input, run.clone(), neighborhoods, locals)
            };
            match A::__HAS_LOCAL {
                true => self.locals.with_run(run.clone(), self.blocks.len(level), fold),
                false => fold(&mut []),
            }
        })
    }

    /// Into `values`, for a block of that `level`.
    pub(super) fn publish(
        &self,
        algorithm: &A,
        input: &A::Input,
        block: &Range<usize>,
        level: Level,
        values: &mut [A::Published],
    ) {
        self.locals.with_run(self.offsets(block), self.blocks.len(level), |locals| {
            self.elements.visit(self.offsets(block), |part, elements| {
                algorithm.__publish_run(
                    input,
                    elements,
                    &mut locals[part.clone()],
                    &mut values[part],
                );
            });
        });
    }

    pub(super) fn survey(&self, algorithm: &A, len: usize, mut survey: Survey) -> Result<Reads> {
        for (offset, index) in self.range.clone().enumerate() {
            survey.add(&hooks::neighbors(algorithm, &self.elements.get(offset), index, len)?)?;
        }
        Ok(survey.finish())
    }

    pub fn results(&self, algorithm: &A, input: &A::Input, range: &Range<usize>) -> Vec<A::Result> {
        let elements = self.offsets(range).map(|index| self.elements.get(index));
        // Of a copy, so that other threads can make the results of the same block.
        hooks::to_results(algorithm, input, elements, &self.copy_locals(range))
    }

    /// Without `local` there are none.
    pub fn copy_locals(&self, range: &Range<usize>) -> Vec<A::Local> {
        let mut copy = Vec::new();
        if A::__HAS_LOCAL {
            self.locals.visit(self.offsets(range), |locals| copy.extend_from_slice(locals));
        }
        copy
    }

    pub fn put_locals(&self, range: &Range<usize>, values: &mut impl Iterator<Item = A::Local>) {
        self.locals.visit(self.offsets(range), |locals| {
            locals.iter_mut().zip(&mut *values).for_each(|(local, value)| *local = value);
        });
    }

    pub(super) fn loosen_locals(&self, loose: &mut LooseLocals<A::Local>) {
        self.locals.loosen(self.range.start, loose);
    }

    fn offsets(&self, range: &Range<usize>) -> Range<usize> {
        range.start - self.range.start..range.end - self.range.start
    }
}
