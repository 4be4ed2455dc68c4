//! The command lines that the report suggests.

use super::Report;
use crate::cost::{Allocation, Deployment, JobLimit};
use crate::process::shell::{joined, quoted};
use crate::schedule::{Layout, Schedule};

/// What `--time` allows for starting and for writing the result, besides loading.
pub(super) const STARTING_SECONDS: f64 = 600.0;
/// What `--mem` allows for the program and MPI, on each rank.
const BYTES_A_RANK: f64 = 256e6;

/// Under `--export=none`, srun would pass on nothing that a script has exported.
pub(super) const PASS_ON_EXPORTS: &str = "export SLURM_EXPORT_ENV=ALL";

pub(super) struct LaunchLines {
    pub mpirun: String,
    pub sbatch: String,
}

impl Report<'_> {
    /// For a number of workers and their master, as the curves have them.
    pub(super) fn lines_for_workers(&self, workers: usize) -> LaunchLines {
        let (ranks, layout, ranks_a_node) = (
            self.inputs.layout.ranks_for(workers),
            self.inputs.layout,
            self.request.node_use.ranks.map_or(1, usize::from),
        );
        let command = joined(&self.run_words(layout));
        let threads = layout.threads.get();
        let (binding, cpus) = match threads {
            1 => Default::default(),
            _ => (" --bind-to none", format!(" --cpus-per-task={threads}")),
        };
        let (tasks, mapping) = match ranks_a_node {
            1 => Default::default(),
            _ => (format!(" --ntasks={ranks}"), format!(" --map-by ppr:{ranks_a_node}:node")),
        };
        let (nodes, script) =
            (ranks.div_ceil(ranks_a_node), quoted(&format!("srun{cpus} {command}")));
        LaunchLines {
            mpirun: format!("mpirun -n {ranks}{mapping}{binding} {command}"),
            sbatch: format!(
                "sbatch --nodes={nodes}{tasks} --ntasks-per-node={ranks_a_node}{cpus} --wrap {script}"
            ),
        }
    }

    pub(super) fn lines_for_booking(&self, booked: &Allocation) -> LaunchLines {
        let Deployment { ranks, layout, .. } = booked.deployment;
        let mut words = self.run_words(layout);
        let mapping = match self.domains_shared_by(booked.deployment) {
            Some(domains) => format!("ppr:{}:numa --bind-to numa", booked.ranks_per_node / domains),
            None => format!("ppr:{}:node --bind-to none", booked.ranks_per_node),
        };
        let mpirun = format!("mpirun -n {ranks} --map-by {mapping} {}", joined(&words));
        let job = self.job_limit(booked);
        if let Some(job) = job.filter(|_| self.may_outlast_a_job(booked)) {
            words.extend([
                self.subject.flag("checkpoint"),
                format!("{}.ckpt", self.subject.facts.name),
            ]);
            words.extend(self.time_limit_words(job, booked));
        }
        LaunchLines {
            mpirun,
            sbatch: self.wrapped(booked.deployment, booked.bytes_per_node, job, &words),
        }
    }

    /// One line that submits `words` as a job.
    pub(super) fn wrapped(
        &self,
        deployment: Deployment,
        bytes_a_node: Option<f64>,
        job: Option<JobLimit>,
        words: &[String],
    ) -> String {
        let mut options = self.sbatch_options(deployment, bytes_a_node, job);
        let sites = self.profile.queue.directives().flat_map(shlex::split).flatten();
        // A word like `--account=abc` needs no quotes, though shlex would give it some.
        let as_typed = |word: String| match word.split_once('=') {
            Some((flag, value)) => format!("{}={}", quoted(flag), quoted(value)),
            None => quoted(&word),
        };
        options.extend(sites.map(as_typed));
        let step = format!("{} {}", self.srun(deployment), joined(words));
        format!("sbatch {} --wrap {}", options.join(" "), quoted(&self.after_setup(step)))
    }

    /// `step`, after the profile's `setup`. That is for bash, as in the script, and `--wrap` has `sh`.
    fn after_setup(&self, step: String) -> String {
        let queue = &self.profile.queue;
        let exports = queue.has_any(&["--export"]).then_some(PASS_ON_EXPORTS);
        let lines = Vec::from_iter(exports.into_iter().chain(queue.setup()).map(String::from));
        let is_plain = |line: &String| {
            let is_whole = !["if", "for", "while", "until", "case", "function"]
                .contains(&line.split_whitespace().next().unwrap_or_default());
            is_whole
                && !line.contains(['#', '<', '{', '('])
                && !line.trim_end().ends_with([';', '&', '|', '\\'])
        };
        let setup = match lines.iter().all(is_plain) {
            _ if lines.is_empty() => return step,
            true => lines.join("; "),
            // A comment or a block needs its line ends.
            false => format!(r#"eval "$(printf '%s\n' {})""#, joined(&lines)),
        };
        format!("bash -c {}", quoted(&format!("{setup}; {step}")))
    }

    pub(super) fn sbatch_options(
        &self,
        deployment: Deployment,
        bytes_a_node: Option<f64>,
        job: Option<JobLimit>,
    ) -> Vec<String> {
        let memory = bytes_a_node.filter(|_| self.profile.queue.takes_memory_flag()).map(|bytes| {
            let wanted = 1.1 * bytes + BYTES_A_RANK * deployment.ranks_a_node() as f64;
            // Slurm keeps some of a node's memory back, and refuses a job that asks for it.
            let most = self.profile.nodes.memory_bytes.map_or(wanted, |node| 0.93 * node);
            format!("--mem={:.0}M", (wanted.min(most) / f64::from(1 << 20)).ceil())
        });
        let always = [
            format!("--nodes={}", deployment.nodes),
            format!("--ntasks-per-node={}", deployment.ranks_a_node()),
            format!("--cpus-per-task={}", self.cores_a_rank(deployment)),
            // Slurm counts each hardware thread as a CPU, and would give half the cores.
            "--hint=nomultithread".to_owned(),
        ];
        let time = job.map(|job| format!("--time={}", slurm_time(job.seconds)));
        always.into_iter().chain(memory).chain(time).collect()
    }

    /// Some releases of Slurm do not pass a job's --cpus-per-task on to its steps. By default it
    /// deals a rank's cores out across the sockets, and lets ranks run on after one is killed.
    pub(super) fn srun(&self, deployment: Deployment) -> String {
        format!(
            "srun --cpus-per-task={} --distribution=block:block --cpu-bind=cores --kill-on-bad-exit",
            self.cores_a_rank(deployment)
        )
    }

    /// A rank with fewer threads still takes its whole part of a domain, or the ranks would be
    /// packed into the first domains and leave the others' memory unused.
    fn cores_a_rank(&self, deployment: Deployment) -> usize {
        let cores = self.domains_shared_by(deployment).and(self.profile.nodes.cores);
        let own_part = cores.map_or(0, |cores| cores.get() / deployment.ranks_a_node());
        own_part.max(deployment.layout.threads.get())
    }

    /// The NUMA domains of a node, if there are several and each gets as many ranks.
    fn domains_shared_by(&self, deployment: Deployment) -> Option<usize> {
        let domains = self.profile.nodes.numa_domains?.get();
        (domains > 1 && deployment.ranks_a_node().is_multiple_of(domains)).then_some(domains)
    }

    /// The time to ask for: the slow end of the range, but no more than the queue allows.
    pub(super) fn job_limit(&self, booked: &Allocation) -> Option<JobLimit> {
        self.within_queue(self.seconds_at_worst(booked))
    }

    pub(super) fn within_queue(&self, seconds: Option<f64>) -> Option<JobLimit> {
        let minutes = seconds.map(|seconds| 60.0 * (seconds / 60.0).ceil());
        let allowed = self.request.job_limit.map(|limit| limit.seconds);
        minutes.into_iter().chain(allowed).reduce(f64::min).map(|seconds| JobLimit { seconds })
    }

    pub(super) fn may_outlast_a_job(&self, booked: &Allocation) -> bool {
        let needed = self.seconds_at_worst(booked).unwrap_or(f64::INFINITY);
        self.request.job_limit.is_some_and(|limit| needed > limit.seconds)
    }

    /// In one job. Loading may take twice its estimate.
    pub(super) fn seconds_at_worst(&self, booked: &Allocation) -> Option<f64> {
        let iterating = self.request.iterations? as f64 * booked.seconds_range[1];
        Some(STARTING_SECONDS + 2.0 * booked.load_seconds + iterating)
    }

    pub(super) fn time_limit_words(&self, job: JobLimit, booked: &Allocation) -> [String; 2] {
        let seconds = job.working_seconds(booked.seconds_range[1]).floor().max(1.0);
        [self.subject.flag("time-limit"), format!("{seconds}s")]
    }

    /// The program and its flags, for a run.
    pub(super) fn run_words(&self, layout: Layout) -> Vec<String> {
        let flag = |name| self.subject.flag(name);
        let mut words = vec![self.subject.program.clone()];
        words.extend_from_slice(&self.subject.field_words);
        if layout.threads.get() > 1 {
            words.extend([flag("threads"), layout.threads.to_string()]);
        }
        if layout.schedule == Schedule::Tree {
            words.extend([flag("schedule"), "tree".to_owned()]);
        }
        if let Some(balance) = layout.balance {
            words.extend([flag("balance"), balance.name().to_owned()]);
        }
        words.extend(layout.master_works.then(|| flag("master-works")));
        words.extend(layout.reproducible.then(|| flag("reproducible")));
        words
    }
}

fn slurm_time(seconds: f64) -> String {
    let seconds = seconds.ceil() as u64;
    let clock = format!("{:02}:{:02}:{:02}", seconds / 3600 % 24, seconds / 60 % 60, seconds % 60);
    match seconds / 86_400 {
        0 => clock,
        days => format!("{days}-{clock}"),
    }
}
