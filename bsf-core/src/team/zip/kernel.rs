//! The loops of a program's passes. Only these are compiled for each closure.

#![allow(unsafe_code)]

use super::lend::{Item, Items, Lend};
use crate::engine::dispatch::{dispatched, resolved_late};
use crate::engine::pass::Runs;
use crate::team::mail::Outbox;
use std::mem::{MaybeUninit, needs_drop};

/// So many partials are made in a loop that vectorises, and then folded in order.
const TILE: usize = 32;
/// Beyond this size a tile of partials costs more to store than it saves.
const SMALL_PARTIAL: usize = 64;

dispatched! {
    pub(super) fn for_each[Z: for<'p> Lend<'p>, F: for<'p> Fn(Item<'p, Z>)](
        items: Items<'_, Z>,
        visit: &F,
    ) -> () = visit_each[Z, F]
}

dispatched! {
    pub(super) fn map[Z: for<'p> Lend<'p>, T, F: for<'p> Fn(Item<'p, Z>) -> T](
        items: Items<'_, Z>,
        values: &mut [MaybeUninit<T>],
        map: &F,
    ) -> () = map_each[Z, T, F]
}

dispatched! {
    pub(super) fn map_fold[Z: for<'p> Lend<'p>, P, M: for<'p> Fn(Item<'p, Z>) -> P, F: Fn(P, P) -> P](
        items: Items<'_, Z>,
        runs: &Runs,
        map: &M,
        fold: &F,
    ) -> Option<P> = fold_runs[Z, P, M, F]
}

dispatched! {
    pub(super) fn accumulate[Z: for<'p> Lend<'p>, P, A: for<'p> Fn(&mut P, Item<'p, Z>)](
        items: Items<'_, Z>,
        total: &mut P,
        add: &A,
    ) -> () = add_each[Z, P, A]
}

dispatched! {
    pub(super) fn send[Z: for<'p> Lend<'p>, M, F: for<'p> Fn(Item<'p, Z>, &mut Outbox<M>)](
        items: Items<'_, Z>,
        first_index: usize,
        outbox: &mut Outbox<M>,
        send: &F,
    ) -> () = send_each[Z, M, F]
}

#[inline(always)]
fn visit_each<Z: for<'p> Lend<'p>, F: for<'p> Fn(Item<'p, Z>)>(items: Items<'_, Z>, visit: &F) {
    items.fold(
        (),
        #[inline(always)]
        |(), _, item| inlined(visit, item),
    );
}

/// Writes a value for each item, or panics.
#[inline(always)]
fn map_each<Z: for<'p> Lend<'p>, T, F: for<'p> Fn(Item<'p, Z>) -> T>(
    items: Items<'_, Z>,
    values: &mut [MaybeUninit<T>],
    map: &F,
) {
    let values = &mut values[..items.offsets().len()];
    items.fold(
        (),
        #[inline(always)]
        |(), number, item| _ = values[number].write(inlined(map, item)),
    );
}

#[inline(always)]
fn fold_runs<Z: for<'p> Lend<'p>, P, M: for<'p> Fn(Item<'p, Z>) -> P, F: Fn(P, P) -> P>(
    mut items: Items<'_, Z>,
    runs: &Runs,
    map: &M,
    fold: &F,
) -> Option<P> {
    runs.fold(
        #[inline(always)]
        |run| {
            let run = items.split_off_front(run.len());
            if const { Z::IS_FLAT && !needs_drop::<P>() && size_of::<P>() <= SMALL_PARTIAL } {
                fold_by_tiles(run, map, fold)
            } else {
                fold_one_by_one(run, map, fold)
            }
        },
        fold,
    )
}

#[inline(always)]
fn fold_one_by_one<Z: for<'p> Lend<'p>, P, M: for<'p> Fn(Item<'p, Z>) -> P>(
    mut run: Items<'_, Z>,
    map: &M,
    fold: &impl Fn(P, P) -> P,
) -> Option<P> {
    // A fold has no identity, so the first partial starts it.
    let first = run.split_off_front(1).fold(
        None,
        #[inline(always)]
        |_, _, item| Some(inlined(map, item)),
    )?;
    Some(run.fold(
        first,
        #[inline(always)]
        |total, _, item| fold(total, inlined(map, item)),
    ))
}

/// Mapping vectorises, and folding from the left gives the bits of a plain loop.
#[inline(always)]
fn fold_by_tiles<Z: for<'p> Lend<'p>, P, M: for<'p> Fn(Item<'p, Z>) -> P>(
    mut run: Items<'_, Z>,
    map: &M,
    fold: &impl Fn(P, P) -> P,
) -> Option<P> {
    let mut partials = [const { MaybeUninit::uninit() }; TILE];
    // A loop of known length is unrolled first, and then vectorises only by luck.
    let (width, mut total) = (std::hint::black_box(TILE).min(TILE), None);
    while !run.offsets().is_empty() {
        let tile = run.split_off_front(width);
        let partials = &mut partials[..tile.offsets().len()];
        map_each(tile, partials, map);
        // SAFETY: `map_each` has written them all, and each is read once.
        let mut partials = partials.iter().map(|partial| unsafe { partial.assume_init_read() });
        let mut sum = total.or_else(|| partials.next())?;
        for partial in partials {
            sum = fold(sum, partial);
        }
        total = Some(sum);
    }
    total
}

#[inline(always)]
fn add_each<Z: for<'p> Lend<'p>, P, A: for<'p> Fn(&mut P, Item<'p, Z>)>(
    items: Items<'_, Z>,
    total: &mut P,
    add: &A,
) {
    #[inline(always)]
    fn only_call<P, I>(add: &impl Fn(&mut P, I), total: &mut P, item: I) {
        add(total, item);
    }
    items.fold(
        (),
        #[inline(always)]
        |(), _, item| resolved_late::<fn(&A, &mut P, _)>(only_call)(add, total, item),
    );
}

#[inline(always)]
fn send_each<Z: for<'p> Lend<'p>, M, F: for<'p> Fn(Item<'p, Z>, &mut Outbox<M>)>(
    items: Items<'_, Z>,
    first_index: usize,
    outbox: &mut Outbox<M>,
    send: &F,
) {
    #[inline(always)]
    fn only_call<M, I>(send: &impl Fn(I, &mut Outbox<M>), item: I, outbox: &mut Outbox<M>) {
        send(item, outbox);
    }
    items.fold(
        (),
        #[inline(always)]
        |(), number, item| {
            outbox.sender = first_index + number;
            resolved_late::<fn(&F, _, &mut Outbox<M>)>(only_call)(send, item, outbox);
        },
    );
}

/// Calls a closure of any length so that it is inlined into every instruction set's loop.
#[inline(always)]
fn inlined<I, R, F: Fn(I) -> R>(closure: &F, item: I) -> R {
    #[inline(always)]
    fn only_call<I, R>(closure: &impl Fn(I) -> R, item: I) -> R {
        closure(item)
    }
    resolved_late::<fn(&F, I) -> R>(only_call)(closure, item)
}
