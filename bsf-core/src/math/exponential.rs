//! eˣ = 2ᵏ·eʳ, with k whole and |r| at most ln(2) / 2.

use super::Float;
use std::f64::consts::{LN_2, LOG2_E};

struct Reduced<F: Float> {
    /// Its last bits hold k and the `offset` that was asked for.
    k: F::Bits,
    /// r is `head` - `rest`, of which the first is exact.
    head: F,
    rest: F,
}

#[inline(always)]
fn reduced<F: Float>(x: F, offset: f64) -> Reduced<F> {
    let rounder = F::of(F::ROUNDER + offset);
    let shifted = x * F::of(LOG2_E) + rounder;
    let k = shifted - rounder;
    Reduced { k: shifted.bits(), head: x - k * F::LN_2[0], rest: k * F::LN_2[1] }
}

/// eˣ.
#[inline(always)]
#[must_use]
pub fn exp<F: Float>(x: F) -> F {
    // Past these the result is 0 or infinite anyway.
    let x = x.within(-LN_2 * (F::BIAS + F::FRACTION_BITS as f64 + 2.0), LN_2 * (F::BIAS + 2.0));
    let Reduced { k, head, rest } = reduced(x, 2.0 * F::BIAS);
    // 2ᵏ may be out of range where the result is not, so it is applied in two halves.
    let half = k >> 1 << F::FRACTION_BITS;
    let (half, other_half) = (F::from_bits(half), F::from_bits((k << F::FRACTION_BITS) - half));
    let r = head - rest;
    // Grouped so that little is left to do once the polynomial is there.
    ((F::of(1.0) + r) * half + r * r * half * r.polynomial(F::EXP)) * other_half
}

/// eˣ - 1, which keeps its digits near 0.
#[inline(always)]
#[must_use]
pub fn exp_m1<F: Float>(x: F) -> F {
    let within = x.within(-LN_2 * (F::FRACTION_BITS + 4) as f64, LN_2 * (F::BIAS + 1.25));
    // Half of it first, since 2ᵏ may overflow where the result does not.
    let half = scaled_exp_m1(within, 0.5);
    if x.abs() < F::of(0.25 / F::ROUNDER) { x } else { half + half }
}

/// `scale`·(eˣ - 1), for a `scale` of 1 or a half.
#[inline(always)]
fn scaled_exp_m1<F: Float>(x: F, scale: f64) -> F {
    let Reduced { k, head, rest } = reduced(x, F::BIAS + 2.0 * (scale - 1.0));
    let (power, r) = (F::from_bits(k << F::FRACTION_BITS), head - rest);
    (power - F::of(scale) + power * head) + power * (r * r * r.polynomial(F::EXP) - rest)
}

/// The hyperbolic tangent.
#[inline(always)]
#[must_use]
pub fn tanh<F: Float>(x: F) -> F {
    let twice = (x.abs() + x.abs()).within(0.0, LN_2 * (F::FRACTION_BITS + 4) as f64);
    let grown = scaled_exp_m1(twice, 1.0);
    (grown / (grown + F::of(2.0))).copysign(x)
}
