//! What belongs to the process as a whole: the console, signals, panics, files and threads.

pub(crate) mod atomic_file;
pub(crate) mod claim;
pub(crate) mod clock;
pub(crate) mod console;
pub(crate) mod fatal;
pub(crate) mod helpers;
pub(crate) mod host;
pub(crate) mod huge_pages;
pub(crate) mod inputs;
pub(crate) mod journals;
pub(crate) mod locks;
pub(crate) mod panics;
pub(crate) mod polling;
pub(crate) mod scale;
pub(crate) mod scratch;
pub(crate) mod setup;
pub(crate) mod shell;
pub(crate) mod signals;
pub(crate) mod stacks;
mod strays;
pub(crate) mod watch;

/// The CPUs that this process may use.
pub(crate) fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

/// The memory that this process takes, or 0 if the system won't say.
pub(crate) fn resident_bytes() -> usize {
    memory_stats::memory_stats().map_or(0, |stats| stats.physical_mem)
}

/// `fewest` are the CPUs of the worker that may use fewest.
pub(crate) fn warn_if_cramped(fewest: usize, threads: usize) {
    if fewest < threads {
        console::warn(format!(
            "each worker has {threads} threads, but one may use only {fewest} of the CPUs; if a \
             launcher bound it, use `mpirun --bind-to none` or `srun --cpus-per-task {threads}`"
        ));
    }
}
