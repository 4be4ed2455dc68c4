//! What the attribute emits, used from library code. None of it may raise a warning, even with
//! the prelude's names hidden.

#![deny(warnings, clippy::pedantic)]
// These are about the hooks written here, whose signatures the attribute fixes.
#![allow(clippy::unused_self, clippy::trivially_copy_pass_by_ref, clippy::float_cmp)]

mod annotation;
#[cfg(feature = "ecosystem")]
mod ecosystem;
mod errors;
mod fusion;
mod hooks;
#[allow(clippy::pedantic, reason = "it tests the manual, and not what the attribute emits")]
mod manual;
#[allow(clippy::pedantic, reason = "it tests the functions, and not what the attribute emits")]
mod math;
mod prepared;
mod team;
mod tiles;
