//! The master's loop, or the user's, with its limits, checkpoints and progress.

use super::StopReason;
use super::checkpoint::{Checkpointer, Snapshot};
use super::monitor::Monitor;
use crate::algorithm::{self, Algorithm, Evaluator, Progress, hooks};
use crate::error::Result;
use crate::farm::{Master, Next, Pause};

pub(super) struct Iterations<'r, 'm, 'c, A: Algorithm> {
    pub algorithm: &'r A,
    pub master: &'r mut Master<'m, A>,
    pub checkpointer: &'r mut Checkpointer<'c, A>,
    pub monitor: Option<Monitor>,
    /// The last iteration that may run, and why.
    pub last: Option<(u64, StopReason)>,
}

impl<A: Algorithm> Iterations<'_, '_, '_, A> {
    pub fn run(
        mut self,
        mut snapshot: Snapshot<A::State>,
    ) -> Result<(Snapshot<A::State>, StopReason)> {
        if A::__DRIVES && !snapshot.converged {
            return self.hand_over(snapshot.state);
        }
        while !snapshot.converged {
            if let Some(reason) = self.reason_to_stop() {
                return Ok((snapshot, reason));
            }
            if A::__HAS_LOCAL {
                self.master.halt_replicas_at(self.checkpointer.due);
            }
            let Next { state, converged } = self.master.step(&snapshot.state)?;
            snapshot = Snapshot { state, converged, iterations: self.master.iterations() };
            self.observe(&snapshot.state)?;
            if self.checkpointer.is_due(self.master) {
                self.checkpointer.save_or_warn(&snapshot, self.master);
            }
        }
        Ok((snapshot, StopReason::Converged))
    }

    fn hand_over(self, first: A::State) -> Result<(Snapshot<A::State>, StopReason)> {
        let (algorithm, kept) = (self.algorithm, A::__state_wire().to_bytes(&first)?);
        let mut driven = Driven { iterations: self, kept, stop_reason: StopReason::Converged };
        let result = algorithm::drive(algorithm, first, &mut driven);
        let iterations = driven.iterations.master.iterations();
        let snapshot = match result.map_err(|error| error.in_iteration(iterations))? {
            Some(state) => Snapshot { state, iterations, converged: true },
            None => driven.last_kept()?,
        };
        Ok((snapshot, driven.stop_reason))
    }

    fn reason_to_stop(&self) -> Option<StopReason> {
        if let Some((_, reason)) = self.last.filter(|(last, _)| self.master.iterations() >= *last) {
            return Some(reason);
        }
        self.master.pause().map(|pause| match pause {
            Pause::Signal => StopReason::Signal,
            Pause::TimeLimit => StopReason::TimeLimit,
        })
    }

    #[inline]
    fn observe(&mut self, state: &A::State) -> Result<()> {
        let progress =
            Progress { iteration: self.master.iterations(), started: self.master.started() };
        self.master.afterwards(|| hooks::observe(self.algorithm, state, &progress))?;
        if let Some(monitor) = &mut self.monitor {
            monitor.update(self.master.now(), progress.iteration);
        }
        Ok(())
    }
}

/// A run whose loop the `drive` hook owns.
struct Driven<'r, 'm, 'c, A: Algorithm> {
    iterations: Iterations<'r, 'm, 'c, A>,
    /// Encoded, since a state need not be `Clone`.
    kept: Vec<u8>,
    stop_reason: StopReason,
}

impl<A: Algorithm> Driven<'_, '_, '_, A> {
    fn last_kept(&self) -> Result<Snapshot<A::State>> {
        let (state, iterations) =
            (A::__state_wire().decode(&self.kept)?, self.iterations.master.iterations());
        Ok(Snapshot { state, iterations, converged: false })
    }
}

impl<A: Algorithm> Evaluator<A> for Driven<'_, '_, '_, A> {
    fn evaluate(&mut self, state: &A::State) -> Result<Option<A::Total>> {
        if let Some(reason) = self.iterations.reason_to_stop() {
            self.stop_reason = reason;
            return Ok(None);
        }
        if self.iterations.checkpointer.is_due(self.iterations.master) {
            let snapshot = self.last_kept()?;
            self.iterations.checkpointer.save_or_warn(&snapshot, self.iterations.master);
        }
        let total = self.iterations.master.evaluate(state)?;
        self.iterations.observe(state).map(|()| Some(total))
    }

    fn keep(&mut self, state: &A::State) -> Result<()> {
        A::__state_wire().to_bytes(state).map(|bytes| self.kept = bytes)
    }
}
