//! Elementary functions that vectorise inside `map`, and give the same bits on every CPU.
//!
//! A call of the standard library's `exp` stops the kernel from mapping several elements at once.
//! These have no call and no branch, and so are compiled into the kernel with your `map`.
//!
//! ```
//! use bsf_core::math;
//!
//! let loss = |margin: f32| math::ln_1p(math::exp(-margin));
//! assert_eq!(loss(0.0), std::f32::consts::LN_2);
//! ```
//!
//! Each is within 2 units in the last place, and [`tanh`] within 3. Zeros, subnormal numbers,
//! infinities and NaN give what they do in the standard library.

mod coefficients;
mod exponential;
mod logarithm;
mod real;
#[cfg(test)]
mod tests;
mod trigonometric;

pub use exponential::{exp, exp_m1, tanh};
pub use logarithm::{ln, ln_1p};
pub use trigonometric::{cos, sin};

/// `f32` or `f64`.
pub trait Float: real::Real {}

impl Float for f32 {}
impl Float for f64 {}
