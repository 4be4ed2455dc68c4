//! What a rank does for each kind of step that the schedule gives it.

use super::rank::{Job, Rank};
use super::turn::{Ending, Next, Turn};
use crate::algorithm::{Derived, Hooks, hooks};
use crate::engine::messages::broadcast::Notice;
use crate::engine::messages::link::Script;
use crate::engine::messages::tally::Combined;
use crate::error::Result;
use crate::farm::share::mapping::Errand;
use crate::process::signals;
use crate::schedule::{Cargo, Extent, Level, Phase, Step, Who};
use crate::transport::{Note, Tag};
use std::time::Instant;

impl<A: Hooks> Rank<'_, A> {
    #[inline]
    pub(super) fn take_steps(&mut self, mut turn: Turn<A>) -> Result<Ending<A::State>> {
        let job = turn.envelope.tag.job();
        let steps = self.jobs[job].router.steps.clone();
        steps.opening.iter().try_for_each(|step| self.take(step, job, &mut turn))?;
        self.begin_work(job, &mut turn)?;
        let steps = self.jobs[job].router.steps.clone();
        steps.working.iter().try_for_each(|step| self.take(step, job, &mut turn))?;
        let steps = self.jobs[job].router.steps.clone();
        steps.closing.iter().try_for_each(|step| self.take(step, job, &mut turn))?;
        Ok(Ending { is_interrupted: turn.envelope.tag.has(Tag::INTERRUPTED), ..turn.ending })
    }

    #[inline]
    fn take(&mut self, step: &Step<Script>, job: usize, turn: &mut Turn<A>) -> Result<()> {
        self.link.trace(|print| print(format_args!("step {} of job {job}", step.name())));
        match step {
            Step::Exchange(shipment) if shipment.cargo.is_folded() => {
                let Job { runner, router, .. } = &mut self.jobs[job];
                runner.exchange(
                    &self.link,
                    shipment,
                    &mut turn.envelope,
                    router.total,
                    turn.lead.is_some(),
                )
            }
            Step::Exchange(shipment) if shipment.cargo == Cargo::Values => {
                self.exchange_values(shipment)
            }
            Step::Exchange(shipment) => {
                self.inbox.carry_out(&self.link, shipment, turn.broadcast, &mut turn.envelope)
            }
            Step::Publish => self.publish(job, turn),
            Step::Map => self.map(job, turn),
            Step::Return(shipment) => self.return_blocks(shipment, job, turn),
            Step::Compare(shipment) => self.compare(shipment, job, turn),
            Step::Compute(who) => self.compute(*who, job, turn),
            Step::Halt(shipment) => self.halt(shipment, turn),
        }
    }

    #[inline]
    fn begin_work(&mut self, job: usize, turn: &mut Turn<A>) -> Result<()> {
        if A::__MOVABLE && self.cut_level.is_some_and(|cut| self.jobs[job].level > cut) {
            // The shares' bounds would cut this job's blocks, and so change its bits.
            self.move_to(None)?;
        }
        turn.times_blocks = A::__MOVABLE
            && self.may_move
            && self.share.is_some()
            && self.block_times.begin(job)
            && self.stopwatch.is_timing();
        match turn.lead {
            // While the state is in flight, where it delays nobody.
            Some(_) => self.stopwatch.lap(),
            None => self.inbox.open()?,
        }
        Ok(())
    }

    fn publish(&mut self, job: usize, turn: &mut Turn<A>) -> Result<()> {
        let Some(share) = self.share.as_ref().filter(|_| A::__PUBLISHES) else { return Ok(()) };
        let (location, is_timed) = (self.share_location(), self.stopwatch.is_timing());
        let errand = Errand {
            location,
            level: self.jobs[job].level,
            is_timed,
            times_blocks: turn.times_blocks,
        };
        let received = turn.lead.as_ref().map_or_else(|| self.inbox.value(), |lead| lead.input);
        self.stopwatch.charge(Phase::Broadcast);
        let input = location.catch(|| hooks::prepare(self.algorithm, received))?;
        let times =
            share.publish(self.algorithm, &input, errand, &mut share.board().values_mut())?;
        self.block_times.blocks.extend(times);
        if let Derived::Owned(prepared) = input {
            turn.prepared = Some(prepared.into());
        }
        self.stopwatch.charge(Phase::Map);
        Ok(())
    }

    fn exchange_values(&self, shipment: &Script) -> Result<()> {
        let Some((correspondents, share)) =
            self.correspondents.as_ref().zip(self.share.as_ref()).filter(|_| A::__PUBLISHES)
        else {
            return Ok(());
        };
        correspondents.exchange(&self.link, shipment, Some(share.board()))
    }

    fn map(&mut self, job: usize, turn: &mut Turn<A>) -> Result<()> {
        let (location, has_moved) = (self.share_location(), self.topology.has_moved());
        let received = turn.lead.as_ref().map_or_else(|| self.inbox.value(), |lead| lead.input);
        self.stopwatch.charge(Phase::Broadcast);
        if let Some(share) = &mut self.share {
            if let Some(commons) = self.commons.take() {
                share.meet_others(commons);
            }
            let (Job { runner, level, .. }, stopwatch) = (&mut self.jobs[job], &mut self.stopwatch);
            let (block_times, is_timed) = (&mut self.block_times, stopwatch.is_timing());
            let times_blocks = A::__MOVABLE && turn.times_blocks;
            let errand = Errand { location, level: *level, is_timed, times_blocks };
            location.catch(|| {
                let prepared = turn.prepared.take();
                let input = match &prepared {
                    Some(prepared) => Derived::Borrowed(&**prepared),
                    None => hooks::prepare(self.algorithm, received)?,
                };
                runner.map(self.algorithm, &input, share, errand)?;
                if is_timed {
                    runner.report_times(&mut |thread, times| {
                        stopwatch.charge_idle(thread, times.finished_at);
                        block_times.blocks.extend_from_slice(&times.blocks);
                    });
                }
                if times_blocks {
                    block_times.end(job);
                }
                if has_moved { Ok(()) } else { runner.settle(share, *level) }
            })?;
        }
        self.stopwatch.charge(Phase::Map);
        let halts_at = turn.lead.as_ref().and_then(|lead| lead.halts_at);
        let is_late = halts_at.is_some_and(|time| Instant::now() >= time);
        let tag = &mut turn.envelope.tag;
        *tag = tag.with(Tag::INTERRUPTED, signals::interrupted()).with(Tag::HALTING, is_late);
        Ok(())
    }

    fn return_blocks(&mut self, shipment: &Script, job: usize, turn: &mut Turn<A>) -> Result<()> {
        let Job { runner, level, .. } = &mut self.jobs[job];
        runner.return_blocks(&self.link, shipment, &mut turn.envelope)?;
        self.share.as_ref().map_or(Ok(()), |share| runner.settle(share, *level))
    }

    #[cold]
    fn compare(&mut self, shipment: &Script, job: usize, turn: &mut Turn<A>) -> Result<()> {
        let Job { runner, router, .. } = &mut self.jobs[job];
        let mine = runner.extent()?.unwrap_or_default();
        let longest =
            Combined::over(&self.link, shipment, &mut turn.envelope, mine, |one, other| Extent {
                items: one.items.max(other.items),
                bytes: one.bytes.max(other.bytes),
            })?;
        router.expect(&self.topology, longest);
        Ok(())
    }

    fn compute(&mut self, who: Who, job: usize, turn: &mut Turn<A>) -> Result<()> {
        let Job { runner, router, level, follows_totals, .. } = &mut self.jobs[job];
        if who == Who::Master && self.link.location.rank > 0 {
            runner.discard();
            return Ok(());
        }
        let state = turn.lead.as_ref().expect("a rank that computes has the state").state;
        self.stopwatch.charge(Phase::Reduce);
        if router.needs_extent || *follows_totals {
            match runner.extent()? {
                Some(total) => {
                    *level = runner.level(self.blocking, Some(total.bytes));
                    if router.needs_extent {
                        router.total = total;
                    }
                }
                // A search that finds nothing has work to balance all the same.
                None if *level == Level::UNKNOWN => *level = runner.level(self.blocking, Some(0)),
                None => {}
            }
        }
        if !A::__DRIVES {
            let next = runner.compute(self.algorithm, state)?;
            let converged = hooks::stop(self.algorithm, state, &next);
            turn.ending.next = Some(Next { state: next, converged });
        }
        Ok(())
    }

    /// All replicas decide from the same facts.
    fn halt(&mut self, farewell: &Script, turn: &mut Turn<A>) -> Result<()> {
        let Turn { envelope, ending, .. } = turn;
        let next = ending.next.as_ref().expect("a replica has computed");
        ending.replicas_halted = (next.converged && !self.limits.rehearses)
            || self.limits.max_iters.is_some_and(|limit| self.link.location.iteration >= limit)
            || envelope.tag.pauses() != Tag::default();
        if ending.replicas_halted && farewell.cargo == Cargo::Values {
            self.correspondents
                .iter()
                .try_for_each(|all| all.exchange(&self.link, farewell, None))?;
        } else if ending.replicas_halted {
            let wire = A::__state_wire();
            let digest = wire.digest(wire.encode(&next.state, &mut Vec::new())?);
            envelope.note = Some(Note { job: Note::NO_JOB, digest, ..Note::default() });
            self.link.carry_out(farewell, &Notice, envelope)?;
        }
        Ok(())
    }
}
