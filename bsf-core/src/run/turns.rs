//! The turns of a program's real run: its limits, checkpoints and progress.
//!
//! Signals and clocks differ between ranks, so the ranks meet now and then to agree on them. A turn
//! may be far quicker than a meeting, so they also agree on when to meet next.

use super::checkpoint::{TeamCheckpointer, warn_of_failure};
use super::monitor::Monitor;
use super::nan_watch::NanWatch;
use super::{Run, StopReason};
use crate::error::{Error, Kind, Result};
use crate::process::{signals, watch};
use crate::team::{Conductor, Crew, Saved, Variables, Verdict};
use std::time::{Duration, Instant};

/// After SIGTERM a launcher may allow only a second.
const MEET_EVERY: Duration = Duration::from_millis(200);
/// In case the turns get much slower, and have no folding pass to carry the alarm.
const MOST_TURNS_APART: u64 = 256;
/// What may be due at a meeting: a look for a NaN, or that and a checkpoint.
const LOOK: u64 = 1;
const SAVE: u64 = 2;

pub(super) struct Turns {
    pub checkpointer: TeamCheckpointer,
    /// The last turn that may run, and why.
    last: Option<(u64, StopReason)>,
    deadline: Option<Instant>,
    shows_progress: bool,
    monitor: Option<Monitor>,
    pub nan_watch: NanWatch,
    resumed_at: u64,
    /// How many turns were done at the last meeting, and when that was.
    last_meeting: (u64, Instant),
    next_meeting: u64,
    /// `None` if the program has left the loop by itself.
    pub stop_reason: Option<StopReason>,
}

impl Turns {
    /// The time limit runs from `began`.
    pub fn new(
        checkpointer: TeamCheckpointer,
        options: &Run,
        began: Instant,
        shows_progress: bool,
    ) -> Self {
        Self {
            checkpointer,
            last: options.last_iteration(),
            deadline: options.deadline(began),
            shows_progress,
            monitor: None,
            nan_watch: NanWatch::new(0),
            resumed_at: 0,
            last_meeting: (0, began),
            next_meeting: 0,
            stop_reason: None,
        }
    }

    /// Gives any reason to pause, and what is due. The master's clock decides.
    fn meet(&mut self, crew: &Crew) -> Result<(Option<StopReason>, u64)> {
        let (done, now) = (crew.turns(), crew.now());
        let mut mine = [signals::interrupted().into(), 0, 0, 0];
        if crew.rank() == 0 {
            let has_passed =
                |time: Option<Instant>| u64::from(time.is_some_and(|time| now >= time));
            mine[1] = has_passed(self.deadline);
            mine[2] = (SAVE * has_passed(self.checkpointer.due()))
                .max(LOOK * has_passed(self.nan_watch.due(done)));
            mine[3] = if crew.ranks().count == 1 { 1 } else { self.turns_until_needed(done, now) };
        }
        let [is_signalled, is_late, due, turns] = crew.greatest(mine)?;
        (self.last_meeting, self.next_meeting) = ((done, now), done + turns);
        crew.alarm.has_rung.set(false);
        let pause = match (is_signalled, is_late) {
            (0, 0) => None,
            (0, _) => Some(StopReason::TimeLimit),
            _ => Some(StopReason::Signal),
        };
        Ok((pause, due))
    }

    /// Every rank calls this at once.
    fn look_for_nan(&mut self, crew: &Crew, saved: &mut dyn Saved) -> Result<()> {
        if self.nan_watch.has_found {
            return Ok(());
        }
        let (began, variables) = (Instant::now(), Variables::of(saved));
        // Counted from the end, so that the greatest is the first.
        let first = variables
            .iter()
            .position(|variable| variable.has_nan())
            .map_or(0, |at| variables.len() - at);
        let [first, ..] = crew.greatest([first as u64; 4])?;
        let place = (first > 0).then(|| {
            format!("variable {} of those given to `next`", variables.len() + 1 - first as usize)
        });
        self.nan_watch.has_looked(crew.turns(), began, place.as_deref(), crew.rank() == 0);
        crew.leave_out(began);
        Ok(())
    }

    fn turns_until_needed(&self, done: u64, now: Instant) -> u64 {
        let (done_before, then) = self.last_meeting;
        let a_turn = (now - then).as_secs_f64() / (done - done_before) as f64;
        let time = self.next_event().map_or(MEET_EVERY, |event| (event - now).min(MEET_EVERY));
        ((time.as_secs_f64() / a_turn) as u64).clamp(1, MOST_TURNS_APART)
    }

    fn next_event(&self) -> Option<Instant> {
        self.deadline.into_iter().chain(self.checkpointer.due()).min()
    }
}

impl Conductor for Turns {
    fn begin(&mut self, crew: &Crew, saved: &mut dyn Saved) -> Result<Result<u64>> {
        Ok(self.checkpointer.begin(crew, saved)?.inspect(|&done| {
            let (now, limit) = (Instant::now(), self.last.map(|(count, _)| count));
            self.monitor = self.shows_progress.then(|| Monitor::new(now, done, limit));
            (self.resumed_at, self.last_meeting, self.next_meeting) = (done, (done, now), done + 1);
        }))
    }

    fn verdict(&mut self, crew: &Crew, saved: &mut dyn Saved) -> Result<Verdict> {
        let done = crew.turns();
        if let Some((_, reason)) = self.last.filter(|(last, _)| done >= *last) {
            self.stop_reason = Some(reason);
            self.checkpointer.save(crew, saved)?.unwrap_or_else(crate::process::console::warn);
            return self.look_for_nan(crew, saved).map(|()| Verdict::Done);
        }
        // Every job makes some progress, however short its time.
        if done == self.resumed_at {
            return Ok(Verdict::GoOn);
        }
        self.monitor.iter_mut().for_each(|monitor| monitor.update(crew.now(), done));
        if done < self.next_meeting && !crew.alarm.has_rung.get() {
            return Ok(Verdict::GoOn);
        }
        let due;
        (self.stop_reason, due) = self.meet(crew)?;
        if self.stop_reason.is_some() {
            watch::stand_down();
            let stopping =
                Error::of_kind(Kind::Stopping, "the run is stopping, at a limit or a signal");
            let failure = crew.agree(self.checkpointer.save(crew, saved)?)?.err();
            self.look_for_nan(crew, saved)?;
            return Ok(Verdict::BreakOff(failure.unwrap_or(stopping)));
        }
        if due == SAVE {
            warn_of_failure(self.checkpointer.save(crew, saved)?);
        }
        if due >= LOOK {
            self.look_for_nan(crew, saved)?;
        }
        crew.alarm.set_for.set(self.next_event().filter(|_| crew.rank() == 0));
        Ok(Verdict::GoOn)
    }

    fn end(&mut self) {
        self.monitor = None;
        watch::stand_down();
    }
}
