//! The bits of `bsf_core::math`, from the vectorised kernel and from plain calls, against a table.

use bsf_core::math::{self, Float};
use bsf_core::{Run, bsf_algorithm};
use support::noise;

const NAMES: [&str; 7] = ["exp", "exp_m1", "ln", "ln_1p", "tanh", "sin", "cos"];
const VALUES: usize = 1 << 14;

#[inline(always)]
fn each<F: Float>(x: F) -> [F; 7] {
    [
        math::exp(x),
        math::exp_m1(x),
        math::ln(x),
        math::ln_1p(x),
        math::tanh(x),
        math::sin(x),
        math::cos(x),
    ]
}

/// Those of `f64` and of `f32`, mixed. Any NaN is as good as another.
#[inline(always)]
fn bits(x: f64) -> [u64; 7] {
    let (wide, narrow) = (each(x), each(x as f32));
    let bits = |value: f64| if value.is_nan() { 0 } else { value.to_bits() };
    std::array::from_fn(|at| bits(wide[at]) ^ bits(narrow[at].into()).rotate_left(35))
}

fn argument(index: usize) -> f64 {
    noise(index, 0) * f64::from(1 << (index % 24)) / 16.0
}

fn added(left: [u64; 7], right: [u64; 7]) -> [u64; 7] {
    std::array::from_fn(|at| left[at].wrapping_add(right[at]))
}

#[bsf_algorithm(
    main = false, element = f64, state = [u64; 7], partial = [u64; 7], commutative,
    len = |_| VALUES, load = |_, share| share.map(argument).collect(), init = |_| [0; 7],
    map = |_, _, x| bits(*x), fold = added, compute = |_, _, sums| sums, stop = |_, _, _| true,
    output = |_, _| (),
)]
struct Digests;

/// A line for each function at each of a few arguments, and one with the digest of many.
fn table(digests: [u64; 7]) -> String {
    let mut lines = String::new();
    for x in
        [-745.0, -20.5, -0.75, -1e-9, 5e-324, 1e-40, 0.1, 0.5, 1.0, 2.0, 88.7, 355.0, 709.7, 1e6]
    {
        for ((name, wide), narrow) in NAMES.iter().zip(each(x)).zip(each(x as f32)) {
            lines += &format!("{name}({x:e}) = {wide:e}, in f32 {narrow:e}\n");
        }
    }
    lines
        + &String::from_iter(
            NAMES
                .iter()
                .zip(digests)
                .map(|(name, digest)| format!("{name} of {VALUES} values: {digest:016x}\n")),
        )
}

#[test]
fn the_kernel_and_plain_calls_give_the_bits_of_the_table() {
    let by_calls = (0..VALUES).map(argument).map(bits).fold([0; 7], added);
    let by_kernel = Run::new().workers(1).on_threads(Digests).unwrap().state;
    assert_eq!(by_kernel, by_calls);
    assert_eq!(table(by_kernel), include_str!("../samples/math.txt"));
}

/// The instruction set is chosen once in a process.
#[test]
fn the_bits_are_the_same_on_every_instruction_set() {
    for set in ["portable", "avx2"] {
        let mut this = std::process::Command::new(std::env::current_exe().unwrap());
        let ended = this.arg("give_the_bits_of_the_table").env("BSF_SIMD", set).output().unwrap();
        assert!(String::from_utf8_lossy(&ended.stdout).contains("ok. 1 passed"), "{ended:?}");
    }
}
