//! A run on the master: its start, its loop and its end.

use super::checkpoint::{Checkpointer, Snapshot};
use super::iterations::Iterations;
use super::monitor::Monitor;
use super::{Outcome, Run};
use crate::algorithm::{self, Algorithm, hooks};
use crate::error::Result;
use crate::farm::{self, Backend, Limits, Master, Startup, Timings};
use crate::process::{console, inputs::Inputs};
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

pub(crate) struct Finished<State> {
    pub outcome: Outcome<State>,
    pub timings: Timings,
    pub setup_seconds: f64,
    /// In `output`, and in `to_result` for it.
    pub output_seconds: f64,
}

impl Driver<'_> {
    /// Gives the outcome on the process that has the master.
    pub fn carry_out<A: Algorithm>(
        &self,
        mut algorithm: A,
        backend: &mut Backend,
    ) -> Result<Option<Finished<A::State>>> {
        let before_setup = Instant::now();
        let may_read_again = self.options.checkpoint.is_some()
            || self.options.resume.is_some()
            || (A::__MOVABLE && matches!(backend, Backend::Mpi(_)));
        let inputs = Inputs::new(cfg!(feature = "data") && may_read_again);
        let context = backend.setup_context(self.shows_progress);
        inputs
            .allowing_changes()
            .watch(|| hooks::setup(&mut algorithm, context))
            .map_err(|error| error.on_rank(backend.rank()).in_iteration(0))?;
        let setup_seconds = before_setup.elapsed().as_secs_f64();
        let ranks = self.options.ranks(backend);
        let layout = algorithm::fitted::<A>(self.options.layout);
        let deadline = self.options.time_limit.and_then(|limit| self.began.checked_add(limit));
        let max_iters = self.options.last_iteration().map(|(count, _)| count);
        let declared_bytes =
            A::__COST.memory.map(|formula| formula.value(&algorithm.__formula_fields()));
        let limits = Limits { max_iters, deadline, rehearses: false, declared_bytes };
        farm::run(&algorithm, backend, ranks, layout, limits, &inputs, |startup| {
            self.lead(&algorithm, startup, &inputs, setup_seconds)
        })
    }

    fn lead<A: Algorithm>(
        &self,
        algorithm: &A,
        startup: Startup<A>,
        inputs: &Inputs,
        setup_seconds: f64,
    ) -> Result<Finished<A::State>> {
        let mut checkpointer = Checkpointer::<A>::new(self.options, &self.flags, startup.len());
        let snapshot = match checkpointer.open(inputs)? {
            Some(snapshot) => snapshot,
            None => Snapshot { state: hooks::init(algorithm)?, iterations: 0, converged: false },
        };
        let mut master = startup.deploy(snapshot.iterations, checkpointer.resumed_levels())?;
        checkpointer.record_inputs(inputs)?;
        checkpointer.restore_locals(&mut master)?;
        let last = self.options.last_iteration();
        let monitor = self.shows_progress.then(|| {
            Monitor::new(master.started(), snapshot.iterations, last.map(|(count, _)| count))
        });
        let iterations = Iterations {
            algorithm,
            master: &mut master,
            checkpointer: &mut checkpointer,
            monitor,
            last,
        };
        let (snapshot, stop_reason) = iterations.run(snapshot)?;
        // Saved first: after SIGTERM a launcher may allow only a second.
        let saved = checkpointer.save(&snapshot, &master);
        let iterations = snapshot.iterations;
        let output = |master: &Master<A>| {
            let started = Instant::now();
            if !stop_reason.is_pause() {
                master.output(&snapshot.state).map_err(|error| error.in_iteration(iterations))?;
            }
            Ok(started.elapsed())
        };
        // Workers are kept only as long as they are needed.
        let with_workers = A::__HAS_RESULTS.then(|| output(&master)).transpose()?;
        let timings =
            master.dismiss(checkpointer.time_spent() + with_workers.unwrap_or_default())?;
        let output_seconds = with_workers.map_or_else(|| output(&master), Ok)?.as_secs_f64();
        match saved {
            Err(error) if stop_reason.is_pause() => return Err(error),
            Err(error) => console::warn(error),
            Ok(()) => {}
        }
        let outcome = Outcome { state: snapshot.state, iterations, stop_reason };
        Ok(Finished { outcome, timings, setup_seconds, output_seconds })
    }
}
