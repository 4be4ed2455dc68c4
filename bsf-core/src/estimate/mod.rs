//! Finds the model's inputs, by declaration or by measurement, and builds the report from them.

pub(crate) mod calibrate;
mod fit;
mod growth_law;
mod import;
mod inputs;
mod laps;
mod measure;
mod pilot;
mod profile;
mod queue;
mod run_table;
mod runs;
mod simulate;
mod sizes;
mod small_file;
mod spread;
pub(crate) mod sweep;
mod team_laps;
mod timed;
mod toml_table;

pub(crate) use fit::{Fit, fit};
pub(crate) use import::import;
pub(crate) use inputs::{Input, Inputs, Overrides, Param, SetupCost, Source};
pub(crate) use measure::{Budget, Conditions, Measurement, measure};
pub(crate) use pilot::pilot;
pub(crate) use profile::Profile;
pub(crate) use queue::Queue;
pub(crate) use runs::{RealRun, RealRuns};
pub(crate) use simulate::{MOST_SIMULATED, simulate};
pub(crate) use sizes::{AtSize, extrapolate};
pub(crate) use spread::Spread;
pub(crate) use timed::TIME_FOR_A_CYCLE;
