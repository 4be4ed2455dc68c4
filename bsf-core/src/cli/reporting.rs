//! The commands that price a run: `cost`, `sweep` and `calibrate`.

use super::{FlagValues, Invocation, describe_flags, grammar, shell_word};
use crate::atomic_file::{check_writable, write_atomically};
use crate::cost::Point;
use crate::error::{Error, Kind, Result};
use crate::estimate::{self, Fit, Inputs, MOST_SIMULATED, Measurement, Profile, calibrate, sweep};
use crate::farm::Backend;
use crate::report::{Report, Subject, Sweep};
use crate::units::{count, seconds};
use crate::{Algorithm, Machine, console, hooks, transport};
use std::path::PathBuf;

impl Invocation<'_> {
    pub(super) fn cost<A: Algorithm>(&self, mut algorithm: A, typed: &FlagValues) -> Result<()> {
        let profile = self.chosen_profile()?.unwrap_or_else(|| Machine::TORNADO_SUSU.into());
        let subject = self.subject(&algorithm, typed);
        let fitted = self
            .arguments
            .value::<String>("fit")
            .map(|field| numeric_flag::<A>(&field, &subject))
            .transpose()?;
        let measures = self.arguments.switch("measure") || fitted.is_some();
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
            self.measure(&algorithm, &profile)
        });
        let mut report = self.report(
            &algorithm,
            subject,
            &profile,
            measurement.transpose()?,
            self.arguments.values("at"),
        )?;
        report.notes = notes;
        if let (Some(field), Some(measurement)) = (fitted, &report.inputs.measurement) {
            report.fit = Some(self.fit::<A>(field, measurement, typed, &profile)?);
        }
        if self.arguments.switch("simulate") {
            simulate(&mut report)?;
        }
        console::print(&report.render(self.arguments.format()))
    }

    pub(super) fn sweep<A: Algorithm>(
        &self,
        mut algorithm: A,
        typed: &FlagValues,
        backend: &mut Backend,
    ) -> Result<()> {
        let (subject, layout) = (self.subject(&algorithm, typed), self.arguments.layout::<A>());
        let (counts, workers_with_cores) = self.sweep_counts::<A>(backend)?;
        self.warn_if_debug_build(backend);
        hooks::setup(&mut algorithm).map_err(|error| error.on_rank(backend.rank()))?;
        let profile = match self.arguments.value::<PathBuf>("machine") {
            Some(_) if backend.rank() > 0 => None,
            Some(_) => self.chosen_profile()?,
            None => calibrate::calibrate(backend)?,
        };
        let measurement =
            profile.as_ref().map(|profile| self.measure(&algorithm, profile)).transpose()?;
        if let Backend::Mpi(cluster) = backend {
            cluster.wait_for_all();
        }
        let curve = curve(&counts, &mut |workers| {
            let measured = sweep::iteration_seconds(&algorithm, backend, workers, layout)?;
            measured.inspect(|time| {
                self.say(format!("{}: {} an iteration", count(workers, "worker"), seconds(*time)))
            });
            Ok(measured.unwrap_or_default())
        })?;
        let Some(profile) = profile else {
            return Ok(());
        };
        let mut report = self.report(&algorithm, subject, &profile, measurement, Some(counts))?;
        report.sweep = Some(Sweep { curve, workers_with_cores });
        console::print(&report.render(self.arguments.format()))
    }

    pub(super) fn calibrate(&self, backend: &mut Backend) -> Result<()> {
        if matches!(backend, Backend::Threads)
            && self.arguments.value::<String>("backend").is_none()
        {
            return Err(Error::new(
                "calibrate times MPI messages, so start it with `mpirun -n 2`, with a rank on each of two \
                 nodes. To price in-process workers, pass --backend threads",
            ));
        }
        let path = self.arguments.value::<PathBuf>("save").unwrap_or_default();
        let unwritable = |cause| Error::file("write the machine profile", &path, cause);
        if backend.rank() == 0 {
            check_writable(&path).map_err(unwritable)?;
        }
        self.warn_if_debug_build(backend);
        let Some(profile) = calibrate::calibrate(backend)? else {
            return Ok(());
        };
        write_atomically(&path, |file| file.write_all(profile.to_toml().as_bytes()))
            .map_err(unwritable)?;
        if profile.oversubscribed {
            console::warn(
                "the ranks were oversubscribed: there were more than cores, so these times are unreliable",
            );
        }
        let latency = seconds(profile.machine().one_way(0.0));
        self.say(format!("wrote {}: {}; latency {latency}", path.display(), profile.description));
        if profile.single_host {
            self.say("note: all ranks were on one host, and shared memory flatters a network; for a cluster, use two nodes");
        }
        Ok(())
    }

    fn chosen_profile(&self) -> Result<Option<Profile>> {
        self.arguments
            .value::<PathBuf>("machine")
            .map(|machine| Profile::find(&machine))
            .transpose()
    }

    /// Taken before `setup`, which may change the fields.
    fn subject<A: Algorithm>(&self, algorithm: &A, typed: &FlagValues) -> Subject {
        let layout = self.arguments.layout::<A>();
        let flag = |name| format!("--{}", grammar::built_in_name(A::__FLAGS, name));
        let mut words: Vec<String> =
            std::iter::once(self.program.to_owned()).chain(typed.words()).collect();
        if layout.threads.get() > 1 {
            words.extend([flag("threads"), layout.threads.to_string()]);
        }
        words.extend(layout.master_works.then(|| flag("master-works")));
        words.extend(layout.reproducible.then(|| flag("reproducible")));
        let command = Vec::from_iter(words.iter().map(|word| shell_word(word))).join(" ");
        Subject {
            name: A::__NAME,
            about: A::__ABOUT,
            flags: describe_flags(algorithm, typed),
            command,
        }
    }

    fn measure<A: Algorithm>(&self, algorithm: &A, profile: &Profile) -> Result<Measurement> {
        let layout = self.arguments.layout::<A>();
        let neighbours = if profile.single_host { usize::MAX } else { layout.threads.get() };
        estimate::measure(algorithm, self.arguments.budget(), layout, neighbours)
    }

    fn report<'a, A: Algorithm>(
        &self,
        algorithm: &A,
        subject: Subject,
        profile: &'a Profile,
        measurement: Option<Measurement>,
        counts: Option<Vec<usize>>,
    ) -> Result<Report<'a>> {
        let inputs = Inputs {
            cost: A::__COST,
            fields: algorithm.__formula_fields(),
            collects: A::__COLLECTS,
            machine: profile.machine(),
            layout: self.arguments.layout::<A>(),
            overrides: self.arguments.overrides(),
            measurement,
        };
        inputs.validate()?;
        Ok(Report::new(subject, profile, inputs, counts))
    }

    fn fit<A: Algorithm>(
        &self,
        (flag, size): (&'static str, f64),
        at_size: &Measurement,
        typed: &FlagValues,
        profile: &Profile,
    ) -> Result<Fit> {
        let mut fit =
            estimate::fit(&flag.replace('-', "_"), size, at_size, profile.rates, &mut |size| {
                self.say(format!("measuring with --{flag} {size}"));
                let mut algorithm = A::__from_flags(&typed.with(flag, size.to_string()))?;
                hooks::setup(&mut algorithm)?;
                self.measure(&algorithm, profile)
            })?;
        if A::__COLLECTS {
            fit.annotation = fit.annotation.replace(" fold = 0,", "");
        }
        Ok(fit)
    }

    /// The counts to try, and how many workers can have cores of their own.
    fn sweep_counts<A: Algorithm>(&self, backend: &mut Backend) -> Result<(Vec<usize>, usize)> {
        let layout = self.arguments.layout::<A>();
        let (available, with_cores) = match backend {
            Backend::Threads => (
                None,
                (transport::cores() / layout.threads).saturating_sub(layout.master_works.into()),
            ),
            Backend::Mpi(cluster) => {
                let with_cores = calibrate::ranks_with_cores(*cluster, layout.threads.get());
                (Some(cluster.size() - 1), with_cores.saturating_sub(1))
            }
        };
        let counts = self.arguments.values("at").unwrap_or_else(|| {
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
        Error::usage(format!("--fit needs a field with a positive number in it, and `{field}` is none; the numeric ones are: {choices}"))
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
    report.simulated = Some(curve(&counts, &mut |workers| estimate::simulate(workload, workers))?);
    if counts.len() < report.counts.len() {
        report.notes.push(format!("Counts above {MOST_SIMULATED} workers are not simulated."));
    }
    Ok(())
}

/// Speedups are over one worker, which is timed whether or not it is among the counts.
fn curve(counts: &[usize], seconds: &mut dyn FnMut(usize) -> Result<f64>) -> Result<Vec<Point>> {
    let alone = seconds(1)?;
    let point = |&workers: &usize| {
        Ok(Point::new(workers, if workers == 1 { alone } else { seconds(workers)? }, alone))
    };
    counts.iter().map(point).collect()
}
