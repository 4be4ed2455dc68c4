//! Maps and folds a run of elements, without ever storing the mapped list.
//!
//! One body is compiled for each instruction set, with the user's hooks inlined, and picked at
//! run time. The order of operations is the same in all of them, and so are the bits.

mod by_tiles;
mod tile;
#[cfg(target_arch = "x86_64")]
mod x86;

pub use by_tiles::{element_tiling, maps_tiles};
pub(crate) use tile::LANES;
pub use tile::Tiling;

use crate::algorithm::{Job, Partial, hooks};
use crate::schedule::Traversal;

/// A shorter run is not worth filling a tile of partials for.
const SHORT_RUN: usize = 8;

pub(crate) fn traversal<A: Job<0>>() -> Traversal {
    match (A::__ACCUMULATES, A::__COMMUTATIVE) {
        (true, _) => Traversal::Fused,
        (false, true) if maps_tiles::<A, 0>() => Traversal::Interleaved,
        _ => Traversal::InOrder,
    }
}

#[inline(always)]
#[allow(unsafe_code)]
pub(crate) fn fold_run<A: Job<J>, const J: usize>(
    algorithm: &A,
    input: &A::Input,
    run: &[A::Element],
    locals: &mut [A::Local],
) -> Option<Partial<A, J>> {
    #[cfg(target_arch = "x86_64")]
    match x86::instruction_set() {
        // SAFETY: `instruction_set` found the features that this function enables.
        x86::Set::Avx512 => return unsafe { x86::avx512::<A, J>(algorithm, input, run, locals) },
        // SAFETY: as above.
        x86::Set::Avx2 => return unsafe { x86::avx2::<A, J>(algorithm, input, run, locals) },
        x86::Set::Portable => {}
    }
    portable::<A, J>(algorithm, input, run, locals)
}

#[inline(always)]
fn portable<A: Job<J>, const J: usize>(
    algorithm: &A,
    input: &A::Input,
    run: &[A::Element],
    locals: &mut [A::Local],
) -> Option<Partial<A, J>> {
    let kernel = Kernel::<A, J> { algorithm, input };
    if A::__HAS_LOCAL {
        return kernel.with_locals(run, locals);
    }
    if const { maps_tiles::<A, J>() } && run.len() >= SHORT_RUN {
        return kernel.by_tiles(run);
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
        total = kernel.step(total, element, &mut algorithm.__init_local(element));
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
            &mut self.algorithm.__init_local(element),
        )
    }

    #[inline(always)]
    fn step(
        &self,
        mut total: A::Partial,
        element: &A::Element,
        local: &mut A::Local,
    ) -> A::Partial {
        match hooks::map_onto::<A, J>(self.algorithm, self.input, element, local, Some(&mut total))
        {
            Some(partial) => hooks::fold::<A, J>(total, partial),
            None => total,
        }
    }

    /// Maps each element exactly once, in order, since its map changes its local value.
    #[inline(always)]
    fn with_locals(
        &self,
        mut run: &[A::Element],
        mut locals: &mut [A::Local],
    ) -> Option<A::Partial> {
        let Self { algorithm, input } = *self;
        let mut total = loop {
            let (element, local) = run.split_off_first().zip(locals.split_off_first_mut())?;
            if let Some(partial) = hooks::map::<A, J>(algorithm, input, element, local) {
                break partial;
            }
        };
        if A::__ACCUMULATES && !run.is_empty() {
            hooks::accumulate::<A, J>(algorithm, input, run, locals, &mut total);
            return Some(total);
        }
        A::__reserve(&mut total, run.len());
        for (element, local) in run.iter().zip(locals) {
            total = self.step(total, element, local);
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
