//! Has rustc check each hook's signature, and word the error as we would.

use crate::algorithm::{Farm, Hooks, Neighbors, Progress, Results};
use crate::team::Team;
use std::marker::PhantomData;
use std::ops::{Deref, Range};

/// Stands in for a default hook that was never written, since an inherent method comes first.
#[allow(non_upper_case_globals)]
pub trait Missing {
    const setup: NoSuchMethod = NoSuchMethod;
    const len: NoSuchMethod = NoSuchMethod;
    const load: NoSuchMethod = NoSuchMethod;
    const init: NoSuchMethod = NoSuchMethod;
    const stop: NoSuchMethod = NoSuchMethod;
    const output: NoSuchMethod = NoSuchMethod;
    const observe: NoSuchMethod = NoSuchMethod;
    const weight: NoSuchMethod = NoSuchMethod;
    const to_broadcast: NoSuchMethod = NoSuchMethod;
    const prepare: NoSuchMethod = NoSuchMethod;
    const init_local: NoSuchMethod = NoSuchMethod;
    const neighbors: NoSuchMethod = NoSuchMethod;
    const publish: NoSuchMethod = NoSuchMethod;
    const to_result: NoSuchMethod = NoSuchMethod;
    const drive: NoSuchMethod = NoSuchMethod;
    const program: NoSuchMethod = NoSuchMethod;
    const map: NoSuchMethod = NoSuchMethod;
    const filter_map: NoSuchMethod = NoSuchMethod;
    const fold: NoSuchMethod = NoSuchMethod;
    const accumulate: NoSuchMethod = NoSuchMethod;
    const compute: NoSuchMethod = NoSuchMethod;
    const when: NoSuchMethod = NoSuchMethod;
}

impl<T> Missing for T {}

pub struct NoSuchMethod;

/// `&Self` coerces to `&Target`. `Route` only keeps the impls apart.
pub trait Lends<Target: ?Sized, Route> {}

pub struct Itself;
pub struct Unsized;
pub struct Dereferenced<Route>(Route);

impl<T: ?Sized> Lends<T, Itself> for T {}
impl<T, const N: usize> Lends<[T], Unsized> for [T; N] {}
impl<T: Deref<Target: Lends<U, R>> + ?Sized, U: ?Sized, R> Lends<U, Dereferenced<R>> for T {}

/// Nothing implements this. Given a second impl to consider, rustc weighs the bounds of both
/// before it picks one, so a wrong hook fails here and the call after it adds no second error.
pub trait Impossible {}

/// `Trait<types> [lent type => what the hook borrows / route] free <types> bound; message; label`
macro_rules! signatures {
    ($(
        $name:ident<$($ty:ident),*> [$($lent:ident => $borrowed:ident / $route:ident),*]
        $(returning $free:ident)? { $($bound:tt)* } $message:literal $label:literal;
    )*) => {$(
        #[diagnostic::on_unimplemented(message = $message, label = $label)]
        pub trait $name<A, $($ty,)* Via>: Sized {
            type Hook;
            fn checked(self) -> Self::Hook;
        }

        #[diagnostic::do_not_recommend]
        impl<F, A, $($ty,)* $($borrowed: ?Sized, $route,)* $($free)?>
            $name<A, $($ty,)* ($(PhantomData<$borrowed>, $route,)* $($free,)?)> for F
        where A: Hooks, F: $($bound)*, $($lent: Lends<$borrowed, $route>,)*
        {
            type Hook = F;
            #[inline(always)]
            fn checked(self) -> F {
                self
            }
        }

        #[diagnostic::do_not_recommend]
        impl<F: Impossible, A, $($ty),*> $name<A, $($ty,)* NoSuchMethod> for F {
            type Hook = ();
            fn checked(self) {}
        }
    )*};
}

signatures! {
    Setup<> [] returning R { Fn(&mut A) -> R }
        "the `setup` hook of `{A}` is missing, or has the wrong signature"
        "write `fn setup(&mut self)`";
    Len<> [] returning R { Fn(&A) -> R }
        "the `len` hook of `{A}` is missing, or has the wrong signature"
        "write `fn len(&self) -> usize`";
    Load<E> [] returning R { Fn(&A, Range<usize>) -> R }
        "the `load` hook of `{A}` is missing, or has the wrong signature"
        "write `fn load(&self, share: Range<usize>) -> Vec<{E}>`";
    Init<S> [] returning R { Fn(&A) -> R }
        "the `init` hook of `{A}` is missing, or has the wrong signature"
        "write `fn init(&self) -> {S}`";
    Stop<S> [S => X / M, S => Y / N] { Fn(&A, &X, &Y) -> bool }
        "the `stop` hook of `{A}` is missing, or has the wrong signature"
        "write `fn stop(&self, previous: &{S}, next: &{S}) -> bool`";
    Output<S> [S => X / M] returning R { Fn(&A, &X) -> R }
        "the `output` hook of `{A}` is missing, or has the wrong signature"
        "write `fn output(&self, state: &{S})`";
    Observe<S> [S => X / M] returning R { Fn(&A, &X, &Progress) -> R }
        "the `observe` hook of `{A}` is missing, or has the wrong signature"
        "write `fn observe(&self, state: &{S}, progress: &bsf_core::Progress)`";
    Weight<> [] { Fn(&A, usize) -> f64 }
        "the `weight` hook of `{A}` is missing, or has the wrong signature"
        "write `fn weight(&self, index: usize) -> f64`";
    ToBroadcast<S, B> [S => X / M] { Fn(&A, &X) -> B }
        "the `to_broadcast` hook of `{A}` is missing, or has the wrong signature"
        "write `fn to_broadcast(&self, state: &{S}) -> {B}`";
    Prepare<S, P> [S => X / M] returning R { Fn(&A, &X) -> R }
        "the `prepare` hook of `{A}` is missing, or has the wrong signature"
        "write `fn prepare(&self, state: &{S}) -> {P}`";
    When<S> [S => X / M] { Fn(&A, &X) -> bool }
        "the `when` hook of `{A}` is missing, or has the wrong signature"
        "write `fn when(&self, state: &{S}) -> bool`";
    Map<S, E, P> [S => X / M, E => Y / N] { Fn(&A, &X, &Y) -> P }
        "the `map` hook of `{A}` is missing, or has the wrong signature"
        "write `fn map(&self, state: &{S}, element: &{E}) -> {P}`";
    FilterMap<S, E, P> [S => X / M, E => Y / N] { Fn(&A, &X, &Y) -> Option<P> }
        "the `filter_map` hook of `{A}` is missing, or has the wrong signature"
        "write `fn filter_map(&self, state: &{S}, element: &{E}) -> Option<{P}>`";
    InitLocal<E, L> [E => Y / N] { Fn(&A, &Y) -> L }
        "the `init_local` hook of `{A}` is missing, or has the wrong signature"
        "write `fn init_local(&self, element: &{E}) -> {L}`";
    MapWithLocal<S, E, P, L> [S => X / M, E => Y / N, L => Z / O] { Fn(&A, &X, &Y, &mut Z) -> P }
        "the `map` hook of `{A}` is missing, or has the wrong signature"
        "write `fn map(&self, state: &{S}, element: &{E}, local: &mut {L}) -> {P}`";
    FilterMapWithLocal<S, E, P, L> [S => X / M, E => Y / N, L => Z / O] { Fn(&A, &X, &Y, &mut Z) -> Option<P> }
        "the `filter_map` hook of `{A}` is missing, or has the wrong signature"
        "write `fn filter_map(&self, state: &{S}, element: &{E}, local: &mut {L}) -> Option<{P}>`";
    NeighborsOf<E> [E => Y / N] { Fn(&A, &Y) -> Vec<usize> }
        "the `neighbors` hook of `{A}` is missing, or has the wrong signature"
        "write `fn neighbors(&self, element: &{E}) -> Vec<usize>`";
    Publish<S, E, L, V> [S => X / M, E => Y / N, L => Z / O, V => W / Q] { Fn(&A, &X, &Y, &mut Z, &mut W) }
        "the `publish` hook of `{A}` is missing, or has the wrong signature"
        "write `fn publish(&self, state: &{S}, element: &{E}, local: &mut {L}, value: &mut {V})`";
    MapWithLocalAndNeighbors<S, E, P, L, V> [S => X / M, E => Y / N, L => Z / O] { Fn(&A, &X, &Y, Neighbors<'_, V>, &mut Z) -> P }
        "the `map` hook of `{A}` is missing, or has the wrong signature"
        "write `fn map(&self, state: &{S}, element: &{E}, neighbors: bsf_core::Neighbors<'_, {V}>, local: &mut {L}) -> {P}`";
    FilterMapWithLocalAndNeighbors<S, E, P, L, V> [S => X / M, E => Y / N, L => Z / O] { Fn(&A, &X, &Y, Neighbors<'_, V>, &mut Z) -> Option<P> }
        "the `filter_map` hook of `{A}` is missing, or has the wrong signature"
        "write `fn filter_map(&self, state: &{S}, element: &{E}, neighbors: bsf_core::Neighbors<'_, {V}>, local: &mut {L}) -> Option<{P}>`";
    AccumulateWithLocal<S, E, P, L> [S => X / M, P => Z / N] { Fn(&A, &X, &[E], &mut [L], &mut Z) }
        "the `accumulate` hook of `{A}` is missing, or has the wrong signature"
        "write `fn accumulate(&self, state: &{S}, run: &[{E}], locals: &mut [{L}], total: &mut {P})`";
    ToResult<S, E, R> [S => X / M, E => Y / N] { Fn(&A, &X, &Y) -> R }
        "the `to_result` hook of `{A}` is missing, or has the wrong signature"
        "write `fn to_result(&self, state: &{S}, element: &{E}) -> {R}`";
    ToResultWithLocal<S, E, R, L> [S => X / M, E => Y / N, L => Z / O] { Fn(&A, &X, &Y, &Z) -> R }
        "the `to_result` hook of `{A}` is missing, or has the wrong signature"
        "write `fn to_result(&self, state: &{S}, element: &{E}, local: &{L}) -> {R}`";
    OutputOfResults<S, T> [S => X / M] returning R { Fn(&A, &X, Results<'_, T>) -> R }
        "the `output` hook of `{A}` is missing, or has the wrong signature"
        "write `fn output(&self, state: &{S}, results: bsf_core::Results<'_, {T}>)`";
    Drive<S> [] returning R { Fn(&A, &Farm<'_, A>, S) -> R }
        "the `drive` hook of `{A}` is missing, or has the wrong signature"
        "write `fn drive(&self, farm: &bsf_core::Farm<'_, Self>, first: {S}) -> {S}`";
    ProgramHook<> [] returning R { Fn(&A, &Team) -> R }
        "the `program` hook of `{A}` is missing, or has the wrong signature"
        "write `fn program(&self, team: &bsf_core::Team) -> Result<(), bsf_core::Error>`";
    Fold<P> [] { Fn(P, P) -> P }
        "the `fold` hook of `{A}` is missing, or has the wrong signature"
        "write `fn fold(left: {P}, right: {P}) -> {P}`, with no `self`";
    Accumulate<S, E, P> [S => X / M, P => Z / N] { Fn(&A, &X, &[E], &mut Z) }
        "the `accumulate` hook of `{A}` is missing, or has the wrong signature"
        "write `fn accumulate(&self, state: &{S}, run: &[{E}], total: &mut {P})`";
    Compute<S, P> [S => X / M] returning R { Fn(&A, &X, P) -> R }
        "the `compute` hook of `{A}` is missing, or has the wrong signature"
        "write `fn compute(&self, state: &{S}, total: {P}) -> {S}`";
}
