//! A run of a `program`, and the team of a larger program.

use super::checkpoint::TeamCheckpointer;
use super::driver::{Driver, Finished};
use super::turns::Turns;
use super::{Outcome, StopReason};
use crate::algorithm::Method;
use crate::error::{Error, Result};
use crate::farm::Backend;
use crate::process::inputs::Inputs;
use crate::team::{Crew, Performance, Team};
use crate::value::{Holds, Value};
use std::cell::RefCell;
use std::rc::Rc;

impl Driver<'_> {
    /// Every rank calls this, and all get the same error. `name` is for the checkpoint.
    pub(super) fn team(
        &self,
        name: &str,
        backend: &Backend,
        inputs: Inputs,
    ) -> Result<(Team, Rc<RefCell<Turns>>)> {
        let layout = self.options.layout.of_team();
        let workers = self.options.team_workers(backend);
        let (peers, layout) = backend.team(workers, layout).expect("every rank is in the team");
        let crew = Crew::new(peers, layout, inputs, None)?;
        let checkpointer = TeamCheckpointer::open(&crew, self.options, name, &self.flags)??;
        let shows_progress = self.shows_progress && crew.rank() == 0;
        let turns = Rc::new(RefCell::new(Turns::new(
            checkpointer,
            self.options,
            self.began,
            shows_progress,
        )));
        Ok((Team::new(crew, turns.clone()), turns))
    }

    /// `method` has been set up. Gives the outcome on the master.
    pub(super) fn perform(
        &self,
        method: &dyn Method,
        backend: &Backend,
        inputs: Inputs,
        setup_seconds: f64,
    ) -> Result<Option<Finished>> {
        let (team, turns) = self.team(method.facts().name, backend, inputs)?;
        let Performance { turns: iterations, timings, output_seconds } =
            team.perform(&|team| method.program(team))?;
        if turns.borrow().checkpointer.is_yet_to_resume {
            return Err(Error::new("nothing was resumed, since the program never called `next`"));
        }
        let stop_reason = turns.borrow().stop_reason.unwrap_or(StopReason::Converged);
        let outcome = Outcome { state: Value::hold(()), iterations, stop_reason };
        Ok((backend.rank() == 0).then_some(Finished {
            outcome,
            timings,
            setup_seconds,
            output_seconds,
        }))
    }
}
