//! `BSF_TRACE=1`: each rank prints its steps and messages, which is how a hang is tracked down.

use super::location::Location;
use crate::process::console;
use std::fmt::Arguments;

#[derive(Clone, Copy)]
pub(crate) struct Trace {
    is_on: bool,
}

impl Trace {
    pub fn from_environment() -> Self {
        Self {
            is_on: std::env::var_os("BSF_TRACE")
                .is_some_and(|value| !value.is_empty() && value != "0"),
        }
    }

    /// `event` is called only if the trace is on, and is given the way to print a line.
    #[inline(always)]
    pub fn record(self, at: Location, event: impl FnOnce(&dyn Fn(Arguments))) {
        if self.is_on {
            event(&|line| print(at, line));
        }
    }
}

#[cold]
fn print(Location { rank, iteration, .. }: Location, line: Arguments) {
    console::note(format!("trace: rank {rank}, iteration {iteration}: {line}"));
}
