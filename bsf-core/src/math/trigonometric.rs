//! x = k·π/2 + r, with k whole and |r| at most π/4. The last bits of k choose between ±sin(r) and
//! ±cos(r). Where a `map` takes both functions of one angle, the compiler shares all the rest.

use super::Float;
use super::coefficients::HALF_PI;
use super::real::Real;
use std::f64::consts::FRAC_2_PI;

/// Up to here k has at most 20 bits.
const LARGEST_ANGLE: f64 = 1.6e6;

/// The sine. Beyond |x| = 10⁶ it may be NaN, but is never a wrong number.
#[inline(always)]
#[must_use]
pub fn sin<F: Float>(x: F) -> F {
    let (k, r) = reduced(x.abs());
    let sign = x.bits() ^ x.abs().bits();
    F::from_bits(in_quadrant(k, r).bits() ^ sign)
}

/// The cosine. Beyond |x| = 10⁶ it may be NaN, but is never a wrong number.
#[inline(always)]
#[must_use]
pub fn cos<F: Float>(x: F) -> F {
    let (k, r) = reduced(x.abs());
    in_quadrant(k + F::narrowed(1), r)
}

/// Always in `f64`, since an `f32` of a million would leave no bits for the parts of π/2.
#[inline(always)]
fn reduced<F: Float>(x: F) -> (F::Bits, F) {
    let x = if x > F::of(LARGEST_ANGLE) { F::of(f64::NAN) } else { x }.widened();
    let shifted = x * FRAC_2_PI + f64::ROUNDER;
    let k = shifted - f64::ROUNDER;
    let first = x - k * HALF_PI[0];
    let r = if F::BITS == 32 {
        first - k * (HALF_PI[1] + HALF_PI[2])
    } else {
        // What the second subtraction rounds away is kept, so that r is rounded only once.
        let second = first - k * HALF_PI[1];
        let lost = first - second - k * HALF_PI[1];
        second + (lost - k * HALF_PI[2]) - k * HALF_PI[3]
    };
    (F::narrowed(shifted.to_bits()), F::of(r))
}

/// sin(k·π/2 + r).
#[inline(always)]
fn in_quadrant<F: Float>(k: F::Bits, r: F) -> F {
    let square = r * r;
    let sine = r + r * square * square.polynomial(F::SIN);
    let cosine = F::of(1.0) + (square * square * square.polynomial(F::COS) - square * F::of(0.5));
    let magnitude = if k & F::narrowed(1) == F::narrowed(0) { sine } else { cosine };
    F::from_bits(magnitude.bits() ^ (k >> 1 << (F::BITS - 1)))
}
