//! Where in a run an error arose.

use crate::error::{Error, Result, Site};
use crate::process::panics;

/// For errors that are reported from where they happen.
#[derive(Clone, Copy, Default)]
pub(crate) struct Location {
    pub rank: usize,
    pub iteration: u64,
    /// That of a program, if one is under way.
    pub call: Option<Site>,
}

impl Location {
    pub fn catch<T>(self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        panics::catch(work).map_err(|error| self.blame(error))
    }

    #[cold]
    pub fn blame(self, error: Error) -> Error {
        error.on_rank(self.rank).in_iteration(self.iteration).at(self.call)
    }

    /// Found at the start of this iteration.
    #[cold]
    pub fn workers_disagree_on_job(self) -> Error {
        disagreement("the workers", Matter::Job, self.iteration - 1)
    }
}

/// What replicas may come to differ in.
pub(super) enum Matter {
    State,
    Stopping,
    Job,
}

pub(super) fn disagreement(who: &str, matter: Matter, done: u64) -> Error {
    let (matter, hooks) = match matter {
        Matter::State => ("the state", "`compute` or `to_broadcast`"),
        Matter::Stopping => ("whether to stop", "`stop` or `compute`"),
        Matter::Job => ("which job comes next", "`when` or `compute`"),
    };
    Error::new(format!(
        "{who} disagree on {matter} after iteration {done}, so {hooks} depends on more than its \
         arguments. Run `check`; or remove `replicated`, or pass --schedule tree"
    ))
}
