//! The functions of `f64` that the cost model needs and `std` does not offer as `const`.

use std::f64::consts::{LN_2, SQRT_2};

pub(super) const fn sqrt(x: f64) -> f64 {
    if x == 0.0 || x == f64::INFINITY {
        return x;
    }
    // One Newton step takes the estimate to full precision.
    let root = exp2(0.5 * log2(x));
    0.5 * (root + x / root)
}

pub(super) const fn log2(mut x: f64) -> f64 {
    if x.is_nan() || x < 0.0 {
        return f64::NAN;
    } else if x == 0.0 {
        return f64::NEG_INFINITY;
    } else if x == f64::INFINITY {
        return x;
    }
    let mut exponent = 0.0;
    while x > SQRT_2 {
        (x, exponent) = (x / 2.0, exponent + 1.0);
    }
    while x < SQRT_2 / 2.0 {
        (x, exponent) = (x * 2.0, exponent - 1.0);
    }
    // ln x = 2 atanh z, whose series converges quickly this close to 1.
    let z = (x - 1.0) / (x + 1.0);
    let (mut series, mut odd) = (0.0, 25.0);
    while odd > 0.0 {
        (series, odd) = (series * z * z + 1.0 / odd, odd - 2.0);
    }
    exponent + 2.0 * z * series / LN_2
}

pub(super) const fn pow(base: f64, exponent: f64) -> f64 {
    let whole = exponent as i32;
    if whole as f64 == exponent { powi(base, whole) } else { exp2(exponent * log2(base)) }
}

const fn powi(mut base: f64, exponent: i32) -> f64 {
    let (mut power, mut bits) = (1.0, exponent.unsigned_abs());
    while bits > 0 {
        if bits % 2 == 1 {
            power *= base;
        }
        (base, bits) = (base * base, bits / 2);
    }
    if exponent < 0 { 1.0 / power } else { power }
}

const fn exp2(x: f64) -> f64 {
    let x = x.clamp(-2000.0, 2000.0);
    let whole = x as i32;
    let (mut series, mut order) = (1.0, 20.0);
    while order > 0.0 {
        (series, order) = (1.0 + series * (x - whole as f64) * LN_2 / order, order - 1.0);
    }
    series * powi(2.0, whole)
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn they_agree_with_std(magnitude in -60.0..60.0_f64, exponent in -4.0..4.0_f64) {
            let x = 10_f64.powf(magnitude);
            let whole = exponent.round();
            for (ours, theirs) in [
                (sqrt(x), x.sqrt()),
                (log2(x), x.log2()),
                (pow(x, exponent), x.powf(exponent)),
                (pow(-x, whole), (-x).powf(whole)),
            ] {
                prop_assert!((ours / theirs - 1.0).abs() < 1e-12, "{} and {}", ours, theirs);
            }
        }
    }

    #[test]
    fn edges_agree_with_std() {
        assert_eq!([sqrt(0.0), sqrt(1e6), log2(1024.0), pow(0.0, 0.5)], [0.0, 1e3, 10.0, 0.0]);
        assert!(sqrt(-1.0).is_nan() && log2(-1.0).is_nan() && pow(-2.0, 0.5).is_nan());
    }
}
