//! Written by `scripts/derive-coefficients`. Polynomials start with their constant term.

/// Its first three parts have 33 bits, so their multiples up to 2^20 are exact.
#[allow(clippy::approx_constant)]
pub const HALF_PI: [f64; 4] =
    [1.5707963267341256, 6.077100506303966e-11, 2.0222662487111665e-21, 8.4784276603689e-32];

pub trait Coefficients: Sized + 'static {
    /// Its first part is short, so its multiples by an exponent are exact.
    const LN_2: [Self; 2];
    const EXP: &[Self];
    const LN: &[Self];
    const SIN: &[Self];
    const COS: &[Self];
}

#[allow(clippy::approx_constant)]
impl Coefficients for f32 {
    const LN_2: [Self; 2] = [0.69314575, 1.4286068e-06];
    /// exp(r) - 1 = r + r² P(r), to 2^-25.8.
    const EXP: &[Self] = &[0.49999997, 0.16666543, 0.0416672, 0.0083665205, 0.0013882521];
    /// ln((1 + s) / (1 - s)) = 2s + s³ P(s²), to 2^-30.1.
    const LN: &[Self] = &[0.66666776, 0.39977533, 0.29871997];
    /// sin(r) = r + r³ P(r²), to 2^-26.9.
    const SIN: &[Self] = &[-0.16666655, 0.00833216, -0.00019515218];
    /// cos(r) = 1 - r² / 2 + r⁴ P(r²), to 2^-32.6.
    const COS: &[Self] = &[0.041666646, -0.0013887315, 2.4433082e-05];
}

#[allow(clippy::approx_constant)]
impl Coefficients for f64 {
    const LN_2: [Self; 2] = [0.6931471805598903, 5.497923018708371e-14];
    /// exp(r) - 1 = r + r² P(r), to 2^-54.7.
    const EXP: &[Self] = &[
        0.5000000000000006,
        0.16666666666666588,
        0.04166666666657676,
        0.008333333333389538,
        0.0013888888931565067,
        0.00019841269719036097,
        2.4801505273649037e-05,
        2.7557407516898023e-06,
        2.762603792267422e-07,
        2.5053782971033324e-08,
    ];
    /// ln((1 + s) / (1 - s)) = 2s + s³ P(s²), to 2^-58.8.
    const LN: &[Self] = &[
        0.6666666666666734,
        0.3999999999941397,
        0.285714287425611,
        0.22222198553877354,
        0.1818356540313469,
        0.15314021210311798,
        0.14796260361500446,
    ];
    /// sin(r) = r + r³ P(r²), to 2^-56.4.
    const SIN: &[Self] = &[
        -0.1666666666666663,
        0.008333333333322108,
        -0.00019841269829580182,
        2.7557313618022464e-06,
        -2.5050747218960703e-08,
        1.5896197678720126e-10,
    ];
    /// cos(r) = 1 - r² / 2 + r⁴ P(r²), to 2^-59.6.
    const COS: &[Self] = &[
        0.041666666666666595,
        -0.001388888888887304,
        2.480158728884139e-05,
        -2.755731417623885e-07,
        2.0875700416116624e-09,
        -1.1358513961132064e-11,
    ];
}
