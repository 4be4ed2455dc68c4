//! `sweep`: really runs a stretch of the method on each number of workers.

use super::RealRun;
use super::laps::{Lap, Laps};
use super::timed::{Timed, patience};
use crate::algorithm::{Course, Method, Next, Total, iterate};
use crate::error::{Error, Result};
use crate::farm::{self, Backend, Limits, Master, Startup};
use crate::process::inputs::Inputs;
use crate::schedule::Layout;
use crate::value::Ref;
use std::num::NonZeroUsize;
use std::time::{Duration, Instant};

/// Runs on the first `ranks` ranks, and gives the run on the process that has the master.
pub(crate) fn run(
    method: &dyn Method,
    backend: &mut Backend,
    ranks: usize,
    layout: Layout,
) -> Result<Option<RealRun>> {
    let mut timed = None;
    if layout.is_team {
        timed = super::team_laps::time(method, backend, ranks, layout)?;
    } else {
        let limits = Limits::default();
        farm::run(method, backend, ranks, layout, limits, &Inputs::default(), &mut |startup| {
            time(method, startup).map(|laps| timed = Some(laps))
        })?;
    }
    if let Backend::Mpi(communicator) = backend {
        communicator.wait_for_all();
    }
    Ok(timed.map(|Timed { laps, mean_lap, timings }| RealRun {
        algorithm: Some(method.facts().name.to_owned()),
        len: Some(timings.len),
        iterations: laps,
        resumed_at: 0,
        loop_seconds: mean_lap.total() * laps as f64,
        phase_seconds: Some(mean_lap.scaled(laps as f64)),
        setup_seconds: None,
        load_seconds: Some(timings.load_seconds),
        workers: NonZeroUsize::new(layout.workers_among(ranks)).unwrap_or(NonZeroUsize::MIN),
        ranks: NonZeroUsize::new(ranks),
        hosts: NonZeroUsize::new(backend.placement().hosts(ranks)),
        threads: Some(layout.threads),
        master_works: layout.rank_0_has_a_share(),
        reproducible: layout.reproducible,
        schedule: Some(timings.schedule),
        balance: Some(layout.balance_in_force().name().to_owned()),
        is_as_booked: false,
    }))
}

fn time(method: &dyn Method, startup: Startup) -> Result<Timed> {
    let mut state = method.init()?;
    let mut course = Sweeping {
        master: startup.deploy(0, Vec::new())?,
        laps: Laps::new(patience(method)),
        lapped: Instant::now(),
        under_way: None,
        wants_more: true,
        converged: false,
    };
    loop {
        (course.lapped, course.converged) = (Instant::now(), false);
        let before = course.master.iterations();
        iterate(method, &mut state, &mut course)
            .map_err(|error| error.in_iteration(course.master.iterations()))?;
        course.end_lap();
        // Hooks need not be able to go on past their own end, so a short run starts again. Local
        // values have moved on, and would not suit the first state.
        if !course.wants_more || method.facts().has_local() || course.master.iterations() == before
        {
            break;
        }
        state = method.init()?;
    }
    let Sweeping { mut master, laps, .. } = course;
    if laps.all.is_empty() {
        let cause = "it evaluates nothing, so there is nothing to time";
        return Err(Error::new(cause).in_hook("drive"));
    }
    Ok(Timed::new(&laps, master.dismiss(Duration::ZERO)?, master.iterations()))
}

/// Times each iteration, from one safe point to the next.
struct Sweeping<'a> {
    master: Master<'a>,
    laps: Laps,
    lapped: Instant,
    /// The job of the present lap, and when its total came.
    under_way: Option<(usize, Instant)>,
    wants_more: bool,
    converged: bool,
}

impl Sweeping<'_> {
    fn end_lap(&mut self) {
        let Some((kind, totalled)) = self.under_way.take() else { return };
        let now = Instant::now();
        let seconds = (now - std::mem::replace(&mut self.lapped, now)).as_secs_f64();
        if self.wants_more {
            self.laps.push(Lap { kind, seconds, serial: (now - totalled).as_secs_f64() });
            self.wants_more = self.laps.still_wanted() > 0;
        }
    }
}

impl Course for Sweeping<'_> {
    fn goes_on(&mut self, _: Ref) -> Result<bool> {
        self.master.end_compute();
        self.end_lap();
        // Replicas need one more iteration to learn that they are to halt.
        Ok((self.wants_more && !self.converged) || !self.master.has_workers_at_hand())
    }

    fn total(&mut self, state: Ref) -> Result<Total> {
        let total = self.master.total(state, (!self.wants_more).then_some(self.lapped))?;
        self.under_way = Some((total.job, Instant::now()));
        Ok(total)
    }

    fn end(&mut self, next: Next) -> Result<()> {
        self.converged = next.converged;
        self.master.halt_if_due(next)
    }
}
