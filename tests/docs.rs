//! Has rustdoc compile the code in the README and the manual. `bsf-core` does so for its own pages.
//!
//! Every page is listed, whether it has code or not, and `library/manual.rs` checks that.

#[doc = include_str!("../README.md")]
mod readme {}

#[doc = include_str!("../docs/architecture.md")]
mod architecture {}

#[doc = include_str!("../docs/balance.md")]
mod balance {}

#[doc = include_str!("../docs/booking.md")]
mod booking {}

#[doc = include_str!("../docs/checkpoints.md")]
mod checkpoints {}

#[doc = include_str!("../docs/cluster.md")]
#[cfg(feature = "mpi")]
mod cluster {}

#[doc = include_str!("../docs/command-line.md")]
mod command_line {}

#[doc = include_str!("../docs/cost-model.md")]
mod cost_model {}

#[doc = include_str!("../docs/data.md")]
mod data {}

#[doc = include_str!("../docs/examples.md")]
mod examples {}

#[doc = include_str!("../docs/from-cpp.md")]
mod from_cpp {}

#[doc = include_str!("../docs/functions.md")]
mod functions {}

#[doc = include_str!("../docs/machines.md")]
mod machines {}

#[doc = include_str!("../docs/neighbors.md")]
mod neighbors {}

#[doc = include_str!("../docs/performance.md")]
mod performance {}

#[doc = include_str!("../docs/prediction.md")]
mod prediction {}

#[doc = include_str!("../docs/programs.md")]
mod programs {}

#[doc = include_str!("../docs/recipes.md")]
mod recipes {}

#[doc = include_str!("../docs/reproducibility.md")]
mod reproducibility {}

#[doc = include_str!("../docs/schedules.md")]
mod schedules {}

#[doc = include_str!("../docs/troubleshooting.md")]
mod troubleshooting {}

#[doc = include_str!("../docs/tutorial.md")]
mod tutorial {}
