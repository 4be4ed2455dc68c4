//! The loop turned inside out: the user's `drive` hook owns it, and asks for each iteration.

use super::Hooks;
use crate::error::{Error, Result};
use crate::value::{Partial, Ref};
use std::fmt;

/// The workers, as the `drive` hook sees them.
pub struct Farm<'a, A: Hooks> {
    pub(super) session: &'a dyn Session,
    pub(super) total: fn(Option<Partial>) -> A::Total,
}

impl<A: Hooks> Farm<'_, A> {
    /// One iteration: maps the list with `state`, and gives what `compute` would receive.
    ///
    /// # Errors
    ///
    /// At a limit or a signal, or if a hook has failed; and from then on, on every call. Pass the
    /// error up, wrapped in any way: the run then ends as any other does.
    pub fn evaluate(&self, state: &A::State) -> std::result::Result<A::Total, Error> {
        self.session.evaluate(Ref::to(state)).map(self.total)
    }

    /// Marks a state from which `drive` could start again. Checkpoints, and `output` after a
    /// limit, use the one last kept, or else the one that `drive` started from.
    pub fn keep(&self, state: &A::State) {
        self.session.keep(Ref::to(state));
    }
}

impl<A: Hooks> fmt::Debug for Farm<'_, A> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Farm").finish_non_exhaustive()
    }
}

/// What stands behind a [`Farm`]. It takes `&self`, and so leaves a `Farm`'s lifetime free to shrink
/// in the user's structs.
pub(crate) trait Session {
    fn evaluate(&self, state: Ref) -> Result<Option<Partial>>;
    fn keep(&self, state: Ref);
}
