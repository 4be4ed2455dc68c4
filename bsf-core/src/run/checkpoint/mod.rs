//! Saves what a run needs to go on, and decides whether a saved run may be resumed.

mod farm;
mod file;
mod format;
mod inputs;
mod team;

pub(super) use farm::{Checkpointer, Snapshot};
pub(super) use file::warn_of_failure;
pub(super) use team::TeamCheckpointer;
