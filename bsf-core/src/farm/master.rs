//! The master's half of Algorithm 2, one iteration at a time.

use super::FarmConfig;
use super::link::Link;
use super::plan::Plan;
use super::rank::{Next, Rank};
use super::{broadcast, timing};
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
        let FarmConfig { algorithm, len, ranks, layout, .. } = self.farm;
        let partition = Partition::new(&hooks::weights(algorithm, 0..len)?, ranks.count, layout);
        let link = Link::new(self.transport);
        Plan { done, bounds: partition.bounds().to_vec() }.announce(self.farm, &link)?;
        let rank = Rank::load(self.farm, link, &partition, done)?;
        Ok(Master {
            rank: rank.expect("the master always takes part"),
            started: Instant::now(),
            has_iterated: false,
            len,
            resumed_at: done,
        })
    }
}

/// A master whose workers are loaded and ready to iterate.
pub(crate) struct Master<'a, A: Hooks> {
    rank: Rank<'a, A>,
    started: Instant,
    has_iterated: bool,
    len: usize,
    resumed_at: u64,
}

/// A reason to stop that a resume would not have.
pub(crate) enum Pause {
    Signal,
    TimeLimit,
}

/// What the iterations took.
pub(crate) struct Timings {
    pub split: TimeSplit,
    /// By how much the slowest worker's map exceeds the mean, as a fraction of it.
    pub imbalance: f64,
    pub shares: usize,
    pub schedule: String,
    pub len: usize,
    pub resumed_at: u64,
}

impl<A: Hooks> Master<'_, A> {
    pub fn step(&mut self, state: &A::State) -> Result<Next<A::State>> {
        if !std::mem::replace(&mut self.has_iterated, true) && self.rank.has_replicas {
            broadcast::send_once(&self.rank.link, &self.rank.topology, A::__state_wire(), state)?;
        }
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

    /// Replicas have already gone on, unless the last iteration's messages told them not to.
    pub fn pause(&self) -> Option<Pause> {
        let (tag, decides_alone) = (self.rank.link.tag.get(), !self.leads_replicas());
        let is_late = || {
            self.has_iterated && self.rank.deadline.is_some_and(|deadline| self.now() >= deadline)
        };
        if tag.has(Tag::INTERRUPTED) || (decides_alone && signals::interrupted()) {
            Some(Pause::Signal)
        } else {
            (tag.has(Tag::OUT_OF_TIME) || (decides_alone && is_late())).then_some(Pause::TimeLimit)
        }
    }

    /// Lets any replicas know that the next iteration is the last.
    pub fn call_time(&mut self) {
        self.rank.deadline = Some(self.started);
    }

    fn leads_replicas(&self) -> bool {
        self.rank.has_replicas && self.has_iterated
    }

    pub fn started(&self) -> Instant {
        self.started
    }

    /// The time, to within an iteration.
    pub fn now(&self) -> Instant {
        self.rank.stopwatch.now()
    }

    /// Ends the run. `paused` is the time that went into other things than iterating.
    pub fn dismiss(mut self, last: &A::State, paused: Duration) -> Result<Timings> {
        let total = self.started.elapsed().saturating_sub(paused).as_secs_f64();
        let replicas_state = self.leads_replicas().then_some(last);
        let (maps, TimeSplit { broadcast, compute, .. }) =
            (self.rank.finish(replicas_state)?, self.rank.stopwatch.split);
        let mean = maps.sum / maps.count as f64;
        Ok(Timings {
            split: timing::split_of_run(total, broadcast, maps.greatest, compute),
            imbalance: if mean > 0.0 { (maps.greatest / mean - 1.0).max(0.0) } else { 0.0 },
            shares: maps.count as usize,
            schedule: self.rank.schedule(),
            len: self.len,
            resumed_at: self.resumed_at,
        })
    }
}
