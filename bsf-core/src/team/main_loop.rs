//! The loop whose turns are a run's iterations.

use super::crew::Crew;
use super::saved::Saved;
use crate::engine::location::Location;
use crate::error::{Error, Result};
use std::cell::RefCell;
use std::fmt;
use std::rc::Rc;
use std::time::Instant;

/// A program that goes on asking after so many refusals is ended, so that the run does end.
const MOST_REFUSALS: u32 = 1000;

/// What the main loop runs for: a run, a sweep or a check. Every rank has one, and all must come to
/// the same verdicts. An error that one of them returns ends the job.
pub(crate) trait Conductor {
    /// At the first `next`. Gives the number of turns that came before, if the run may go on.
    fn begin(&mut self, crew: &Crew, saved: &mut dyn Saved) -> Result<Result<u64>>;
    /// The safe point before each turn.
    fn verdict(&mut self, crew: &Crew, saved: &mut dyn Saved) -> Result<Verdict>;
    /// The loop is over.
    fn end(&mut self) {}
}

pub(crate) enum Verdict {
    GoOn,
    /// The program goes on to its output.
    Done,
    /// The program is to pass this up.
    BreakOff(Error),
}

/// The loop that `--iterations`, checkpoints, signals and the summary are about.
///
/// [`Team::main_loop`](super::Team::main_loop) makes it.
pub struct MainLoop {
    crew: Rc<Crew>,
    conductor: Rc<RefCell<dyn Conductor>>,
    stage: Stage,
}

enum Stage {
    NotBegun,
    Running,
    Done,
    BrokenOff { error: Error, refusals: u32 },
}

impl MainLoop {
    pub(super) fn new(crew: Rc<Crew>, conductor: Rc<RefCell<dyn Conductor>>) -> Self {
        Self { crew, conductor, stage: Stage::NotBegun }
    }

    /// Starts a turn, or gives `false` once `--iterations` or `--max-iters` are done.
    ///
    /// `saved` is all that one turn hands to the next. It goes into any checkpoint that is due. A
    /// resume runs the program again from its start, and the first `next` then overwrites it.
    ///
    /// # Errors
    ///
    /// Pass them up with `?`. One of the kind [`Stopping`](crate::ErrorKind::Stopping) says that a
    /// signal or `--time-limit` has paused the run, or that `sweep` or `check` has seen enough. Any
    /// other says that a checkpoint does not suit this run, or could not be written at a pause.
    #[track_caller]
    #[allow(clippy::should_implement_trait)]
    pub fn next(&mut self, mut saved: impl Saved) -> std::result::Result<bool, Error> {
        self.crew.has_ended_with_nan.set(saved.glance());
        self.advance(std::panic::Location::caller(), &mut saved)
    }

    /// The number of the present turn, from 1. It counts those before a resume.
    #[must_use]
    pub fn iteration(&self) -> u64 {
        self.crew.turns()
    }

    fn advance(&mut self, site: crate::error::Site, saved: &mut dyn Saved) -> Result<bool> {
        match &mut self.stage {
            Stage::NotBegun | Stage::Running => {}
            Stage::Done => return Ok(false),
            Stage::BrokenOff { error, refusals: MOST_REFUSALS } => self.crew.unwind(error.clone()),
            Stage::BrokenOff { error, refusals } => {
                *refusals += 1;
                return Err(error.clone());
            }
        }
        match self.crew.call(site, 0, || self.ask(saved)) {
            Verdict::GoOn => {
                self.stage = Stage::Running;
                self.crew.location.update(|at| Location { iteration: at.iteration + 1, ..at });
                let stopwatch = &mut *self.crew.stopwatch.borrow_mut();
                stopwatch.begin_iteration(stopwatch.is_due());
                Ok(true)
            }
            Verdict::Done => {
                self.end(Stage::Done);
                Ok(false)
            }
            Verdict::BreakOff(error) => {
                self.end(Stage::BrokenOff { error: error.clone(), refusals: 0 });
                self.crew.is_muted.set(true);
                self.crew.record.borrow_mut().ending = Some(error.clone());
                Err(error)
            }
        }
    }

    fn ask(&self, saved: &mut dyn Saved) -> Result<Verdict> {
        let (crew, conductor) = (&self.crew, &mut *self.conductor.borrow_mut());
        if matches!(self.stage, Stage::NotBegun) {
            let done = match conductor.begin(crew, saved)? {
                Ok(done) => done,
                Err(refusal) => return Ok(Verdict::BreakOff(refusal)),
            };
            crew.location.update(|at| Location { iteration: done, ..at });
            let record = &mut *crew.record.borrow_mut();
            (record.loop_began, record.resumed_at) = (Some(Instant::now()), done);
            record.paused = Default::default();
        }
        crew.stopwatch.borrow_mut().lap();
        conductor.verdict(crew, saved)
    }

    fn end(&mut self, stage: Stage) {
        self.stage = stage;
        self.conductor.borrow_mut().end();
        self.crew.stop_the_clock();
    }
}

impl Drop for MainLoop {
    fn drop(&mut self) {
        self.end(Stage::Done);
    }
}

impl fmt::Debug for MainLoop {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("MainLoop").field("iteration", &self.iteration()).finish_non_exhaustive()
    }
}
