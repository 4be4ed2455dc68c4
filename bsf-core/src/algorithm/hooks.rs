//! The runtime's only way into user code, so that every failure names its hook.

use crate::algorithm::{
    Derived, HookResult, Hooks, Job, Neighbors, Partial, Progress, Results, kernel,
};
use crate::error::{Error, Kind, Result};
use crate::process::panics::{self, Blame};
use crate::process::setup::SetupContext;
use crate::schedule::Weights;
use std::ops::{Deref, Range};
use std::time::{Duration, Instant};

/// Evaluates a call with the blame for a panic on `hook`. A macro, because a closure would
/// stand between the kernel and the hook that has to inline into it.
macro_rules! blamed {
    ($hook:expr, $call:expr) => {{
        let blame = Blame::on($hook);
        let value = $call;
        blame.lift();
        value
    }};
}

pub(super) fn fallible<T>(hook: &'static str, call: impl FnOnce() -> HookResult<T>) -> Result<T> {
    blamed!(hook, call()).map_err(|message| Error::new(message).in_hook(hook))
}

pub(crate) fn setup<A: Hooks>(algorithm: &mut A, context: SetupContext) -> Result<()> {
    context.lend(|| panics::catch(|| fallible("setup", || algorithm.__setup())))
}

pub(crate) fn len<A: Hooks>(algorithm: &A) -> Result<usize> {
    match panics::catch(|| fallible("len", || algorithm.__len()))? {
        0 => {
            Err(Error::new("the list is empty, and a farm needs at least one element")
                .in_hook("len"))
        }
        len => Ok(len),
    }
}

pub(crate) fn load<A: Hooks>(algorithm: &A, share: Range<usize>) -> Result<Vec<A::Element>> {
    let elements = fallible("load", || algorithm.__load(share.clone()))?;
    let (returned, wanted) = (elements.len(), share.len());
    if returned == wanted {
        return Ok(elements);
    }
    let message = format!("it returned {returned} elements for {share:?}, which holds {wanted}");
    Err(Error::new(message).in_hook("load"))
}

pub(crate) fn init_locals<A: Hooks>(algorithm: &A, elements: &[A::Element]) -> Vec<A::Local> {
    blamed!("init_local", elements.iter().map(|element| algorithm.__init_local(element)).collect())
}

/// Those of the element at `index`, in a list of `len`.
pub(crate) fn neighbors<A: Hooks>(
    algorithm: &A,
    element: &A::Element,
    index: usize,
    len: usize,
) -> Result<Vec<usize>> {
    let neighbors = blamed!("neighbors", algorithm.__neighbors(element));
    let Some(outside) = neighbors.iter().find(|neighbor| **neighbor >= len) else {
        return Ok(neighbors);
    };
    let message = format!("element {index} names {outside}, which is outside the list, 0..{len}");
    Err(Error::of_kind(Kind::StrayNeighbor, message).in_hook("neighbors"))
}

#[inline(always)]
pub(crate) fn publish<A: Hooks>(
    algorithm: &A,
    input: &A::Input,
    element: &A::Element,
    local: &mut A::Local,
    value: &mut A::Published,
) {
    blamed!("publish", algorithm.__publish(input, element, local, value));
}

pub(crate) fn weights<A: Hooks>(algorithm: &A, range: Range<usize>) -> Result<Weights> {
    if !A::__WEIGHTED {
        return Ok(Weights::even(range));
    }
    Weights::from_fn(range, &|index| weight(algorithm, index))
}

/// Like [`weights`] for the whole list, from as many elements as there is time for.
pub(crate) fn sampled_weights<A: Hooks>(
    algorithm: &A,
    len: usize,
    time: Duration,
) -> Result<Weights> {
    const MOST_SAMPLES: usize = 1 << 16;
    if !A::__WEIGHTED {
        return Ok(Weights::even(0..len));
    }
    let (started, mut samples) = (Instant::now(), 16);
    while samples < len {
        let stretch = len.div_ceil(samples);
        // Not at a fixed stride, which a pattern in the weights could share.
        let pick = |start: usize| {
            start + (start.wrapping_mul(0x9e37_79b9) >> 7) % stretch.min(len - start)
        };
        let steps = (0..len).step_by(stretch).map(|start| weight(algorithm, pick(start)));
        let steps = steps.collect::<Result<Vec<f64>>>()?;
        if samples >= MOST_SAMPLES || 5 * started.elapsed() > time {
            return Ok(Weights::stepwise(len, &steps));
        }
        samples *= 4;
    }
    weights(algorithm, 0..len)
}

pub(crate) fn weight<A: Hooks>(algorithm: &A, index: usize) -> Result<f64> {
    let weight = blamed!("weight", algorithm.__weight(index));
    if weight.is_finite() && weight >= 0.0 {
        return Ok(weight);
    }
    let message = format!("element {index} weighs {weight}; a weight is finite and not negative");
    Err(Error::new(message).in_hook("weight"))
}

pub(crate) fn init<A: Hooks>(algorithm: &A) -> Result<A::State> {
    fallible("init", || algorithm.__init())
}

pub(crate) fn pick_job<A: Hooks>(algorithm: &A, state: &A::State) -> usize {
    blamed!("when", algorithm.__pick_job(state))
}

pub(crate) fn to_broadcast<'s, A: Hooks>(
    algorithm: &A,
    state: &'s A::State,
) -> Derived<'s, A::Broadcast> {
    blamed!("to_broadcast", algorithm.__to_broadcast(state))
}

pub(crate) fn prepare<'b, A: Hooks>(
    algorithm: &A,
    received: &'b A::Broadcast,
) -> Result<Derived<'b, A::Input>> {
    fallible("prepare", || algorithm.__prepare(received))
}

/// Calls `work` with what `map` would receive in `state`.
pub(crate) fn with_input<A: Hooks, R>(
    algorithm: &A,
    state: &A::State,
    work: impl FnOnce(&A::Input) -> Result<R>,
) -> Result<R> {
    work(&*prepare(algorithm, &*to_broadcast(algorithm, state))?)
}

#[inline(always)]
pub(crate) fn map<A: Job<J>, const J: usize>(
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
pub(crate) fn map_onto<A: Job<J>, const J: usize>(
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
            kernel::resolved_late(map)(algorithm, input, element, neighbors, local, total)
        );
    }
    blamed!(hook, algorithm.__map(input, element, neighbors, local, total))
}

#[inline(always)]
pub(crate) fn fold<A: Job<J>, const J: usize>(
    left: Partial<A, J>,
    right: Partial<A, J>,
) -> Partial<A, J> {
    blamed!("fold", A::__fold(left, right))
}

/// Folds partials that `filter_map` may have left empty.
#[inline(always)]
pub(crate) fn merge<A: Job<J>, const J: usize>(
    left: Option<Partial<A, J>>,
    right: Option<Partial<A, J>>,
) -> Option<Partial<A, J>> {
    match (left, right) {
        (Some(left), Some(right)) => Some(fold::<A, J>(left, right)),
        (left, right) => left.or(right),
    }
}

#[inline(always)]
pub(crate) fn accumulate<A: Job<J>, const J: usize>(
    algorithm: &A,
    input: &A::Input,
    run: &[A::Element],
    locals: &mut [A::Local],
    total: &mut Partial<A, J>,
) {
    blamed!("accumulate", algorithm.__accumulate(input, run, locals, total));
}

pub(crate) fn compute<A: Job<J>, const J: usize>(
    algorithm: &A,
    state: &A::State,
    total: Option<Partial<A, J>>,
) -> Result<A::State> {
    fallible("compute", || algorithm.__compute(state, total))
}

pub(crate) fn stop<A: Hooks>(algorithm: &A, previous: &A::State, next: &A::State) -> bool {
    blamed!("stop", algorithm.__stop(previous, next))
}

pub(crate) fn observe<A: Hooks>(
    algorithm: &A,
    state: &A::State,
    progress: &Progress,
) -> Result<()> {
    fallible("observe", || algorithm.__observe(state, progress))
}

/// Without `local`, `locals` may be empty.
pub(crate) fn to_results<A: Hooks>(
    algorithm: &A,
    input: &A::Input,
    elements: impl Iterator<Item: Deref<Target = A::Element>>,
    locals: &[A::Local],
) -> Vec<A::Result> {
    let results = elements.enumerate().map(|(index, element)| match A::__HAS_LOCAL {
        true => algorithm.__to_result(input, &element, &locals[index]),
        false => algorithm.__to_result(input, &element, &algorithm.__init_local(&element)),
    });
    blamed!("to_result", results.collect())
}

pub(crate) fn output<A: Hooks>(
    algorithm: &A,
    state: &A::State,
    results: Results<A::Result>,
) -> Result<()> {
    match panics::catch(|| fallible("output", || algorithm.__output(state, results))) {
        // The reader has seen all that it wants, as with `| head`.
        Err(error) if error.is_closed_stdout() => Ok(()),
        result => result,
    }
}
