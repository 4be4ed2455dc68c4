//! Where in a run an error arose.

use crate::error::{Error, Result};
use crate::process::panics;

/// For errors that are reported from where they happen.
#[derive(Clone, Copy, Default)]
pub(crate) struct Location {
    pub rank: usize,
    pub iteration: u64,
}

impl Location {
    pub fn catch<T>(self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        panics::catch(work)
            .map_err(|error: Error| error.on_rank(self.rank).in_iteration(self.iteration))
    }
}
