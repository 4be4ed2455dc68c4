//! The functions to about 100 bits, by Taylor's series in pairs of `f64`.

use std::ops::{Add, Div, Mul, Neg, Sub};

/// The sum of the two, of which the second is at most half a unit in the first's last place.
#[derive(Clone, Copy)]
pub struct Wide(pub f64, pub f64);

const LN_2: Wide = Wide(std::f64::consts::LN_2, 2.319_046_813_846_299_6e-17);
const HALF_PI: [f64; 3] =
    [std::f64::consts::FRAC_PI_2, 6.123_233_995_736_766e-17, -1.497_384_904_859_169_8e-33];

pub fn wide(x: f64) -> Wide {
    Wide(x, 0.0)
}

fn exact_sum(a: f64, b: f64) -> Wide {
    let sum = a + b;
    Wide(sum, (a - (sum - (sum - a))) + (b - (sum - a)))
}

impl Add for Wide {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        let (high, low) = (exact_sum(self.0, other.0), exact_sum(self.1, other.1));
        let sum = exact_sum(high.0, high.1 + low.0);
        exact_sum(sum.0, sum.1 + low.1)
    }
}

impl Neg for Wide {
    type Output = Self;
    fn neg(self) -> Self {
        Self(-self.0, -self.1)
    }
}

impl Sub for Wide {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Mul for Wide {
    type Output = Self;
    fn mul(self, other: Self) -> Self {
        let product = self.0 * other.0;
        exact_sum(product, self.0.mul_add(other.0, -product) + self.0 * other.1 + self.1 * other.0)
    }
}

impl Div for Wide {
    type Output = Self;
    fn div(self, other: Self) -> Self {
        let first = self.0 / other.0;
        exact_sum(first, (self - other * wide(first)).0 / other.0)
    }
}

/// 1 + x/d(1)·(1 + x/d(2)·(1 + ...)), for |x| below 1. Terms after the eighth need only an `f64`.
fn series(x: Wide, divisor: impl Fn(f64) -> f64) -> Wide {
    let tail = (9..20).rev().fold(1.0, |sum, term| 1.0 + x.0 * sum / divisor(term.into()));
    (1..9).rev().fold(wide(tail), |sum, term| wide(1.0) + x * sum / wide(divisor(term.into())))
}

/// k and eʳ - 1, where eˣ = 2ᵏ·eʳ.
fn reduced(x: f64) -> (i32, Wide) {
    let k = (x / LN_2.0).round();
    let r = wide(x) - LN_2 * wide(k);
    (k as i32, r * series(r, |term| term + 1.0))
}

/// `x`·2ᵏ, even if 2ᵏ is out of range.
pub fn scaled(x: f64, k: i32) -> f64 {
    x * 2_f64.powi(k / 2) * 2_f64.powi(k - k / 2)
}

/// Each of these gives a value, and a power of two to multiply it by.
pub fn exp(x: f64) -> (Wide, i32) {
    let (k, excess) = reduced(x);
    (excess + wide(1.0), k)
}

pub fn exp_m1(x: f64) -> (Wide, i32) {
    let (k, excess) = reduced(x.max(-100.0));
    (excess + (wide(1.0) - wide(scaled(1.0, -k))), k)
}

pub fn tanh(x: f64) -> (Wide, i32) {
    let (grown, k) = exp_m1(2.0 * x.clamp(-50.0, 50.0));
    (grown / (grown + wide(scaled(2.0, -k))), 0)
}

/// Of 1 + `excess`, times 2ᵏ: one step of Newton's method from the standard library's value.
fn logarithm(excess: Wide, k: i32) -> (Wide, i32) {
    let guess = excess.0.ln_1p();
    let of_guess = wide(guess) * series(wide(guess), |term| term + 1.0);
    (LN_2 * wide(k.into()) + wide(guess) + (excess - of_guess) / (of_guess + wide(1.0)), 0)
}

pub fn ln(x: f64) -> (Wide, i32) {
    let k = x.log2().round() as i32;
    logarithm(wide(scaled(x, -k) - 1.0), k)
}

pub fn ln_1p(x: f64) -> (Wide, i32) {
    let k = (1.0 + x).log2().round() as i32;
    logarithm(wide(scaled(x, -k)) + (wide(scaled(1.0, -k)) - wide(1.0)), k)
}

/// sin(x + `quarters`·π/2).
fn turned(x: f64, quarters: i64) -> (Wide, i32) {
    let k = (x / HALF_PI[0]).round();
    let r = HALF_PI.into_iter().fold(wide(x), |r, part| r - wide(k) * wide(part));
    let quadrant = (k as i64 + quarters).rem_euclid(4);
    let magnitude = match quadrant % 2 {
        0 => r * series(-r * r, |term| 2.0 * term * (2.0 * term + 1.0)),
        _ => series(-r * r, |term| 2.0 * term * (2.0 * term - 1.0)),
    };
    (if quadrant < 2 { magnitude } else { -magnitude }, 0)
}

pub fn sin(x: f64) -> (Wide, i32) {
    turned(x, 0)
}

pub fn cos(x: f64) -> (Wide, i32) {
    turned(x, 1)
}
