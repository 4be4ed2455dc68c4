//! What the attribute implements, and the runtime calls.
//!
//! The hidden items start with `__` so that no hook path of a user can resolve to one of them.

mod any_job;
mod checked;
mod course;
mod drive;
mod facts;
pub(crate) mod flags;
mod hooks;
pub(crate) mod kernel;
pub(crate) mod lens;
mod method;
mod progress;
mod stock;

pub use crate::engine::neighbors::{Neighborhoods, Neighbors};
pub use crate::engine::results::Results;
pub(crate) use any_job::{AnyJob, job_name};
pub(crate) use course::{Course, Next, Total, iterate};
pub use drive::Farm;
pub(crate) use facts::{Facts, JobFacts};
pub(crate) use method::Method;
pub use progress::Progress;
pub(crate) use stock::{Elements, Seat, Stock};

use crate::cost::Cost;
use crate::error::Error;
use crate::team::Team;
use crate::wire::{Slicer, TypedWire};
use flags::{Flag, FlagText, FlagValues};
use kernel::Tiling;
use lens::{Describe, Lens};
use std::ops::{Deref, Range};

/// A struct that carries [`#[bsf_algorithm]`](crate::bsf_algorithm).
///
/// Use it as a bound; only the attribute implements it. `A::State` is the type given as `state`.
#[diagnostic::on_unimplemented(note = "put `#[bsf_algorithm(...)]` on `{Self}`")]
pub trait Algorithm: Program + Job<0> {}

impl<A: Program + Job<0>> Algorithm for A {}

/// The error of a hook that may fail, as its `Display` wrote it.
pub type HookResult<T> = Result<T, String>;

/// The struct as a program: its name, flags and cost annotation.
#[doc(hidden)]
pub trait Program: Sized {
    const __NAME: &'static str;
    const __ABOUT: &'static str;
    const __COST: Cost;
    /// Those of each field: one, or several under `flatten`.
    const __FLAGS: &'static [&'static [Flag]];

    fn __from_flags(flags: &FlagValues) -> Result<Self, Error>;
    /// The value of each flag.
    fn __flag_texts(&self) -> Vec<FlagText>;
    /// The value of each field that a cost formula names.
    fn __formula_fields(&self) -> Vec<(&'static str, f64)>;
}

/// The hooks that all of an algorithm's jobs have in common.
#[doc(hidden)]
pub trait Hooks: Sized + Sync + 'static {
    type Element: Send + Sync + 'static;
    /// What each element keeps between iterations: `()` unless `local` is given.
    type Local: Clone + Send + 'static;
    /// What each element shows its neighbours: `()` unless `published` is given.
    type Published: Default + Send + Sync + 'static;
    /// What each element gives `output`: `()` unless `result` is given.
    type Result: 'static;
    /// What `Farm::evaluate` gives: `()` unless there is a `drive`.
    type Total;
    type State: 'static;
    /// What workers receive: the state, unless `broadcast` says otherwise.
    type Broadcast: Sync + 'static;
    /// What `map` receives: that, unless `prepared` says otherwise.
    type Input: Sync + 'static;
    /// As the user spelt it, since `type_name` may change with the compiler.
    const __STATE_TYPE: &'static str;
    /// Likewise, if there is a `local`.
    const __LOCAL_TYPE: Option<&'static str>;
    const __HAS_LOCAL: bool = Self::__LOCAL_TYPE.is_some();
    /// Present if the kernel takes its runs in tiles.
    const __ELEMENT_TILING: Option<Tiling<Self::Element>>;
    const __ELEMENT_IS_POD: bool;
    const __REPLICATED: bool;
    const __MOVABLE: bool;
    /// Present if the elements are their own indices, and so need not be stored.
    const __FROM_INDEX: Option<fn(usize) -> Self::Element>;
    const __WEIGHTED: bool = false;
    const __PREPARES: bool = false;
    const __PUBLISHES: bool = false;
    const __DRIVES: bool = false;
    /// Only `__setup` and `__program` are then called, and the other hooks do nothing.
    const __IS_PROGRAM: bool = false;
    const __HAS_RESULTS: bool = false;

    fn __state_wire() -> TypedWire<Self::State>;
    fn __state_lens() -> Lens<Self::State>;
    fn __broadcast_wire() -> TypedWire<Self::Broadcast>;
    fn __broadcast_lens() -> Lens<Self::Broadcast>;
    fn __local_wire() -> TypedWire<Self::Local>;
    fn __locals_lens() -> Lens<Vec<Self::Local>>;
    fn __published_wire() -> TypedWire<Self::Published>;
    fn __published_lens() -> Lens<Self::Published>;
    fn __result_wire() -> TypedWire<Self::Result>;
    fn __results_lens() -> Lens<Vec<Self::Result>>;
    /// Shows `visitor` each job, in order.
    fn __visit_jobs<V: JobVisitor<Self>>(visitor: V) -> V;
    /// Prints the result of a program that has no `output` hook.
    fn __printer() -> Describe<Self::State> {
        None
    }

    fn __len(&self) -> HookResult<usize>;
    fn __load(&self, share: Range<usize>) -> HookResult<Vec<Self::Element>>;
    fn __init_local(&self, element: &Self::Element) -> Self::Local;
    fn __init(&self) -> HookResult<Self::State>;
    fn __pick_job(&self, state: &Self::State) -> usize;
    fn __to_broadcast<'s>(&self, state: &'s Self::State) -> Derived<'s, Self::Broadcast>;
    fn __prepare<'b>(&self, received: &'b Self::Broadcast) -> HookResult<Derived<'b, Self::Input>>;
    fn __to_result(
        &self,
        input: &Self::Input,
        element: &Self::Element,
        local: &Self::Local,
    ) -> Self::Result;
    fn __stop(&self, previous: &Self::State, next: &Self::State) -> bool;
    fn __neighbors(&self, _: &Self::Element) -> Vec<usize> {
        Vec::new()
    }
    fn __publish(
        &self,
        _: &Self::Input,
        _: &Self::Element,
        _: &mut Self::Local,
        _: &mut Self::Published,
    ) {
    }
    /// Like [`Job::__fold_run`], it is a method so that the hook inlines into it.
    #[inline(never)]
    fn __publish_run(
        &self,
        input: &Self::Input,
        run: &[Self::Element],
        locals: &mut [Self::Local],
        values: &mut [Self::Published],
    ) {
        kernel::publish_run(self, input, run, locals, values);
    }
    fn __setup(&mut self) -> HookResult<()> {
        Ok(())
    }
    fn __output(&self, _state: &Self::State, _: Results<Self::Result>) -> HookResult<()> {
        Ok(())
    }
    /// Called only if `__DRIVES`, and then in place of `__compute` and `__stop`.
    fn __drive(&self, _: &Farm<Self>, state: Self::State) -> HookResult<Self::State> {
        Ok(state)
    }
    fn __program(&self, _: &Team) -> HookResult<()> {
        Ok(())
    }
    fn __observe(&self, _state: &Self::State, _progress: &Progress) -> HookResult<()> {
        Ok(())
    }
    fn __weight(&self, _index: usize) -> f64 {
        1.0
    }
}

/// One map, fold and compute. Job 0 is the attribute's own; each `job(...)` adds another.
#[doc(hidden)]
pub trait Job<const J: usize>: Hooks {
    type Partial: Send + 'static;
    /// `file:line`.
    const __LINE: &'static str;
    const __FILTERS: bool;
    const __COLLECTS: bool = false;
    const __COMMUTATIVE: bool = false;
    /// As declared. The ready-made folds are elementwise without it.
    const __ELEMENTWISE: bool = false;
    const __ACCUMULATES: bool = false;
    /// `__map` may fold straight onto the total.
    const __FUSES: bool = false;
    /// Present when the partial is `Copy`.
    const __PARTIAL_TILING: Option<Tiling<Self::Partial>> = None;

    fn __partial_wire() -> TypedWire<Self::Partial>;
    fn __partial_lens() -> Lens<Self::Partial>;
    /// Present when partials may be folded a slice at a time.
    fn __slicer() -> Option<Slicer> {
        None
    }

    /// `None` if the element is filtered out, or its partial has been folded `onto` the total.
    fn __map(
        &self,
        input: &Self::Input,
        element: &Self::Element,
        neighbors: Neighbors<'_, Self::Published>,
        local: &mut Self::Local,
        onto: Option<&mut Self::Partial>,
    ) -> Option<Self::Partial>;
    fn __fold(left: Self::Partial, right: Self::Partial) -> Self::Partial;
    fn __compute(
        &self,
        state: &Self::State,
        total: Option<Self::Partial>,
    ) -> HookResult<Self::State>;
    /// Called only if `__DRIVES`.
    fn __total(_: Option<Self::Partial>) -> Self::Total {
        unreachable!("only a driven algorithm is asked for its total")
    }

    /// Makes room for what so many elements add to a total.
    #[inline(always)]
    fn __reserve(_: &mut Self::Partial, _elements: usize) {}

    /// Called only if `__ACCUMULATES`.
    fn __accumulate(
        &self,
        _: &Self::Input,
        _: &[Self::Element],
        _: &mut [Self::Local],
        _: &mut Self::Partial,
    ) {
    }

    /// For callers outside the kernel. With them too in the codegen unit of the user's type, their
    /// `map` is private to it, as `dispatch::inlining` needs.
    #[inline(never)]
    fn __map_one(
        &self,
        input: &Self::Input,
        element: &Self::Element,
        neighbors: Neighbors<'_, Self::Published>,
        local: &mut Self::Local,
    ) -> Option<Self::Partial> {
        hooks::map::<Self, J>(self, input, element, neighbors, local)
    }

    /// Maps and folds a run of elements, arranged as `__ELEMENT_TILING` says, or several if
    /// `runs` cuts it. Without `local`, `locals` may be empty.
    ///
    /// As a method of the user's type, the kernel lands in the same codegen unit as their
    /// hooks, which therefore inline into it whatever the profile says about LTO.
    #[inline(never)]
    fn __fold_run(
        &self,
        input: &Self::Input,
        run: &[Self::Element],
        runs: &crate::engine::pass::Runs,
        neighborhoods: &Neighborhoods<'_, Self::Published>,
        locals: &mut [Self::Local],
    ) -> Option<Self::Partial> {
        kernel::fold_run::<Self, J>(self, input, run, runs, neighborhoods, locals)
    }
}

/// How the layers above reach every job, though each has a partial type of its own.
#[doc(hidden)]
pub trait JobVisitor<A> {
    fn visit<const J: usize>(&mut self)
    where
        A: Job<J>;
}

/// A value itself, or what an optional hook made of it.
#[doc(hidden)]
pub enum Derived<'a, T> {
    Borrowed(&'a T),
    Owned(T),
}

impl<T> Deref for Derived<'_, T> {
    type Target = T;

    fn deref(&self) -> &T {
        match self {
            Self::Borrowed(value) => value,
            Self::Owned(value) => value,
        }
    }
}

type Partial<A, const J: usize> = <A as Job<J>>::Partial;
