//! The course of a real run: its limits, checkpoints and progress.

use super::StopReason;
use super::checkpoint::Checkpointer;
use super::monitor::Monitor;
use crate::algorithm::{Course, Method, Next, Progress, Total};
use crate::error::Result;
use crate::farm::{Master, Pause};
use crate::value::Ref;

pub(super) struct Iterations<'r, 'm, 'c> {
    pub method: &'r dyn Method,
    pub master: &'r mut Master<'m>,
    pub checkpointer: &'r mut Checkpointer<'c>,
    pub monitor: Option<Monitor>,
    /// The last iteration that may run, and why.
    pub last: Option<(u64, StopReason)>,
    pub stop_reason: Option<StopReason>,
}

impl Iterations<'_, '_, '_> {
    fn limit_reached(&self) -> Option<StopReason> {
        if let Some((_, reason)) = self.last.filter(|(last, _)| self.master.iterations() >= *last) {
            return Some(reason);
        }
        self.master.pause().map(|pause| match pause {
            Pause::Signal => StopReason::Signal,
            Pause::TimeLimit => StopReason::TimeLimit,
        })
    }
}

impl Course for Iterations<'_, '_, '_> {
    fn goes_on(&mut self, state: Ref) -> Result<bool> {
        self.master.end_compute();
        self.stop_reason = self.stop_reason.or_else(|| self.limit_reached());
        if self.stop_reason.is_none() && self.checkpointer.is_due(self.master) {
            self.checkpointer.save_or_warn(state, self.master);
        }
        Ok(self.stop_reason.is_none())
    }

    fn total(&mut self, state: Ref) -> Result<Total> {
        self.master.total(state, self.checkpointer.needs_workers_at())
    }

    fn end(&mut self, next: Next) -> Result<()> {
        self.master.halt_if_due(next)?;
        self.stop_reason = next.converged.then_some(StopReason::Converged);
        let iteration = self.master.iterations();
        self.method.observe(next.state, &Progress { iteration, started: self.master.started() })?;
        if let Some(monitor) = &mut self.monitor {
            monitor.update(self.master.now(), iteration);
        }
        Ok(())
    }
}
