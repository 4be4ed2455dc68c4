//! The `sweep` command.

use super::Invocation;
use super::arguments::ReportFlags;
use super::pricing::{curve, measure};
use crate::algorithm::{Algorithm, hooks};
use crate::cost::{NodeUse, Request};
use crate::error::{Error, Result};
use crate::estimate::{Inputs, Profile, calibrate, sweep};
use crate::farm::Backend;
use crate::process::{self, console};
use crate::report::{Report, Sweep};
use crate::schedule::Layout;
use crate::units::{count, seconds};

impl Invocation<'_> {
    pub(super) fn sweep<A: Algorithm>(
        &self,
        mut algorithm: A,
        flags: &ReportFlags,
        backend: &mut Backend,
    ) -> Result<()> {
        let layout = flags.layout.of::<A>();
        let subject = self.subject(&algorithm);
        let (counts, workers_with_cores) = sweep_counts(flags.at.clone(), layout, backend)?;
        self.warn_if_debug_build(backend);
        hooks::setup(&mut algorithm, backend.setup_context(!self.general.quiet))
            .map_err(|error| error.on_rank(backend.rank()))?;
        let profile = match &flags.machine {
            Some(_) if backend.rank() > 0 => None,
            Some(machine) => Some(Profile::find(machine)?),
            None => calibrate::calibrate(backend)?,
        };
        let measurement =
            profile.as_ref().map(|profile| measure(&algorithm, flags, profile)).transpose()?;
        if let Backend::Mpi(communicator) = backend {
            communicator.wait_for_all();
        }
        let curve = curve(layout, &counts, &mut |layout, workers| {
            let measured = sweep::iteration_seconds(&algorithm, backend, workers, layout)?;
            measured.inspect(|time| {
                let master = if layout.master_works { " and the master" } else { "" };
                self.say(format!(
                    "{}{master}: {} an iteration",
                    count(workers, "worker"),
                    seconds(*time)
                ))
            });
            Ok(measured.unwrap_or_default())
        })?;
        let Some(profile) = profile else {
            return Ok(());
        };
        let inputs = Inputs {
            placement: backend.placement(),
            ..Inputs::of(&algorithm, &profile, layout, measurement)
        };
        let request = Request {
            node_use: NodeUse { ranks: None, threads: flags.layout.threads },
            ..Request::default()
        };
        let mut report = Report::new(subject, inputs, Some(counts), request, Vec::new())?;
        report.sweep = Some(Sweep { curve, workers_with_cores });
        console::print(&report.render(flags.format))
    }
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
            (Some(communicator.size() - 1), with_cores.saturating_sub(1))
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
            most + 1,
            available + 1
        ))),
        _ => Ok((counts, with_cores)),
    }
}
