//! One iteration on one rank: the state arrives, the passes are made, and the partials leave.

use super::job::Job;
use super::rank::Rank;
use crate::algorithm::{Next, Seat, Stock, Total};
use crate::engine::messages::broadcast::{self, Buffer, Empty};
use crate::engine::messages::link::{Script, is_short};
use crate::engine::messages::tally;
use crate::engine::pass::Pass;
use crate::engine::stealer::{Errand, Timing};
use crate::error::Result;
use crate::process::{signals, watch};
use crate::schedule::{Cargo, Extent, Phase, Route, Step};
use crate::transport::{Envelope, Note, Tag};
use crate::value::{Erased, Ref, Shared, Value};
use crate::wire::AnyWire;
use std::time::Instant;

/// How a rank sends or receives what the workers get of the state.
pub(super) struct Courier {
    wire: AnyWire<Value>,
    is_short: bool,
    /// Raw bytes land directly in this value.
    received: Option<Value>,
    scratch: Vec<u8>,
}

/// What only a rank that computes keeps: the master, or a replica.
pub(super) struct Lead {
    courier: Courier,
    has_replicas: bool,
    /// When the master has the replicas halt, for it can't reach them while they iterate.
    pub halts_at: Option<Instant>,
    /// Of the last iteration, with the reasons to stop of every rank that this one has heard from.
    pub tag: Tag,
}

impl Rank<'_> {
    pub fn courier(&self) -> Courier {
        let wire = self.farm.method.broadcast_type().wire;
        Courier { is_short: is_short(&wire), wire, received: None, scratch: Vec::new() }
    }

    pub fn new_lead(&self) -> Lead {
        let has_replicas = self.topology.has_replicas();
        Lead { courier: self.courier(), has_replicas, halts_at: None, tag: Tag::default() }
    }

    /// The iteration of the master or of a replica, as far as the total.
    #[inline]
    pub fn lead(&mut self, lead: &mut Lead, state: Ref) -> Result<Total> {
        let Courier { wire, scratch, .. } = &mut lead.courier;
        let is_timed = self.stopwatch.is_due();
        self.begin_iteration(is_timed);
        let job = self.farm.method.pick_job(state);
        let sent = self.farm.method.to_broadcast(state);
        let bytes = wire.encode(sent.view(), scratch)?;
        let Job { router, level, announced, .. } = &mut self.jobs[job];
        router.choose(&self.topology, bytes.len());
        // It tells a worker what the route was chosen from and how long blocks are, and shows a
        // replica whether it is in step with the others.
        let has_news = std::mem::replace(announced, *level) != *level;
        let note = (has_news || router.route() != Route::TREE).then(|| Note {
            level: *level,
            unused: 0,
            state_bytes: bytes.len(),
            total: router.total,
            job: job as u32,
            digest: if lead.has_replicas { wire.digest(bytes) } else { 0 },
        });
        let mut envelope = Envelope { tag: Tag::for_job(job).with(Tag::TIMED, is_timed), note };
        for script in self.jobs[job].router.steps.opening.iter().filter_map(Step::shipment) {
            self.trace_step("exchange", job);
            broadcast::pass_on(&self.link, script, Buffer::Full(bytes), false, &mut envelope)?;
        }
        // While the state is in flight, where it delays nobody.
        self.stopwatch.lap();
        self.work(job, sent.view(), &mut envelope)?;
        let is_late = lead.halts_at.is_some_and(|time| Instant::now() >= time);
        envelope.tag = envelope.tag.with(Tag::HALTING, is_late);
        self.reduce(job, &mut envelope, true)?;
        lead.tag = envelope.tag;
        self.stopwatch.charge(Phase::Reduce);
        self.jobs[job].learn_from_total(self.blocking)?;
        Ok(Total { job, partial: self.jobs[job].partials.stealer.forest.take_total() })
    }

    /// A worker's iterations, until the master gives an order, whose tag this gives.
    pub fn follow(&mut self, courier: &mut Courier) -> Result<Tag> {
        let Courier { wire, is_short, received, scratch } = courier;
        let parent = self.topology.parent(self.link.location.rank);
        loop {
            let (Envelope { tag, note }, len) = self.link.transport.probe(parent, *is_short)?;
            if note.is_none() && tag.has(Tag::NOTHING) {
                return Ok(tag);
            }
            let len = note.map_or(len, |note| note.state_bytes);
            let (job, is_timed) = (tag.job(), tag.has(Tag::TIMED));
            self.begin_iteration(is_timed);
            let Job { router, level, .. } = &mut self.jobs[job];
            *level = note.map_or(*level, |note| note.level);
            router.total = note.map(|note| note.total).unwrap_or_default();
            router.choose(&self.topology, len);
            let mut envelope = Envelope { tag: Tag::for_job(job).with(Tag::TIMED, is_timed), note };
            let room = wire.landing(len, received, scratch)?;
            for script in self.jobs[job].router.steps.opening.iter().filter_map(Step::shipment) {
                self.trace_step("exchange", job);
                broadcast::pass_on(
                    &self.link,
                    script,
                    Buffer::Empty(room),
                    *is_short,
                    &mut envelope,
                )?;
            }
            wire.settle(received, scratch)?;
            self.work(job, received.as_ref().expect("it has settled").view(), &mut envelope)?;
            self.reduce(job, &mut envelope, false)?;
            self.jobs[job].partials.discard();
        }
    }

    /// Whether the replicas halt after the iteration that has come to `next`. All of them decide
    /// from the same facts.
    #[inline]
    pub fn halts(&mut self, lead: &Lead, next: Next) -> Result<bool> {
        let limits = self.farm.limits;
        let halts = lead.has_replicas
            && (next.converged
                || limits.max_iters.is_some_and(|limit| self.link.location.iteration >= limit)
                || lead.tag.pauses() != Tag::default());
        if halts {
            self.take_leave(lead.tag, next)?;
        }
        Ok(halts)
    }

    /// Meets the shipments that another iteration would begin with, so that a replica that has
    /// gone on, or has come to another state, finds that out.
    #[cold]
    fn take_leave(&self, tag: Tag, next: Next) -> Result<()> {
        let wire = self.farm.method.state_type().wire;
        let digest = wire.digest(wire.encode(next.state, &mut Vec::new())?);
        let note = Some(Note { job: Note::NO_JOB, digest, ..Note::default() });
        for step in &self.jobs[next.job].router.steps.closing {
            let Step::Halt(script) = step else { continue };
            self.trace_step(step.name(), next.job);
            let (payload, mut envelope) = match script.cargo {
                Cargo::Values => (Empty::InPlaceOfValues, Envelope::default()),
                _ => (Empty::Notice, Envelope { tag, note }),
            };
            self.link.carry_out(script, &payload, &mut envelope)?;
        }
        Ok(())
    }

    /// From the state, as it was `received`, to this rank's partials.
    #[inline]
    fn work(&mut self, job: usize, received: Ref, envelope: &mut Envelope) -> Result<()> {
        let timing = self.begin_work(job)?;
        let mut errand =
            Errand { location: self.link.location, job, level: self.jobs[job].level, timing };
        let mut input = Shared::Borrowed(&());
        if let Some(holding) = &self.holding {
            errand.location = holding.location(errand.location);
            input = errand.location.catch(|| self.farm.method.prepare(received))?;
        }
        for step in &self.jobs[job].router.steps.clone().working {
            self.trace_step(step.name(), job);
            match step {
                Step::Publish => errand.location.catch(|| self.publish(&input, errand))?,
                Step::Map => errand.location.catch(|| self.map(&input, errand))?,
                Step::Exchange(script) => self.exchange_values(script, envelope)?,
                Step::Return(script) => self.return_blocks(job, script, envelope)?,
                Step::Compare(script) => self.compare(job, script, envelope)?,
                Step::Compute(_) | Step::Halt(_) => unreachable!("these close an iteration"),
            }
        }
        envelope.tag = envelope.tag.with(Tag::INTERRUPTED, signals::interrupted());
        Ok(())
    }

    #[inline]
    fn begin_work(&mut self, job: usize) -> Result<Timing> {
        let cut_level = self.mobility.as_ref().and_then(|mobility| mobility.cut_level);
        if cut_level.is_some_and(|cut| self.jobs[job].level > cut) {
            // The shares' bounds would cut this job's blocks, and so change its bits.
            self.move_to(None)?;
        }
        self.stopwatch.charge(Phase::Broadcast);
        let mobility = self.mobility.as_mut().filter(|_| self.holding.is_some());
        let wants_blocks = mobility.is_some_and(|mobility| mobility.times.begin(job));
        Ok(match (self.stopwatch.is_timing(), wants_blocks) {
            (false, _) => Timing::Off,
            (true, false) => Timing::Threads,
            (true, true) => Timing::Blocks,
        })
    }

    fn publish(&mut self, input: &Shared, errand: Errand) -> Result<()> {
        let (method, Some(holding)) = (self.farm.method, &mut self.holding) else { return Ok(()) };
        let publish = |stock: &Stock, run| {
            let Seat { board, first } =
                stock.seat.as_ref().expect("a stock that publishes has a seat");
            method.publish(input.view(), stock, run, &*board.values, *first);
        };
        let publisher = &mut self.jobs[errand.job].publisher;
        publisher.for_each(&publish, &mut holding.share, errand)?;
        let blocks = self.mobility.as_mut().map(|mobility| &mut mobility.times.blocks);
        self.stopwatch.end_pass(publisher, blocks);
        Ok(())
    }

    /// Of published values, or of the notices that say that all have them.
    fn exchange_values(&mut self, script: &Script, envelope: &mut Envelope) -> Result<()> {
        let holding = self.holding.as_ref();
        match holding.and_then(|holding| holding.correspondents.as_ref().zip(holding.board())) {
            _ if script.cargo == Cargo::Notice => {
                self.link.carry_out(script, &Empty::Notice, envelope)?
            }
            Some((correspondents, board)) => {
                correspondents.exchange(&self.link, script, &*board.values)?
            }
            None => {}
        }
        self.stopwatch.charge(Phase::Broadcast);
        Ok(())
    }

    #[inline]
    fn map(&mut self, input: &Shared, errand: Errand) -> Result<()> {
        let Some(holding) = &mut self.holding else { return Ok(()) };
        let Job { hooks, making, partials, block_folds, .. } = &mut self.jobs[errand.job];
        let times_folds = self.blocking.adds_folds(*making, errand.level)
            && block_folds.begin(errand.timing != Timing::Off);
        let pass = Pass {
            work: &|stock, runs| hooks.fold_runs(input.view(), stock, runs),
            fold: &|left, right| hooks.fold(left, right),
            making: *making,
        };
        if times_folds {
            let fold = &|left, right| block_folds.time(|| hooks.fold(left, right));
            let one_by_one = Errand { timing: Timing::Blocks, ..errand };
            partials.stealer.run(&Pass { fold, ..pass }, &mut holding.share, one_by_one)?;
        } else {
            partials.stealer.run(&pass, &mut holding.share, errand)?;
        }
        if !self.topology.has_moved() {
            partials.stealer.settle(pass.fold, *making, &holding.share, errand.level);
        }
        let mobility = self.mobility.as_mut().filter(|_| errand.timing == Timing::Blocks);
        let mut times = mobility.map(|mobility| &mut mobility.times);
        self.stopwatch
            .end_pass(&mut partials.stealer, times.as_mut().map(|times| &mut times.blocks));
        if let Some(times) = times {
            times.end(errand.job);
        }
        Ok(())
    }

    fn return_blocks(
        &mut self,
        job: usize,
        script: &Script,
        envelope: &mut Envelope,
    ) -> Result<()> {
        let Job { hooks, making, partials, level, .. } = &mut self.jobs[job];
        partials.return_blocks(&self.link, script, envelope)?;
        if let Some(holding) = &self.holding {
            let fold = &|left, right| hooks.fold(left, right);
            partials.stealer.settle(fold, *making, &holding.share, *level);
        }
        Ok(())
    }

    #[cold]
    fn compare(&mut self, job: usize, script: &Script, envelope: &mut Envelope) -> Result<()> {
        let Job { partials, router, .. } = &mut self.jobs[job];
        let mine = partials.extent()?.unwrap_or_default();
        let longest = tally::combined(&self.link, script, envelope, mine, |one, other| Extent {
            items: one.items.max(other.items),
            bytes: one.bytes.max(other.bytes),
        })?;
        router.expect(&self.topology, longest);
        Ok(())
    }

    /// `keeps` says that this rank computes, and so wants the total.
    #[inline]
    fn reduce(&mut self, job: usize, envelope: &mut Envelope, keeps: bool) -> Result<()> {
        let Job { hooks, partials, router, .. } = &mut self.jobs[job];
        let fold = &|left, right| hooks.fold(left, right);
        for step in &router.steps.closing {
            if !matches!(step, Step::Halt(_)) {
                self.link.trace(|print| print(format_args!("step {} of job {job}", step.name())));
            }
            match step {
                Step::Exchange(script) if script.cargo.is_folded() => {
                    partials.exchange(&self.link, script, envelope, fold, (router.total, keeps))?;
                }
                Step::Exchange(notices) => {
                    self.link.carry_out(notices, &Empty::Notice, envelope)?
                }
                _ => {}
            }
        }
        Ok(())
    }

    #[inline]
    fn begin_iteration(&mut self, is_timed: bool) {
        watch::note_progress();
        if watch::is_look_due() {
            self.link.transport.look();
        }
        self.link.location.iteration += 1;
        self.stopwatch.begin_iteration(is_timed);
    }

    #[inline]
    fn trace_step(&self, name: &str, job: usize) {
        self.link.trace(|print| print(format_args!("step {name} of job {job}")));
    }
}
