//! `sweep` of a program: runs it from its start, and breaks it off after some turns.

use super::laps::{FEWEST_ITERATIONS, MOST_ITERATIONS, TIME_FOR_EACH, Timed};
use crate::algorithm::Method;
use crate::error::{Error, Kind, Result};
use crate::farm::Backend;
use crate::process::inputs::Inputs;
use crate::schedule::Layout;
use crate::team::{Conductor, Crew, Performance, Saved, Team, Verdict};
use std::cell::RefCell;
use std::rc::Rc;
use std::time::{Duration, Instant};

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
    let laps = Rc::new(RefCell::new(Laps::default()));
    let Performance { turns, timings, .. } =
        Team::new(crew, laps.clone()).perform(&|team| method.program(team))?;
    let (count, seconds) = match laps.take() {
        _ if turns == 0 => {
            let cause = "it makes no turn of a main loop, so there is nothing to time";
            return Err(Error::new(cause).in_hook("program"));
        }
        Laps { count: 0, .. } => (1, timings.split.total()),
        Laps { count, taken, .. } => (count, taken.as_secs_f64()),
    };
    Ok((backend.rank() == 0).then(|| Timed::new(count, seconds / count as f64, timings, turns)))
}

/// The first turn opens connections and finds the caches cold, so the clock starts after it.
#[derive(Default)]
struct Laps {
    began: Option<Instant>,
    count: u64,
    taken: Duration,
    /// The ranks meet to hear the master's verdict only as the count doubles, which costs little.
    next_meeting: u64,
}

impl Laps {
    fn still_wanted(&self) -> u64 {
        let time_left = TIME_FOR_EACH.saturating_sub(self.taken).as_secs_f64();
        let fitting = (time_left / self.taken.as_secs_f64() * self.count as f64).ceil() as u64;
        let wanted = (self.count + fitting.min(self.count))
            .clamp(FEWEST_ITERATIONS as u64, MOST_ITERATIONS as u64);
        wanted - self.count
    }
}

impl Conductor for Laps {
    fn begin(&mut self, _: &Crew, _: &mut dyn Saved) -> Result<Result<u64>> {
        Ok(Ok(0))
    }

    fn verdict(&mut self, crew: &Crew, _: &mut dyn Saved) -> Result<Verdict> {
        let Some(count) = crew.turns().checked_sub(1) else { return Ok(Verdict::GoOn) };
        (self.count, self.taken) =
            (count, self.began.map_or(Duration::ZERO, |began| crew.now() - began));
        if count < self.next_meeting {
            return Ok(Verdict::GoOn);
        }
        let [wanted, ..] =
            crew.greatest([if crew.rank() == 0 { self.still_wanted() } else { 0 }; 4])?;
        self.began.get_or_insert_with(Instant::now);
        self.next_meeting = count + wanted;
        Ok(match wanted {
            0 => Verdict::BreakOff(Error::of_kind(
                Kind::Stopping,
                "the sweep has timed enough turns",
            )),
            _ => Verdict::GoOn,
        })
    }
}
