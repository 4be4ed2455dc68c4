//! One rank with its share, taking the steps that the schedule gives it.

use super::broadcast::{Bytes, Inbox, Notice};
use super::job_runner::{JobRunner, runners};
use super::link::{Link, Location};
use super::tally::Tally;
use super::timing::Stopwatch;
use super::{FarmConfig, Share};
use crate::algorithm::{Hooks, hooks};
use crate::error::Result;
use crate::process::{self, console, signals};
use crate::schedule::{Cargo, Extent, Partition, Phase, Reduction, Route, Step, Topology, Whose};
use crate::transport::{Envelope, Note, Tag};
use std::mem;
use std::ops::Range;

pub(super) struct Rank<'a, A: Hooks> {
    algorithm: &'a A,
    pub link: Link<'a>,
    topology: Topology,
    /// Where a worker's orders come from.
    pub parent: Option<usize>,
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
    reduction: Reduction,
    /// The ranks can't know each other's partials, so they go by the last total.
    expected: Extent,
    /// The route of the last iteration, and its steps.
    route: Route,
    steps: Vec<Step>,
}

/// What `compute` and `stop` made of an iteration.
pub(crate) struct Next<State> {
    pub state: State,
    pub converged: bool,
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
        let topology = Topology::new(farm.ranks, layout.schedule, partition);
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
            reduction: runner.reduction(),
            runner,
            expected: Extent::default(),
            route: Route::default(),
            steps: topology.iteration(Route::default(), Whose::Rank(rank)),
        };
        Ok(Some(Self {
            algorithm,
            link,
            jobs: runners(grouping).into_iter().map(job).collect(),
            parent: topology.downwards(Cargo::Notice, Whose::Rank(rank)).first_sender(rank),
            topology,
            share,
            holder,
            inbox: Inbox::new(A::__broadcast_wire()),
            encoded: Vec::new(),
            stopwatch: Stopwatch::new(),
        }))
    }

    /// The master's iteration.
    pub fn lead(&mut self, state: &A::State) -> Result<Next<A::State>> {
        let timed = self.stopwatch.is_due();
        self.begin_iteration(timed);
        let job = hooks::pick_job(self.algorithm, state);
        self.link.tag.set(Tag::for_job(job).with(Tag::TIMED, timed));
        let (input, mut scratch) =
            (hooks::to_broadcast(self.algorithm, state), mem::take(&mut self.encoded));
        let bytes = Bytes::Held(self.inbox.wire.encode(&input, &mut scratch)?);
        let next = self.take_steps(job, bytes, Some(Own { state, input: &input }))?;
        self.encoded = scratch;
        Ok(next.expect("a rank that has the state computes"))
    }

    /// A worker's iteration. False if the master has ended the run instead.
    pub fn follow(&mut self, parent: usize) -> Result<bool> {
        let (Envelope { tag, note }, Some(len)) = self.inbox.probe(&self.link, parent)? else {
            return Ok(false);
        };
        self.begin_iteration(tag.has(Tag::TIMED));
        let Note { total_items, total_bytes, .. } = note.unwrap_or_default();
        self.jobs[tag.job()].expected =
            Extent { items: total_items as usize, bytes: total_bytes as usize };
        self.link.tag.set(Tag::for_job(tag.job()).with(Tag::TIMED, tag.has(Tag::TIMED)));
        self.take_steps(tag.job(), Bytes::Awaited(len), None).map(|_| true)
    }

    /// Spreads the word that the run is over, and gives the master the seconds of each rank's maps.
    pub fn finish(&mut self) -> Result<Tally> {
        let farewell = self.topology.downwards(Cargo::Notice, Whose::Rank(self.link.location.rank));
        self.link.carry_out(&farewell, &Notice)?;
        let seconds = self.share.as_ref().map(|_| self.stopwatch.split.map);
        Tally::gather(&self.link, &self.topology, seconds)
    }

    /// The name of the route that the attribute's own job took last.
    pub fn schedule(&self) -> String {
        self.topology.name(self.jobs[0].route)
    }

    fn begin_iteration(&mut self, timed: bool) {
        self.link.location.iteration += 1;
        self.stopwatch.begin_iteration(timed);
    }

    /// Every rank chooses the same route, since the note tells it all that the master knows.
    fn choose_route(&mut self, job: usize, state_bytes: usize) {
        let Job { reduction, expected, route, steps, .. } = &mut self.jobs[job];
        let chosen = self.topology.route(state_bytes, *reduction, expected.bytes);
        if mem::replace(route, chosen) != chosen {
            *steps = self.topology.iteration(chosen, Whose::Rank(self.link.location.rank));
        }
        let note = Note {
            state_bytes: state_bytes as u64,
            total_items: expected.items as u64,
            total_bytes: expected.bytes as u64,
        };
        self.link.note.set((!chosen.is_plain()).then_some(note));
    }

    fn take_steps(
        &mut self,
        job: usize,
        bytes: Bytes,
        own: Option<Own<A>>,
    ) -> Result<Option<Next<A::State>>> {
        self.choose_route(job, bytes.len());
        let Self { algorithm, link, inbox, stopwatch, .. } = self;
        let Job { runner, reduction, expected, steps, .. } = &mut self.jobs[job];
        for step in &*steps {
            match step {
                Step::Pass(pass) => match pass.cargo {
                    Cargo::Notice | Cargo::State => inbox.carry_out(link, pass, bytes)?,
                    Cargo::Partials => runner.exchange(link, pass, *expected, own.is_some())?,
                },
                Step::Map => {
                    let input = own.as_ref().map_or_else(|| inbox.open(), |own| Ok(own.input))?;
                    stopwatch.charge(Phase::Broadcast);
                    if own.is_some() {
                        // While the state is in flight, where it delays nobody.
                        stopwatch.lap();
                    }
                    if let Some(share) = &self.share {
                        let location = Location { rank: self.holder, ..link.location };
                        location.catch(|| runner.map(algorithm, input, share, location))?;
                    }
                    stopwatch.charge(Phase::Map);
                    link.tag.update(|tag| tag.with(Tag::INTERRUPTED, signals::interrupted()));
                }
                Step::Compute => {
                    let Some(Own { state, .. }) = own else { break };
                    stopwatch.charge(Phase::Reduce);
                    if self.topology.suits_sizes(*reduction) {
                        *expected = runner.extent()?.unwrap_or(*expected);
                    }
                    let next = runner.compute(algorithm, state)?;
                    let converged = hooks::stop(*algorithm, state, &next);
                    return Ok(Some(Next { state: next, converged }));
                }
            }
        }
        runner.discard();
        Ok(None)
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
