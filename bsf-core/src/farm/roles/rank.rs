//! One rank with its share, taking the steps that the schedule gives it.

use super::job_runner::{JobRunner, runners};
use super::router::Router;
use super::timing::Stopwatch;
use crate::algorithm::{Hooks, hooks};
use crate::error::Result;
use crate::farm::config::{FarmConfig, Limits};
use crate::farm::location::Location;
use crate::farm::messages::broadcast::{Bytes, Inbox, Notice};
use crate::farm::messages::link::Link;
use crate::farm::messages::order::Order;
use crate::farm::messages::tally::Tally;
use crate::farm::share::pieces::Share;
use crate::process::{self, console, signals};
use crate::schedule::{Cargo, Partition, Phase, Step, Topology, Whose};
use crate::transport::{Envelope, Note, Tag};
use std::mem;
use std::ops::Range;
use std::time::Instant;

pub(crate) struct Rank<'a, A: Hooks> {
    pub algorithm: &'a A,
    pub link: Link<'a>,
    pub topology: Topology,
    /// Whether other ranks compute too.
    pub has_replicas: bool,
    /// When the master has the replicas halt, for it can't reach them while they iterate.
    pub halts_at: Option<Instant>,
    pub share: Option<Share<'a, A>>,
    holder: usize,
    jobs: Vec<Job<A>>,
    inbox: Inbox<A::Broadcast>,
    /// The state as the master sends it.
    encoded: Vec<u8>,
    pub stopwatch: Stopwatch,
}

struct Job<A> {
    runner: Box<dyn JobRunner<A>>,
    router: Router,
}

/// What `compute` and `stop` made of an iteration.
pub(crate) struct Next<State> {
    pub state: State,
    pub converged: bool,
}

impl<State> Next<State> {
    pub fn repeats_main_job<A: Hooks<State = State>>(&self, algorithm: &A) -> bool {
        !self.converged && hooks::pick_job(algorithm, &self.state) == 0
    }
}

impl<'a, A: Hooks> Rank<'a, A> {
    /// Loads this rank's share, and on the master waits until all are loaded. `None` for a worker
    /// that has none, and so sits the run out. `done` iterations came before.
    pub fn load(
        farm: FarmConfig<'a, A>,
        mut link: Link<'a>,
        partition: &Partition,
        done: u64,
    ) -> Result<Option<Self>> {
        let FarmConfig { algorithm, layout, .. } = farm;
        let (rank, transport, grouping) =
            (link.location.rank, link.transport, partition.grouping());
        let topology = Topology::new(farm.ranks, layout, partition);
        let range = topology.shares().find(|(holder, _)| *holder == rank).map(|(_, range)| range);
        if range.is_none() && rank > 0 {
            return Ok(None);
        }
        let holder = if rank == 0 && farm.ranks.master_stands_in { 1 } else { rank };
        let location = Location { rank: holder, iteration: 0 };
        let load = |range: Range<usize>| {
            let bounds = match layout.threads.get() {
                1 => vec![range.start, range.end],
                threads => {
                    hooks::weights(algorithm, range.clone())?.cut(range, threads, grouping.unit())
                }
            };
            Share::load(algorithm, &bounds, grouping, transport.is_crowded(), location)
        };
        let share = location.catch(|| range.map(load).transpose())?;
        let cores =
            Tally::gather(&link, &topology, share.as_ref().map(|_| process::cores() as f64))?;
        if rank == 0 {
            warn_if_cramped(cores.least, layout.threads.get());
        }
        link.location.iteration = done;
        let job = |runner: Box<dyn JobRunner<A>>| Job {
            router: Router::new(runner.reduction(), &topology, rank),
            runner,
        };
        Ok(Some(Self {
            algorithm,
            link,
            jobs: runners(grouping).into_iter().map(job).collect(),
            halts_at: None,
            has_replicas: topology.has_replicas(),
            topology,
            share,
            holder,
            inbox: Inbox::new(A::__broadcast_wire()),
            encoded: Vec::new(),
            stopwatch: Stopwatch::new(),
        }))
    }

    /// The iteration of the master, or of a replica.
    pub fn lead(&mut self, state: &A::State) -> Result<Next<A::State>> {
        let algorithm = self.algorithm;
        let next = self.gather(state)?.compute(algorithm, state)?;
        Ok(Next { converged: hooks::stop(self.algorithm, state, &next), state: next })
    }

    /// All of that but `compute`. Gives the job that holds the total.
    pub fn gather(&mut self, state: &A::State) -> Result<&mut dyn JobRunner<A>> {
        let timed = self.stopwatch.is_due();
        self.begin_iteration(timed);
        let job = hooks::pick_job(self.algorithm, state);
        self.link.tag.set(Tag::for_job(job).with(Tag::TIMED, timed));
        let (input, mut scratch) =
            (hooks::to_broadcast(self.algorithm, state), mem::take(&mut self.encoded));
        let bytes = self.inbox.wire.encode(&input, &mut scratch)?;
        let digest = if self.has_replicas { self.inbox.wire.digest(bytes) } else { 0 };
        let note = &mut self.jobs[job].router.note;
        *note = Note { state_bytes: bytes.len(), total: note.total, job: job as u32, digest };
        self.take_steps(job, Bytes::Held(bytes), Some(&input))?;
        self.encoded = scratch;
        self.stopwatch.charge(Phase::Reduce);
        let Job { runner, router } = &mut self.jobs[job];
        if router.needs_extent {
            router.note.total = runner.extent()?.unwrap_or(router.note.total);
        }
        Ok(&mut **runner)
    }

    /// A worker's iterations, until the master gives an order.
    pub fn follow(&mut self) -> Result<Order> {
        let parent = self.topology.parent(self.link.location.rank);
        loop {
            let (Envelope { tag, note }, len) = self.inbox.probe(&self.link, parent)?;
            let Some(len) = len else {
                return Order::of(tag).spread(&self.link, &self.topology).map(|()| Order::of(tag));
            };
            self.begin_iteration(tag.has(Tag::TIMED));
            self.jobs[tag.job()].router.note =
                note.unwrap_or(Note { state_bytes: len, ..Note::default() });
            self.link.tag.set(Tag::for_job(tag.job()).with(Tag::TIMED, tag.has(Tag::TIMED)));
            self.take_steps(tag.job(), Bytes::Awaited(len), None)?;
            self.jobs[tag.job()].runner.discard();
        }
    }

    /// Whether the replicas halt after this iteration, which all decide from the same facts. If
    /// so they make sure that they have come to the same state.
    pub fn halts(&mut self, next: &Next<A::State>, limits: Limits) -> Result<bool> {
        let Location { rank, iteration } = self.link.location;
        let halts = (next.converged && !limits.rehearses)
            || limits.max_iters.is_some_and(|limit| iteration >= limit)
            || self.link.tag.get().pauses() != Tag::default();
        if halts {
            let wire = A::__state_wire();
            let digest = wire.digest(wire.encode(&next.state, &mut self.encoded)?);
            self.link.note.set(Some(Note { job: Note::NO_JOB, digest, ..Note::default() }));
            let farewell = self.topology.all_round(Cargo::Notice, Whose::Rank(rank));
            self.link.carry_out(&self.link.script(&farewell), &Notice)?;
        }
        Ok(halts)
    }

    /// Gives the master the seconds of each rank's maps.
    pub fn finish(&mut self) -> Result<Tally> {
        let seconds = self.share.as_ref().map(|_| self.stopwatch.split.map);
        Tally::gather(&self.link, &self.topology, seconds)
    }

    /// The name of the route that the attribute's own job took last.
    pub fn schedule(&self) -> String {
        self.topology.name(self.jobs[0].router.route)
    }

    /// A failure in the share belongs to its holder, whichever thread does the work.
    pub fn share_location(&self) -> Location {
        Location { rank: self.holder, ..self.link.location }
    }

    fn begin_iteration(&mut self, timed: bool) {
        self.link.location.iteration += 1;
        self.stopwatch.begin_iteration(timed);
    }

    /// `own_input` is there on a rank that does not have to wait for the state.
    fn take_steps(
        &mut self,
        job: usize,
        bytes: Bytes,
        own_input: Option<&A::Broadcast>,
    ) -> Result<()> {
        self.jobs[job].router.choose(&self.topology, &self.link);
        for index in 0.. {
            let Job { runner, router } = &mut self.jobs[job];
            match &router.steps[index] {
                Step::Pass(pass) if pass.cargo.is_folded() => {
                    runner.exchange(&self.link, pass, router.note.total, own_input.is_some())?;
                }
                Step::Pass(pass) => self.inbox.carry_out(&self.link, pass, bytes)?,
                Step::Map => self.map(job, own_input)?,
                Step::Compute => break,
            }
        }
        Ok(())
    }

    fn map(&mut self, job: usize, own_input: Option<&A::Broadcast>) -> Result<()> {
        let location = self.share_location();
        let (Job { runner, router }, link) = (&mut self.jobs[job], &self.link);
        let input = own_input.map_or_else(|| self.inbox.open(), Ok)?;
        self.stopwatch.charge(Phase::Broadcast);
        if own_input.is_some() {
            // While the state is in flight, where it delays nobody.
            self.stopwatch.lap();
        }
        if let Some(share) = &self.share {
            location.catch(|| {
                runner.map(
                    self.algorithm,
                    &*hooks::prepare(self.algorithm, input)?,
                    share,
                    location,
                )
            })?;
        }
        self.stopwatch.charge(Phase::Map);
        let is_late = self.halts_at.is_some_and(|time| Instant::now() >= time);
        link.tag.update(|tag| {
            tag.with(Tag::INTERRUPTED, signals::interrupted()).with(Tag::HALTING, is_late)
        });
        if router.must_compare {
            router.compare(&self.topology, link, runner.extent()?.unwrap_or_default())?;
        }
        Ok(())
    }
}

fn warn_if_cramped(fewest: f64, threads: usize) {
    if fewest < threads as f64 {
        console::warn(format!(
            "each worker has {threads} threads, but one may use only {fewest} of the CPUs; if a \
             launcher bound it, use `mpirun --bind-to none` or `srun --cpus-per-task {threads}`"
        ));
    }
}
