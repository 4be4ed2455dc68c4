//! The `cost` command, and the report that `sweep` builds on.

use super::Invocation;
use super::arguments::{CostFlags, ReportFlags};
use crate::algorithm::Method;
use crate::cost::{Machine, Point, Refusal};
use crate::error::{Error, Result};
use crate::estimate::{
    self, Fit, Inputs, MOST_SIMULATED, Measurement, Overrides, Profile, RealRun,
};
use crate::farm::Backend;
use crate::process::console;
use crate::process::setup::SetupContext;
use crate::report::{Format, Report, Subject};
use crate::schedule::{Layout, Placement, Reduction};
use std::time::Instant;

const ONLY_NODES_GIVEN: &str = "The flags describe the nodes, but the network and the speed of a core \
    are still those of tornado-susu, the paper's old cluster. Give --machine a newer built-in \
    machine, or a profile from `calibrate`.";

const NO_SAMPLE_OF_A_PROGRAM: &str = "--measure and --fit time a sample of the list, on which a \
    `program` would go astray. Declare cost(...), and correct that with `sweep --save` and --runs";

/// Shares first move after three iterations, so a shorter job than this is priced without moves.
const ENOUGH_TO_MOVE: u64 = 10;

impl Invocation<'_> {
    pub(super) fn cost(&self, method: &mut dyn Method, flags: &CostFlags) -> Result<()> {
        let machine = flags.report.machine.as_deref();
        let mut profile = machine.map_or(Ok(Machine::TORNADO_SUSU.into()), Profile::find)?;
        profile.nodes = flags.booking.nodes(profile.nodes);
        let runs = flags.booking.runs.iter().map(|path| RealRun::read(path));
        let runs = runs.collect::<Result<Vec<_>>>()?.concat();
        let subject = self.subject(method);
        let fitted = flags.fit.as_ref().map(|field| numeric_flag(field, &subject)).transpose()?;
        let measures = flags.measure || fitted.is_some();
        if measures && self.facts.is_program {
            return Err(Error::usage(NO_SAMPLE_OF_A_PROGRAM));
        }
        let mut notes = Vec::new();
        if machine.is_none() && flags.booking.describes_nodes() {
            notes.push(ONLY_NODES_GIVEN.to_owned());
        }
        let before_setup = Instant::now();
        match method.setup(self.alone()) {
            Err(error) if error.is_unwritten_hook() && !measures => {
                notes.push(
                    "The setup hook is not written yet, so the fields are as the flags left them."
                        .to_owned(),
                );
            }
            outcome => outcome?,
        }
        let setup_seconds = before_setup.elapsed().as_secs_f64();
        let measurement = measures.then(|| {
            self.warn_if_debug_build(&Backend::Threads);
            measure(method, &flags.report, &profile)
        });
        let request = flags.booking.request(flags.report.layout.threads, &profile.queue);
        let mut layout = flags.report.layout.of(method);
        layout.movable &= request.iterations.is_none_or(|count| count >= ENOUGH_TO_MOVE);
        let mut inputs = Inputs {
            overrides: Overrides {
                memory_bandwidth: flags.booking.memory_bandwidth,
                ..flags.overrides.values()
            },
            setup_seconds,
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
            report.fit = Some(self.fit(field, measurement, &flags.report, &profile)?);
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

    fn fit(
        &self,
        (flag, size): (&'static str, f64),
        at_size: &Measurement,
        flags: &ReportFlags,
        profile: &Profile,
    ) -> Result<Fit> {
        let mut fit =
            estimate::fit(&flag.replace('-', "_"), size, at_size, profile.rates, &mut |size| {
                self.say(format!("measuring with --{flag} {size}"));
                let mut method = (self.from_flags)(&self.fields.with(flag, size.to_string()))?;
                method.setup(SetupContext::default())?;
                measure(&*method, flags, profile)
            })?;
        if at_size.pass.reduction == Reduction::Collect {
            fit.annotation = fit.annotation.replace(" fold = 0,", "");
        }
        Ok(fit)
    }
}

pub(super) fn render(report: &Report, format: Format) -> Result<String> {
    report.render(format).ok_or_else(|| match &report.booking {
        Some(Err(Refusal::Memory(cause) | Refusal::Time(cause))) => Error::new(cause),
        _ => has_holes("a job script", report),
    })
}

pub(super) fn measure(
    method: &dyn Method,
    flags: &ReportFlags,
    profile: &Profile,
) -> Result<Measurement> {
    let layout = flags.layout.of(method);
    let neighbours = if profile.single_host { usize::MAX } else { layout.threads.get() };
    estimate::measure(method, flags.budget(), layout, neighbours)
}

/// The flag of a field, and its present value.
fn numeric_flag(field: &str, subject: &Subject) -> Result<(&'static str, f64)> {
    let values = subject.facts.flags().into_iter().zip(&subject.flags);
    let numeric: Vec<(&str, f64)> =
        values.filter_map(|(flag, (_, value))| Some((flag.name, value.parse().ok()?))).collect();
    let found =
        numeric.iter().find(|(flag, value)| *flag == field.replace('_', "-") && *value > 0.0);
    found.copied().ok_or_else(|| {
        let choices = Vec::from_iter(numeric.iter().map(|(flag, _)| *flag)).join(", ");
        Error::usage(format!(
            "--fit needs a field with a positive number in it, and `{field}` is none; the \
             numeric ones are: {choices}"
        ))
    })
}

fn has_holes(flag: &str, report: &Report) -> Error {
    let holes = report.inputs.holes().join(", ");
    let or_measure = report.or_measure();
    Error::new(format!("{flag} needs every parameter; declare {holes} in cost(...){or_measure}"))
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
