//! Measures a `program`. It is run whole, since the totals of a sample would send it astray.

mod allowance;
mod crossing;
mod entry;
mod log;
mod watch;
mod weighing;

use super::{Conditions, Measurement};
use crate::algorithm::Method;
use crate::cost::Loading;
use crate::error::{Error, Result};
use crate::estimate::team_laps::{enough, no_turn};
use crate::process::{self, inputs::Inputs};
use crate::schedule::Layout;
use crate::team::{Conductor, Crew, Saved, Team, Verdict};
use crate::transport::Alone;
use allowance::Allowance;
use entry::Entry;
use log::Log;
use std::cell::RefCell;
use std::num::NonZeroUsize;
use std::rc::Rc;
use watch::Watch;

pub(super) fn measure(method: &dyn Method, conditions: Conditions) -> Result<Measurement> {
    let declared =
        method.facts().cost.memory.map(|formula| formula.value(&method.formula_fields()));
    Allowance::of(conditions.budget).admits_bytes("declares", declared.unwrap_or(0.0))?;
    let mut log = run(method, conditions, NonZeroUsize::MIN)?;
    let steady = log.laps.steady();
    let mut passes =
        Vec::from_iter(log.entries.iter().map(|entry| entry.measured(&steady, log.longest)));
    let work: f64 = passes.iter().map(|pass| pass.cost.visits * pass.work.mean).sum();
    if passes.iter().all(|pass| pass.cost.visits == 0.0) {
        return Err(Error::new("its main loop makes no pass, so there is nothing to time")
            .in_hook("program"));
    }
    // An iteration reads all the memory at least once.
    passes
        .iter_mut()
        .for_each(|pass| pass.cost.reads = pass.work.mean / work.max(f64::MIN_POSITIVE));

    // Shares on one host contend for its caches and its memory, as threads do.
    let threads = NonZeroUsize::new(conditions.neighbours.min(process::cores()));
    if let Some(threads) = threads.filter(|threads| threads.get() > 1) {
        let crowded = run(method, conditions, threads)?;
        for (pass, entry) in passes.iter_mut().zip(&log.entries) {
            let Some(same) = crowded.entries.iter().find(|other| other.is_like(entry)) else {
                continue;
            };
            Entry::add_contention(pass, same.work(&crowded.laps.steady()).mean, threads);
        }
    }
    let len = passes.iter().map(|pass| pass.cost.len()).fold(1, usize::max);
    Ok(Measurement {
        passes,
        len,
        sampled: len,
        windows: 1,
        budget: conditions.budget,
        iterations: log.laps.all.len(),
        failure: log.failure.take(),
        compute_error: None,
        prepare: None,
        swelling: log.weighing.a_turn(&log.laps),
        memory: log.weighing.footprint(),
        loading: Loading {
            an_element: Some(log.loading_passes.max(0.0) / len as f64),
            ..log.loading
        },
        sampling_error: 0.0,
        waited: 0.0,
        kernel: None,
        sizes: None,
    })
}

/// Only a run on one thread is surveyed.
fn run(method: &dyn Method, conditions: Conditions, threads: NonZeroUsize) -> Result<Log> {
    let crew = Crew::new(
        Alone::boxed(),
        Layout { threads, ..conditions.layout },
        Inputs::default(),
        None,
    )?;
    crew.is_muted.set(true);
    let watch = Rc::new(Watch::new(conditions, threads.get() == 1));
    let _ = crew.gauge.set(watch.clone());
    let conductor = Rc::new(RefCell::new(Turns(watch.clone())));
    let outcome = Team::new(crew, conductor).perform(&|team| method.program(team));
    let mut log = watch.finish()?;
    match outcome {
        // The turns before it were real ones.
        Err(error) if log.laps.all.len() > 1 => log.failure = Some(error.to_string()),
        outcome => _ = outcome?,
    }
    if log.laps.all.is_empty() { Err(no_turn()) } else { Ok(log) }
}

struct Turns(Rc<Watch>);

impl Conductor for Turns {
    fn begin(&mut self, _: &Crew, _: &mut dyn Saved) -> Result<Result<u64>> {
        self.0.begin_loop();
        Ok(Ok(0))
    }

    fn verdict(&mut self, crew: &Crew, _: &mut dyn Saved) -> Result<Verdict> {
        Ok(if crew.turns() == 0 || self.0.end_turn() { Verdict::GoOn } else { enough() })
    }

    fn end(&mut self) {
        self.0.end_loop();
    }
}
