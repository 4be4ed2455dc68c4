//! Keeping `Pod` elements in tiles changes nothing that a hook can see.

use bsf_core::bytemuck::{Pod, Zeroable, bytes_of, bytes_of_mut};
use bsf_core::{Algorithm, Results, Run, bsf_algorithm, fold};
use std::ops::Range;

/// Around the ends of a tile and of a stack of four, and long enough for blocks of whole tiles.
const LENGTHS: [usize; 12] = [1, 7, 8, 31, 32, 33, 127, 128, 161, 1000, 4099, 20_011];

#[derive(Clone, Copy, Pod, Zeroable)]
#[bytemuck(crate = "bsf_core::bytemuck")]
#[repr(C, align(32))]
struct Mixed {
    wide: [f64; 3],
    narrow: [u16; 4],
}

/// Not `Pod`, so never in tiles.
struct Plain<T>(T);

fn element<T: Pod>(index: usize) -> T {
    let mut value = T::zeroed();
    for (at, byte) in bytes_of_mut(&mut value).iter_mut().enumerate() {
        *byte = support::noise(index, at).to_le_bytes()[2];
    }
    value
}

fn elements<T: Pod>(range: Range<usize>) -> impl Iterator<Item = T> {
    range.map(element)
}

fn hash<T: Pod>(value: &T) -> u32 {
    bytes_of(value).iter().fold(1, |hash, byte| hash.wrapping_mul(131) ^ u32::from(*byte))
}

/// Terms whose sums depend on their order.
fn terms<T: Pod>(value: &T) -> [f64; 3] {
    let hash = f64::from(hash(value));
    [1.0 / hash, hash.sqrt(), hash.sin()]
}

fn step<T: Pod>(value: &T) -> [u32; 2] {
    [hash(value) | 1, hash(value)]
}

/// Composes two affine maps, which do not commute.
fn then([a, b]: [u32; 2], [c, d]: [u32; 2]) -> [u32; 2] {
    [c.wrapping_mul(a), c.wrapping_mul(b).wrapping_add(d)]
}

type Totals = (Option<[u32; 2]>, [f64; 3]);

macro_rules! algorithm {
    ($name:ident, $value:ty, $element:ty, $wrap:expr, $inner:pat => $reference:expr) => {
        #[bsf_algorithm(
            main = false, element = $element, state = Totals, partial = [f64; 3], result = u32,
            len = |this| this.n,
            load = |_, share| elements::<$value>(share).map($wrap).collect(),
            init = |_| (None, [0.0; 3]),
            job(when = |_, (composed, _)| composed.is_none(), partial = [u32; 2],
                map = |_, _, $inner| step($reference), fold = then,
                compute = |_, _, composed| (Some(composed), [0.0; 3])),
            map = |_, _, $inner| terms($reference), fold = fold::sum, commutative,
            compute = |_, (composed, _), sums| (*composed, sums),
            stop = |_, (composed, _), _| composed.is_some(),
            to_result = |_, _, $inner| hash($reference),
            output = |this, _, hashes: Results<u32>| {
                assert!(hashes.eq(elements::<$value>(0..this.n).map(|value| hash(&value))));
            },
        )]
        struct $name {
            n: usize,
        }
    };
}

fn agree<T: Pod, Tiled, Untiled>(tiled: fn(usize) -> Tiled, untiled: fn(usize) -> Untiled)
where
    Tiled: Algorithm<State = Totals>,
    Untiled: Algorithm<State = Totals>,
{
    for n in LENGTHS {
        let composed = elements::<T>(0..n).map(|value| step(&value)).reduce(then);
        for run in [Run::new().workers(1), Run::new().workers(3).threads(2)] {
            for run in [run.clone(), run.reproducible(true)] {
                let totals = run.on_threads(tiled(n)).unwrap().state;
                assert_eq!(totals.0, composed, "{n} elements");
                assert_eq!(totals, run.on_threads(untiled(n)).unwrap().state, "{n} elements");
            }
        }
    }
}

macro_rules! tests {
    ($($test:ident: $value:ty;)*) => {$(
        #[test]
        fn $test() {
            algorithm!(Tiled, $value, $value, std::convert::identity, value => value);
            algorithm!(Untiled, $value, Plain<$value>, Plain, Plain(value) => value);
            agree::<$value, _, _>(|n| Tiled { n }, |n| Untiled { n });
        }
    )*};
}

tests! {
    three_bytes: [u8; 3];
    seven_short_words: [f32; 7];
    fields_of_several_widths_that_are_overaligned: Mixed;
}
