//! Each function against a reference of higher precision, on a million values and at every edge.

mod reference;

use super::Float;
use reference::{Wide, scaled, wide};
use std::f64::consts::{FRAC_PI_2, FRAC_PI_4, LN_2, SQRT_2};

const VALUES: u64 = 1_000_000;

/// Seeded, and evenly spread over 0..1.
fn drawn(draw: u64) -> f64 {
    let bits = (draw ^ draw << 32).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    ((bits ^ bits >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9) >> 11) as f64 / (1_u64 << 53) as f64
}

/// Of either sign: of any exponent, of the exponents that programs meet, and up to `reach`.
fn values<F: Float>(reach: f64) -> impl Iterator<Item = F> {
    (0..VALUES).map(move |draw| {
        let [uniform, other] = [2 * draw, 2 * draw + 1].map(drawn);
        let signed = 2.0 * uniform - 1.0;
        match draw % 4 {
            0 => F::from_bits(F::narrowed((uniform * 2_f64.powi(F::BITS as i32)) as u64)),
            1 => F::of(signed * (12.0 * other - 8.0).exp2()),
            2 => F::of(signed * reach),
            _ => F::of(2.0 * signed),
        }
    })
}

/// Where the result or the way to it changes, and the numbers on both sides.
fn edges<F: Float>() -> impl Iterator<Item = F> {
    let exponents = -(F::BIAS as i32 + F::FRACTION_BITS as i32 + 2)..=F::BIAS as i32 + 1;
    let of_exponent = |k: i32| {
        let (power, k) = (scaled(1.0, k), f64::from(k));
        [
            power,
            SQRT_2 * power,
            SQRT_2 * power - 1.0,
            1.0 - power,
            k * LN_2,
            (k + 0.5) * LN_2,
            (k + 0.5) * LN_2 / 2.0,
            k * FRAC_PI_4,
        ]
    };
    // Those that come closest to a multiple of π/2 lose most in the reduction.
    let closeness = |k: &u32| F::of(f64::from(*k) * FRAC_PI_2).widened();
    let is_close =
        move |k: &u32| (2.0 * closeness(k)).sin().abs() < closeness(k) / F::ROUNDER / 2000.0;
    let angles = (1..700_000).filter(is_close).map(|k| f64::from(k) * FRAC_PI_2);
    let points = exponents.flat_map(of_exponent).chain(angles).chain([
        0.0,
        1e6,
        1.6e6,
        f64::INFINITY,
        f64::NAN,
    ]);
    let around = |x: f64| {
        (0..5).map(move |step| F::from_bits(F::of(x).bits() + F::narrowed(step) - F::narrowed(2)))
    };
    points.flat_map(around).flat_map(|x| [x, -x])
}

struct Function {
    standard: fn(f64) -> f64,
    reference: fn(f64) -> (Wide, i32),
    /// Values are drawn up to here, for `f32` and for `f64`.
    reach: [f64; 2],
    ulps: f64,
}

impl Function {
    fn holds_for<F: Float>(&self, ours: fn(F) -> F) {
        let reach = self.reach[F::BITS / 64];
        let (mut worst, mut place) = (0.0, 0.0);
        for x in values::<F>(reach).chain(edges()) {
            let (found, standard) =
                (ours(x).widened(), F::of((self.standard)(x.widened())).widened());
            let x = x.widened();
            let error = if found.is_nan() && reach == 1e6 && x.abs() > reach {
                0.0
            } else if standard.is_nan() || standard.is_infinite() || standard == 0.0 {
                let is_alike =
                    found.to_bits() == standard.to_bits() || (found.is_nan() && standard.is_nan());
                if is_alike { 0.0 } else { f64::INFINITY }
            } else if x.abs() < 1e-100 || x.is_infinite() {
                // The reference would underflow, and here `f64` has a digit to spare.
                error_of::<F>(
                    found,
                    if standard.abs() > 2.0 {
                        (self.reference)(x)
                    } else {
                        (wide((self.standard)(x)), 0)
                    },
                )
            } else {
                error_of::<F>(found, (self.reference)(x))
            };
            if error > worst || error.is_nan() {
                (worst, place) = (error, x);
            }
        }
        println!("f{}: {worst:.2} ulp, at {place:e}", F::BITS);
        assert!(worst <= self.ulps, "f{}: {worst} ulp at {place:e}", F::BITS);
    }
}

/// In units of the last place of the right value, which is `exact`·2ᵏ.
fn error_of<F: Float>(found: f64, (exact, k): (Wide, i32)) -> f64 {
    let exponent = (exact.0.abs().to_bits() >> 52) as i32 - 1023 + k;
    let last_place = exponent.max(1 - F::BIAS as i32) - F::FRACTION_BITS as i32;
    scaled((wide(scaled(found, -k)) - exact).0.abs(), k - last_place)
}

macro_rules! within_their_bounds {
    ($($name:ident: $reach:expr, $ulps:literal;)*) => {$(
        #[test]
        fn $name() {
            let function = Function { standard: f64::$name, reference: reference::$name, reach: $reach, ulps: $ulps };
            function.holds_for::<f32>(super::$name);
            function.holds_for::<f64>(super::$name);
        }
    )*};
}

within_their_bounds! {
    exp: [105.0, 750.0], 2.0;
    exp_m1: [90.0, 712.0], 2.0;
    tanh: [10.0, 20.0], 3.0;
    ln: [1e3, 1e3], 2.0;
    ln_1p: [1e3, 1e3], 2.0;
    sin: [1e6, 1e6], 2.0;
    cos: [1e6, 1e6], 2.0;
}
