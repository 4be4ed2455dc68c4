//! The master's half of Algorithm 2, one iteration at a time.

use super::balancer::{Balancer, Moment};
use super::config::FarmConfig;
use super::order::Order;
use super::plan::Plan;
use super::rank::Rank;
use super::turn::Next;
use super::weighing;
use crate::algorithm::{Hooks, Results, hooks};
use crate::engine::messages::broadcast;
use crate::engine::messages::link::Link;
use crate::error::Result;
use crate::farm::messages::stream::{self, Source, Stream};
use crate::process::{panics, signals};
use crate::schedule::{Level, Partition, Phase, TimeSplit};
use crate::transport::Transport;
use crate::wire::Wire;
use std::cell::OnceCell;
use std::time::{Duration, Instant};

/// A master whose workers are waiting for their shares.
pub(crate) struct Startup<'a, A: Hooks> {
    pub(crate) farm: FarmConfig<'a, A>,
    pub(crate) transport: &'a dyn Transport,
}

impl<'a, A: Hooks> Startup<'a, A> {
    pub fn len(&self) -> usize {
        self.farm.len
    }

    /// Hands out the shares and waits until all are loaded. `done` iterations came before,
    /// and left the jobs' blocks at these `levels`.
    pub fn deploy(self, done: u64, levels: Vec<Level>) -> Result<Master<'a, A>> {
        let (FarmConfig { len, ranks, layout, .. }, link) = (self.farm, Link::new(self.transport));
        let began = Instant::now();
        let weights = weighing::weigh(self.farm, &link)?.expect("the master gets the weights");
        let partition = Partition::new(&weights, ranks.count, layout);
        let plan = Plan { done, bounds: partition.bounds().to_vec(), levels };
        plan.announce(self.farm, &link)?;
        let rank = Rank::load(self.farm, link, plan)?;
        let rank = rank.expect("the master always takes part");
        let mut master = Master {
            balancer: rank
                .may_move
                .then(|| Balancer::new(Moment { iteration: done, time: Instant::now() })),
            rank,
            started: Instant::now(),
            load_seconds: began.elapsed().as_secs_f64(),
            halts_at: None,
            is_interrupted: false,
            replicas_are_running: false,
            len,
            resumed_at: done,
        };
        master.halt_replicas_at(None);
        Ok(master)
    }
}

/// A master whose workers are loaded and ready to iterate.
pub(crate) struct Master<'a, A: Hooks> {
    rank: Rank<'a, A>,
    balancer: Option<Balancer>,
    started: Instant,
    load_seconds: f64,
    /// When the replicas are to halt.
    halts_at: Option<Instant>,
    /// Some rank has had a signal.
    is_interrupted: bool,
    /// Then they take no orders.
    replicas_are_running: bool,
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
    /// Until every share was loaded.
    pub load_seconds: f64,
    /// By how much the busiest thread's maps exceed the mean, as a fraction of it.
    pub imbalance: f64,
    pub shares: usize,
    /// How often they were cut again.
    pub moves: u64,
    /// Whether every job was cut into blocks.
    pub has_blocks: bool,
    pub schedule: String,
    pub len: usize,
    pub resumed_at: u64,
}

impl<A: Hooks> Master<'_, A> {
    pub fn step(&mut self, state: &A::State) -> Result<Next<A::State>> {
        self.look_if_due()?;
        if self.rank.has_replicas && !std::mem::replace(&mut self.replicas_are_running, true) {
            let started = Instant::now();
            self.give(Order::Replicate)?;
            broadcast::send_once(&self.rank.link, &self.rank.topology, A::__state_wire(), state)?;
            self.balancer.iter_mut().for_each(|balancer| balancer.restart = started.elapsed());
        }
        Ok(self.lead(state)?.expect("the master computes"))
    }

    /// An iteration without `compute`. The time since the last one counts as that.
    pub fn evaluate(&mut self, state: &A::State) -> Result<A::Total> {
        self.rank.stopwatch.charge(Phase::Compute);
        self.look_if_due().and_then(|()| self.lead(state)).map_err(|error| error.on_rank(0))?;
        self.rank.link.location.catch(|| Ok(self.rank.take_total()))
    }

    /// When the balancer is next to look, if that may be after so many more iterations.
    #[inline]
    fn next_look(&self, iterations: u64) -> Option<Instant> {
        let due = self.balancer.as_ref().filter(|_| A::__MOVABLE)?.due;
        (self.iterations() + iterations >= due.iteration).then_some(due.time)
    }

    #[inline]
    fn look_if_due(&mut self) -> Result<()> {
        let is_due = self.next_look(0).is_some_and(|due| self.now() >= due);
        match &mut self.balancer {
            Some(balancer) if is_due && !self.replicas_are_running => {
                let location = self.rank.link.location;
                location.catch(|| balancer.look(&mut self.rank))
            }
            _ => Ok(()),
        }
    }

    #[inline]
    fn lead(&mut self, state: &A::State) -> Result<Option<Next<A::State>>> {
        let next_look = self.next_look(1).filter(|_| self.rank.has_replicas);
        let halts_at = self.halts_at.into_iter().chain(next_look).min();
        let ending = panics::catch(|| self.rank.lead(state, halts_at))
            .map_err(|error| error.in_iteration(self.iterations()))?;
        self.replicas_are_running &= !ending.replicas_halted;
        self.is_interrupted = ending.is_interrupted;
        Ok(ending.next)
    }

    /// False while replicas are running, which is when their local values are out of reach.
    pub fn has_workers_at_hand(&self) -> bool {
        !self.replicas_are_running
    }

    /// Lends `read` every element's local value.
    pub fn read_locals<R>(&self, read: impl FnOnce(&mut Stream<A, A::Local>) -> R) -> Result<R> {
        self.give(Order::SendLocals)?;
        let own = |share| Source::locals(share, self.rank.share_location());
        let mut stream = self.stream(A::__locals_wire(), self.rank.share.as_ref().map(own));
        let outcome = read(&mut stream);
        stream.close().map(|()| outcome)
    }

    /// `next_chunk` gives them in list order, and is never empty.
    pub fn restore_locals(
        &mut self,
        next_chunk: &mut dyn FnMut() -> Result<Vec<A::Local>>,
    ) -> Result<()> {
        self.give(Order::ReceiveLocals)?;
        let Rank { link, topology, share, .. } = &self.rank;
        stream::scatter_locals(link, topology.holdings().into_iter(), share.as_ref(), next_chunk)?;
        self.started = Instant::now();
        Ok(())
    }

    /// Runs `output`. The workers are asked for their results only if it reads any.
    pub fn output(&self, state: &A::State) -> Result<()> {
        let Rank { algorithm, link, topology, share, .. } = &self.rank;
        let (broadcast, input, mut stream) = (OnceCell::new(), OnceCell::new(), None);
        let start = || {
            let broadcast = &**broadcast.get_or_init(|| hooks::to_broadcast(*algorithm, state));
            self.give(Order::SendResults)?;
            broadcast::send_once(link, topology, A::__broadcast_wire(), broadcast)?;
            let own = share.as_ref().map(|share| {
                let location = self.rank.share_location();
                let prepared = location.catch(|| hooks::prepare(*algorithm, broadcast))?;
                Ok(Source::results(*algorithm, input.get_or_init(|| prepared), share, location))
            });
            Ok(self.stream(A::__results_wire(), own.transpose()?))
        };
        let mut next_chunk = || match &mut stream {
            Some(stream) => Stream::next_chunk(stream),
            None => stream.insert(panics::catch(start)?).next_chunk(),
        };
        hooks::output(*algorithm, state, Results::new(self.len, &mut next_chunk))?;
        stream.map_or(Ok(()), Stream::close)
    }

    fn stream<'s, T>(
        &'s self,
        wire: Wire<Vec<T>>,
        own: Option<Source<'s, A, T>>,
    ) -> Stream<'s, A, T> {
        Stream { link: &self.rank.link, wire, own, holders: self.rank.topology.holdings().into() }
    }

    fn give(&self, order: Order) -> Result<()> {
        order.spread(&self.rank.link, &self.rank.topology)
    }

    /// Runs what follows an iteration on the master, which counts as part of `compute`.
    pub fn afterwards(&mut self, work: impl FnOnce() -> Result<()>) -> Result<()> {
        self.rank.link.location.catch(work)?;
        self.rank.stopwatch.charge(Phase::Compute);
        Ok(())
    }

    pub fn levels(&self) -> Vec<Level> {
        self.rank.levels()
    }

    pub fn iterations(&self) -> u64 {
        self.rank.link.location.iteration
    }

    pub fn pause(&self) -> Option<Pause> {
        let is_late = |deadline| self.iterations() > self.resumed_at && self.now() >= deadline;
        if self.replicas_are_running {
            None
        } else if self.is_interrupted || signals::interrupted() {
            Some(Pause::Signal)
        } else {
            self.rank.limits.deadline.is_some_and(is_late).then_some(Pause::TimeLimit)
        }
    }

    /// Has any replicas halt after the first iteration whose maps end later than `time`, or than
    /// the deadline.
    pub fn halt_replicas_at(&mut self, time: Option<Instant>) {
        self.halts_at = time
            .into_iter()
            .chain(self.rank.limits.deadline)
            .min()
            .filter(|_| self.rank.has_replicas);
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
        let [maps, threads] = self.rank.finish()?;
        Ok(Timings {
            split: TimeSplit { map: maps.greatest, ..self.rank.stopwatch.split }.within(total),
            load_seconds: self.load_seconds,
            imbalance: if threads.sum > 0.0 { threads.excess() / threads.mean() } else { 0.0 },
            shares: maps.count as usize,
            moves: self.rank.moves,
            has_blocks: self.rank.coarsest_level().is_some(),
            schedule: self.rank.schedule(),
            len: self.len,
            resumed_at: self.resumed_at,
        })
    }
}
