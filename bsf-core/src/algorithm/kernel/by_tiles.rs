//! The kernel for small partials, whose loops go across the lanes of a tile and so vectorise.

use super::Kernel;
use super::tile::{LANES, Tile, Tiling};
use crate::algorithm::{Job, Partial, hooks};
use crate::engine::pass::Runs;
use std::hint::black_box;

/// But for blocks, tiles are interleaved in whole stacks of so many. Released bits rest on that.
const STACK: usize = 4;
/// Beyond this size a tile of partials costs more to store than it saves.
pub(crate) const SMALL_PARTIAL: usize = 64;
/// The compiler unrolls no loop over a larger element, and so would rebuild it in memory.
pub(crate) const SMALL_ELEMENT: usize = 256;

/// Whether a job's partials are made a tile at a time: each element has one, and it is cheap to store.
pub const fn maps_tiles<A: Job<J>, const J: usize>() -> bool {
    let is_small = A::__PARTIAL_TILING.is_some() && size_of::<Partial<A, J>>() <= SMALL_PARTIAL;
    is_small && !A::__FILTERS && !A::__HAS_LOCAL && !A::__ACCUMULATES
}

/// Such a value is in its tile as it is.
pub(crate) const fn is_one_word(bytes: usize, alignment: usize) -> bool {
    bytes <= alignment && bytes <= size_of::<u64>()
}

/// `by_word`, if elements gain by it.
pub const fn element_tiling<E>(
    by_word: Option<Tiling<E>>,
    all_jobs_map_tiles: bool,
) -> Option<Tiling<E>> {
    let gains = !is_one_word(size_of::<E>(), align_of::<E>());
    if all_jobs_map_tiles && gains && size_of::<E>() <= SMALL_ELEMENT { by_word } else { None }
}

/// Starts on a cache line, so that no vector straddles two.
#[repr(align(64))]
struct Aligned<T>(T);

impl<A: Job<J>, const J: usize> Kernel<'_, A, J> {
    /// For a job that [`maps_tiles`]. It takes all the `runs` at once, since short ones would
    /// otherwise cost more to start than to map.
    #[inline(always)]
    pub(super) fn by_tiles(&self, elements: &[A::Element], runs: &Runs) -> Option<A::Partial> {
        let first = self.map_first(&elements[..elements.len().min(runs.run_len)])?;
        // A lane means nothing until it is set.
        let copy = Self::partial_tiling().copy;
        let Aligned(partials) = &mut Aligned(std::array::from_fn(|_| copy(&first)));
        let (mut first, stack) = (Some(first), if runs.are_blocks { 1 } else { STACK });
        Runs { elements: 0..elements.len(), ..*runs }.fold(
            #[inline(always)]
            |run| self.one_run(&elements[run], stack, first.take(), partials),
            hooks::fold::<A, J>,
        )
    }

    /// `first` is the partial of its first element, if that has been mapped.
    #[inline(always)]
    fn one_run(
        &self,
        run: &[A::Element],
        stack: usize,
        first: Option<A::Partial>,
        partials: &mut Tile<A::Partial>,
    ) -> Option<A::Partial> {
        let (mut tiles, tail) = run.as_chunks();
        let (mut total, mut done) = if A::__COMMUTATIVE && tiles.len() >= stack {
            let stacked = tiles.split_off(..tiles.len() & !(stack - 1))?;
            (self.interleaved(stacked, partials)?, 0)
        } else {
            (if let Some(first) = first { first } else { self.map_first(run)? }, 1)
        };
        // Mapping vectorises, and folding from the left gives the bits of a plain loop.
        for tile in tiles {
            let lanes = std::mem::take(&mut done)..hidden_width();
            for lane in lanes.clone() {
                partials[lane] = self.map_lane(tile, lane)?;
            }
            total = Self::fold_all(total, &partials[lanes]);
        }
        for lane in done..tail.len() {
            partials[lane] = self.map(&tail[lane])?;
        }
        Some(Self::fold_all(total, &partials[done..tail.len()]))
    }

    #[inline(always)]
    fn map_first(&self, run: &[A::Element]) -> Option<A::Partial> {
        match run.first_chunk() {
            Some(tile) => self.map_lane(tile, 0),
            None => self.map(run.first()?),
        }
    }

    /// Keeps a tile of totals, one for each lane, so that the folds vectorise too. The first
    /// element is mapped again, which is cheaper than a loop that is one short of whole vectors.
    #[inline(always)]
    fn interleaved(
        &self,
        tiles: &[Tile<A::Element>],
        totals: &mut Tile<A::Partial>,
    ) -> Option<A::Partial> {
        let (Tiling { get, set, .. }, width) = (Self::partial_tiling(), hidden_width());
        // Hidden too, or what was loaded for the first element is reused and the loop is left ragged.
        let first = black_box(&tiles[0]);
        for lane in 0..width {
            set(totals, lane, self.map_lane(first, lane)?);
        }
        for tile in &tiles[1..] {
            Self::prefetch_beyond(tile);
            for lane in 0..width {
                let total = hooks::fold::<A, J>(get(totals, lane), self.map_lane(tile, lane)?);
                set(totals, lane, total);
            }
        }
        for half in [LANES / 2, LANES / 4, LANES / 8] {
            for lane in 0..half {
                set(totals, lane, hooks::fold::<A, J>(get(totals, lane), get(totals, lane + half)));
            }
        }
        Some(Self::fold_all(get(totals, 0), &[get(totals, 1), get(totals, 2), get(totals, 3)]))
    }

    /// The rows of a tile are read side by side, which the CPU's own prefetcher follows badly.
    #[inline(always)]
    fn prefetch_beyond(_tile: &Tile<A::Element>) {
        #[cfg(target_arch = "x86_64")]
        if A::__ELEMENT_TILING.is_some() {
            crate::engine::dispatch::x86::prefetch_beyond(_tile);
        }
    }

    #[inline(always)]
    fn map_lane(&self, tile: &Tile<A::Element>, lane: usize) -> Option<A::Partial> {
        match A::__ELEMENT_TILING {
            Some(tiling) => self.map(&(tiling.get)(tile, lane)),
            None => self.map(&tile[lane]),
        }
    }

    #[inline(always)]
    fn fold_all(mut total: A::Partial, partials: &[A::Partial]) -> A::Partial {
        for partial in partials {
            total = hooks::fold::<A, J>(total, (Self::partial_tiling().copy)(partial));
        }
        total
    }

    #[inline(always)]
    fn partial_tiling() -> Tiling<A::Partial> {
        A::__PARTIAL_TILING.expect("the job maps tiles")
    }
}

/// A loop of known length is unrolled first, and then vectorises only by luck.
#[inline(always)]
fn hidden_width() -> usize {
    black_box(LANES).min(LANES)
}
