//! One job's hooks, for code that does not know their types.

use super::facts::JobFacts;
use super::lens::Type;
use super::stock::Stock;
use super::{Job, hooks, kernel};
use crate::engine::neighbors::Neighborhoods;
use crate::engine::pass::{Runs, merged};
use crate::error::Result;
use crate::schedule::Reduction;
use crate::value::{Holds, Partial, Ref, Value};
use crate::wire::Slicer;
use std::hint::black_box;
use std::ops::Range;
use std::time::{Duration, Instant};

/// A dozen larger partials could overflow the stack while they wait for their turn to be folded.
const LARGEST_ON_THE_STACK: usize = 1 << 10;

/// `input` is what `map` receives, and indices are those of the `stock`.
pub(crate) trait AnyJob: Sync {
    fn facts(&self) -> JobFacts;
    fn partial_type(&self) -> Type<Partial>;
    /// Present when partials may be folded a slice at a time.
    fn slicer(&self) -> Option<Slicer>;

    /// Maps and folds by the kernel. This is the work of the job's pass.
    fn fold_runs(&self, input: Ref, stock: &Stock, runs: Runs) -> Option<Partial>;
    fn fold(&self, left: Partial, right: Partial) -> Partial;
    fn compute(&self, state: Ref, total: Option<Partial>) -> Result<Value>;

    /// With none of the kernel's liberties.
    fn map_one(&self, input: Ref, stock: &Stock, index: usize) -> Option<Partial>;
    fn accumulate(&self, input: Ref, stock: &Stock, run: Range<usize>, total: &mut Partial);

    /// Of one element, so many times. It and the next are typed, since a hook may take less time
    /// than a call through this trait does.
    fn time_maps(&self, input: Ref, stock: &Stock, index: usize, count: usize) -> Duration;
    fn time_folds(&self, pairs: Vec<[Partial; 2]>) -> Duration;
}

/// As messages and the report have it.
pub(crate) fn job_name(number: usize) -> String {
    if number == 0 { "the main job".to_owned() } else { format!("job {number}") }
}

impl dyn AnyJob + '_ {
    /// Folds partials that `filter_map` may have left empty.
    pub fn merge(&self, left: Option<Partial>, right: Option<Partial>) -> Option<Partial> {
        merged(left, right, |left, right| self.fold(left, right))
    }

    pub fn reduction(&self) -> Reduction {
        match self.slicer() {
            _ if self.facts().collects() => Reduction::Collect,
            Some(_) => Reduction::Elementwise,
            None => Reduction::Whole,
        }
    }
}

pub(super) struct JobOf<'a, A, const J: usize>(pub &'a A);

impl<A: Job<J>, const J: usize> AnyJob for JobOf<'_, A, J> {
    fn facts(&self) -> JobFacts {
        const { JobFacts::of::<A, J>() }
    }

    fn partial_type(&self) -> Type<Partial> {
        Type::new(A::__partial_wire(), A::__partial_lens())
    }

    fn slicer(&self) -> Option<Slicer> {
        A::__slicer()
    }

    fn fold_runs(&self, input: Ref, stock: &Stock, runs: Runs) -> Option<Partial> {
        let (input, elements) = (input.get(), stock.elements.typed::<A>());
        let runs = Runs { elements: stock.offsets(&runs.elements), ..runs };
        if const { kernel::takes_many_runs::<A, J>() && A::__FROM_INDEX.is_none() } {
            let all = &elements.stored()[runs.elements.clone()];
            let total = self.0.__fold_run(input, all, &runs, &Neighborhoods::NONE, &mut []);
            return total.map(Partial::hold);
        }
        let first = runs.elements.start;
        stock.lend::<A, _>(runs.elements.clone(), |neighborhoods, locals| {
            let mut indices = Vec::new();
            let mut of_run = |run: Range<usize>| {
                let mut total = None;
                elements.visit(run, &mut indices, |part, elements| {
                    let part = part.start - first..part.end - first;
                    let locals = locals.get_mut(part.clone()).unwrap_or_default();
                    let partial = self.0.__fold_run(
                        input,
                        elements,
                        &runs,
                        &neighborhoods.part(part),
                        locals,
                    );
                    total = hooks::merge::<A, J>(total.take(), partial);
                });
                total
            };
            if const { size_of::<A::Partial>() > LARGEST_ON_THE_STACK } {
                runs.fold(
                    |run| of_run(run).map(Partial::hold),
                    |left, right| self.fold(left, right),
                )
            } else {
                runs.fold(of_run, hooks::fold::<A, J>).map(Partial::hold)
            }
        })
    }

    fn fold(&self, left: Partial, right: Partial) -> Partial {
        Partial::hold(hooks::fold::<A, J>(left.take(), right.take()))
    }

    fn compute(&self, state: Ref, total: Option<Partial>) -> Result<Value> {
        hooks::fallible("compute", || self.0.__compute(state.get(), total.map(Partial::take)))
            .map(Value::hold)
    }

    fn map_one(&self, input: Ref, stock: &Stock, index: usize) -> Option<Partial> {
        let offsets = stock.offsets(&(index..index + 1));
        let element = stock.elements.typed::<A>().get(offsets.start);
        stock.lend::<A, _>(offsets, |neighborhoods, locals| {
            let map =
                |local: &mut _| self.0.__map_one(input.get(), &element, neighborhoods.of(0), local);
            match locals {
                [local] => map(local),
                _ => map(&mut self.0.__init_local(&element)),
            }
            .map(Partial::hold)
        })
    }

    fn accumulate(&self, input: Ref, stock: &Stock, run: Range<usize>, total: &mut Partial) {
        if A::__ACCUMULATES {
            let run = stock.offsets(&run);
            let elements = &stock.elements.typed::<A>().stored()[run.clone()];
            stock.with_locals::<A, _>(run, |locals| {
                hooks::accumulate::<A, J>(self.0, input.get(), elements, locals, total.held());
            });
        }
    }

    fn time_maps(&self, input: Ref, stock: &Stock, index: usize, count: usize) -> Duration {
        let (input, offsets) = (input.get(), stock.offsets(&(index..index + 1)));
        let element = stock.elements.typed::<A>().get(offsets.start);
        stock.lend::<A, _>(offsets, |neighborhoods, locals| {
            let local = locals.first().cloned().unwrap_or_else(|| self.0.__init_local(&element));
            let started = Instant::now();
            for _ in 0..count {
                let (input, element) = (black_box(input), black_box(&*element));
                black_box(self.0.__map_one(
                    input,
                    element,
                    neighborhoods.of(0),
                    &mut local.clone(),
                ));
            }
            started.elapsed()
        })
    }

    fn time_folds(&self, pairs: Vec<[Partial; 2]>) -> Duration {
        let mut typed = Vec::with_capacity(pairs.len());
        for [left, right] in pairs {
            typed.push((left.take(), right.take()));
        }
        let mut folded = Vec::with_capacity(typed.len());
        let started = Instant::now();
        for (left, right) in black_box(&mut typed).drain(..) {
            folded.push(hooks::fold::<A, J>(left, right));
        }
        black_box(&folded);
        started.elapsed()
    }
}
