//! The built-in flags of each command. A field's doc comment is its help: the first paragraph says
//! what the flag does and is all that `-h` shows, and the second says when to use it.

use crate::algorithm::Method;
use crate::cost::{JobLimit, MOST_WORKERS, NodeUse, Nodes, Request};
use crate::estimate::{Budget, Overrides, Queue};
use crate::report::Format;
use crate::schedule::{Balance, Layout, Schedule};
use crate::units::size;
use clap::builder::RangedU64ValueParser;
use clap::{Args, ValueEnum};
use std::num::{NonZeroU32, NonZeroUsize};
use std::path::PathBuf;
use std::time::Duration;

#[derive(Args)]
#[group(skip)]
pub(super) struct GeneralFlags {
    /// Run on threads or over MPI [default: MPI under a launcher]
    ///
    /// Give mpi if your launcher is not recognised, or threads to run alone under one.
    #[arg(long, value_name = "NAME")]
    pub backend: Option<BackendName>,
    /// Print no progress and no summary
    ///
    /// Use it in scripts that want only the result. Warnings and errors still appear.
    #[arg(long)]
    pub quiet: bool,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub(super) enum BackendName {
    Threads,
    Mpi,
}

#[derive(Args)]
#[group(skip)]
pub(super) struct RunFlags {
    /// The number of workers in this process [default: the cores; under MPI, ranks - 1]
    ///
    /// Use it to leave some cores free, or to try several workers without MPI.
    #[arg(long, value_name = "K", value_parser = count)]
    pub workers: Option<NonZeroUsize>,
    /// Write the iteration count, stop reason and timings as JSON
    ///
    /// Use it to compare runs, or to correct a booking with `cost --runs`.
    #[arg(long, value_name = "FILE")]
    pub summary: Option<PathBuf>,
    #[command(flatten)]
    pub layout: LayoutFlags,
    #[command(flatten)]
    pub stopping: StoppingFlags,
}

#[derive(Args)]
#[group(skip)]
pub(super) struct LayoutFlags {
    /// How messages travel: auto suits their sizes and the hosts, tree is a plain tree
    ///
    /// Choose tree to compare with the BSF paper, or for bits that ignore rank placement.
    #[arg(long, value_name = "NAME", default_value = "auto")]
    schedule: ScheduleName,
    /// Whether idle threads take work from busy ones [default: auto; off with tree]
    ///
    /// Choose off if all elements cost the same and an iteration takes under 300 µs.
    #[arg(long, value_name = "NAME")]
    balance: Option<BalanceName>,
    /// Threads in each worker [default: 1; in a booking, a rank's cores]
    ///
    /// Use it under MPI to fill a node with fewer ranks, which saves memory and messages.
    #[arg(long, value_name = "T", value_parser = count)]
    pub threads: Option<NonZeroUsize>,
    /// The master maps a share of the list too
    ///
    /// Use it under MPI with few ranks, where an idle master wastes a large part of them.
    #[arg(long)]
    master_works: bool,
    /// Give the same bits for any workers, threads and back end
    ///
    /// Use it for regression tests, or to resume on other nodes and get the same answer.
    #[arg(long)]
    reproducible: bool,
}

#[derive(Clone, Copy, ValueEnum)]
enum ScheduleName {
    Auto,
    Tree,
}

#[derive(Clone, Copy, ValueEnum)]
enum BalanceName {
    Auto,
    Off,
}

impl LayoutFlags {
    pub fn of(&self, method: &dyn Method) -> Layout {
        let Self { schedule, balance, threads, master_works, reproducible } = *self;
        let schedule = match schedule {
            ScheduleName::Auto => Schedule::Auto,
            ScheduleName::Tree => Schedule::Tree,
        };
        method.fitted(Layout {
            schedule,
            balance: balance.map(|name| match name {
                BalanceName::Auto => Balance::Auto,
                BalanceName::Off => Balance::Off,
            }),
            threads: threads.unwrap_or(NonZeroUsize::MIN),
            master_works,
            reproducible,
            ..Layout::default()
        })
    }
}

#[derive(Args)]
#[group(skip)]
#[command(next_help_heading = "Stopping and resuming")]
pub(super) struct StoppingFlags {
    /// End after N iterations in all, with exit code 0
    ///
    /// Use it when a fixed number of steps is the whole job, as in time stepping.
    #[arg(long, value_name = "N")]
    pub iterations: Option<u64>,
    /// Give up after N iterations in all, with exit code 3
    ///
    /// Use it as a guard against a method that does not converge.
    #[arg(long, value_name = "N")]
    pub max_iters: Option<u64>,
    /// Save and stop after this long, such as 50ms, 30s or 2h
    ///
    /// Use it with --checkpoint, a little below the time that the queue allows.
    #[arg(long, value_name = "D", value_parser = duration)]
    pub time_limit: Option<Duration>,
    /// Save the state here, from time to time and on stopping
    ///
    /// Use it for any run that would be costly to start again.
    #[arg(long, value_name = "FILE")]
    pub checkpoint: Option<PathBuf>,
    /// The time between checkpoints [default: 5m]
    ///
    /// Raise it if saving is slow, and lower it if jobs are often killed without warning.
    #[arg(long, value_name = "D", value_parser = duration, requires = "checkpoint")]
    pub checkpoint_every: Option<Duration>,
    /// Go on from this checkpoint
    ///
    /// Use it after a run has stopped or was killed. The number of workers may differ.
    #[arg(long, value_name = "FILE")]
    pub resume: Option<PathBuf>,
}

#[derive(Args)]
#[group(skip)]
pub(super) struct ReportFlags {
    #[command(flatten)]
    pub layout: LayoutFlags,
    /// tornado-susu, ethernet-10g, infiniband-100g or a file from `calibrate`
    ///
    /// Give it for any real booking. The default is tornado-susu; sweep measures its own.
    #[arg(long, value_name = "NAME|FILE", help_heading = "Report")]
    pub machine: Option<PathBuf>,
    /// The worker counts of the curves, which sweep really runs
    ///
    /// Use it to see the counts that you care about, or to keep a sweep short.
    #[arg(long, value_name = "K,...", value_delimiter = ',', help_heading = "Report")]
    #[arg(value_parser = RangedU64ValueParser::<usize>::new().range(1..=MOST_WORKERS as u64))]
    pub at: Option<Vec<usize>>,
    /// The form of the report
    ///
    /// Choose sbatch for a job script, html for an allocation request, or json for tools.
    #[arg(long, default_value = "text", help_heading = "Report")]
    pub format: Format,
    /// The time budget for measuring
    ///
    /// Raise it if loading or mapping is so slow that the sample has few elements.
    #[arg(long, value_name = "D", value_parser = duration, default_value = "5s")]
    #[arg(help_heading = "Report")]
    measure_time: Duration,
    /// The memory budget for sampled elements, such as 2GB; a bare number is MB
    ///
    /// Raise it if elements are large, and lower it on a login node that limits memory.
    #[arg(long, value_name = "SIZE", value_parser = memory_or_megabytes)]
    #[arg(default_value = "512MB", help_heading = "Report")]
    measure_memory: f64,
}

impl ReportFlags {
    pub fn budget(&self) -> Budget {
        Budget { time: self.measure_time, bytes: self.measure_memory as usize }
    }
}

#[derive(Args)]
#[group(skip)]
pub(super) struct SweepFlags {
    #[command(flatten)]
    pub report: ReportFlags,
    /// Write the real runs here, for `cost --runs`
    ///
    /// Use it for a pilot job. Across hosts, the runs are on 1, 2, 4 ... nodes.
    #[arg(long, value_name = "FILE", help_heading = "Report")]
    pub save: Option<PathBuf>,
}

#[derive(Args)]
#[group(skip)]
pub(super) struct CostFlags {
    #[command(flatten)]
    pub report: ReportFlags,
    /// Time the real hooks on a sample of the list
    ///
    /// Use it as soon as the hooks are written: it is far closer than counted operations.
    #[arg(long, help_heading = "Report")]
    pub measure: bool,
    /// Measure at several values of FIELD, and print a cost(...) to paste
    ///
    /// Use it if you would rather not count operations, or to check your counts.
    #[arg(long, value_name = "FIELD", help_heading = "Report")]
    pub fit: Option<String>,
    /// Replay an iteration in the SimGrid simulator, which must be installed
    ///
    /// Use it for a second opinion on the predicted curve, at up to 1024 workers.
    #[arg(long, help_heading = "Report")]
    pub simulate: bool,
    #[command(flatten)]
    pub booking: BookingFlags,
    #[command(flatten)]
    pub overrides: OverrideFlags,
}

#[derive(Args)]
#[group(skip)]
#[command(next_help_heading = "Booking")]
pub(super) struct BookingFlags {
    /// How many iterations the job needs
    ///
    /// Give it to get the wall time and the node-hours. It never limits the run itself.
    #[arg(long, value_name = "N", value_parser = iterations)]
    iterations: Option<u64>,
    /// Book the fewest nodes that finish within this, such as 12h
    ///
    /// Use it when the finishing time matters more than efficiency. It needs --iterations.
    #[arg(long, value_name = "D", value_parser = duration, requires = "iterations")]
    deadline: Option<Duration>,
    /// Book exactly this many nodes
    ///
    /// Use it when the size of your allocation is already decided.
    #[arg(long, value_name = "N", value_parser = node_count, conflicts_with = "max_nodes")]
    nodes: Option<NonZeroUsize>,
    /// The longest job that the queue allows [default: the machine's]
    ///
    /// Give it if the work may take longer, which then becomes a chain of jobs.
    #[arg(long, value_name = "D", value_parser = job_time)]
    max_time: Option<Duration>,
    /// Book the most nodes that keep this efficiency
    ///
    /// Lower it to finish sooner, and raise it to spend fewer node-hours.
    #[arg(long, value_name = "E", value_parser = efficiency, default_value = "0.75")]
    min_efficiency: f64,
    /// The physical cores of a node [default: the machine's]
    ///
    /// Give it if your nodes differ from those of --machine.
    #[arg(long, value_name = "C", value_parser = modest_count)]
    cores_per_node: Option<NonZeroUsize>,
    /// The NUMA domains of a node [default: the machine's]
    ///
    /// Give the count that lscpu shows, so that each booked rank stays near its memory.
    #[arg(long, value_name = "N", value_parser = modest_count)]
    numa_domains: Option<NonZeroUsize>,
    /// The memory of a node, such as 256GB or 192GiB [default: the machine's]
    ///
    /// Give it for a large problem, since it decides the fewest nodes that can hold it.
    #[arg(long, value_name = "SIZE", value_parser = memory)]
    pub memory_per_node: Option<f64>,
    /// What a node's cores together read in a second, such as 300GB [default: the machine's]
    ///
    /// Give it if map does little with each byte, so that memory limits its speed.
    #[arg(long, value_name = "SIZE", value_parser = bandwidth)]
    pub memory_bandwidth: Option<f64>,
    /// The most nodes that may be booked [default: the machine's]
    ///
    /// Give it if your partition or account allows fewer than the machine has.
    #[arg(long, value_name = "N", value_parser = count)]
    max_nodes: Option<NonZeroUsize>,
    /// Ranks on each node [default: the best in a booking, and 1 in the curves]
    ///
    /// Use it if your site prescribes a layout, or to compare two layouts.
    #[arg(long, value_name = "R", value_parser = modest_count)]
    pub ranks_per_node: Option<NonZeroUsize>,
    /// Real runs, from `sweep --save` or --summary, which correct the booking
    ///
    /// Give it after a pilot job, to narrow the range of the wall time.
    #[arg(long, value_name = "FILE,...", value_delimiter = ',')]
    pub runs: Vec<PathBuf>,
}

impl BookingFlags {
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

#[derive(Args)]
#[group(skip)]
#[command(next_help_heading = "Overrides")]
pub(super) struct OverrideFlags {
    /// The length of the list, with the same work in all
    ///
    /// Use it to see what cutting the same work into more or fewer elements would change.
    #[arg(long, value_name = "L", value_parser = length, allow_hyphen_values = true)]
    len: Option<f64>,
    /// Price a list of L elements like the ones at hand: work and memory grow with it
    ///
    /// Use it when you have only a sample of the real input.
    #[arg(long, value_name = "L", value_parser = length, conflicts_with = "len")]
    #[arg(help_heading = "Booking")]
    scale_to: Option<f64>,
    /// Seconds to send the state to one worker and get its partial back
    ///
    /// Give it if you have timed this elsewhere, or to ask what another network would do.
    #[arg(long, value_name = "S", value_parser = seconds, allow_hyphen_values = true)]
    t_c: Option<f64>,
    /// Seconds for compute and stop
    ///
    /// Give it if you have timed this elsewhere, or to ask what a quicker compute would do.
    #[arg(long, value_name = "S", value_parser = seconds, allow_hyphen_values = true)]
    t_p: Option<f64>,
    /// Seconds for one fold
    ///
    /// Give it if you have timed this elsewhere, or to ask what a quicker fold would do.
    #[arg(long, value_name = "S", value_parser = seconds, allow_hyphen_values = true)]
    t_a: Option<f64>,
    /// Seconds for one worker to map the whole list
    ///
    /// Give it if you have timed this elsewhere, such as in an existing serial program.
    #[arg(long, value_name = "S", value_parser = seconds, allow_hyphen_values = true)]
    t_map: Option<f64>,
}

impl OverrideFlags {
    pub fn values(&self) -> Overrides {
        let Self { len, scale_to, t_c, t_p, t_a, t_map } = *self;
        Overrides { len, scale_to, t_c, t_p, t_a, t_map, memory_bandwidth: None }
    }
}

#[derive(Args)]
#[group(skip)]
pub(super) struct CalibrateFlags {
    /// Where to write the machine profile
    ///
    /// Give this file to `cost --machine` whenever you price a job for this cluster.
    #[arg(long, value_name = "FILE")]
    pub save: PathBuf,
    /// Take the times from a log of osu_latency or Intel's PingPong; needs no MPI
    ///
    /// Use it when you have no account on the cluster yet, but its benchmarks are published.
    #[arg(long, value_name = "FILE")]
    pub from: Option<PathBuf>,
}

fn count(text: &str) -> Result<NonZeroUsize, &'static str> {
    text.parse().map_err(|_| "expected a whole number, 1 or more")
}

fn modest_count(text: &str) -> Result<NonZeroUsize, &'static str> {
    count(text)
        .ok()
        .filter(|count| count.get() <= 4096)
        .ok_or("expected a whole number from 1 to 4096")
}

fn node_count(text: &str) -> Result<NonZeroUsize, String> {
    let nodes = count(text).ok().filter(|nodes| nodes.get() <= MOST_WORKERS);
    nodes.ok_or(format!("expected a whole number from 1 to {MOST_WORKERS}"))
}

fn iterations(text: &str) -> Result<u64, &'static str> {
    length(text).map(|count| count as u64)
}

fn efficiency(text: &str) -> Result<f64, &'static str> {
    let (number, whole) = text.strip_suffix('%').map_or((text, 1.0), |number| (number, 100.0));
    let fraction = number.parse().ok().map(|number: f64| number / whole);
    fraction
        .filter(|fraction| (0.0..=1.0).contains(fraction))
        .ok_or("expected 0 to 1, such as 0.75 or 75%")
}

fn memory(text: &str) -> Result<f64, &'static str> {
    // A bare number is megabytes to Slurm and gigabytes to most people.
    let bytes = size::with_unit(text).filter(|bytes| *bytes > 0.0);
    bytes.ok_or("write it with its unit, like 256GB or 192GiB")
}

fn memory_or_megabytes(text: &str) -> Result<f64, &'static str> {
    match text.parse::<NonZeroU32>() {
        Ok(megabytes) => Ok(1e6 * f64::from(megabytes.get())),
        Err(_) => memory(text),
    }
}

fn bandwidth(text: &str) -> Result<f64, &'static str> {
    memory(text.strip_suffix("/s").unwrap_or(text))
}

fn job_time(text: &str) -> Result<Duration, String> {
    let time = duration(text)?;
    if time.is_zero() { Err("a job needs some time".into()) } else { Ok(time) }
}

fn duration(text: &str) -> Result<Duration, String> {
    humantime::parse_duration(text)
        .map_err(|cause| format!("{cause}; write it like 50ms, 30s or 2h"))
}

fn seconds(text: &str) -> Result<f64, &'static str> {
    let seconds = text.parse().ok().filter(|seconds: &f64| seconds.is_finite() && *seconds >= 0.0);
    seconds.map(f64::abs).ok_or("expected seconds that are finite and not negative")
}

fn length(text: &str) -> Result<f64, &'static str> {
    let len = text.parse().ok().filter(|len: &f64| *len >= 1.0 && len.fract() == 0.0);
    len.ok_or("expected a whole number, 1 or more")
}

#[cfg(test)]
mod tests {
    use super::*;
    use clap::{Command, FromArgMatches};

    #[test]
    fn the_long_help_of_every_flag_adds_advice_that_fits_on_a_line() {
        for with_flags in [
            GeneralFlags::augment_args,
            RunFlags::augment_args,
            CostFlags::augment_args,
            SweepFlags::augment_args,
            CalibrateFlags::augment_args,
        ] {
            for flag in with_flags(Command::new("program")).get_arguments() {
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
            let command = ReportFlags::augment_args(Command::new("cost"));
            let matches = command.try_get_matches_from(words).ok()?;
            Some(ReportFlags::from_arg_matches(&matches).unwrap().budget().bytes)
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
