//! Which built-in flags each command has, and what they were given as.

use super::form::Form;
use super::{entries, values};
use crate::algorithm::Method;
use crate::cost::{JobLimit, NodeUse, Nodes, Request};
use crate::estimate::{Budget, Overrides, Queue};
use crate::report::Format;
use crate::schedule::{Balance, Layout, Schedule};
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::Duration;

pub(super) struct GeneralFlags {
    pub backend: Option<BackendName>,
    pub quiet: bool,
}

impl GeneralFlags {
    pub fn read(form: &mut Form) -> Self {
        Self {
            backend: form.choice(
                &[("threads", BackendName::Threads), ("mpi", BackendName::Mpi)],
                entries::BACKEND,
            ),
            quiet: form.switch(entries::QUIET),
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum BackendName {
    Threads,
    Mpi,
}

pub(super) struct RunFlags {
    pub workers: Option<NonZeroUsize>,
    pub summary: Option<PathBuf>,
    pub layout: LayoutFlags,
    pub stopping: StoppingFlags,
}

impl RunFlags {
    pub fn read(form: &mut Form) -> Self {
        Self {
            workers: form.value(values::count, entries::WORKERS),
            summary: form.path(entries::SUMMARY),
            layout: LayoutFlags::read(form),
            stopping: StoppingFlags::read(form),
        }
    }
}

pub(super) struct LayoutFlags {
    schedule: Schedule,
    balance: Option<Balance>,
    pub threads: Option<NonZeroUsize>,
    master_works: bool,
    reproducible: bool,
}

impl LayoutFlags {
    pub fn read(form: &mut Form) -> Self {
        Self {
            schedule: form
                .choice(&[("auto", Schedule::Auto), ("tree", Schedule::Tree)], entries::SCHEDULE)
                .unwrap_or_default(),
            balance: form
                .choice(&[("auto", Balance::Auto), ("off", Balance::Off)], entries::BALANCE),
            threads: form.value(values::count, entries::THREADS),
            master_works: form.switch(entries::MASTER_WORKS),
            reproducible: form.switch(entries::REPRODUCIBLE),
        }
    }

    pub fn of(&self, method: &dyn Method) -> Layout {
        let Self { schedule, balance, threads, master_works, reproducible } = *self;
        method.fitted(Layout {
            schedule,
            balance,
            threads: threads.unwrap_or(NonZeroUsize::MIN),
            master_works,
            reproducible,
            ..Layout::default()
        })
    }
}

pub(super) struct StoppingFlags {
    pub iterations: Option<u64>,
    pub max_iters: Option<u64>,
    pub time_limit: Option<Duration>,
    pub stall_after: Option<Duration>,
    pub checkpoint: Option<PathBuf>,
    pub checkpoint_every: Option<Duration>,
    pub resume: Option<PathBuf>,
}

impl StoppingFlags {
    pub fn read(form: &mut Form) -> Self {
        Self {
            iterations: form
                .under("Stopping and resuming")
                .value(values::whole_number, entries::ITERATIONS),
            max_iters: form.value(values::whole_number, entries::MAX_ITERS),
            time_limit: form.value(values::duration, entries::TIME_LIMIT),
            stall_after: form.value(values::job_time, entries::STALL_AFTER),
            checkpoint: form.path(entries::CHECKPOINT),
            checkpoint_every: form.value(values::duration, entries::CHECKPOINT_EVERY),
            resume: form.path(entries::RESUME),
        }
    }
}

pub(super) struct ReportFlags {
    pub layout: LayoutFlags,
    pub machine: Option<PathBuf>,
    pub at: Option<Vec<usize>>,
    pub format: Format,
    measure_time: Duration,
    measure_memory: f64,
}

impl ReportFlags {
    pub fn read(form: &mut Form) -> Self {
        Self {
            layout: LayoutFlags::read(form),
            machine: form.under("Report").path(entries::MACHINE),
            at: Some(form.values(values::worker_count, entries::AT))
                .filter(|counts| !counts.is_empty()),
            format: form.choice(&Format::NAMED, entries::FORMAT).unwrap_or_default(),
            measure_time: form.value(values::duration, entries::MEASURE_TIME).unwrap_or_default(),
            measure_memory: form
                .value(values::memory_or_megabytes, entries::MEASURE_MEMORY)
                .unwrap_or_default(),
        }
    }

    pub fn budget(&self) -> Budget {
        Budget { time: self.measure_time, bytes: self.measure_memory as usize }
    }
}

pub(super) struct SweepFlags {
    pub report: ReportFlags,
    pub save: Option<PathBuf>,
}

impl SweepFlags {
    pub fn read(form: &mut Form) -> Self {
        Self { report: ReportFlags::read(form), save: form.under("Report").path(entries::SAVE) }
    }
}

pub(super) struct CostFlags {
    pub report: ReportFlags,
    pub measure: bool,
    pub fit: Option<String>,
    /// A field, and rising values of it.
    pub sizes: Option<(String, Vec<f64>)>,
    pub simulate: bool,
    pub booking: BookingFlags,
    pub overrides: OverrideFlags,
}

impl CostFlags {
    pub fn read(form: &mut Form) -> Self {
        Self {
            report: ReportFlags::read(form),
            measure: form.under("Report").switch(entries::MEASURE),
            fit: form.value(|text| Ok(text.to_owned()), entries::FIT),
            sizes: form.value(values::sizes, entries::SIZES),
            simulate: form.switch(entries::SIMULATE),
            booking: BookingFlags::read(form),
            overrides: OverrideFlags::read(form),
        }
    }
}

pub(super) struct BookingFlags {
    iterations: Option<u64>,
    deadline: Option<Duration>,
    nodes: Option<NonZeroUsize>,
    max_time: Option<Duration>,
    min_efficiency: f64,
    cores_per_node: Option<NonZeroUsize>,
    numa_domains: Option<NonZeroUsize>,
    pub memory_per_node: Option<f64>,
    pub memory_bandwidth: Option<f64>,
    max_nodes: Option<NonZeroUsize>,
    pub ranks_per_node: Option<NonZeroUsize>,
    pub runs: Vec<PathBuf>,
}

impl BookingFlags {
    pub fn read(form: &mut Form) -> Self {
        Self {
            iterations: form.under("Booking").value(values::iterations, entries::BOOKED_ITERATIONS),
            deadline: form.value(values::duration, entries::DEADLINE),
            nodes: form.value(values::node_count, entries::NODES),
            max_time: form.value(values::job_time, entries::MAX_TIME),
            min_efficiency: form
                .value(values::efficiency, entries::MIN_EFFICIENCY)
                .unwrap_or_default(),
            cores_per_node: form.value(values::modest_count, entries::CORES_PER_NODE),
            numa_domains: form.value(values::modest_count, entries::NUMA_DOMAINS),
            memory_per_node: form.value(values::memory, entries::MEMORY_PER_NODE),
            memory_bandwidth: form.value(values::bandwidth, entries::MEMORY_BANDWIDTH),
            max_nodes: form.value(values::count, entries::MAX_NODES),
            ranks_per_node: form.value(values::modest_count, entries::RANKS_PER_NODE),
            runs: form.paths(entries::RUNS),
        }
    }

    pub fn nodes(&self, machines: Nodes) -> Nodes {
        Nodes {
            count: self.max_nodes.or(machines.count),
            cores: self.cores_per_node.or(machines.cores),
            numa_domains: self.numa_domains.or(machines.numa_domains),
            memory_bytes: self.memory_per_node.or(machines.memory_bytes),
            memory_bandwidth: self.memory_bandwidth.or(machines.memory_bandwidth),
        }
    }

    pub fn describes_nodes(&self) -> bool {
        Nodes { count: None, ..self.nodes(Nodes::default()) } != Nodes::default()
    }

    pub fn request(&self, threads: Option<NonZeroUsize>, queue: &Queue) -> Request {
        let max_seconds = self.max_time.map(|time| time.as_secs_f64()).or(queue.max_seconds);
        Request {
            nodes: self.nodes,
            node_use: NodeUse { ranks: self.ranks_per_node, threads },
            iterations: self.iterations,
            deadline: self.deadline.map(|deadline| deadline.as_secs_f64()),
            job_limit: max_seconds.map(JobLimit::of_queue),
            min_efficiency: self.min_efficiency,
        }
    }
}

pub(super) struct OverrideFlags {
    len: Option<f64>,
    scale_to: Option<f64>,
    t_c: Option<f64>,
    t_p: Option<f64>,
    t_a: Option<f64>,
    t_map: Option<f64>,
}

impl OverrideFlags {
    pub fn read(form: &mut Form) -> Self {
        Self {
            len: form.under("Overrides").value(values::length, entries::LEN),
            scale_to: form.under("Booking").value(values::length, entries::SCALE_TO),
            t_c: form.under("Overrides").value(values::seconds, entries::T_C),
            t_p: form.value(values::seconds, entries::T_P),
            t_a: form.value(values::seconds, entries::T_A),
            t_map: form.value(values::seconds, entries::T_MAP),
        }
    }

    pub fn values(&self) -> Overrides {
        let Self { len, scale_to, t_c, t_p, t_a, t_map } = *self;
        Overrides { len, scale_to, t_c, t_p, t_a, t_map, memory_bandwidth: None }
    }
}

pub(super) struct CalibrateFlags {
    pub save: PathBuf,
    pub from: Option<PathBuf>,
}

impl CalibrateFlags {
    pub fn read(form: &mut Form) -> Self {
        Self {
            save: form.path(entries::BOOKED_SAVE).unwrap_or_default(),
            from: form.path(entries::FROM),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use clap::Command;

    #[test]
    fn the_long_help_of_every_flag_adds_advice_that_fits_on_a_line() {
        let commands: [fn(&mut Form); 5] = [
            |form| _ = GeneralFlags::read(form),
            |form| _ = RunFlags::read(form),
            |form| _ = CostFlags::read(form),
            |form| _ = SweepFlags::read(form),
            |form| _ = CalibrateFlags::read(form),
        ];
        for read in commands {
            for flag in Form::flags_of(read) {
                let help = flag.get_long_help().map(ToString::to_string).unwrap_or_default();
                let (_, advice) = help.split_once("\n\n").unwrap_or_default();
                assert!((1..=90).contains(&advice.chars().count()), "{}", flag.get_id());
            }
        }
    }

    #[test]
    fn the_memory_for_measuring_takes_a_unit_or_megabytes() {
        let budget = |flags: &str| {
            let words = ["cost"].into_iter().chain(flags.split_whitespace());
            let command =
                Command::new("cost").args(Form::flags_of(|form| _ = ReportFlags::read(form)));
            let matches = command.try_get_matches_from(words).ok()?;
            Some(ReportFlags::read(&mut Form::filled(&matches)).budget().bytes)
        };
        assert_eq!(budget(""), Some(512_000_000));
        for (text, bytes) in [
            ("20", Some(20_000_000)),
            ("1.5GB", Some(1_500_000_000)),
            ("64KiB", Some(65_536)),
            ("0", None),
            ("0MB", None),
            ("1.5", None),
            ("plenty", None),
        ] {
            assert_eq!(budget(&format!("--measure-memory {text}")), bytes, "{text}");
        }
    }
}
