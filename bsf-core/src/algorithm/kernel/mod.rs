//! Maps and folds a run of elements, without ever storing the mapped list.
//!
//! One body is compiled for each instruction set, with the user's hooks inlined, and picked at
//! run time. The order of operations is the same in all of them, and so are the bits.

#[cfg(target_arch = "x86_64")]
mod x86;

use crate::algorithm::{Copier, Job, Partial, hooks};
use crate::schedule::Traversal;

/// Elements mapped at a time before they are folded in order.
const STRIP: usize = 64;
/// Totals kept side by side when the fold commutes.
const LANES: usize = 32;
/// Elements that a lane takes on each visit, which spreads the cost of fetching its total.
const ROWS: usize = 4;
/// A shorter run is not worth filling a strip for.
const SHORT_RUN: usize = 8;
/// Beyond this size a strip of partials costs more to shuffle than it saves.
const SMALL_PARTIAL: usize = 64;

pub(crate) fn traversal<A: Job<0>>() -> Traversal {
    match (A::__COLLECTS, A::__ACCUMULATES, A::__COMMUTATIVE) {
        (false, true, _) => Traversal::Fused,
        (false, false, true) if strip_copier::<A, 0>().is_some() => Traversal::Interleaved,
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

/// Present if every element has a partial that is cheap enough to keep in strips.
#[inline(always)]
fn strip_copier<A: Job<J>, const J: usize>() -> Option<Copier<Partial<A, J>>> {
    if !A::__FILTERS && !A::__HAS_LOCAL && size_of::<Partial<A, J>>() <= SMALL_PARTIAL {
        A::__COPY
    } else {
        None
    }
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
    let (mut total, mut rest) = kernel.first(run)?;
    if A::__ACCUMULATES {
        if !rest.is_empty() {
            hooks::accumulate::<A, J>(algorithm, input, rest, &mut [], &mut total);
        }
        return Some(total);
    }
    if let Some(copy) = strip_copier::<A, J>() {
        let (rows, _) = run.as_chunks();
        if A::__COMMUTATIVE
            && let (tiles @ [_, ..], _) = rows.as_chunks()
        {
            total = kernel.interleaved(tiles, total, copy);
            rest = &run[tiles.len() * ROWS * LANES..];
        }
        if rest.len() >= SHORT_RUN {
            return Some(kernel.in_order(rest, total, copy));
        }
    }
    for element in rest {
        if let Some(partial) = kernel.map(element) {
            total = hooks::fold::<A, J>(total, partial);
        }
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
        for (element, local) in run.iter().zip(locals) {
            if let Some(partial) = hooks::map::<A, J>(algorithm, input, element, local) {
                total = hooks::fold::<A, J>(total, partial);
            }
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

    #[inline(always)]
    fn map_into(&self, partials: &mut [A::Partial], elements: &[A::Element]) {
        for (slot, element) in partials.iter_mut().zip(elements) {
            if let Some(partial) = self.map(element) {
                *slot = partial;
            }
        }
    }

    /// Maps a strip, in a loop that vectorises, then folds it from the left: the same bits as a
    /// plain loop.
    #[inline(always)]
    fn in_order(
        &self,
        run: &[A::Element],
        mut total: A::Partial,
        copy: Copier<A::Partial>,
    ) -> A::Partial {
        let mut partials = Aligned::<[_; STRIP]>(std::array::from_fn(|_| copy(&total)));
        let partials = &mut partials.0;
        for strip in run.chunks(STRIP) {
            self.map_into(partials, strip);
            for partial in &partials[..strip.len()] {
                total = hooks::fold::<A, J>(total, copy(partial));
            }
        }
        total
    }

    /// Keeps a total for each lane, so that the folds vectorise too. `first` only fills the
    /// lanes: mapping its element again is cheaper than a loop that is one short of whole vectors.
    #[inline(always)]
    fn interleaved(
        &self,
        tiles: &[[[A::Element; LANES]; ROWS]],
        first: A::Partial,
        copy: Copier<A::Partial>,
    ) -> A::Partial {
        // A loop of known length is unrolled first, and then vectorises only by luck.
        let width = std::hint::black_box(LANES).min(LANES);
        let mut lanes = Aligned::<[_; LANES]>(std::array::from_fn(|_| copy(&first)));
        let lanes = &mut lanes.0;
        // Hidden too, or what was loaded for `first` is reused and the loop is left ragged.
        let [top, below @ ..] = std::hint::black_box(&tiles[0]);
        self.map_into(&mut lanes[..width], top);
        for row in below {
            self.fold_rows(&mut lanes[..width], std::array::from_ref(row), copy);
        }
        for tile in &tiles[1..] {
            self.fold_rows(&mut lanes[..width], tile, copy);
        }
        for half in [LANES / 2, LANES / 4, LANES / 8] {
            for lane in 0..half {
                lanes[lane] = hooks::fold::<A, J>(copy(&lanes[lane]), copy(&lanes[lane + half]));
            }
        }
        let mut total = copy(&lanes[0]);
        for lane in &lanes[1..LANES / 8] {
            total = hooks::fold::<A, J>(total, copy(lane));
        }
        total
    }

    #[inline(always)]
    fn fold_rows<const N: usize>(
        &self,
        lanes: &mut [A::Partial],
        rows: &[[A::Element; LANES]; N],
        copy: Copier<A::Partial>,
    ) {
        for lane in 0..lanes.len() {
            let mut total = copy(&lanes[lane]);
            for row in rows {
                if let Some(partial) = self.map(&row[lane]) {
                    total = hooks::fold::<A, J>(total, partial);
                }
            }
            lanes[lane] = total;
        }
    }
}

/// Starts on a cache line, so that no vector straddles two.
#[repr(align(64))]
struct Aligned<T>(T);
