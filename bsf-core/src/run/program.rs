//! A run of a `program`, and the team of a larger program.

use super::checkpoint::TeamCheckpointer;
use super::driver::{Driver, Finished};
use super::nan_watch::warn_of_nan;
use super::turns::Turns;
use super::{Outcome, StopReason};
use crate::algorithm::Method;
use crate::error::{Error, Result};
use crate::farm::Backend;
use crate::process::{self, host::Host, inputs::Inputs};
use crate::team::{Crew, Performance, Team};
use crate::units::bytes;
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
        let [lacking, ..] = crew.greatest([(usize::MAX - process::cores()) as u64; 4])?;
        if crew.rank() == 0 {
            process::warn_if_cramped(
                usize::MAX - lacking as usize,
                self.options.layout.threads.get(),
            );
        }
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
        check_memory(method, backend).map_err(|error| error.on_rank(backend.rank()))?;
        let (team, turns) = self.team(method.facts().name, backend, inputs)?;
        let Performance { turns: iterations, timings, output_seconds, has_ended_with_nan } =
            team.perform(&|team| method.program(team))?;
        if turns.borrow().checkpointer.is_yet_to_resume {
            return Err(Error::new("nothing was resumed, since the program never called `next`"));
        }
        if has_ended_with_nan && backend.rank() == 0 && !turns.borrow().nan_watch.has_found {
            warn_of_nan("what `next` was given", iterations);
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

/// Fails if this host's part of what `cost(memory = ...)` declares can't fit even with nothing else there.
fn check_memory(method: &dyn Method, backend: &Backend) -> Result<()> {
    let Some(formula) = method.facts().cost.memory else { return Ok(()) };
    let ranks = if let Backend::Mpi(ranks) = backend { ranks.size() } else { 1 };
    let (all, placement) = (formula.value(&method.formula_fields()), backend.placement());
    let is_here = |rank: &usize| placement.host(*rank) == placement.host(backend.rank());
    let here = all * (0..ranks).filter(is_here).count() as f64 / ranks as f64;
    let Some(most) = Host::this().most_bytes().filter(|most| here > *most) else { return Ok(()) };
    let [all, here, most] = [all, here, most].map(bytes);
    Err(Error::new(format!(
        "the program declares {all}, of which this host would hold {here}, but it may use only \
         {most}; run on more nodes (`cost` says how many)"
    )))
}
