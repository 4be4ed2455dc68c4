//! What the gauge has seen of a program, and the account that each moment is charged to.

use super::crossing::Post;
use super::entry::{Entry, Survey, Tally};
use super::weighing::Weighing;
use crate::cost::Loading;
use crate::error::{Error, Site};
use crate::estimate::Budget;
use crate::estimate::laps::{Lap, Laps};
use crate::process::clock::Clock;
use crate::schedule::Weights;

pub(super) struct Log {
    /// In the order in which the main loop has met them.
    pub entries: Vec<Entry>,
    pub laps: Laps,
    pub weighing: Weighing,
    /// Of any list that a pass has visited.
    pub longest: usize,
    /// The seconds of the passes before the main loop. All else that comes before it is `loading`.
    pub loading_passes: f64,
    pub loading: Loading,
    pub failure: Option<String>,
    pub stage: Stage,
    pub clock: Clock,
    pub visit: Option<Visit>,
    /// The entry that the time between passes goes to, and any that has had none to go to.
    pub last: Option<usize>,
    unclaimed: f64,
    pub turn: Lap,
    /// Of the program so far, and of what the gauge has done besides.
    pub seconds: f64,
    pub seconds_aside: f64,
    pub is_aside: bool,
    pub refusal: Option<Error>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Stage {
    Loading,
    Looping,
    Over,
}

/// A pass that is under way.
pub(super) struct Visit {
    pub entry: usize,
    pub seconds: f64,
    pub survey: Option<Survey>,
    pub post: Option<Post>,
}

pub(super) const NO_LAP: Lap = Lap { kind: 0, seconds: 0.0, serial: 0.0 };

impl Log {
    pub fn new(budget: Budget) -> Self {
        Self {
            entries: Vec::new(),
            laps: Laps::new(budget.patience(0.2, 1.0)),
            weighing: Weighing::new(),
            longest: 1,
            loading_passes: 0.0,
            loading: Loading::default(),
            failure: None,
            stage: Stage::Loading,
            clock: Clock::start(),
            visit: None,
            last: None,
            unclaimed: 0.0,
            turn: NO_LAP,
            seconds: 0.0,
            seconds_aside: 0.0,
            is_aside: false,
            refusal: None,
        }
    }

    /// Gives the time since the last charge to the pass under way, or to the time after the last.
    pub fn charge(&mut self) {
        let seconds = self.clock.seconds();
        (self.seconds, self.turn.seconds) = (self.seconds + seconds, self.turn.seconds + seconds);
        match (&mut self.visit, self.last) {
            (Some(visit), _) => return visit.seconds += seconds,
            _ if self.stage == Stage::Loading => self.loading.a_call += seconds,
            (None, Some(last)) => {
                self.entries[last].tally.serial += seconds + std::mem::take(&mut self.unclaimed);
            }
            (None, None) => self.unclaimed += seconds,
        }
        self.turn.serial += seconds;
    }

    /// Counts a visit of it.
    pub fn entry(&mut self, site: Site, list: Option<&Weights>) -> usize {
        let at =
            self.entries.iter().position(|entry| entry.is_for(site, list)).unwrap_or_else(|| {
                self.weighing.scale.ignoring(|| self.entries.push(Entry::new(site, list)));
                self.entries.len() - 1
            });
        self.entries[at].visits += 1;
        self.entries[at].tally.visits += 1.0;
        self.turn.kind += 1;
        at
    }

    pub fn end_turn(&mut self) {
        self.charge();
        let number = self.laps.all.len();
        self.weighing.scale.ignoring(|| {
            for entry in &mut self.entries {
                // The time before a turn's first pass goes to the last one of the turn before.
                match (std::mem::take(&mut entry.tally), entry.history.last_mut()) {
                    (Tally { visits: 0.0, serial, .. }, Some((_, last))) => last.serial += serial,
                    (tally, _) => entry.history.push((number, tally)),
                }
            }
        });
        self.laps.push(std::mem::replace(&mut self.turn, NO_LAP));
    }
}
