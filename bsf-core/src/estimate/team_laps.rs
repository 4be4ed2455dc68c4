//! `sweep` of a program: runs it from its start, and breaks it off after some turns.

use super::laps::{Lap, Laps};
use super::timed::{Timed, patience};
use crate::algorithm::Method;
use crate::error::{Error, Kind, Result};
use crate::farm::Backend;
use crate::process::inputs::Inputs;
use crate::schedule::Layout;
use crate::team::{Conductor, Crew, Performance, Saved, Team, Verdict};
use std::cell::RefCell;
use std::rc::Rc;
use std::time::Instant;

/// Every rank calls this, and the master gets the times.
pub(super) fn time(
    method: &dyn Method,
    backend: &Backend,
    workers: usize,
    layout: Layout,
) -> Result<Option<Timed>> {
    let Some((peers, layout)) = backend.team(workers, layout) else { return Ok(None) };
    let crew = Crew::new(peers, layout, Inputs::default(), None)?;
    crew.is_muted.set(true);
    let turns = Turns { laps: Laps::new(patience(method)), began: None, next_meeting: 0 };
    let conductor = Rc::new(RefCell::new(turns));
    let Performance { turns, timings, .. } =
        Team::new(crew, conductor.clone()).perform(&|team| method.program(team))?;
    if turns == 0 {
        return Err(no_turn());
    }
    let laps = &mut conductor.borrow_mut().laps;
    if laps.all.is_empty() {
        laps.push(Lap { kind: 0, seconds: timings.split.total(), serial: timings.split.compute });
    }
    Ok((backend.rank() == 0).then(|| Timed::new(laps, timings, turns)))
}

pub(super) fn no_turn() -> Error {
    Error::new("it makes no turn of a main loop, so there is nothing to time").in_hook("program")
}

struct Turns {
    laps: Laps,
    /// The start of the present turn: its time, and the calls and the serial seconds before it.
    began: Option<(Instant, u64, f64)>,
    /// The ranks meet to hear the master's verdict only as the count doubles, which costs little.
    next_meeting: u64,
}

impl Conductor for Turns {
    fn begin(&mut self, _: &Crew, _: &mut dyn Saved) -> Result<Result<u64>> {
        Ok(Ok(0))
    }

    fn verdict(&mut self, crew: &Crew, _: &mut dyn Saved) -> Result<Verdict> {
        let (now, calls, serial) = (crew.now(), crew.calls(), crew.serial_seconds());
        if let Some((then, calls_then, serial_then)) = self.began.replace((now, calls, serial)) {
            let seconds = (now - then).as_secs_f64();
            let kind = (calls - calls_then) as usize;
            self.laps.push(Lap { kind, seconds, serial: (serial - serial_then).min(seconds) });
        }
        let done = crew.turns();
        if done < self.next_meeting {
            return Ok(Verdict::GoOn);
        }
        let mine = if crew.rank() == 0 { self.laps.still_wanted() as u64 } else { 0 };
        let [wanted, ..] = crew.greatest([mine.min(done.max(1)); 4])?;
        self.next_meeting = done + wanted;
        Ok(if wanted == 0 { enough() } else { Verdict::GoOn })
    }
}

pub(super) fn enough() -> Verdict {
    Verdict::BreakOff(Error::of_kind(Kind::Stopping, "enough turns have been timed"))
}
