//! Maps and folds a run of elements, without ever storing the mapped list.

mod by_tiles;
mod tile;

pub(crate) use by_tiles::{SMALL_ELEMENT, SMALL_PARTIAL, is_one_word};
pub use by_tiles::{element_tiling, maps_tiles};
pub(crate) use tile::LANES;
pub use tile::Tiling;

use crate::algorithm::{Hooks, Job, Neighborhoods, Neighbors, Partial, hooks};
use crate::engine::dispatch::dispatched;
use crate::engine::pass::Runs;
use std::mem::needs_drop;

/// Whether the kernel goes by tiles, and so takes many runs at once. Otherwise it takes one.
///
/// The map of an element that owns memory loops over that, and won't vectorise across elements.
/// In a plain loop its folds overlap with the next maps, and in list order the bits are the same.
pub(super) const fn takes_many_runs<A: Job<J>, const J: usize>() -> bool {
    maps_tiles::<A, J>() && (A::__COMMUTATIVE || !needs_drop::<A::Element>())
}

dispatched! {
    pub(crate) fn fold_run[A: Job<J>, const J: usize](
        algorithm: &A,
        input: &A::Input,
        run: &[A::Element],
        runs: &Runs,
        neighborhoods: &Neighborhoods<A::Published>,
        locals: &mut [A::Local],
    ) -> Option<Partial<A, J>> = fold_each[A, J]
}

dispatched! {
    pub(crate) fn publish_run[A: Hooks](
        algorithm: &A,
        input: &A::Input,
        run: &[A::Element],
        locals: &mut [A::Local],
        values: &mut [A::Published],
    ) -> () = publish_each[A]
}

#[inline(always)]
fn publish_each<A: Hooks>(
    algorithm: &A,
    input: &A::Input,
    run: &[A::Element],
    locals: &mut [A::Local],
    values: &mut [A::Published],
) {
    for ((element, local), value) in run.iter().zip(locals).zip(values) {
        hooks::publish(algorithm, input, element, local, value);
    }
}

#[inline(always)]
fn fold_each<A: Job<J>, const J: usize>(
    algorithm: &A,
    input: &A::Input,
    run: &[A::Element],
    runs: &Runs,
    neighborhoods: &Neighborhoods<A::Published>,
    locals: &mut [A::Local],
) -> Option<Partial<A, J>> {
    let kernel = Kernel::<A, J> { algorithm, input };
    if A::__HAS_LOCAL {
        return kernel.with_locals(run, *neighborhoods, locals);
    }
    if const { takes_many_runs::<A, J>() } {
        return kernel.by_tiles(run, runs);
    }
    let (mut total, rest) = kernel.first(run)?;
    if A::__ACCUMULATES {
        if !rest.is_empty() {
            hooks::accumulate::<A, J>(algorithm, input, rest, &mut [], &mut total);
        }
        return Some(total);
    }
    A::__reserve(&mut total, rest.len());
    for element in rest {
        total = kernel.step(total, element, Neighbors::NONE, &mut algorithm.__init_local(element));
    }
    Some(total)
}

struct Kernel<'a, A: Job<J>, const J: usize> {
    algorithm: &'a A,
    input: &'a A::Input,
}

impl<A: Job<J>, const J: usize> Kernel<'_, A, J> {
    /// For an algorithm without `local`, whose local values are all `()`.
    #[inline(always)]
    fn map(&self, element: &A::Element) -> Option<A::Partial> {
        hooks::map::<A, J>(
            self.algorithm,
            self.input,
            element,
            Neighbors::NONE,
            &mut self.algorithm.__init_local(element),
        )
    }

    #[inline(always)]
    fn step(
        &self,
        mut total: A::Partial,
        element: &A::Element,
        neighbors: Neighbors<A::Published>,
        local: &mut A::Local,
    ) -> A::Partial {
        let Self { algorithm, input } = *self;
        match hooks::map_onto::<A, J>(algorithm, input, element, neighbors, local, Some(&mut total))
        {
            Some(partial) => hooks::fold::<A, J>(total, partial),
            None => total,
        }
    }

    /// Maps each element exactly once, in order, since its map changes its local value.
    #[inline(always)]
    fn with_locals(
        &self,
        run: &[A::Element],
        neighborhoods: Neighborhoods<A::Published>,
        locals: &mut [A::Local],
    ) -> Option<A::Partial> {
        let Self { algorithm, input } = *self;
        let neighbors = |at| if A::__PUBLISHES { neighborhoods.of(at) } else { Neighbors::NONE };
        let (locals, mut done) = (&mut locals[..run.len()], 0);
        let mut total = loop {
            let (element, local) = (run.get(done)?, &mut locals[done]);
            let partial = hooks::map::<A, J>(algorithm, input, element, neighbors(done), local);
            done += 1;
            if let Some(partial) = partial {
                break partial;
            }
        };
        let (rest, locals) = (&run[done..], &mut locals[done..]);
        A::__reserve(&mut total, rest.len());
        if A::__PUBLISHES {
            let neighborhoods = neighborhoods.part(done..run.len()).iter();
            for ((element, local), neighbors) in rest.iter().zip(locals).zip(neighborhoods) {
                total = self.step(total, element, neighbors, local);
            }
        } else if !A::__ACCUMULATES {
            for (element, local) in rest.iter().zip(locals) {
                total = self.step(total, element, Neighbors::NONE, local);
            }
        } else if !rest.is_empty() {
            hooks::accumulate::<A, J>(algorithm, input, rest, locals, &mut total);
        }
        Some(total)
    }

    /// A fold has no identity, so the first partial starts it. Also gives the elements after it.
    #[inline(always)]
    fn first<'r>(&self, mut run: &'r [A::Element]) -> Option<(A::Partial, &'r [A::Element])> {
        while let [element, rest @ ..] = run {
            if let Some(partial) = self.map(element) {
                return Some((partial, rest));
            }
            run = rest;
        }
        None
    }
}
