//! Ends the measuring of a program as soon as it is seen not to fit in the budget.

use crate::error::{Error, Kind, Result};
use crate::estimate::Budget;
use crate::units::{bytes, duration};

/// A shorter budget is for the turns, and leaves the program this long to get through the first.
const LEAST_SECONDS: f64 = 3.0;

#[derive(Clone, Copy)]
pub(super) struct Allowance {
    bytes: f64,
    /// For loading and the first turn.
    seconds: f64,
}

/// Of bytes or of seconds, in the middle of a pass.
#[derive(Clone, Copy)]
pub(super) struct Outlay {
    pub in_all: f64,
    pub in_this_pass: f64,
    /// What the rest of the pass takes, if it goes on as it has just done.
    pub to_come: f64,
}

impl Outlay {
    /// The first elements may be by far the largest, so little is made of them.
    fn likely(self, most: f64) -> f64 {
        let is_telling = self.in_this_pass > most / 10.0 && self.to_come > 3.0 * most;
        self.in_all + if is_telling { self.to_come } else { 0.0 }
    }
}

impl Allowance {
    pub fn of(budget: Budget) -> Self {
        Self { bytes: budget.bytes as f64, seconds: budget.time.as_secs_f64().max(LEAST_SECONDS) }
    }

    pub fn admits(self, memory: Outlay, time: Outlay) -> Result<()> {
        self.admits_bytes("needs about", memory.likely(self.bytes))?;
        self.admits_seconds(time.likely(self.seconds))
    }

    /// `verb` says how they are known.
    pub fn admits_bytes(self, verb: &str, needed: f64) -> Result<()> {
        let excess =
            || format!("it {verb} {}, and measuring may take {}", bytes(needed), bytes(self.bytes));
        if needed > self.bytes { Err(refusal(&excess(), "measure-memory")) } else { Ok(()) }
    }

    pub fn admits_seconds(self, needed: f64) -> Result<()> {
        let excess = || {
            let [needed, most] = [needed, self.seconds].map(duration);
            format!("loading and its first turn need {needed} or more, and may take {most}")
        };
        if needed > self.seconds { Err(refusal(&excess(), "measure-time")) } else { Ok(()) }
    }
}

fn refusal(excess: &str, flag: &str) -> Error {
    let message = format!(
        "a `program` is measured whole, and this one does not fit in the budget: {excess}. Raise \
         --{flag}, or run it at smaller values of a field, as in `--sizes n=32,48,64`"
    );
    Error::of_kind(Kind::OverBudget, message)
}
