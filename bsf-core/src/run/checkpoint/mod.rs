//! Saves what a run needs to go on, and decides whether a saved run may be resumed.

mod farm;
mod file;
mod format;
mod inputs;

pub(super) use farm::{Checkpointer, Snapshot};
