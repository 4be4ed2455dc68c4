//! The `cost` command, and the report that `sweep` builds on.

use super::arguments::{CostFlags, ReportFlags};
use super::{Invocation, grammar};
use crate::algorithm::flags::describe_flags;
use crate::algorithm::{Algorithm, hooks};
use crate::cost::{Machine, Point};
use crate::error::{Error, Kind, Result};
use crate::estimate::{self, Fit, Inputs, MOST_SIMULATED, Measurement, Profile};
use crate::farm::Backend;
use crate::process::{console, shell};
use crate::report::{Report, Subject};
use crate::schedule::{Layout, Schedule};

impl Invocation<'_> {
    pub(super) fn cost<A: Algorithm>(&self, mut algorithm: A, flags: &CostFlags) -> Result<()> {
        let machine = flags.report.machine.as_deref();
        let profile = machine.map_or(Ok(Machine::TORNADO_SUSU.into()), Profile::find)?;
        let subject = self.subject(&algorithm, flags.report.layout.of::<A>());
        let fitted =
            flags.fit.as_ref().map(|field| numeric_flag::<A>(field, &subject)).transpose()?;
        let measures = flags.measure || fitted.is_some();
        let mut notes = Vec::new();
        match hooks::setup(&mut algorithm) {
            Err(error) if error.kind() == Kind::Unwritten && !measures => {
                notes.push(
                    "The setup hook is not written yet, so the fields are as the flags left them."
                        .to_owned(),
                );
            }
            outcome => outcome?,
        }
        let measurement = measures.then(|| {
            self.warn_if_debug_build(&Backend::Threads);
            measure(&algorithm, &flags.report, &profile)
        });
        let inputs = Inputs {
            overrides: flags.overrides.values(),
            ..Inputs::of(
                &algorithm,
                &profile,
                flags.report.layout.of::<A>(),
                measurement.transpose()?,
            )
        };
        let mut report = Report::new(subject, &profile, inputs, flags.report.at.clone())?;
        report.notes = notes;
        if let (Some(field), Some(measurement)) = (fitted, &report.inputs.measurement) {
            report.fit = Some(self.fit::<A>(field, measurement, &flags.report, &profile)?);
        }
        if flags.simulate {
            simulate(&mut report)?;
        }
        console::print(&report.render(flags.report.format))
    }

    /// Taken before `setup`, which may change the fields.
    pub(super) fn subject<A: Algorithm>(&self, algorithm: &A, layout: Layout) -> Subject {
        let flag = |name| format!("--{}", grammar::built_in_name(A::__FLAGS, name));
        let mut words: Vec<String> =
            std::iter::once(self.program.to_owned()).chain(self.fields.words()).collect();
        if layout.threads.get() > 1 {
            words.extend([flag("threads"), layout.threads.to_string()]);
        }
        if layout.schedule == Schedule::Tree {
            words.extend([flag("schedule"), "tree".to_owned()]);
        }
        words.extend(layout.master_works.then(|| flag("master-works")));
        words.extend(layout.reproducible.then(|| flag("reproducible")));
        let command = Vec::from_iter(words.iter().map(|word| shell::quoted(word))).join(" ");
        Subject {
            name: A::__NAME,
            about: A::__ABOUT,
            flags: describe_flags(algorithm, self.fields),
            command,
        }
    }

    fn fit<A: Algorithm>(
        &self,
        (flag, size): (&'static str, f64),
        at_size: &Measurement,
        flags: &ReportFlags,
        profile: &Profile,
    ) -> Result<Fit> {
        let mut fit =
            estimate::fit(&flag.replace('-', "_"), size, at_size, profile.rates, &mut |size| {
                self.say(format!("measuring with --{flag} {size}"));
                let mut algorithm = A::__from_flags(&self.fields.with(flag, size.to_string()))?;
                hooks::setup(&mut algorithm)?;
                measure(&algorithm, flags, profile)
            })?;
        if A::__COLLECTS {
            fit.annotation = fit.annotation.replace(" fold = 0,", "");
        }
        Ok(fit)
    }
}

pub(super) fn measure<A: Algorithm>(
    algorithm: &A,
    flags: &ReportFlags,
    profile: &Profile,
) -> Result<Measurement> {
    let layout = flags.layout.of::<A>();
    let neighbours = if profile.single_host { usize::MAX } else { layout.threads.get() };
    estimate::measure(algorithm, flags.budget(), layout, neighbours)
}

/// The flag of a field, and its present value.
fn numeric_flag<A: Algorithm>(field: &str, subject: &Subject) -> Result<(&'static str, f64)> {
    let values = A::__FLAGS.iter().zip(&subject.flags);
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

fn simulate(report: &mut Report) -> Result<()> {
    let workload = report.workload().ok_or_else(|| {
        let holes = report.inputs.holes().join(", ");
        Error::new(format!(
            "--simulate needs every parameter; declare {holes} in cost(...), or pass --measure"
        ))
    })?;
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
