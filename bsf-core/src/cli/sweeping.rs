//! The `sweep` command.

use super::Invocation;
use super::arguments::SweepFlags;
use super::measuring::conditions;
use super::pricing::{curve, render};
use crate::algorithm::Method;
use crate::cost::{JobLimit, NodeUse, Request};
use crate::error::{Error, Result};
use crate::estimate::{self, Inputs, Profile, RealRun, RealRuns, SetupCost, calibrate, sweep};
use crate::farm::Backend;
use crate::process::atomic_file::{check_writable, write_atomically};
use crate::process::{self, console};
use crate::report::{Report, Subject, Sweep};
use crate::schedule::Layout;
use crate::units::{count, seconds};
use std::path::Path;

impl Invocation<'_> {
    pub(super) fn sweep(
        &self,
        method: &mut dyn Method,
        SweepFlags { report: flags, save }: &SweepFlags,
        backend: &mut Backend,
    ) -> Result<()> {
        let layout = flags.layout.of(method);
        let mut subject = self.subject(method);
        let is_pilot = save.is_some() && flags.at.is_none() && backend.spans_hosts();
        let (counts, workers_with_cores) = sweep_counts(flags.at.clone(), layout, backend)?;
        let save = save.as_deref().filter(|_| backend.rank() == 0);
        save.map_or(Ok(()), |path| check_writable(path).map_err(|cause| unwritable(path, cause)))?;
        self.warn_if_debug_build(backend);
        let (setup, outcome) =
            SetupCost::of(|| method.setup(backend.setup_context(!self.general.quiet)));
        outcome.map_err(|error| error.on_rank(backend.rank()))?;
        let profile = match &flags.machine {
            Some(_) if backend.rank() > 0 => None,
            Some(machine) => Some(Profile::find(machine)?),
            None => calibrate::calibrate(backend)?,
        };
        let inputs = profile.as_ref().map(|profile| {
            let measurement = match estimate::measure(method, conditions(method, flags, profile)) {
                // The report then goes by what is declared, and by these runs.
                Err(error) if error.is_over_budget() => None,
                measurement => Some(measurement?),
            };
            Ok(Inputs {
                placement: backend.placement(),
                setup,
                ..Inputs::of(method, profile, layout, measurement)
            })
        });
        let inputs = inputs.transpose()?;
        if let Backend::Mpi(communicator) = backend {
            communicator.wait_for_all();
        }

        let mut runs = Vec::new();
        let mut record = |run: RealRun, what: String| {
            self.say(format!("{what}: {} an iteration", seconds(run.seconds())));
            if run.master_works == (layout.rank_0_has_a_share() || is_pilot) {
                runs.push(RealRun { setup_seconds: Some(setup.seconds), ..run });
                // After each run, since a larger one may fail or outlast the job.
                if let Some(Err(error)) = save.map(|path| save_runs(path, &runs)) {
                    console::warn(error);
                }
            }
        };
        let sweep = match backend {
            Backend::Mpi(launch) if is_pilot => {
                // As in a booking, whose master works since its node is paid for.
                let layout = layout.with_master_working(true);
                let workload = inputs.as_ref().and_then(Inputs::workload_to_fit);
                estimate::pilot(method, *launch, layout, workload.as_ref(), &mut |run| {
                    let nodes = count(run.nodes(), "node");
                    record(run, nodes);
                })?;
                None
            }
            _ => {
                let curve = curve(layout, &counts, &mut |layout, workers| {
                    let run = sweep::run(method, backend, layout.ranks_for(workers), layout)?;
                    let master = if layout.master_works { " and the master" } else { "" };
                    let seconds = run.as_ref().map_or(0.0, RealRun::seconds);
                    run.into_iter().for_each(|run| record(run, count(workers, "worker") + master));
                    Ok(seconds)
                })?;
                Some(Sweep { curve, workers_with_cores })
            }
        };
        let Some(inputs) = inputs else { return Ok(()) };
        save.map_or(Ok(()), |path| save_runs(path, &runs))?;
        runs.retain(|_| save.is_some());
        let unsaved = flags.machine.is_none().then_some(inputs.profile);
        subject.cost_words = cost_words(&subject, inputs.measurement.is_some(), save, unsaved);
        let request = Request {
            node_use: NodeUse { ranks: None, threads: flags.layout.threads },
            job_limit: inputs.profile.queue.max_seconds.map(JobLimit::of_queue),
            ..Request::default()
        };
        let runs = RealRuns { all: runs, remarks: Vec::new() };
        let mut report =
            Report::new(subject, inputs, sweep.is_some().then_some(counts), request, runs)?;
        report.sweep = sweep;
        report.is_machine_given = flags.machine.is_some();
        console::print(&render(&report, flags.format)?)
    }
}

fn save_runs(path: &Path, runs: &[RealRun]) -> Result<()> {
    write_atomically(path, |file| file.write_all(RealRun::to_file(runs).as_bytes()))
        .map_err(|cause| unwritable(path, cause))
}

fn unwritable(path: &Path, cause: std::io::Error) -> Error {
    Error::file("write the runs", path, cause)
}

/// The `cost` command that comes nearest to this sweep's report. `unsaved` is a profile that was
/// measured on the spot, of which flags can give only the nodes.
fn cost_words(
    subject: &Subject,
    has_measured: bool,
    saved: Option<&Path>,
    unsaved: Option<&Profile>,
) -> Vec<String> {
    let mut words = subject.without(&subject.cost_words, &["save", "backend"]);
    words[1] = "cost".into();
    words.extend(has_measured.then(|| subject.flag("measure")));
    let nodes = unsaved.map(|profile| profile.nodes).unwrap_or_default();
    for (flag, value) in [
        ("cores-per-node", nodes.cores.map(|cores| cores.to_string())),
        ("memory-per-node", nodes.memory_bytes.map(|bytes| format!("{:.0}MB", bytes / 1e6))),
        ("runs", saved.map(|path| path.to_string_lossy().into_owned())),
    ] {
        words.extend(value.into_iter().flat_map(|value| [subject.flag(flag), value]));
    }
    words
}

/// The counts to try, and how many workers can have cores of their own.
fn sweep_counts(
    asked: Option<Vec<usize>>,
    layout: Layout,
    backend: &mut Backend,
) -> Result<(Vec<usize>, usize)> {
    let (available, with_cores) = match backend {
        Backend::Threads => (None, layout.workers_on(process::cores())),
        Backend::Mpi(communicator) => {
            let with_cores = calibrate::ranks_with_cores(*communicator, layout.threads.get());
            (
                Some(layout.workers_among(communicator.size())),
                layout.workers_among(with_cores.max(1)),
            )
        }
    };
    let counts = asked.unwrap_or_else(|| {
        let most = available.unwrap_or(with_cores).max(1);
        (0..most.next_power_of_two().ilog2()).map(|power| 1 << power).chain([most]).collect()
    });
    match (available, counts.iter().max()) {
        (Some(available), Some(&most)) if most > available => Err(Error::new(format!(
            "a sweep up to {} needs {} ranks, and this launch has {}",
            count(most, "worker"),
            layout.ranks_for(most),
            layout.ranks_for(available)
        ))),
        _ => Ok((counts, with_cores)),
    }
}
