//! Calls into user code so that every failure names its hook.

use super::{HookResult, Hooks, Job, Partial, kernel};
use crate::engine::dispatch::resolved_late;
use crate::engine::neighbors::Neighbors;
use crate::engine::pass::merged;
use crate::error::{Error, Result};

/// Evaluates a call with the blame for a panic on `hook`. A macro, because a closure would
/// stand between the kernel and the hook that has to inline into it.
macro_rules! blamed {
    ($hook:expr, $call:expr) => {{
        let blame = crate::process::panics::Blame::on($hook);
        let value = $call;
        blame.lift();
        value
    }};
}

pub(super) use blamed;

pub(super) fn fallible<T>(hook: &'static str, call: impl FnOnce() -> HookResult<T>) -> Result<T> {
    blamed!(hook, call()).map_err(|message| Error::new(message).in_hook(hook))
}

#[inline(always)]
pub(super) fn publish<A: Hooks>(
    algorithm: &A,
    input: &A::Input,
    element: &A::Element,
    local: &mut A::Local,
    value: &mut A::Published,
) {
    blamed!("publish", algorithm.__publish(input, element, local, value));
}

#[inline(always)]
pub(super) fn map<A: Job<J>, const J: usize>(
    algorithm: &A,
    input: &A::Input,
    element: &A::Element,
    neighbors: Neighbors<A::Published>,
    local: &mut A::Local,
) -> Option<Partial<A, J>> {
    map_onto::<A, J>(algorithm, input, element, neighbors, local, None)
}

/// Gives the partial unless the attribute found a way to fold it into `total` as it is made.
#[inline(always)]
pub(super) fn map_onto<A: Job<J>, const J: usize>(
    algorithm: &A,
    input: &A::Input,
    element: &A::Element,
    neighbors: Neighbors<A::Published>,
    local: &mut A::Local,
    total: Option<&mut Partial<A, J>>,
) -> Option<Partial<A, J>> {
    let hook = if A::__FILTERS { "filter_map" } else { "map" };
    if const { kernel::maps_tiles::<A, J>() } {
        let map: fn(_, _, _, _, _, _) -> _ = A::__map;
        return blamed!(
            hook,
            resolved_late(map)(algorithm, input, element, neighbors, local, total)
        );
    }
    blamed!(hook, algorithm.__map(input, element, neighbors, local, total))
}

#[inline(always)]
pub(super) fn fold<A: Job<J>, const J: usize>(
    left: Partial<A, J>,
    right: Partial<A, J>,
) -> Partial<A, J> {
    blamed!("fold", A::__fold(left, right))
}

/// Folds partials that `filter_map` may have left empty.
#[inline(always)]
pub(super) fn merge<A: Job<J>, const J: usize>(
    left: Option<Partial<A, J>>,
    right: Option<Partial<A, J>>,
) -> Option<Partial<A, J>> {
    merged(left, right, fold::<A, J>)
}

#[inline(always)]
pub(super) fn accumulate<A: Job<J>, const J: usize>(
    algorithm: &A,
    input: &A::Input,
    run: &[A::Element],
    locals: &mut [A::Local],
    total: &mut Partial<A, J>,
) {
    blamed!("accumulate", algorithm.__accumulate(input, run, locals, total));
}
