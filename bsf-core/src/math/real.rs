//! What the functions need of `f32` and `f64`, so that each is written once.

use super::coefficients::Coefficients;
use std::num::Wrapping;
use std::ops::{Add, BitAnd, BitXor, Div, Mul, Neg, Shl, Shr, Sub};

pub trait Real:
    Coefficients
    + Copy
    + PartialOrd
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Neg<Output = Self>
{
    type Bits: Copy
        + PartialEq
        + Add<Output = Self::Bits>
        + Sub<Output = Self::Bits>
        + BitAnd<Output = Self::Bits>
        + BitXor<Output = Self::Bits>
        + Shl<usize, Output = Self::Bits>
        + Shr<usize, Output = Self::Bits>;

    const BITS: usize;
    /// Those that are stored.
    const FRACTION_BITS: usize;
    /// What is added to a stored exponent.
    const BIAS: f64;
    /// Added to a smaller number, it rounds that to a whole one, which the last bits of the sum hold.
    const ROUNDER: f64 = (3_u64 << (Self::FRACTION_BITS - 1)) as f64;

    fn of(value: f64) -> Self;
    fn widened(self) -> f64;
    fn bits(self) -> Self::Bits;
    fn from_bits(bits: Self::Bits) -> Self;
    /// The last bits of `bits`.
    fn narrowed(bits: u64) -> Self::Bits;
    fn abs(self) -> Self;
    fn copysign(self, sign: Self) -> Self;

    /// Unlike `clamp`, it is two instructions. NaN stays NaN.
    #[inline(always)]
    fn within(self, least: f64, most: f64) -> Self {
        let capped = if self > Self::of(most) { Self::of(most) } else { self };
        if capped < Self::of(least) { Self::of(least) } else { capped }
    }

    /// By Estrin's scheme: terms are joined in pairs, and then those in pairs, so that few
    /// operations wait for each other.
    #[inline(always)]
    fn polynomial(self, coefficients: &[Self]) -> Self {
        let fourth = (self * self) * (self * self);
        let [low, middle, high] =
            [four(coefficients, 0, self), four(coefficients, 4, self), four(coefficients, 8, self)];
        let sum = joined(joined(low, middle, fourth), high, fourth * fourth);
        sum.expect("there are from 1 to 12 coefficients")
    }
}

/// The polynomial of up to four coefficients from `first` on.
#[inline(always)]
fn four<F: Real>(coefficients: &[F], first: usize, x: F) -> Option<F> {
    let term = |at: usize| coefficients.get(first + at).copied();
    joined(joined(term(0), term(1), x), joined(term(2), term(3), x), x * x)
}

#[inline(always)]
fn joined<F: Real>(low: Option<F>, high: Option<F>, power: F) -> Option<F> {
    match high {
        Some(high) => Some(low? + power * high),
        None => low,
    }
}

macro_rules! reals {
    ($($real:ident: $bits:ident),*) => {$(
        impl Real for $real {
            type Bits = Wrapping<$bits>;
            const BITS: usize = $bits::BITS as usize;
            const FRACTION_BITS: usize = $real::MANTISSA_DIGITS as usize - 1;
            const BIAS: f64 = ($real::MAX_EXP - 1) as f64;

            #[inline(always)]
            fn of(value: f64) -> Self {
                value as Self
            }
            #[inline(always)]
            fn widened(self) -> f64 {
                self.into()
            }
            #[inline(always)]
            fn bits(self) -> Self::Bits {
                Wrapping(self.to_bits())
            }
            #[inline(always)]
            fn from_bits(bits: Self::Bits) -> Self {
                $real::from_bits(bits.0)
            }
            #[inline(always)]
            fn narrowed(bits: u64) -> Self::Bits {
                Wrapping(bits as $bits)
            }
            #[inline(always)]
            fn abs(self) -> Self {
                $real::abs(self)
            }
            #[inline(always)]
            fn copysign(self, sign: Self) -> Self {
                $real::copysign(self, sign)
            }
        }
    )*};
}

reals!(f32: u32, f64: u64);
