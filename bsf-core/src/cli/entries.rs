//! Each built-in flag: its name, what it does, and when to use it.

use super::form::{Entry, Rule, flag};

pub(super) const BACKEND: Entry = flag(
    "backend NAME",
    "Run on threads or over MPI [default: MPI under a launcher]",
    "Give mpi if your launcher is not recognised, or threads to run alone under one.",
);

pub(super) const QUIET: Entry = flag(
    "quiet",
    "Print no progress and no summary",
    "Use it in scripts that want only the result. Warnings and errors still appear.",
);

pub(super) const WORKERS: Entry = flag(
    "workers K",
    "The number of workers in this process [default: the cores; under MPI, ranks - 1]",
    "Use it to leave some cores free, or to try several workers without MPI.",
);

pub(super) const SUMMARY: Entry = flag(
    "summary FILE",
    "Write the iteration count, stop reason and timings as JSON",
    "Use it to compare runs, or to correct a booking with `cost --runs`.",
);

pub(super) const SCHEDULE: Entry = flag(
    "schedule NAME",
    "How messages travel: auto suits their sizes and the hosts, tree is a plain tree",
    "Choose tree to compare with the BSF paper, or for bits that ignore rank placement.",
)
.with(Rule::Default("auto"));

pub(super) const BALANCE: Entry = flag(
    "balance NAME",
    "Whether idle threads take work from busy ones [default: auto; off with tree]",
    "Choose off if all elements cost the same and a fold is dear; the summary says when.",
);

pub(super) const THREADS: Entry = flag(
    "threads T",
    "Threads in each worker [default: 1; in a booking, a rank's cores]",
    "Use it under MPI to fill a node with fewer ranks, which saves memory and messages.",
);

pub(super) const MASTER_WORKS: Entry = flag(
    "master-works",
    "The master maps a share of the list too",
    "Use it under MPI with few ranks, where an idle master wastes a large part of them.",
);

pub(super) const REPRODUCIBLE: Entry = flag(
    "reproducible",
    "Give the same bits for any workers, threads and back end",
    "Use it for regression tests, or to resume on other nodes and get the same answer.",
);

pub(super) const ITERATIONS: Entry = flag(
    "iterations N",
    "End after N iterations in all, with exit code 0",
    "Use it when a fixed number of steps is the whole job, as in time stepping.",
);

pub(super) const MAX_ITERS: Entry = flag(
    "max-iters N",
    "Give up after N iterations in all, with exit code 3",
    "Use it as a guard against a method that does not converge.",
);

pub(super) const TIME_LIMIT: Entry = flag(
    "time-limit D",
    "Save and stop after this long, such as 50ms, 30s or 2h",
    "Use it with --checkpoint, a little below the time that the queue allows.",
);

pub(super) const STALL_AFTER: Entry = flag(
    "stall-after D",
    "Fail, and name the ranks that are waited for, if no pass finishes for this long",
    "Use it on a cluster, well above the time of a pass, of loading and of a checkpoint.",
);

pub(super) const CHECKPOINT: Entry = flag(
    "checkpoint FILE",
    "Save the state here, from time to time and on stopping",
    "Use it for any run that would be costly to start again.",
);

pub(super) const CHECKPOINT_EVERY: Entry = flag(
    "checkpoint-every D",
    "The time between checkpoints [default: 5m]",
    "Raise it if saving is slow, and lower it if jobs are often killed without warning.",
)
.with(Rule::Needs("checkpoint"));

pub(super) const RESUME: Entry = flag(
    "resume FILE",
    "Go on from this checkpoint",
    "Use it after a run has stopped or was killed. The number of workers may differ.",
);

pub(super) const MACHINE: Entry = flag(
    "machine NAME|FILE",
    "tornado-susu, ethernet-10g, infiniband-100g or a file from `calibrate`",
    "Give it for any real booking. The default is tornado-susu; sweep measures its own.",
);

pub(super) const AT: Entry = flag(
    "at K,...",
    "The worker counts of the curves, which sweep really runs",
    "Use it to see the counts that you care about, or to keep a sweep short.",
);

pub(super) const FORMAT: Entry = flag(
    "format FORMAT",
    "The form of the report",
    "Choose sbatch for a job script, html for an allocation request, or json for tools.",
)
.with(Rule::Default("text"));

pub(super) const MEASURE_TIME: Entry = flag(
    "measure-time D",
    "The time budget for measuring",
    "Raise it if loading or mapping is so slow that the sample has few elements.",
)
.with(Rule::Default("5s"));

pub(super) const MEASURE_MEMORY: Entry = flag(
    "measure-memory SIZE",
    "The memory budget for sampled elements, such as 2GB; a bare number is MB",
    "Raise it if elements are large, and lower it on a login node that limits memory.",
)
.with(Rule::Default("512MB"));

pub(super) const SAVE: Entry = flag(
    "save FILE",
    "Write the real runs here, for `cost --runs`",
    "Use it for a pilot job. Across hosts, the runs are on 1, 2, 4 ... nodes.",
);

pub(super) const MEASURE: Entry = flag(
    "measure",
    "Time the real passes: of the attribute on a sample, of a program on all of it",
    "Use it as soon as the hooks are written: it is far closer than counted operations.",
);

pub(super) const FIT: Entry = flag(
    "fit FIELD",
    "Measure at several values of FIELD, and print a cost(...) to paste",
    "Use it if you would rather not count operations, or to check your counts.",
);

pub(super) const SIZES: Entry = flag(
    "sizes FIELD=A,B,C",
    "Measure at these values of a field, and price the value that its own flag gives",
    "Use it if the problem is too large to measure here, or its halo grows with it.",
)
.with(Rule::Excludes("fit"));

pub(super) const SIMULATE: Entry = flag(
    "simulate",
    "Replay an iteration in the SimGrid simulator, which must be installed",
    "Use it for a second opinion on the predicted curve, at up to 1024 workers.",
);

pub(super) const BOOKED_ITERATIONS: Entry = flag(
    "iterations N",
    "How many iterations the job needs",
    "Give it to get the wall time and the node-hours. It never limits the run itself.",
);

pub(super) const DEADLINE: Entry = flag(
    "deadline D",
    "Book the fewest nodes that finish within this, such as 12h",
    "Use it when the finishing time matters more than efficiency. It needs --iterations.",
)
.with(Rule::Needs("iterations"));

pub(super) const NODES: Entry = flag(
    "nodes N",
    "Book exactly this many nodes",
    "Use it when the size of your allocation is already decided.",
)
.with(Rule::Excludes("max-nodes"));

pub(super) const MAX_TIME: Entry = flag(
    "max-time D",
    "The longest job that the queue allows [default: the machine's]",
    "Give it if the work may take longer, which then becomes a chain of jobs.",
);

pub(super) const MIN_EFFICIENCY: Entry = flag(
    "min-efficiency E",
    "Book the most nodes that keep this efficiency",
    "Lower it to finish sooner, and raise it to spend fewer node-hours.",
)
.with(Rule::Default("0.75"));

pub(super) const CORES_PER_NODE: Entry = flag(
    "cores-per-node C",
    "The physical cores of a node [default: the machine's]",
    "Give it if your nodes differ from those of --machine.",
);

pub(super) const NUMA_DOMAINS: Entry = flag(
    "numa-domains N",
    "The NUMA domains of a node [default: the machine's]",
    "Give the count that lscpu shows, so that each booked rank stays near its memory.",
);

pub(super) const MEMORY_PER_NODE: Entry = flag(
    "memory-per-node SIZE",
    "The memory of a node, such as 256GB or 192GiB [default: the machine's]",
    "Give it for a large problem, since it decides the fewest nodes that can hold it.",
);

pub(super) const MEMORY_BANDWIDTH: Entry = flag(
    "memory-bandwidth SIZE",
    "What a node's cores together read in a second, such as 300GB [default: the machine's]",
    "Give it if map does little with each byte, so that memory limits its speed.",
);

pub(super) const MAX_NODES: Entry = flag(
    "max-nodes N",
    "The most nodes that may be booked [default: the machine's]",
    "Give it if your partition or account allows fewer than the machine has.",
);

pub(super) const RANKS_PER_NODE: Entry = flag(
    "ranks-per-node R",
    "Ranks on each node [default: the best in a booking, and 1 in the curves]",
    "Use it if your site prescribes a layout, or to compare two layouts.",
);

pub(super) const RUNS: Entry = flag(
    "runs FILE,...",
    "Real runs that correct the booking: from `sweep --save` or --summary, or a table of nodes,seconds",
    "Give it after a pilot job, to narrow the range of the wall time.",
);

pub(super) const LEN: Entry = flag(
    "len L",
    "The length of the list, with the same work in all",
    "Use it to see what cutting the same work into more or fewer elements would change.",
);

pub(super) const SCALE_TO: Entry = flag(
    "scale-to L",
    "Price a list of L elements like the ones at hand: work and memory grow with it",
    "Use it when you have only a sample of the real input.",
)
.with(Rule::Excludes("len"));

pub(super) const T_C: Entry = flag(
    "t-c S",
    "Seconds to send the state to one worker and get its partial back",
    "Give it if you have timed this elsewhere, or to ask what another network would do.",
);

pub(super) const T_P: Entry = flag(
    "t-p S",
    "Seconds for compute and stop",
    "Give it if you have timed this elsewhere, or to ask what a quicker compute would do.",
);

pub(super) const T_A: Entry = flag(
    "t-a S",
    "Seconds for one fold",
    "Give it if you have timed this elsewhere, or to ask what a quicker fold would do.",
);

pub(super) const T_MAP: Entry = flag(
    "t-map S",
    "Seconds for one worker to map the whole list",
    "Give it if you have timed this elsewhere, such as in an existing serial program.",
);

pub(super) const BOOKED_SAVE: Entry = flag(
    "save FILE",
    "Where to write the machine profile",
    "Give this file to `cost --machine` whenever you price a job for this cluster.",
)
.with(Rule::Required);

pub(super) const FROM: Entry = flag(
    "from FILE",
    "Take the times from a log of osu_latency or Intel's PingPong; needs no MPI",
    "Use it when you have no account on the cluster yet, but its benchmarks are published.",
);
