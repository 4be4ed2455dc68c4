//! The master's half of Algorithm 2, one iteration at a time.

use super::timing::{self, Stopwatch};
use super::{FarmConfig, JobRunner, Location, Share, collectives};
use crate::algorithm::{Hooks, hooks};
use crate::error::Result;
use crate::process::{self, console, panics, signals};
use crate::schedule::{Partition, TimeSplit};
use crate::transport::{Tag, Transport};
use crate::wire::Wire;
use std::time::{Duration, Instant};

/// A master whose workers are waiting for their shares.
pub(crate) struct Startup<'a, A: Hooks> {
    farm: FarmConfig<'a, A>,
    transport: &'a dyn Transport,
    /// The iteration under way, or the last one done.
    iteration: u64,
}

impl<'a, A: Hooks> Startup<'a, A> {
    pub(super) fn new(farm: FarmConfig<'a, A>, transport: &'a dyn Transport) -> Self {
        Self { farm, transport, iteration: 0 }
    }

    pub fn len(&self) -> usize {
        self.farm.len
    }

    pub(super) fn iteration(&self) -> u64 {
        self.iteration
    }

    /// Hands out the shares and waits until all are loaded. `done` iterations came before.
    pub fn deploy(&mut self, done: u64) -> Result<Master<'_, 'a, A>> {
        let FarmConfig { algorithm, len, ranks, layout } = self.farm;
        let partition = Partition::new(&hooks::weights(algorithm, 0..len)?, ranks, layout);
        collectives::announce_plan(self.transport, ranks, done, partition.bounds())?;
        let crowded = self.transport.is_crowded();
        let load =
            |range| Share::load(algorithm, range, partition.grouping(), layout.threads, crowded);
        let holder = usize::from(self.transport.master_stands_in());
        let share = as_rank(holder, || partition.share(holder).map(load).transpose())?;
        let mine = share.as_ref().map(|_| process::cores() as f64);
        let cores = collectives::gather(self.transport, partition.ranks(), mine)?;
        warn_if_cramped(&cores, layout.threads.get());
        self.iteration = done;
        let started = Instant::now();
        Ok(Master {
            master: self,
            partition,
            share,
            runners: super::job_runner::runners(),
            wire: A::__broadcast_wire(),
            scratch: Vec::new(),
            interrupted: false,
            steps: 0,
            started,
            sent_at: started,
            last_slow: 0,
            stopwatches: Default::default(),
        })
    }
}

/// A failure in a share belongs to the rank that holds it, whichever thread does its work.
fn as_rank<T>(rank: usize, work: impl FnOnce() -> Result<T>) -> Result<T> {
    panics::catch(work).map_err(|error| error.on_rank(rank))
}

fn warn_if_cramped(cores: &[f64], threads: usize) {
    let fewest = cores.iter().copied().fold(f64::INFINITY, f64::min);
    if fewest < threads as f64 {
        console::warn(format!(
            "each worker has {threads} threads, but one may use only {fewest} of the CPUs; if a \
             launcher bound it, use `mpirun --bind-to none` or `srun --cpus-per-task {threads}`"
        ));
    }
}

/// A master whose workers are loaded and ready to iterate.
pub(crate) struct Master<'m, 'a, A: Hooks> {
    master: &'m mut Startup<'a, A>,
    partition: Partition,
    share: Option<Share<'a, A::Element>>,
    runners: Vec<Box<dyn JobRunner<A>>>,
    wire: Wire<A::Broadcast>,
    scratch: Vec<u8>,
    interrupted: bool,
    steps: u64,
    started: Instant,
    sent_at: Instant,
    /// The latest step that came long after the one before.
    last_slow: u64,
    /// Broadcast, map, compute and observe.
    stopwatches: [Stopwatch; 4],
}

/// What the iterations took.
pub(crate) struct Timings {
    pub split: TimeSplit,
    /// By how much the slowest worker's map exceeds the mean, as a fraction of it.
    pub imbalance: f64,
    pub shares: usize,
}

impl<A: Hooks> Master<'_, '_, A> {
    /// One iteration: the next state, and whether `stop` says that it is the last.
    pub fn step(&mut self, state: &A::State) -> Result<(A::State, bool)> {
        let Startup { farm: FarmConfig { algorithm, .. }, transport, iteration } = self.master;
        let [broadcasting, mapping, computing, _] = &mut self.stopwatches;
        let timed = timing::is_timed(self.steps, self.last_slow);
        *iteration += 1;
        self.steps += 1;

        let job = hooks::pick_job(*algorithm, state);
        let input = broadcasting.time(timed, || -> Result<_> {
            let input = hooks::to_broadcast(*algorithm, state);
            let bytes = self.wire.encode(&input, &mut self.scratch)?;
            let tag = Tag::for_job(job).with(Tag::TIMED, timed);
            collectives::pass_down(*transport, self.partition.ranks(), tag, bytes)?;
            Ok(input)
        })?;
        // Read while the message is in flight, where it delays nobody.
        let now = Instant::now();
        if now - std::mem::replace(&mut self.sent_at, now) >= timing::QUICK {
            self.last_slow = self.steps;
        }

        let runner = &mut self.runners[job];
        if let Some(share) = &self.share {
            let location =
                Location { rank: transport.master_stands_in().into(), iteration: *iteration };
            mapping.time(timed, || {
                as_rank(location.rank, || runner.map(algorithm, &input, share, location))
            })?;
        }
        self.interrupted |= runner.gather(*transport, &self.partition)?;
        computing.time(timed, || {
            let next = runner.compute(algorithm, state)?;
            let stop = hooks::stop(*algorithm, state, &next);
            Ok((next, stop))
        })
    }

    /// Runs what follows an iteration on the master, which counts as part of `compute`.
    pub fn afterwards<T>(&mut self, work: impl FnOnce() -> T) -> T {
        let [.., observing] = &mut self.stopwatches;
        observing.time(timing::is_timed(self.steps, self.last_slow), work)
    }

    pub fn iterations(&self) -> u64 {
        self.master.iteration
    }

    /// Whether any rank has had a signal to stop.
    pub fn interrupted(&self) -> bool {
        self.interrupted || signals::interrupted()
    }

    pub fn started(&self) -> Instant {
        self.started
    }

    /// The time, to within an iteration if iterations are too quick to read the clock again.
    pub fn now(&self) -> Instant {
        if timing::is_timed(self.steps, self.last_slow) { Instant::now() } else { self.sent_at }
    }

    /// Sends the exit flag. `paused` is the time that went into other things than iterating.
    pub fn dismiss(self, paused: Duration) -> Result<Timings> {
        let total = self.started.elapsed().saturating_sub(paused).as_secs_f64();
        let [broadcast, map, compute, observe] =
            self.stopwatches.map(|stopwatch| stopwatch.seconds());
        let ranks = self.partition.ranks();
        collectives::pass_down(self.master.transport, ranks, Tag::NOTHING, &[])?;
        let maps = collectives::gather(self.master.transport, ranks, self.share.map(|_| map))?;
        let slowest = maps.iter().copied().fold(0.0, f64::max);
        let mean = maps.iter().sum::<f64>() / maps.len() as f64;
        Ok(Timings {
            split: timing::split_of_run(total, broadcast, slowest, compute + observe),
            imbalance: if mean > 0.0 { slowest / mean - 1.0 } else { 0.0 },
            shares: maps.len(),
        })
    }
}
