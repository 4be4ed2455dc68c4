//! `sweep`: really runs a few iterations on each number of workers.

use super::measure::reach_main_job;
use super::{RealRun, Spread};
use crate::algorithm::{self, Algorithm, hooks};
use crate::error::{Error, Result};
use crate::farm::{self, Backend, Limits, Master, Next, Rehearsal, Startup, Timings};
use crate::process::inputs::Inputs;
use crate::schedule::{Layout, TimeSplit};
use std::num::NonZeroUsize;
use std::time::{Duration, Instant};

const TIME_FOR_EACH: Duration = Duration::from_secs(1);
const FEWEST_ITERATIONS: usize = 3;
const MOST_ITERATIONS: usize = 10_000;

/// Runs on the first `ranks` ranks, and gives the run on the process that has the master.
pub(crate) fn run<A: Algorithm>(
    algorithm: &A,
    backend: &mut Backend,
    ranks: usize,
    layout: Layout,
) -> Result<Option<RealRun>> {
    let limits = Limits { rehearses: Rehearsal::is_possible::<A>(), ..Limits::default() };
    let timed =
        farm::run(algorithm, backend, ranks, layout, limits, &Inputs::default(), |startup| {
            time(algorithm, startup)
        })?;
    if let Backend::Mpi(communicator) = backend {
        communicator.wait_for_all();
    }
    Ok(timed.map(|Timed { laps, phases, timings }| RealRun {
        algorithm: Some(A::__NAME.to_owned()),
        len: Some(timings.len),
        iterations: laps.samples as u64,
        resumed_at: 0,
        loop_seconds: laps.mean * laps.samples as f64,
        phase_seconds: Some(phases.scaled(laps.samples as f64)),
        setup_seconds: None,
        load_seconds: Some(timings.load_seconds),
        workers: NonZeroUsize::new(ranks - 1).unwrap_or(NonZeroUsize::MIN),
        ranks: NonZeroUsize::new(ranks),
        hosts: NonZeroUsize::new(backend.placement().hosts(ranks)),
        threads: Some(layout.threads),
        master_works: layout.master_works,
        reproducible: layout.reproducible,
        schedule: Some(timings.schedule),
        balance: Some(layout.balance_in_force().name().to_owned()),
    }))
}

struct Timed {
    laps: Spread,
    /// Of the mean lap.
    phases: TimeSplit,
    timings: Timings,
}

fn time<A: Algorithm>(algorithm: &A, startup: Startup<A>) -> Result<Timed> {
    let state = hooks::init(algorithm)?;
    let mut master = startup.deploy(0, Vec::new())?;
    let mut laps = match A::__DRIVES {
        true => driven_laps(algorithm, &mut master, state)?,
        false => own_laps(algorithm, &mut master, state)?,
    };
    let timings = master.dismiss(Duration::ZERO)?;
    // The first lap opens connections and finds the caches cold. It counts only if it is alone.
    let laps = Spread::of(laps.split_off(usize::from(laps.len() > 1)));
    let phases = timings.split.scaled(1.0 / master.iterations() as f64).within(laps.mean);
    Ok(Timed { laps, phases, timings })
}

fn wants_more(laps: &[f64], began: Instant) -> bool {
    laps.len() <= FEWEST_ITERATIONS
        || (laps.len() < MOST_ITERATIONS && began.elapsed() < TIME_FOR_EACH)
}

fn own_laps<A: Algorithm>(
    algorithm: &A,
    master: &mut Master<A>,
    state: A::State,
) -> Result<Vec<f64>> {
    let state = reach_main_job(algorithm, state, |state| Ok(master.step(state)?.state))?;
    let began = Instant::now();
    let mut laps = Vec::new();
    let mut next = Next { state, converged: false };
    let mut rehearsal = Rehearsal::default();
    while wants_more(&laps, began) && !next.converged {
        let is_main_job = hooks::pick_job(algorithm, &next.state) == 0;
        let started = Instant::now();
        let after = master.step(&next.state)?;
        master.afterwards(|| Ok(()))?;
        laps.extend(is_main_job.then(|| started.elapsed().as_secs_f64()));
        if rehearsal.moves_on(algorithm, &next.state, &after) {
            next = after;
        }
    }
    if !next.converged {
        master.halt_replicas_at(Some(began));
        master.step(&next.state)?;
    }
    Ok(laps)
}

/// Each is from the end of one evaluation to the end of the next.
fn driven_laps<A: Algorithm>(
    algorithm: &A,
    master: &mut Master<A>,
    state: A::State,
) -> Result<Vec<f64>> {
    let (began, mut laps) = (Instant::now(), Vec::new());
    let mut lapped = began;
    algorithm::drive(algorithm, state, &mut |state: &A::State| {
        let total = wants_more(&laps, began).then(|| master.evaluate(state)).transpose()?;
        let started = std::mem::replace(&mut lapped, Instant::now());
        laps.extend(total.is_some().then(|| (lapped - started).as_secs_f64()));
        Ok(total)
    })?;
    if laps.is_empty() {
        Err(Error::new("it evaluates nothing, so there is nothing to time").in_hook("drive"))
    } else {
        Ok(laps)
    }
}
