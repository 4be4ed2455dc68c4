//! Has rustdoc compile the code in the README and the manual. `bsf-core` does so for its own pages.

#[doc = include_str!("../README.md")]
mod readme {}

#[doc = include_str!("../docs/tutorial.md")]
mod tutorial {}

#[doc = include_str!("../docs/algorithms.md")]
mod algorithms {}

#[doc = include_str!("../docs/balance.md")]
mod balance {}

#[doc = include_str!("../docs/neighbors.md")]
mod neighbors {}

#[doc = include_str!("../docs/cluster.md")]
#[cfg(feature = "mpi")]
mod cluster {}
