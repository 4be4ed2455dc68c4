//! The default command: run the algorithm, print its result and sum the run up.

use super::Invocation;
use super::arguments::RunFlags;
use crate::algorithm::{Facts, Method};
use crate::error::{Error, Result};
use crate::farm::{Backend, Timings};
use crate::process::atomic_file::{check_writable, is_same_file, write_atomically};
use crate::process::console;
use crate::process::watch::{self, PAUSED, Terms};
use crate::run::{Driver, Finished, Run, StopReason};
use crate::schedule::{Balance, DEAR_BLOCKS, Phase, TimeSplit};
use crate::units::{count, percent, seconds};
use crate::value::Erased;
use serde::Serialize;

/// What `--summary` writes. Keys are only ever added.
#[derive(Serialize)]
struct Summary {
    format: u32,
    algorithm: &'static str,
    len: usize,
    iterations: u64,
    /// The iterations before a resume, which `loop_seconds` does not cover.
    resumed_at: u64,
    stop_reason: &'static str,
    workers: usize,
    backend: &'static str,
    /// How the last iteration's messages travelled.
    schedule: String,
    ranks: usize,
    hosts: usize,
    setup_seconds: f64,
    load_seconds: f64,
    loop_seconds: f64,
    /// In `output`, and in `to_result` for it.
    output_seconds: f64,
    threads: usize,
    master_works: bool,
    reproducible: bool,
    /// How many ranks held elements.
    shares: usize,
    phase_seconds: TimeSplit,
    imbalance: f64,
    balance: &'static str,
    /// How often the shares were cut again.
    moves: u64,
}

impl Invocation<'_> {
    pub(super) fn run(
        &self,
        method: &mut dyn Method,
        flags: &RunFlags,
        backend: &mut Backend,
    ) -> Result<u8> {
        let stopping = &flags.stopping;
        let options = Run {
            workers: flags.workers,
            layout: flags.layout.of(method),
            iterations: stopping.iterations,
            max_iters: stopping.max_iters,
            time_limit: stopping.time_limit,
            checkpoint: stopping.checkpoint.clone(),
            checkpoint_every: stopping.checkpoint_every,
            resume: stopping.resume.clone(),
        };
        let workers = options.layout.workers_among(options.ranks(backend)).max(1);
        let summary_path = flags.summary.as_ref().filter(|_| backend.rank() == 0);
        let unwritable = |path, cause| Error::file("write the summary", path, cause);
        if let Some(path) = summary_path {
            if [&options.checkpoint, &options.resume]
                .into_iter()
                .flatten()
                .any(|saved| is_same_file(path, saved))
            {
                return Err(unwritable(path, std::io::Error::other("that is the checkpoint")));
            }
            check_writable(path).map_err(|cause| unwritable(path, cause))?;
        }
        self.warn_if_debug_build(backend);
        if backend.rank() == 0 && options.workers.is_some_and(|asked| asked.get() != workers) {
            console::warn(format!(
                "--workers is ignored under MPI, where the ranks give {}",
                count(workers, "worker")
            ));
        }

        let driver = Driver {
            options: &options,
            flags: method.described_flags(self.fields),
            shows_progress: !self.general.quiet,
            began: self.began,
        };
        watch::start(Terms {
            rank: backend.rank(),
            has_other_processes: matches!(backend, Backend::Mpi(ranks) if ranks.size() > 1),
            stall_after: stopping.stall_after,
            has_checkpoint: options.checkpoint.is_some(),
        });
        let finished = driver.carry_out(method, backend);
        watch::stand_down();
        let Some(Finished { outcome, timings, setup_seconds, output_seconds }) = finished? else {
            return Ok(0);
        };
        let Timings {
            split,
            load_seconds,
            imbalance,
            block_fold_seconds,
            shares,
            moves,
            has_blocks,
            schedule,
            len,
            resumed_at,
        } = timings;
        if !outcome.stop_reason.is_pause()
            && let Some(text) = method.printed(outcome.state.view())
        {
            console::print(&(text + "\n"))?;
        }
        let (stop_reason, headline, code) = match outcome.stop_reason {
            StopReason::Converged => ("converged", "finished", 0),
            StopReason::Iterations => ("iterations", "finished", 0),
            StopReason::MaxIters => ("max_iters", "stopped by --max-iters", 3),
            StopReason::TimeLimit => ("time_limit", "stopped by --time-limit", PAUSED),
            StopReason::Signal => ("signal", "stopped by a signal", PAUSED),
        };
        let summary = Summary {
            format: 1,
            algorithm: self.facts.name,
            len,
            iterations: outcome.iterations,
            resumed_at,
            stop_reason,
            workers,
            backend: backend.name(),
            schedule,
            ranks: options.ranks(backend),
            hosts: backend.placement().hosts(options.ranks(backend)),
            setup_seconds,
            load_seconds,
            loop_seconds: split.total(),
            output_seconds,
            threads: options.layout.threads.get(),
            master_works: options.layout.rank_0_has_a_share(),
            reproducible: options.layout.reproducible,
            shares,
            phase_seconds: split,
            imbalance,
            balance: options.layout.balance_in_force().name(),
            moves,
        };
        let holders = match backend {
            // All the threads of a team share one process.
            Backend::Threads if self.facts.is_program => shares,
            _ => (workers + usize::from(options.layout.master_works)).min(options.ranks(backend)),
        };
        self.say(format!("{headline} {}", summary.in_words(holders - shares)));
        if let Some(remedy) = summary.remedy(self.facts, has_blocks) {
            self.say(format!("the threads were unevenly busy; {remedy}"));
        }
        if block_fold_seconds >= NOTABLE_SECONDS.max(DEAR_BLOCKS * summary.loop_seconds) {
            self.say(format!(
                "the folds of the blocks that balance the work took {} of the time; if the list \
                 is even, --{} off is quicker",
                percent(block_fold_seconds / summary.loop_seconds),
                self.facts.built_in_name("balance")
            ));
        }
        if outcome.stop_reason.is_pause() {
            self.say(how_to_resume(self.facts, &options));
        } else if self.facts.has_results || (self.facts.is_program && output_seconds > 0.0) {
            self.say(format!("results and output took {} more", seconds(output_seconds)));
        }
        if let Some(path) = summary_path {
            let written = write_atomically(path, |file| {
                writeln!(file, "{}", serde_json::to_string_pretty(&summary)?)
            });
            match written.map_err(|cause| unwritable(path, cause)) {
                // A script goes by the code, to resume the run.
                Err(error) if code != 0 => console::warn(error),
                written => written?,
            }
        }
        Ok(code)
    }
}

/// A smaller imbalance, or a loss of less time, is not worth any advice.
const LARGE_IMBALANCE: f64 = 0.25;
const NOTABLE_SECONDS: f64 = 0.1;

impl Summary {
    /// What would help, if the imbalance is large.
    fn remedy(&self, facts: &Facts, has_blocks: bool) -> Option<&'static str> {
        let lost = self.phase_seconds.map * self.imbalance / (1.0 + self.imbalance);
        let is_large = self.imbalance >= LARGE_IMBALANCE
            && lost >= NOTABLE_SECONDS.max(0.1 * self.loop_seconds);
        let has_processes = self.backend == "mpi" && self.shares > 1;
        is_large.then_some(if self.balance == Balance::Off.name() {
            "--balance auto would move work to the idle ones"
        } else if facts.is_program {
            "work moves only between the threads of a rank, so `weighted_list` would help"
        } else if !has_blocks {
            "the elements are too few or the partials too long for work to move, so a `weight` hook would help"
        } else if has_processes && !facts.movable {
            "if `load` gives the same elements on any rank, declare `movable`; or use fewer ranks with more --threads"
        } else if has_processes {
            "shares move only after a few iterations, and as far as memory allows, so a `weight` hook would help"
        } else {
            "the time is in very few blocks, so a `weight` hook or smaller elements would help"
        })
    }

    fn in_words(&self, idle: usize) -> String {
        let Self { iterations, workers, backend, loop_seconds, .. } = *self;
        let parts = Phase::ALL.map(|phase| {
            let part = self.phase_seconds[phase] / loop_seconds.max(f64::MIN_POSITIVE);
            format!("{} {}", phase.name(), percent(part))
        });

        let idle =
            if idle > 0 { format!(", {idle} of them without a share") } else { String::new() };
        let moved = match self.moves {
            0 => String::new(),
            moves => format!(", with {} of the shares", count(moves, "move")),
        };
        let split = format!(
            "\nschedule: {} on {}{moved}\ntime: {}; imbalance between threads {}",
            self.schedule,
            count(self.hosts, "host"),
            parts.join(", "),
            percent(self.imbalance)
        );
        format!(
            "after {} in {}, on {} ({backend}){idle}{}",
            count(iterations, "iteration"),
            seconds(loop_seconds),
            count(workers, "worker"),
            if self.phase_seconds.map > 0.0 { &split } else { "" },
        )
    }
}

fn how_to_resume(facts: &Facts, options: &Run) -> String {
    let flag = |name| facts.built_in_name(name);
    match &options.checkpoint {
        Some(path) => format!(
            "to go on, add --{} {}",
            flag("resume"),
            crate::process::shell::quoted(&path.to_string_lossy())
        ),
        None => {
            format!("nothing was saved; --{} FILE keeps a stopped run's work", flag("checkpoint"))
        }
    }
}
