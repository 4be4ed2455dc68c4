//! The `cost` command, and the report that `sweep` builds on.

use super::Invocation;
use super::arguments::CostFlags;
use super::measuring::{conditions, numeric_flag};
use crate::algorithm::Method;
use crate::cost::{Machine, Point, Refusal};
use crate::error::{Error, Result};
use crate::estimate::{self, Inputs, MOST_SIMULATED, Overrides, Profile, RealRuns, SetupCost};
use crate::farm::Backend;
use crate::process::console;
use crate::report::{Format, Report, Subject};
use crate::schedule::{Layout, Placement};

const ONLY_NODES_GIVEN: &str = "The flags describe the nodes, but the network and the speed of a core \
    are still those of tornado-susu, the paper's old cluster. Give --machine a newer built-in \
    machine, or a profile from `calibrate`.";

/// Shares first move after three iterations, so a shorter job than this is priced without moves.
const ENOUGH_TO_MOVE: u64 = 10;

impl Invocation<'_> {
    pub(super) fn cost(&self, method: &mut dyn Method, flags: &CostFlags) -> Result<()> {
        let machine = flags.report.machine.as_deref();
        let mut profile = machine.map_or(Ok(Machine::TORNADO_SUSU.into()), Profile::find)?;
        profile.nodes = flags.booking.nodes(profile.nodes);
        let mut runs = RealRuns::default();
        flags.booking.runs.iter().try_for_each(|path| runs.read(path))?;
        let subject = self.subject(method);
        let fitted =
            flags.fit.as_ref().map(|field| numeric_flag("--fit", field, &subject)).transpose()?;
        let sized = flags
            .sizes
            .as_ref()
            .map(|(field, _)| numeric_flag("--sizes", field, &subject))
            .transpose()?;
        let measures = flags.measure || fitted.is_some() || sized.is_some();
        let mut notes = Vec::new();
        if machine.is_none() && flags.booking.describes_nodes() {
            notes.push(ONLY_NODES_GIVEN.to_owned());
        }
        let (setup, outcome) = SetupCost::of(|| method.setup(self.alone()));
        match outcome {
            Err(error) if error.is_unwritten_hook() && !measures => {
                notes.push(
                    "The setup hook is not written yet, so the fields are as the flags left them."
                        .to_owned(),
                );
            }
            outcome => outcome?,
        }
        let conditions = conditions(method, &flags.report, &profile);
        let measurement = measures.then(|| {
            self.warn_if_debug_build(&Backend::Threads);
            match sized.zip(flags.sizes.as_ref()) {
                Some((field, (_, sizes))) => {
                    self.measure_at_sizes(method, field, sizes, conditions)
                }
                None => estimate::measure(method, conditions),
            }
        });
        let request = flags.booking.request(flags.report.layout.threads, &profile.queue);
        let mut layout = flags.report.layout.of(method);
        layout.movable &= request.iterations.is_none_or(|count| count >= ENOUGH_TO_MOVE);
        let mut inputs = Inputs {
            overrides: Overrides {
                memory_bandwidth: flags.booking.memory_bandwidth,
                ..flags.overrides.values()
            },
            setup,
            iterations: request.iterations,
            ..Inputs::of(method, &profile, layout, measurement.transpose()?)
        };
        if let Some(ranks) = flags.booking.ranks_per_node {
            inputs.placement = Placement::Blocks(ranks.get());
        }
        let mut report = Report::new(subject, inputs, flags.report.at.clone(), request, runs)?;
        report.notes = notes;
        report.is_machine_given = machine.is_some();
        match &report.booking {
            Some(Err(Refusal::Time(cause))) => return Err(Error::new(cause)),
            Some(Err(Refusal::Memory(cause)))
                if request.deadline.or(flags.booking.memory_per_node).is_some()
                    || request.nodes.is_some() =>
            {
                return Err(Error::new(cause));
            }
            None if request.deadline.is_some() => return Err(has_holes("--deadline", &report)),
            _ => {}
        }
        if let (Some(field), Some(measurement)) = (fitted, &report.inputs.measurement) {
            report.fit = Some(self.fit(field, measurement, profile.rates, conditions)?);
        }
        if flags.simulate {
            simulate(&mut report)?;
        }
        console::print(&render(&report, flags.report.format)?)
    }

    /// Taken before `setup`, which may change the fields.
    pub(super) fn subject(&self, method: &dyn Method) -> Subject {
        Subject {
            flags: method.described_flags(self.fields),
            program: self.words[0].clone(),
            field_words: self.fields.words().collect(),
            cost_words: self.words.to_vec(),
            facts: self.facts,
        }
    }
}

pub(super) fn render(report: &Report, format: Format) -> Result<String> {
    report.render(format).ok_or_else(|| match &report.booking {
        Some(Err(Refusal::Memory(cause) | Refusal::Time(cause))) => Error::new(cause),
        _ => has_holes("a job script", report),
    })
}

fn has_holes(flag: &str, report: &Report) -> Error {
    let holes = report.inputs.holes().join(", ");
    Error::new(format!(
        "{flag} needs every parameter; declare {holes} in cost(...), or pass --measure"
    ))
}

fn simulate(report: &mut Report) -> Result<()> {
    let workload = report.workload().ok_or_else(|| has_holes("--simulate", report))?;
    let counts: Vec<usize> =
        report.counts.iter().copied().filter(|workers| *workers <= MOST_SIMULATED).collect();
    let mut seconds = |layout, workers| estimate::simulate(&workload.laid_out(layout), workers);
    report.simulated = Some(curve(workload.layout, &counts, &mut seconds)?);
    if counts.len() < report.counts.len() {
        report.notes.push(format!("Counts above {MOST_SIMULATED} workers are not simulated."));
    }
    Ok(())
}

/// Speedups are over one worker and an idle master, which are timed whatever the counts are.
pub(super) fn curve(
    layout: Layout,
    counts: &[usize],
    seconds: &mut dyn FnMut(Layout, usize) -> Result<f64>,
) -> Result<Vec<Point>> {
    let alone = seconds(layout.baseline(), 1)?;
    let point = |&workers: &usize| {
        let seconds =
            if workers == 1 && !layout.master_works { alone } else { seconds(layout, workers)? };
        Ok(Point::of(layout, workers, seconds, alone))
    };
    counts.iter().map(point).collect()
}
