//! The user's algorithm, for code that does not know its types. This and `any_job` are all that
//! is compiled for each algorithm, besides the kernel.

use super::any_job::{AnyJob, JobOf};
use super::drive::{Farm, Session};
use super::facts::Facts;
use super::flags::FlagText;
use super::hooks::{blamed, fallible};
use super::kernel::LANES;
use super::lens::Type;
use super::stock::{Elements, Stock};
use super::{Algorithm, Derived, Job, JobVisitor, Progress, Results};
use crate::engine::column::{AnyColumn, AnySharedColumn, Column, SharedColumn};
use crate::engine::messages::stream::Chunk;
use crate::error::Result;
use crate::schedule::Weights;
use crate::team::Team;
use crate::value::{Holds, Partial, Ref, Shared, Value, Values};
use std::any::Any;
use std::ops::Range;
use std::sync::Arc;

/// Each method calls the hook of its name, and a failure names that hook. Those whose result has
/// to be checked are called through `checked`.
pub(crate) trait Method: Sync {
    fn facts(&self) -> &'static Facts;
    /// The attribute's own, and then each `job(...)`.
    fn jobs(&self) -> Vec<Box<dyn AnyJob + '_>>;
    /// The value of each flag.
    fn flag_texts(&self) -> Vec<FlagText>;
    /// The value of each field that a cost formula names.
    fn formula_fields(&self) -> Vec<(&'static str, f64)>;

    fn state_type(&self) -> Type<Value>;
    fn broadcast_type(&self) -> Type<Value>;
    /// This and the next two are present if the attribute has their key.
    fn locals_type(&self) -> Option<Type<Box<dyn Values>>>;
    fn results_type(&self) -> Option<Type<Box<dyn Values>>>;
    fn published_type(&self) -> Option<Type<Value>>;

    fn unchecked_setup(&mut self) -> Result<()>;
    fn unchecked_len(&self) -> Result<usize>;
    fn unchecked_load(&self, range: Range<usize>) -> Result<Arc<dyn Values + Send + Sync>>;
    fn unchecked_neighbors(&self, elements: &Elements, offset: usize) -> Vec<usize>;
    /// Their sum, or else the first that is no weight, with its index.
    fn unchecked_weights(&self, range: Range<usize>) -> std::result::Result<f64, (usize, f64)>;

    /// Lays out the first `count` for runs of `run_len`, each of which either holds no tile or
    /// starts where one does.
    fn tiled(&self, elements: Elements, count: usize, run_len: usize) -> Elements;
    /// Of the first `count`, under `local`.
    fn init_locals(&self, elements: &Elements, count: usize) -> Option<Box<dyn AnyColumn>>;
    fn locals_column(&self, values: Box<dyn Values>) -> Option<Box<dyn AnyColumn>>;
    /// So many buffers for `publish`, under `published`.
    fn published_column(&self, len: usize) -> Option<Box<dyn AnySharedColumn>>;

    fn init(&self) -> Result<Value>;
    fn pick_job(&self, state: Ref) -> usize;
    fn to_broadcast<'s>(&self, state: Ref<'s>) -> Shared<'s>;
    fn prepare<'b>(&self, received: Ref<'b>) -> Result<Shared<'b>>;
    /// The stock's first element has the place `first` in `column`.
    fn publish(
        &self,
        input: Ref,
        stock: &Stock,
        run: Range<usize>,
        column: &dyn AnySharedColumn,
        first: usize,
    );
    fn stop(&self, previous: Ref, next: Ref) -> bool;
    fn drive(&self, session: &dyn Session, first: Value) -> Result<Value>;
    fn program(&self, team: &Team) -> Result<()>;
    fn observe(&self, state: Ref, progress: &Progress) -> Result<()>;
    fn to_results(&self, input: Ref, stock: &Stock, run: Range<usize>) -> Box<dyn Values>;
    /// This and the next give the first of `run`, as a list of about `most` bytes.
    fn encode_results(
        &self,
        input: Ref,
        stock: &Stock,
        run: Range<usize>,
        most: usize,
    ) -> Result<Chunk>;
    fn encode_locals(&self, stock: &Stock, run: Range<usize>, most: usize) -> Result<Chunk>;
    fn has_local_nan(&self, stock: &Stock) -> bool;
    /// There are `len` results, which `next_chunk` gives.
    fn unchecked_output(&self, state: Ref, len: usize, next_chunk: NextChunk) -> Result<()>;
    /// The result of a program that has no `output` hook.
    fn printed(&self, state: Ref) -> Option<String>;
}

pub(crate) type NextChunk<'a> = &'a mut dyn FnMut() -> Result<Box<dyn Values>>;

// Each test of a constant keeps the code behind it out of the programs that have no use for it.
impl<A: Algorithm> Method for A {
    fn facts(&self) -> &'static Facts {
        Facts::of::<A>()
    }

    fn jobs(&self) -> Vec<Box<dyn AnyJob + '_>> {
        A::__visit_jobs(Jobs { algorithm: self, all: Vec::new() }).all
    }

    fn flag_texts(&self) -> Vec<FlagText> {
        self.__flag_texts()
    }

    fn formula_fields(&self) -> Vec<(&'static str, f64)> {
        self.__formula_fields()
    }

    fn state_type(&self) -> Type<Value> {
        Type::new(A::__state_wire(), A::__state_lens())
    }

    fn broadcast_type(&self) -> Type<Value> {
        Type::new(A::__broadcast_wire(), A::__broadcast_lens())
    }

    fn locals_type(&self) -> Option<Type<Box<dyn Values>>> {
        if A::__HAS_LOCAL {
            Some(Type::new(A::__local_wire().list(), A::__locals_lens()))
        } else {
            None
        }
    }

    fn results_type(&self) -> Option<Type<Box<dyn Values>>> {
        if !A::__HAS_RESULTS {
            return None;
        }
        Some(Type::new(A::__result_wire().list(), A::__results_lens()))
    }

    fn published_type(&self) -> Option<Type<Value>> {
        if !A::__PUBLISHES {
            return None;
        }
        Some(Type::new(A::__published_wire(), A::__published_lens()))
    }

    fn unchecked_setup(&mut self) -> Result<()> {
        fallible("setup", || self.__setup())
    }

    fn unchecked_len(&self) -> Result<usize> {
        fallible("len", || self.__len())
    }

    fn unchecked_load(&self, range: Range<usize>) -> Result<Arc<dyn Values + Send + Sync>> {
        Ok(Arc::new(fallible("load", || self.__load(range))?))
    }

    fn unchecked_neighbors(&self, elements: &Elements, offset: usize) -> Vec<usize> {
        blamed!("neighbors", self.__neighbors(&elements.typed::<A>().get(offset)))
    }

    fn unchecked_weights(&self, range: Range<usize>) -> std::result::Result<f64, (usize, f64)> {
        blamed!("weight", Weights::sum(range, |index| self.__weight(index)))
    }

    fn tiled(&self, mut elements: Elements, count: usize, run_len: usize) -> Elements {
        let (Some(tiling), LANES..) = (A::__ELEMENT_TILING, run_len) else { return elements };
        let mut own = match elements.values_mut() {
            Some(values) => std::mem::take(values.as_vec_mut()),
            None => elements.typed::<A>().stored()[..count].iter().map(tiling.copy).collect(),
        };
        tiling.arrange(&mut own);
        Elements::Tiled(Arc::new(own))
    }

    fn init_locals(&self, elements: &Elements, count: usize) -> Option<Box<dyn AnyColumn>> {
        if !A::__HAS_LOCAL {
            return None;
        }
        let elements = elements.typed::<A>();
        let locals = (0..count).map(|offset| self.__init_local(&elements.get(offset)));
        Some(Box::new(Column::new(blamed!("init_local", locals.collect()))))
    }

    fn locals_column(&self, values: Box<dyn Values>) -> Option<Box<dyn AnyColumn>> {
        if !A::__HAS_LOCAL {
            return None;
        }
        Some(Box::new(Column::<A::Local>::new(values.into_vec())))
    }

    fn published_column(&self, len: usize) -> Option<Box<dyn AnySharedColumn>> {
        if !A::__PUBLISHES {
            return None;
        }
        let buffers = (0..len).map(|_| A::Published::default()).collect();
        Some(Box::new(SharedColumn::new(buffers, A::__published_wire())))
    }

    fn init(&self) -> Result<Value> {
        fallible("init", || self.__init()).map(Value::hold)
    }

    fn pick_job(&self, state: Ref) -> usize {
        blamed!("when", self.__pick_job(state.get()))
    }

    fn to_broadcast<'s>(&self, state: Ref<'s>) -> Shared<'s> {
        shared(blamed!("to_broadcast", self.__to_broadcast(state.get())))
    }

    fn prepare<'b>(&self, received: Ref<'b>) -> Result<Shared<'b>> {
        fallible("prepare", || self.__prepare(received.get())).map(shared)
    }

    fn publish(
        &self,
        input: Ref,
        stock: &Stock,
        run: Range<usize>,
        column: &dyn AnySharedColumn,
        first: usize,
    ) {
        if !A::__PUBLISHES {
            return;
        }
        let (input, run) = (input.get(), stock.offsets(&run));
        stock.with_locals::<A, _>(run.clone(), |locals| {
            column.typed().write(first + run.start..first + run.end, |values| {
                stock.elements.typed::<A>().visit(
                    run.clone(),
                    &mut Vec::new(),
                    |part, elements| {
                        let part = part.start - run.start..part.end - run.start;
                        self.__publish_run(
                            input,
                            elements,
                            &mut locals[part.clone()],
                            &mut values[part],
                        );
                    },
                );
            });
        });
    }

    fn stop(&self, previous: Ref, next: Ref) -> bool {
        blamed!("stop", self.__stop(previous.get(), next.get()))
    }

    fn drive(&self, session: &dyn Session, first: Value) -> Result<Value> {
        let farm = Farm { session, total: |total| A::__total(total.map(Partial::take)) };
        fallible("drive", || self.__drive(&farm, first.take())).map(Value::hold)
    }

    fn program(&self, team: &Team) -> Result<()> {
        fallible("program", || self.__program(team))
    }

    fn observe(&self, state: Ref, progress: &Progress) -> Result<()> {
        fallible("observe", || self.__observe(state.get(), progress))
    }

    fn to_results(&self, input: Ref, stock: &Stock, run: Range<usize>) -> Box<dyn Values> {
        if !A::__HAS_RESULTS {
            unreachable!("only an algorithm with `result` is asked for any");
        }
        let (run, mut results) = (stock.offsets(&run), Vec::new());
        stock.with_locals::<A, _>(run.clone(), |locals| {
            add_results(self, input, stock, run, locals, &mut results)
        });
        Box::new(results)
    }

    fn encode_results(
        &self,
        input: Ref,
        stock: &Stock,
        run: Range<usize>,
        most: usize,
    ) -> Result<Chunk> {
        if !A::__HAS_RESULTS {
            unreachable!("only an algorithm with `result` is asked for any");
        }
        let (run, wire, mut results) = (stock.offsets(&run), A::__result_wire(), Vec::new());
        stock.with_locals::<A, _>(run.clone(), |locals| {
            wire.encode_up_to(most, run.len(), |part, bytes| {
                let locals = locals.get(part.clone()).unwrap_or_default();
                results.clear();
                add_results(
                    self,
                    input,
                    stock,
                    run.start + part.start..run.start + part.end,
                    locals,
                    &mut results,
                );
                wire.encode_onto(&results, bytes)
            })
        })
    }

    fn encode_locals(&self, stock: &Stock, run: Range<usize>, most: usize) -> Result<Chunk> {
        if !A::__HAS_LOCAL {
            unreachable!("only an algorithm with `local` is asked for any");
        }
        stock.with_locals::<A, _>(stock.offsets(&run), |locals| {
            A::__local_wire().encode_first(most, locals)
        })
    }

    fn has_local_nan(&self, stock: &Stock) -> bool {
        A::__HAS_LOCAL
            && !stock.range.is_empty()
            && stock.with_locals::<A, _>(0..stock.range.len(), |locals| {
                A::__local_wire().has_nan(locals)
            })
    }

    fn unchecked_output(&self, state: Ref, len: usize, next_chunk: NextChunk) -> Result<()> {
        let next_chunk = &mut || next_chunk().map(<dyn Values>::into_vec);
        fallible("output", || self.__output(state.get(), Results::new(len, next_chunk)))
    }

    fn printed(&self, state: Ref) -> Option<String> {
        A::__printer().map(|print| print(state.get()))
    }
}

/// Of the elements at these `offsets`, which have these `locals` or none.
fn add_results<A: Algorithm>(
    algorithm: &A,
    input: Ref,
    stock: &Stock,
    offsets: Range<usize>,
    locals: &[A::Local],
    results: &mut Vec<A::Result>,
) {
    let (input, elements) = (input.get(), stock.elements.typed::<A>());
    let made = offsets.enumerate().map(|(at, offset)| match elements.get(offset) {
        element if A::__HAS_LOCAL => algorithm.__to_result(input, &element, &locals[at]),
        element => algorithm.__to_result(input, &element, &algorithm.__init_local(&element)),
    });
    blamed!("to_result", results.extend(made));
}

#[inline]
fn shared<T: Any + Sync>(value: Derived<'_, T>) -> Shared<'_> {
    match value {
        Derived::Borrowed(value) => Shared::Borrowed(value),
        Derived::Owned(value) => Shared::made(value),
    }
}

struct Jobs<'a, A> {
    algorithm: &'a A,
    all: Vec<Box<dyn AnyJob + 'a>>,
}

impl<A> JobVisitor<A> for Jobs<'_, A> {
    fn visit<const J: usize>(&mut self)
    where
        A: Job<J>,
    {
        self.all.push(Box::new(JobOf::<A, J>(self.algorithm)));
    }
}
