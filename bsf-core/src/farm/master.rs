//! The master's half of Algorithm 2, one iteration at a time.

use super::balancer::{Balancer, Moment};
use super::config::FarmConfig;
use super::order::Order;
use super::plan::Plan;
use super::rank::Rank;
use super::steps::Lead;
use super::weighing;
use crate::algorithm::{Next, Total};
use crate::engine::messages::link::Link;
use crate::engine::messages::stream::{self, ListWire, Stream, Supply};
use crate::engine::stopwatch::Timings;
use crate::error::Result;
use crate::process::{panics, signals};
use crate::schedule::{Level, Partition, Phase, TimeSplit};
use crate::transport::{Tag, Transport};
use crate::value::{Ref, Values};
use std::cell::OnceCell;
use std::time::{Duration, Instant};

/// A master whose workers are waiting for their shares.
pub(crate) struct Startup<'a> {
    pub(super) farm: FarmConfig<'a>,
    pub(super) transport: &'a dyn Transport,
}

impl<'a> Startup<'a> {
    pub fn len(&self) -> usize {
        self.farm.len
    }

    /// Hands out the shares and waits until all are loaded. `done` iterations came before,
    /// and left the jobs' blocks at these `levels`.
    pub fn deploy(self, done: u64, levels: Vec<Level>) -> Result<Master<'a>> {
        let (FarmConfig { ranks, layout, .. }, link) = (self.farm, Link::new(self.transport));
        let began = Instant::now();
        let weights = weighing::weigh(self.farm, &link)?.expect("the master gets the weights");
        let partition = Partition::new(&weights, ranks.count, layout);
        let plan = Plan { done, bounds: partition.bounds().to_vec(), levels };
        plan.announce(self.farm, &link)?;
        let rank = Rank::load(self.farm, link, plan)?;
        let rank = rank.expect("the master always takes part");
        let started = Instant::now();
        Ok(Master {
            balancer: rank
                .mobility
                .as_ref()
                .map(|_| Balancer::new(Moment { iteration: done, time: started })),
            lead: rank.new_lead(),
            replicas: rank.topology.has_replicas().then_some(Replicas::Halted),
            rank,
            started,
            load_seconds: (started - began).as_secs_f64(),
            resumed_at: done,
        })
    }
}

/// A master whose workers are loaded and ready to iterate.
pub(crate) struct Master<'a> {
    rank: Rank<'a>,
    lead: Lead,
    balancer: Option<Balancer>,
    replicas: Option<Replicas>,
    started: Instant,
    load_seconds: f64,
    resumed_at: u64,
}

#[derive(Clone, Copy, PartialEq)]
enum Replicas {
    Halted,
    /// They take no orders.
    Running,
}

/// A reason to stop that a resume would not have.
pub(crate) enum Pause {
    Signal,
    TimeLimit,
}

impl Master<'_> {
    /// At a safe point: the time since the last total counts as that of `compute`.
    #[inline]
    pub fn end_compute(&mut self) {
        self.rank.stopwatch.charge(Phase::Compute);
    }

    /// An iteration as far as its total. Any shares that are to move do so first. Replicas halt
    /// after it if its maps end later than `wanted_at`, which is when the caller needs them again.
    #[inline]
    pub fn total(&mut self, state: Ref, wanted_at: Option<Instant>) -> Result<Total> {
        let total = panics::catch(|| {
            self.look_if_due()?;
            if self.replicas.is_some() {
                self.start_replicas(state)?;
                let reasons = [wanted_at, self.rank.farm.limits.deadline, self.next_look(1)];
                self.lead.halts_at = reasons.into_iter().flatten().min();
            }
            self.rank.lead(&mut self.lead, state)
        });
        total.map_err(|error| error.on_rank(0).in_iteration(self.iterations()))
    }

    /// Ends the iteration that has come to `next`.
    #[inline]
    pub fn halt_if_due(&mut self, next: Next) -> Result<()> {
        if self.rank.halts(&self.lead, next)? {
            self.replicas = Some(Replicas::Halted);
        }
        Ok(())
    }

    fn start_replicas(&mut self, state: Ref) -> Result<()> {
        if self.replicas.replace(Replicas::Running) == Some(Replicas::Halted) {
            let (started, wire) = (Instant::now(), self.rank.farm.method.state_type().wire);
            self.give_with(Order::Replicate, wire.encode(state, &mut Vec::new())?)?;
            self.balancer.iter_mut().for_each(|balancer| balancer.restart = started.elapsed());
        }
        Ok(())
    }

    /// When the balancer is next to look, if that may be after so many more iterations.
    #[inline]
    fn next_look(&self, iterations: u64) -> Option<Instant> {
        let due = self.balancer.as_ref()?.due;
        (self.iterations() + iterations >= due.iteration).then_some(due.time)
    }

    #[inline]
    fn look_if_due(&mut self) -> Result<()> {
        let is_due =
            self.next_look(0).is_some_and(|due| self.now() >= due) && self.has_workers_at_hand();
        match &mut self.balancer {
            Some(balancer) if is_due => balancer.look(&mut self.rank),
            _ => Ok(()),
        }
    }

    /// False while replicas are running, which is when their local values are out of reach.
    pub fn has_workers_at_hand(&self) -> bool {
        self.replicas != Some(Replicas::Running)
    }

    /// Lends `read` every element's local value.
    pub fn read_locals<R>(&self, read: impl FnOnce(&mut Stream) -> R) -> Result<R> {
        let Rank { farm, link, holding, .. } = &self.rank;
        self.give(Order::SendLocals)?;
        let own = holding.as_ref().map(|holding| holding.locals(farm.method, link.location));
        let mut stream = self.stream(farm.method.locals_wire(), own);
        let outcome = read(&mut stream);
        stream.close().map(|()| outcome)
    }

    pub fn has_local_nan(&self) -> Result<bool> {
        self.give(Order::LookForNan)?;
        self.rank.has_local_nan()
    }

    /// `next_chunk` gives them in list order, and is never empty.
    pub fn restore_locals(
        &mut self,
        next_chunk: &mut dyn FnMut() -> Result<Box<dyn Values>>,
    ) -> Result<()> {
        let Rank { farm, link, topology, holding, .. } = &self.rank;
        self.give(Order::ReceiveLocals)?;
        let put =
            &|start, values| holding.as_ref().expect("it has a share").put_locals(start, values);
        stream::scatter(link, &farm.method.locals_wire(), topology.holdings(), next_chunk, put)?;
        self.started = Instant::now();
        Ok(())
    }

    /// Runs `output`. The workers are asked for their results only if it reads any.
    pub fn output(&self, state: Ref) -> Result<()> {
        let Rank { farm: FarmConfig { method, len, .. }, link, holding, .. } = &self.rank;
        let (sent, mut stream) = (OnceCell::new(), None);
        let start = || {
            let (sent, wire) = (
                sent.get_or_init(|| method.to_broadcast(state)).view(),
                method.broadcast_type().wire,
            );
            self.give_with(Order::SendResults, wire.encode(sent, &mut Vec::new())?)?;
            let own = holding.as_ref().map(|holding| holding.results(*method, sent, link.location));
            Ok(self.stream(method.results_wire(), own.transpose()?))
        };
        method.output(state, *len, &mut || {
            let stream: &mut Stream = match &mut stream {
                Some(stream) => stream,
                None => stream.insert(panics::catch(start)?),
            };
            Ok(stream.next_chunk()?.expect("the results are counted"))
        })?;
        stream.map_or(Ok(()), Stream::close)
    }

    fn stream<'s>(&'s self, wire: ListWire, own: Option<Box<dyn Supply + 's>>) -> Stream<'s> {
        Stream { link: &self.rank.link, wire, own, holders: self.rank.topology.holdings().into() }
    }

    fn give(&self, order: Order) -> Result<()> {
        order.spread(&self.rank.link, &self.rank.topology)
    }

    fn give_with(&self, order: Order, enclosure: &[u8]) -> Result<()> {
        order.spread_with(&self.rank.link, &self.rank.topology, enclosure)
    }

    pub fn levels(&self) -> Vec<Level> {
        self.rank.levels()
    }

    pub fn iterations(&self) -> u64 {
        self.rank.link.location.iteration
    }

    pub fn pause(&self) -> Option<Pause> {
        let is_late = |deadline| self.iterations() > self.resumed_at && self.now() >= deadline;
        if !self.has_workers_at_hand() {
            None
        } else if self.lead.tag.has(Tag::INTERRUPTED) || signals::interrupted() {
            Some(Pause::Signal)
        } else {
            self.rank.farm.limits.deadline.is_some_and(is_late).then_some(Pause::TimeLimit)
        }
    }

    pub fn started(&self) -> Instant {
        self.started
    }

    /// The time, to within an iteration.
    pub fn now(&self) -> Instant {
        self.rank.stopwatch.now()
    }

    /// Ends the run. `paused` is the time that went into other things than iterating.
    pub fn dismiss(&mut self, paused: Duration) -> Result<Timings> {
        let total = self.started.elapsed().saturating_sub(paused).as_secs_f64();
        self.give(Order::Dismiss)?;
        let [maps, threads, block_folds] = self.rank.finish()?;
        Ok(Timings {
            split: TimeSplit { map: maps.greatest, ..self.rank.stopwatch.split }.within(total),
            load_seconds: self.load_seconds,
            imbalance: threads.imbalance(),
            block_fold_seconds: block_folds.mean().min(maps.greatest),
            shares: maps.count as usize,
            moves: self.rank.mobility.as_ref().map_or(0, |mobility| mobility.moves),
            has_blocks: self.rank.coarsest_level().is_some(),
            schedule: self.rank.topology.name(self.rank.jobs[0].router.route()),
            len: self.rank.farm.len,
            resumed_at: self.resumed_at,
        })
    }
}
