//! ln(x) = k·ln(2) + ln(m), with k whole and m between √½ and √2.

use super::Float;
use std::f64::consts::FRAC_1_SQRT_2;

/// The natural logarithm.
#[inline(always)]
#[must_use]
pub fn ln<F: Float>(x: F) -> F {
    let least_normal = F::from_bits(F::narrowed(1 << F::FRACTION_BITS));
    let (normal, doublings) = match x < least_normal {
        true => (x * F::of((1_u64 << F::FRACTION_BITS) as f64), F::of(F::FRACTION_BITS as f64)),
        false => (x, F::of(0.0)),
    };
    let (k, m) = reduced(normal);
    unless_special(x, assembled(k - doublings, m, None))
}

/// ln(1 + x), which keeps its digits near 0.
#[inline(always)]
#[must_use]
pub fn ln_1p<F: Float>(x: F) -> F {
    let sum = F::of(1.0) + x;
    let (k, m) = reduced(sum);
    let lost_in_sum = (x - (sum - F::of(1.0))) / sum;
    // The sign is that of x anyway, but for -0.
    unless_special(sum, assembled(k, m, Some(lost_in_sum)).copysign(x))
}

/// k and m, of a normal number.
#[inline(always)]
fn reduced<F: Float>(x: F) -> (F, F) {
    let least = F::of(FRAC_1_SQRT_2).bits();
    // The exponent of this sum steps up where x passes √2 times a power of two.
    let shifted = x.bits() + (F::of(1.0).bits() - least);
    let k = F::from_bits(F::of(F::ROUNDER).bits() + (shifted >> F::FRACTION_BITS));
    let fraction = shifted & F::narrowed((1 << F::FRACTION_BITS) - 1);
    (k - F::of(F::ROUNDER + F::BIAS), F::from_bits(fraction + least))
}

/// With f = m - 1 and s = f / (m + 1), ln(m) = 2s + s³·P(s²). And 2s = f - sf, of which the first term is
/// exact and the second small.
#[inline(always)]
fn assembled<F: Float>(k: F, m: F, correction: Option<F>) -> F {
    let f = m - F::of(1.0);
    let s = f / (m + F::of(1.0));
    let small = match correction {
        Some(correction) => k * F::LN_2[1] + correction,
        None => k * F::LN_2[1],
    };
    (k * F::LN_2[0] + f) + ((small - s * f) + s * s * s * (s * s).polynomial(F::LN))
}

#[inline(always)]
fn unless_special<F: Float>(x: F, logarithm: F) -> F {
    let finite = if x > F::of(0.0) { logarithm } else { F::of(f64::NAN) };
    let nonzero = if x < F::of(f64::INFINITY) { finite } else { x };
    if x == F::of(0.0) { F::of(f64::NEG_INFINITY) } else { nonzero }
}
