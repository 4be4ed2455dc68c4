//! `sweep`: really runs a few iterations on each number of workers.

use super::Spread;
use super::measure::reach_main_job;
use crate::algorithm::{Algorithm, hooks};
use crate::error::Result;
use crate::farm::{self, Backend, Limits, Startup};
use crate::schedule::Layout;
use std::time::{Duration, Instant};

const TIME_FOR_EACH: Duration = Duration::from_secs(1);
const FEWEST_ITERATIONS: usize = 3;
const MOST_ITERATIONS: usize = 10_000;

/// The mean seconds of an iteration, on the process that has the master.
pub(crate) fn iteration_seconds<A: Algorithm>(
    algorithm: &A,
    backend: &mut Backend,
    workers: usize,
    layout: Layout,
) -> Result<Option<f64>> {
    let limits = Limits { rehearses: true, ..Limits::default() };
    let seconds = farm::run(algorithm, backend, workers + 1, layout, limits, |startup| {
        time(algorithm, startup)
    })?;
    if let Backend::Mpi(communicator) = backend {
        communicator.wait_for_all();
    }
    Ok(seconds)
}

fn time<A: Algorithm>(algorithm: &A, startup: Startup<A>) -> Result<f64> {
    let state = hooks::init(algorithm)?;
    let mut master = startup.deploy(0)?;
    let state = reach_main_job(algorithm, state, |state| Ok(master.step(state)?.state))?;
    // This one also finds the caches cold.
    let next = master.step(&state)?;
    let state = if next.repeats_main_job(algorithm) { next.state } else { state };
    let (began, mut laps) = (Instant::now(), Vec::new());
    let wants_more = |laps: usize| {
        laps < FEWEST_ITERATIONS || (laps < MOST_ITERATIONS && began.elapsed() < TIME_FOR_EACH)
    };
    // One iteration is repeated: it is the one that was measured, and hooks need not be able
    // to go on past their own end.
    while wants_more(laps.len()) {
        let started = Instant::now();
        master.step(&state)?;
        laps.push(started.elapsed().as_secs_f64());
    }
    master.halt_replicas_at(Some(began));
    master.step(&state)?;
    master.dismiss(Duration::ZERO)?;
    Ok(Spread::of(laps).mean)
}
