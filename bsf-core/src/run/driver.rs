//! A run on the master: its start, its loop and its end.

use super::checkpoint::{Checkpointer, Snapshot};
use super::iterations::{Iterations, look_for_nan};
use super::monitor::Monitor;
use super::nan_watch::NanWatch;
use super::{Outcome, Run, StopReason};
use crate::algorithm::{Method, iterate};
use crate::error::Result;
use crate::farm::{self, Backend, Limits, Master, Startup, Timings};
use crate::process::{console, inputs::Inputs, watch};
use crate::value::{Erased, Value};
use std::time::Instant;

/// A run, with what its caller knows about it.
pub(crate) struct Driver<'a> {
    pub options: &'a Run,
    /// Each field flag and its value, for the checkpoint.
    pub flags: Vec<(String, String)>,
    pub shows_progress: bool,
    /// When the time limit started to run.
    pub began: Instant,
}

pub(crate) struct Finished {
    pub outcome: Outcome<Value>,
    pub timings: Timings,
    pub setup_seconds: f64,
    /// In `output`, and in `to_result` for it.
    pub output_seconds: f64,
}

impl Driver<'_> {
    /// Gives the outcome on the process that has the master.
    pub fn carry_out(
        &self,
        method: &mut dyn Method,
        backend: &mut Backend,
    ) -> Result<Option<Finished>> {
        let before_setup = Instant::now();
        let may_read_again = self.options.has_checkpoints()
            || (method.facts().movable && matches!(backend, Backend::Mpi(_)));
        let inputs = Inputs::new(cfg!(feature = "data") && may_read_again);
        let context = backend.setup_context(self.shows_progress);
        inputs
            .allowing_changes()
            .watch(|| method.setup(context))
            .map_err(|error| error.on_rank(backend.rank()).in_iteration(0))?;
        let setup_seconds = before_setup.elapsed().as_secs_f64();
        if method.facts().is_program {
            return self.perform(method, backend, inputs, setup_seconds);
        }
        let ranks = self.options.ranks(backend);
        let layout = method.fitted(self.options.layout);
        let deadline = self.options.deadline(self.began);
        let max_iters = self.options.last_iteration().map(|(count, _)| count);
        let declared_bytes =
            method.facts().cost.memory.map(|formula| formula.value(&method.formula_fields()));
        let limits = Limits { max_iters, deadline, declared_bytes };
        let mut finished = None;
        farm::run(method, backend, ranks, layout, limits, &inputs, &mut |startup| {
            self.lead(method, startup, &inputs, setup_seconds).map(|end| finished = Some(end))
        })?;
        Ok(finished)
    }

    fn lead(
        &self,
        method: &dyn Method,
        startup: Startup,
        inputs: &Inputs,
        setup_seconds: f64,
    ) -> Result<Finished> {
        let mut checkpointer = Checkpointer::new(method, self.options, &self.flags, startup.len());
        let Snapshot { mut state, iterations: done, converged } = match checkpointer.open(inputs)? {
            Some(snapshot) => snapshot,
            None => Snapshot { state: method.init()?, iterations: 0, converged: false },
        };
        let mut master = startup.deploy(done, checkpointer.resumed_levels())?;
        checkpointer.complete_start(inputs, &mut master)?;
        let last = self.options.last_iteration();
        let monitor = self
            .shows_progress
            .then(|| Monitor::new(master.started(), done, last.map(|(count, _)| count)));
        let mut nan_watch = NanWatch::new(done);
        let mut course = Iterations {
            method,
            has_locals: method.facts().has_local(),
            nan_watch: &mut nan_watch,
            master: &mut master,
            checkpointer: &mut checkpointer,
            monitor,
            last,
            stop_reason: converged.then_some(StopReason::Converged),
        };
        let ended = if converged { Ok(()) } else { iterate(method, &mut state, &mut course) };
        // Without a reason of the course's, `drive` has returned.
        let stop_reason = course.stop_reason.unwrap_or(StopReason::Converged);
        drop(course);
        let iterations = master.iterations();
        ended.map_err(|error| error.in_iteration(iterations))?;
        watch::stand_down();
        // Saved first: after SIGTERM a launcher may allow only a second.
        let saved = checkpointer.save(state.view(), stop_reason == StopReason::Converged, &master);
        let before_look = Instant::now();
        look_for_nan(&mut nan_watch, method, state.view(), &master)?;
        let paused = checkpointer.time_spent() + before_look.elapsed();
        let output = |master: &Master| {
            let started = Instant::now();
            if !stop_reason.is_pause() {
                master.output(state.view()).map_err(|error| error.in_iteration(iterations))?;
            }
            Ok(started.elapsed())
        };
        // Workers are kept only as long as they are needed.
        let with_workers = method.facts().has_results.then(|| output(&master)).transpose()?;
        let timings = master.dismiss(paused + with_workers.unwrap_or_default())?;
        let output_seconds = with_workers.map_or_else(|| output(&master), Ok)?.as_secs_f64();
        match saved {
            Err(error) if stop_reason.is_pause() => return Err(error),
            Err(error) => console::warn(error),
            Ok(()) => {}
        }
        let outcome = Outcome { state, iterations, stop_reason };
        Ok(Finished { outcome, timings, setup_seconds, output_seconds })
    }
}
