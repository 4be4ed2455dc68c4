//! The command lines that the report suggests.

use super::Report;
use crate::cost::Allocation;
use crate::process::shell::quoted;
use crate::schedule::{Layout, Schedule};

/// What `--time` allows for starting, loading and writing the result.
const STARTING_SECONDS: f64 = 600.0;
/// What `--mem` allows for the program and MPI, on each rank.
const BYTES_A_RANK: f64 = 256e6;

pub(super) struct LaunchLines {
    pub mpirun: String,
    pub sbatch: String,
}

impl Report<'_> {
    /// For a number of workers and their master, as the curves have them.
    pub(super) fn lines_for_workers(&self, workers: usize) -> LaunchLines {
        let (ranks, layout, ranks_a_node) =
            (workers + 1, self.inputs.layout, self.request.node_use.ranks.map_or(1, usize::from));
        let (command, threads) = (self.command(layout), layout.threads.get());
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
        let Allocation { nodes, ranks_per_node, threads, master_works, .. } = *booked;
        let command = self.command(Layout { threads, master_works, ..self.inputs.layout });
        let memory = booked.bytes_per_node.map_or(String::new(), |bytes| {
            let wanted = 1.1 * bytes + BYTES_A_RANK * ranks_per_node as f64;
            // Slurm keeps some of a node's memory back, and refuses a job that asks for it.
            let most = self.profile.nodes.memory_bytes.map_or(wanted, |node| 0.93 * node);
            format!(" --mem={:.0}M", (wanted.min(most) / f64::from(1 << 20)).ceil())
        });
        let time = self.time_limit(booked).map_or(String::new(), |minutes| {
            let days = Some(minutes / 1440)
                .filter(|days| *days > 0)
                .map_or(String::new(), |days| format!("{days}-"));
            format!(" --time={days}{:02}:{:02}:00", minutes / 60 % 24, minutes % 60)
        });
        // Some releases of Slurm do not pass a job's --cpus-per-task on to its steps.
        let cpus = format!("--cpus-per-task={threads}");
        let script = quoted(&format!("srun {cpus} {command}"));
        LaunchLines {
            mpirun: format!(
                "mpirun -n {} --map-by ppr:{ranks_per_node}:node --bind-to none {command}",
                nodes * ranks_per_node
            ),
            sbatch: format!(
                "sbatch --nodes={nodes} --ntasks-per-node={ranks_per_node} {cpus}{memory}{time} --wrap {script}"
            ),
        }
    }

    /// Minutes, for the slow end of the range.
    fn time_limit(&self, booked: &Allocation) -> Option<u64> {
        let [_, slowest] = booked.seconds_range;
        Some(((self.request.iterations? as f64 * slowest + STARTING_SECONDS) / 60.0).ceil() as u64)
    }

    fn command(&self, layout: Layout) -> String {
        let flag = |name| format!("--{}", (self.subject.built_in_name)(name));
        let mut words = self.subject.words.clone();
        if layout.threads.get() > 1 {
            words.extend([flag("threads"), layout.threads.to_string()]);
        }
        if layout.schedule == Schedule::Tree {
            words.extend([flag("schedule"), "tree".to_owned()]);
        }
        words.extend(layout.master_works.then(|| flag("master-works")));
        words.extend(layout.reproducible.then(|| flag("reproducible")));
        Vec::from_iter(words.iter().map(|word| quoted(word))).join(" ")
    }
}
