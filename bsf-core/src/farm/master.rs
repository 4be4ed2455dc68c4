//! The master's half of Algorithm 2, one iteration at a time.

use super::FarmConfig;
use super::link::Link;
use super::plan::{self, Plan};
use super::rank::{Next, Rank};
use super::timing;
use crate::algorithm::{Hooks, hooks};
use crate::error::Result;
use crate::process::{panics, signals};
use crate::schedule::{Partition, Phase, TimeSplit};
use crate::transport::{Tag, Transport};
use std::time::{Duration, Instant};

/// A master whose workers are waiting for their shares.
pub(crate) struct Startup<'a, A> {
    pub(super) farm: FarmConfig<'a, A>,
    pub(super) transport: &'a dyn Transport,
}

impl<'a, A: Hooks> Startup<'a, A> {
    pub fn len(&self) -> usize {
        self.farm.len
    }

    /// Hands out the shares and waits until all are loaded. `done` iterations came before.
    pub fn deploy(self, done: u64) -> Result<Master<'a, A>> {
        let FarmConfig { algorithm, len, ranks, layout } = self.farm;
        let partition = Partition::new(&hooks::weights(algorithm, 0..len)?, ranks.count, layout);
        let link = Link::new(self.transport);
        plan::share(self.farm, &link, Plan { done, bounds: partition.bounds().to_vec() })?;
        let rank = Rank::load(self.farm, link, &partition, done)?;
        Ok(Master { rank: rank.expect("the master always takes part"), started: Instant::now() })
    }
}

/// A master whose workers are loaded and ready to iterate.
pub(crate) struct Master<'a, A: Hooks> {
    rank: Rank<'a, A>,
    started: Instant,
}

/// What the iterations took.
pub(crate) struct Timings {
    pub split: TimeSplit,
    /// By how much the slowest worker's map exceeds the mean, as a fraction of it.
    pub imbalance: f64,
    pub shares: usize,
    pub schedule: String,
}

impl<A: Hooks> Master<'_, A> {
    pub fn step(&mut self, state: &A::State) -> Result<Next<A::State>> {
        panics::catch(|| self.rank.lead(state))
            .map_err(|error| error.in_iteration(self.iterations()))
    }

    /// Runs what follows an iteration on the master, which counts as part of `compute`.
    pub fn afterwards(&mut self, work: impl FnOnce() -> Result<()>) -> Result<()> {
        self.rank.link.location.catch(work)?;
        self.rank.stopwatch.charge(Phase::Compute);
        Ok(())
    }

    pub fn iterations(&self) -> u64 {
        self.rank.link.location.iteration
    }

    /// Whether any rank has had a signal to stop.
    pub fn interrupted(&self) -> bool {
        self.rank.link.tag.get().has(Tag::INTERRUPTED) || signals::interrupted()
    }

    pub fn started(&self) -> Instant {
        self.started
    }

    /// The time, to within an iteration.
    pub fn now(&self) -> Instant {
        self.rank.stopwatch.now()
    }

    /// Ends the run. `paused` is the time that went into other things than iterating.
    pub fn dismiss(mut self, paused: Duration) -> Result<Timings> {
        let total = self.started.elapsed().saturating_sub(paused).as_secs_f64();
        let (maps, TimeSplit { broadcast, compute, .. }) =
            (self.rank.finish()?, self.rank.stopwatch.split);
        let mean = maps.sum / maps.count as f64;
        Ok(Timings {
            split: timing::split_of_run(total, broadcast, maps.greatest, compute),
            imbalance: if mean > 0.0 { (maps.greatest / mean - 1.0).max(0.0) } else { 0.0 },
            shares: maps.count as usize,
            schedule: self.rank.schedule(),
        })
    }
}
