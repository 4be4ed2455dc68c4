//! The course of a real run: its limits, checkpoints and progress.

use super::StopReason;
use super::checkpoint::Checkpointer;
use super::monitor::Monitor;
use super::nan_watch::NanWatch;
use crate::algorithm::{Course, Method, Next, Progress, Total};
use crate::error::Result;
use crate::farm::{Master, Pause};
use crate::process::console;
use crate::value::Ref;
use std::time::Instant;

pub(super) struct Iterations<'r, 'm, 'c> {
    pub method: &'r dyn Method,
    pub has_locals: bool,
    pub master: &'r mut Master<'m>,
    pub checkpointer: &'r mut Checkpointer<'c>,
    pub monitor: Option<Monitor>,
    pub nan_watch: &'r mut NanWatch,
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

/// The workers must be at hand if there are local values.
#[cold]
pub(super) fn look_for_nan(
    watch: &mut NanWatch,
    method: &dyn Method,
    state: Ref,
    master: &Master,
) -> Result<()> {
    if watch.has_found {
        return Ok(());
    }
    let began = Instant::now();
    let place = match method.state_type().wire.has_nan(state) {
        true => Some("the state"),
        false => {
            (method.facts().has_local() && master.has_local_nan()?).then_some("the local values")
        }
    };
    watch.has_looked(master.iterations(), began, place, true);
    Ok(())
}

impl Course for Iterations<'_, '_, '_> {
    fn goes_on(&mut self, state: Ref) -> Result<bool> {
        self.master.end_compute();
        self.stop_reason = self.stop_reason.or_else(|| self.limit_reached());
        if self.stop_reason.is_some() {
            return Ok(false);
        }
        let saves = self.checkpointer.is_due(self.master);
        if saves {
            self.checkpointer.save_or_warn(state, self.master);
        }
        let is_look_due = self
            .nan_watch
            .due(self.master.iterations())
            .is_some_and(|due| self.master.now() >= due);
        if saves || (is_look_due && (self.master.has_workers_at_hand() || !self.has_locals)) {
            look_for_nan(self.nan_watch, self.method, state, self.master)?;
        }
        Ok(true)
    }

    fn total(&mut self, state: Ref) -> Result<Total> {
        if !self.has_locals {
            return self.master.total(state, None);
        }
        let reasons = [self.checkpointer.due(), self.nan_watch.due(self.master.iterations() + 1)];
        self.master.total(state, reasons.into_iter().flatten().min())
    }

    fn has_kept_nothing(&self) {
        if self.checkpointer.is_wanted() || !self.stop_reason.is_some_and(StopReason::is_pause) {
            console::warn(
                "`drive` has not called `keep`, so the answer and any checkpoint have the state that it started from",
            );
        }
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
