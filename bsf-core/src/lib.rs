#![doc = include_str!("../README.md")]

mod algorithm;
mod check;
mod cli;
mod cost;
#[cfg(feature = "data")]
pub mod data;
mod engine;
mod error;
mod escape;
mod estimate;
mod farm;
pub mod fold;
#[doc(hidden)]
mod glue;
pub mod math;
mod process;
mod report;
mod row;
mod run;
mod sample;
mod schedule;
mod sort;
mod team;
mod transport;
mod units;
mod value;
mod wire;

#[doc(hidden)]
pub mod __private {
    pub use crate::glue::*;
}

pub use algorithm::{Algorithm, Farm, Neighbors, Progress, Results};
#[doc = include_str!("attribute.md")]
pub use bsf_macros::bsf_algorithm;
pub use cli::command_line;
pub use cost::{Cost, Formula, Machine};
pub use error::{Error, ErrorKind};
pub use process::atomic_file::write_atomically;
pub use run::{Outcome, Run, StopReason};
pub use schedule::{Balance, Schedule};
pub use team::{
    Across, Column, Inbox, Journal, Linked, LinkedColumn, Links, List, MainLoop, Outbox, OwnLinks,
    Saved, Team, Zip,
};
pub use wire::Wire;

/// For `#[derive(Pod)]` without a dependency of your own: add
/// `#[bytemuck(crate = "bsf_core::bytemuck")]`.
pub use bytemuck;
/// The version whose communicators [`Run::on_communicator`] and [`Run::team_on`] take.
#[cfg(feature = "mpi")]
pub use mpi;
/// For `#[derive(Serialize)]` without a dependency of your own: add
/// `#[serde(crate = "bsf_core::serde")]`.
pub use serde;

/// Property tests draw the same cases on every run.
#[cfg(test)]
fn seeded() -> proptest::test_runner::Config {
    use proptest::test_runner::{Config, RngSeed};
    Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}
