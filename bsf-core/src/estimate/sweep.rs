//! `sweep`: really runs a few iterations on each number of workers.

use super::laps::{FEWEST_ITERATIONS, MOST_ITERATIONS, TIME_FOR_EACH, Timed};
use super::measure::Preliminaries;
use super::{RealRun, Spread};
use crate::algorithm::{Course, Method, Next, Total, iterate};
use crate::error::{Error, Result};
use crate::farm::{self, Backend, Limits, Master, Rehearsal, Startup};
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
        let limits =
            Limits { rehearses: Rehearsal::is_possible(method.facts()), ..Limits::default() };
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
    }))
}

fn time(method: &dyn Method, startup: Startup) -> Result<Timed> {
    let mut state = method.init()?;
    let master = startup.deploy(0, Vec::new())?;
    let mut course = Laps {
        method,
        master,
        preliminaries: Preliminaries::default(),
        rehearsal: Rehearsal::default(),
        began: None,
        lapped: Instant::now(),
        seconds: Vec::new(),
        converged: false,
    };
    let ended = iterate(method, &mut state, &mut course);
    let Laps { mut master, seconds: mut laps, .. } = course;
    ended.map_err(|error| error.in_iteration(master.iterations()))?;
    if laps.is_empty() {
        return Err(
            Error::new("it evaluates nothing, so there is nothing to time").in_hook("drive")
        );
    }
    let timings = master.dismiss(Duration::ZERO)?;
    // The first lap opens connections and finds the caches cold. It counts only if it is alone.
    let laps = Spread::of(laps.split_off(usize::from(laps.len() > 1)));
    Ok(Timed::new(laps.samples as u64, laps.mean, timings, master.iterations()))
}

/// Times the main job's iterations, each from the end of the one before.
struct Laps<'a> {
    method: &'a dyn Method,
    master: Master<'a>,
    preliminaries: Preliminaries,
    rehearsal: Rehearsal,
    /// When the first of them did.
    began: Option<Instant>,
    lapped: Instant,
    seconds: Vec<f64>,
    converged: bool,
}

impl Laps<'_> {
    fn wants_more(&self) -> bool {
        let has_time = self.began.is_none_or(|began| self.lapped - began < TIME_FOR_EACH);
        let count = self.seconds.len();
        count == 0
            || (!self.converged
                && (count <= FEWEST_ITERATIONS || (count < MOST_ITERATIONS && has_time)))
    }
}

impl Course for Laps<'_> {
    fn goes_on(&mut self, _: Ref) -> Result<bool> {
        self.master.end_compute();
        // Replicas need one more iteration to learn that they are to halt.
        Ok(self.wants_more() || !self.master.has_workers_at_hand())
    }

    fn total(&mut self, state: Ref) -> Result<Total> {
        self.master.total(state, (!self.wants_more()).then_some(self.lapped))
    }

    fn adopts(&mut self, next: Next) -> Result<bool> {
        self.master.halt_if_due(next)?;
        self.preliminaries.count(next.job)?;
        let is_wanted = next.job == 0 && self.wants_more();
        let started = std::mem::replace(&mut self.lapped, Instant::now());
        if is_wanted {
            self.began.get_or_insert(started);
            self.seconds.push((self.lapped - started).as_secs_f64());
        }
        let adopts = self.rehearsal.adopts(self.method, next);
        self.converged = adopts && next.converged;
        Ok(adopts)
    }
}
