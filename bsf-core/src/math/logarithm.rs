//! ln(x) = k·ln(2) + ln(1 + f), with k whole and 1 + f between √½ and √2.

use super::Float;
use std::f64::consts::FRAC_1_SQRT_2;

/// The natural logarithm.
#[inline(always)]
#[must_use]
pub fn ln<F: Float>(x: F) -> F {
    let least_normal = F::from_bits(F::narrowed(1 << F::FRACTION_BITS));
    let (factor, doublings) = match x < least_normal {
        true => (F::of((1_u64 << F::FRACTION_BITS) as f64), F::of(F::FRACTION_BITS as f64)),
        false => (F::of(1.0), F::of(0.0)),
    };
    let (k, f) = reduced(x * factor);
    unless_special(x, assembled(k - doublings, f, None))
}

/// ln(1 + x), which keeps its digits near 0.
#[inline(always)]
#[must_use]
pub fn ln_1p<F: Float>(x: F) -> F {
    let sum = F::of(1.0) + x;
    let (k, f) = reduced(sum);
    let lost_in_sum = (x - (sum - F::of(1.0))) / sum;
    // The sign is that of x anyway, but for -0.
    unless_special(sum, assembled(k, f, Some(lost_in_sum)).copysign(x))
}

/// k and f, of a normal number.
#[inline(always)]
fn reduced<F: Float>(x: F) -> (F, F) {
    let least = F::of(FRAC_1_SQRT_2).bits();
    // Now the exponent steps up at √2, and no longer at 2.
    let shifted = x.bits() + (F::of(1.0).bits() - least);
    let k = F::from_bits(F::of(F::ROUNDER).bits() + (shifted >> F::FRACTION_BITS));
    let fraction = shifted & F::narrowed((1 << F::FRACTION_BITS) - 1);
    (k - F::of(F::ROUNDER + F::BIAS), F::from_bits(fraction + least) - F::of(1.0))
}

/// With s = f / (2 + f), ln(1 + f) = 2s + s³·P(s²). And 2s = f - sf, of which the first term is
/// exact and the second small.
#[inline(always)]
fn assembled<F: Float>(k: F, f: F, correction: Option<F>) -> F {
    let s = f / (F::of(2.0) + f);
    let small = match correction {
        Some(correction) => k * F::LN_2[1] + correction,
        None => k * F::LN_2[1],
    };
    (k * F::LN_2[0] + f) + (s * (s * s * (s * s).polynomial(F::LN) - f) + small)
}

#[inline(always)]
fn unless_special<F: Float>(x: F, logarithm: F) -> F {
    let finite = if x > F::of(0.0) { logarithm } else { F::of(f64::NAN) };
    let nonzero = if x < F::of(f64::INFINITY) { finite } else { x };
    if x == F::of(0.0) { F::of(f64::NEG_INFINITY) } else { nonzero }
}
