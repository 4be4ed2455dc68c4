//! One rank with its share, taking the steps that the schedule gives it.

use super::broadcast::{Bytes, Inbox, Notice};
use super::job_runner::{JobRunner, runners};
use super::link::{Link, Location};
use super::router::Router;
use super::tally::Tally;
use super::timing::Stopwatch;
use super::{FarmConfig, Share};
use crate::algorithm::{Hooks, hooks};
use crate::error::Result;
use crate::process::{self, console, signals};
use crate::schedule::{Cargo, Partition, Phase, Step, Topology, Whose};
use crate::transport::{Envelope, Note, Tag};
use std::mem;
use std::ops::Range;
use std::time::Instant;

pub(super) struct Rank<'a, A: Hooks> {
    pub algorithm: &'a A,
    pub link: Link<'a>,
    pub topology: Topology,
    /// Whether other ranks compute too.
    pub has_replicas: bool,
    pub deadline: Option<Instant>,
    share: Option<Share<'a, A::Element>>,
    /// A failure in the share belongs to this rank, whichever thread does its work.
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
            Share::load(algorithm, &bounds, transport.is_crowded(), location)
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
            deadline: farm.limits.deadline,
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
        let next = self.take_steps(job, Bytes::Held(bytes), Some(Own { state, input: &input }))?;
        self.encoded = scratch;
        Ok(next.expect("a rank that has the state computes"))
    }

    /// A worker's iteration. False if the master has ended the run instead.
    pub fn follow(&mut self, parent: usize) -> Result<bool> {
        let (Envelope { tag, note }, Some(len)) = self.inbox.probe(&self.link, parent)? else {
            return Ok(false);
        };
        self.begin_iteration(tag.has(Tag::TIMED));
        self.jobs[tag.job()].router.note =
            note.unwrap_or(Note { state_bytes: len, ..Note::default() });
        self.link.tag.set(Tag::for_job(tag.job()).with(Tag::TIMED, tag.has(Tag::TIMED)));
        self.take_steps(tag.job(), Bytes::Awaited(len), None).map(|_| true)
    }

    /// Ends the run, and gives the master the seconds of each rank's maps. Replicas that have
    /// iterated give their `last` state, and make sure that all have come to the same end.
    pub fn finish(&mut self, last: Option<&A::State>) -> Result<Tally> {
        let whose = Whose::Rank(self.link.location.rank);
        let farewell = match last {
            Some(state) => {
                let wire = A::__state_wire();
                let digest = wire.digest(wire.encode(state, &mut self.encoded)?);
                self.link.note.set(Some(Note { job: Note::NO_JOB, digest, ..Note::default() }));
                self.topology.all_round(Cargo::Notice, whose)
            }
            None => self.topology.downwards(Cargo::Notice, whose),
        };
        self.link.carry_out(&self.link.script(&farewell), &Notice)?;
        let seconds = self.share.as_ref().map(|_| self.stopwatch.split.map);
        Tally::gather(&self.link, &self.topology, seconds)
    }

    /// The name of the route that the attribute's own job took last.
    pub fn schedule(&self) -> String {
        self.topology.name(self.jobs[0].router.route)
    }

    fn begin_iteration(&mut self, timed: bool) {
        self.link.location.iteration += 1;
        self.stopwatch.begin_iteration(timed);
    }

    fn take_steps(
        &mut self,
        job: usize,
        bytes: Bytes,
        own: Option<Own<A>>,
    ) -> Result<Option<Next<A::State>>> {
        self.jobs[job].router.choose(&self.topology, &self.link);
        for index in 0.. {
            let Job { runner, router } = &mut self.jobs[job];
            match &router.steps[index] {
                Step::Pass(pass) if pass.cargo.is_folded() => {
                    runner.exchange(&self.link, pass, router.note.total, own.is_some())?;
                }
                Step::Pass(pass) => self.inbox.carry_out(&self.link, pass, bytes)?,
                Step::Map => self.map(job, own.as_ref().map(|own| own.input))?,
                Step::Compute => break,
            }
        }
        let Some(own) = own else {
            self.jobs[job].runner.discard();
            return Ok(None);
        };
        self.compute(job, own.state).map(Some)
    }

    fn map(&mut self, job: usize, own_input: Option<&A::Broadcast>) -> Result<()> {
        let (Job { runner, router }, link) = (&mut self.jobs[job], &self.link);
        let input = own_input.map_or_else(|| self.inbox.open(), Ok)?;
        self.stopwatch.charge(Phase::Broadcast);
        if own_input.is_some() {
            // While the state is in flight, where it delays nobody.
            self.stopwatch.lap();
        }
        if let Some(share) = &self.share {
            let location = Location { rank: self.holder, ..link.location };
            location.catch(|| runner.map(self.algorithm, input, share, location))?;
        }
        self.stopwatch.charge(Phase::Map);
        let is_late =
            self.has_replicas && self.deadline.is_some_and(|deadline| Instant::now() >= deadline);
        link.tag.update(|tag| {
            tag.with(Tag::INTERRUPTED, signals::interrupted()).with(Tag::OUT_OF_TIME, is_late)
        });
        if router.must_compare {
            router.compare(&self.topology, link, runner.extent()?.unwrap_or_default())?;
        }
        Ok(())
    }

    fn compute(&mut self, job: usize, state: &A::State) -> Result<Next<A::State>> {
        let Job { runner, router } = &mut self.jobs[job];
        self.stopwatch.charge(Phase::Reduce);
        if router.needs_extent {
            router.note.total = runner.extent()?.unwrap_or(router.note.total);
        }
        let next = runner.compute(self.algorithm, state)?;
        Ok(Next { converged: hooks::stop(self.algorithm, state, &next), state: next })
    }
}

/// The state, on a rank that does not have to wait for it.
struct Own<'s, A: Hooks> {
    state: &'s A::State,
    input: &'s A::Broadcast,
}

fn warn_if_cramped(fewest: f64, threads: usize) {
    if fewest < threads as f64 {
        console::warn(format!(
            "each worker has {threads} threads, but one may use only {fewest} of the CPUs; if a \
             launcher bound it, use `mpirun --bind-to none` or `srun --cpus-per-task {threads}`"
        ));
    }
}
