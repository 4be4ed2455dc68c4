//! The loop turned inside out: the user's `drive` hook owns it, and asks for each iteration.

use super::{Hooks, hooks};
use crate::error::{Error, Kind, Result};
use crate::process::panics;
use std::cell::{Cell, OnceCell, RefCell};
use std::fmt;

/// A hook that goes on asking after so many refusals is unwound, so that the run does end.
const MOST_REFUSALS: u32 = 1000;

/// The workers, as the `drive` hook sees them.
pub struct Farm<'a, A: Hooks> {
    session: &'a dyn Session<A>,
}

impl<A: Hooks> Farm<'_, A> {
    /// One iteration: maps the list with `state`, and gives what `compute` would receive.
    ///
    /// # Errors
    ///
    /// At a limit or a signal, or if a hook has failed; and from then on, on every call. Pass the
    /// error up, wrapped in any way: the run then ends as any other does.
    pub fn evaluate(&self, state: &A::State) -> std::result::Result<A::Total, Error> {
        self.session.evaluate(state)
    }

    /// Marks a state from which `drive` could start again. Checkpoints, and `output` after a
    /// limit, use the one last kept, or else the one that `drive` started from.
    pub fn keep(&self, state: &A::State) {
        self.session.keep(state);
    }
}

impl<A: Hooks> fmt::Debug for Farm<'_, A> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Farm").finish_non_exhaustive()
    }
}

/// What stands behind a [`Farm`]: a run, or a trial on a sample.
pub(crate) trait Evaluator<A: Hooks> {
    /// `None` calls the run off.
    fn evaluate(&mut self, state: &A::State) -> Result<Option<A::Total>>;

    fn keep(&mut self, _: &A::State) -> Result<()> {
        Ok(())
    }
}

impl<A: Hooks, F: FnMut(&A::State) -> Result<Option<A::Total>>> Evaluator<A> for F {
    fn evaluate(&mut self, state: &A::State) -> Result<Option<A::Total>> {
        self(state)
    }
}

/// Runs the hook, and gives its result, or `None` if `evaluator` called the run off. What the hook
/// makes of an error of ours does not count, since a library may wrap it, or swallow it.
pub(crate) fn drive<A: Hooks>(
    algorithm: &A,
    first: A::State,
    evaluator: &mut dyn Evaluator<A>,
) -> Result<Option<A::State>> {
    let session = Guarded {
        evaluator: RefCell::new(evaluator),
        ending: OnceCell::new(),
        refusals: Cell::new(0),
    };
    let farm = Farm { session: &session };
    let outcome = panics::catch(|| hooks::fallible("drive", || algorithm.__drive(&farm, first)));
    match session.ending.into_inner() {
        Some(ending) => ending.map(|()| None),
        None => outcome.map(Some),
    }
}

/// Takes `&self`, and so leaves a `Farm`'s lifetime free to shrink in the user's structs.
trait Session<A: Hooks> {
    fn evaluate(&self, state: &A::State) -> Result<A::Total>;
    fn keep(&self, state: &A::State);
}

struct Guarded<'a, A> {
    evaluator: RefCell<&'a mut dyn Evaluator<A>>,
    /// Set once the run has been called off, or has failed.
    ending: OnceCell<Result<()>>,
    refusals: Cell<u32>,
}

impl<A: Hooks> Session<A> for Guarded<'_, A> {
    fn evaluate(&self, state: &A::State) -> Result<A::Total> {
        let ending = match self.ending.get() {
            Some(ending) => ending,
            None => match panics::catch(|| self.evaluator.borrow_mut().evaluate(state)) {
                Ok(Some(total)) => return Ok(total),
                other => self.ending.get_or_init(|| other.map(drop)),
            },
        };
        let refusal = ending.clone().err().unwrap_or_else(|| {
            Error::of_kind(Kind::Stopping, "the run is stopping, at a limit or a signal")
        });
        if self.refusals.replace(self.refusals.get() + 1) >= MOST_REFUSALS {
            panics::raise(refusal);
        }
        Err(refusal)
    }

    fn keep(&self, state: &A::State) {
        if let Err(error) = self.evaluator.borrow_mut().keep(state) {
            self.ending.get_or_init(|| Err(error));
        }
    }
}
