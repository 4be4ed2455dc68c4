//! The one loop of iterations, whether bsf's own or the `drive` hook's.

use super::drive::Session;
use super::method::Method;
use crate::error::{Error, Kind, Result};
use crate::process::panics;
use crate::value::{Erased, Partial, Ref, Value};
use crate::wire::AnyWire;
use std::cell::{Cell, OnceCell, RefCell};

/// A hook that goes on asking after so many refusals is unwound, so that the run does end.
const MOST_REFUSALS: u32 = 1000;

/// What the loop runs on and for: a run, one of its replicas, a sweep, or a trial on a sample.
pub(crate) trait Course {
    /// The safe point before each iteration, with the state from which the loop could start again.
    fn goes_on(&mut self, state: Ref) -> Result<bool>;

    /// Makes the pass that `state` calls for.
    fn total(&mut self, state: Ref) -> Result<Total>;

    /// Of the iteration.
    fn end(&mut self, next: Next) -> Result<()>;

    /// The course has broken `drive` off, and all its evaluations are lost.
    fn has_kept_nothing(&self) {}
}

pub(crate) struct Total {
    pub job: usize,
    /// `None` if `filter_map` left nothing.
    pub partial: Option<Partial>,
}

/// What an iteration has come to. Under `drive`, it is the state that was evaluated.
#[derive(Clone, Copy)]
pub(crate) struct Next<'a> {
    pub job: usize,
    pub state: Ref<'a>,
    /// What `stop` said.
    pub converged: bool,
}

/// Ends when the course or `drive` says so. Leaves in `state` the last one that was computed, kept or returned, also after a failure.
pub(crate) fn iterate(
    method: &dyn Method,
    state: &mut Value,
    course: &mut dyn Course,
) -> Result<()> {
    if method.facts().drives {
        return drive(method, state, course);
    }
    let jobs = method.jobs();
    panics::catch(|| {
        while course.goes_on(state.view())? {
            let Total { job, partial } = course.total(state.view())?;
            let next = jobs[job].compute(state.view(), partial)?;
            let converged = method.stop(state.view(), next.view());
            course.end(Next { job, state: next.view(), converged })?;
            *state = next;
        }
        Ok(())
    })
}

/// What the hook makes of an error of ours does not count, since a library may wrap it, or swallow it.
fn drive(method: &dyn Method, state: &mut Value, course: &mut dyn Course) -> Result<()> {
    let wire = method.state_type().wire;
    let first = std::mem::replace(state, wire.round_trip(state.view())?);
    let session = Driven {
        course: RefCell::new(course),
        kept: RefCell::new(state),
        wire,
        ending: OnceCell::new(),
        refusals: Cell::new(0),
        has_evaluated: Cell::new(false),
        has_kept: Cell::new(false),
    };
    let outcome = panics::catch(|| method.drive(&session, first));
    if matches!(session.ending.get(), Some(Ok(())))
        && session.has_evaluated.get()
        && !session.has_kept.get()
    {
        session.course.borrow().has_kept_nothing();
    }
    session.ending.into_inner().unwrap_or_else(|| outcome.map(|result| *state = result))
}

struct Driven<'a> {
    course: RefCell<&'a mut dyn Course>,
    kept: RefCell<&'a mut Value>,
    /// Copies states, which need not be `Clone`.
    wire: AnyWire<Value>,
    /// Set once the course has ended the loop, or has failed.
    ending: OnceCell<Result<()>>,
    refusals: Cell<u32>,
    has_evaluated: Cell<bool>,
    has_kept: Cell<bool>,
}

impl Driven<'_> {
    fn iteration(&self, state: Ref) -> Result<Option<Total>> {
        let course = &mut **self.course.borrow_mut();
        if !course.goes_on(self.kept.borrow().view())? {
            return Ok(None);
        }
        let total = course.total(state)?;
        course.end(Next { job: total.job, state, converged: false })?;
        self.has_evaluated.set(true);
        Ok(Some(total))
    }
}

impl Session for Driven<'_> {
    fn evaluate(&self, state: Ref) -> Result<Option<Partial>> {
        let ending = match self.ending.get() {
            Some(ending) => ending,
            None => match panics::catch(|| self.iteration(state)) {
                Ok(Some(total)) => return Ok(total.partial),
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

    fn keep(&self, state: Ref) {
        self.has_kept.set(true);
        match self.wire.round_trip(state) {
            Ok(copy) => **self.kept.borrow_mut() = copy,
            Err(error) => _ = self.ending.set(Err(error)),
        }
    }
}
