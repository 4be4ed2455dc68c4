//! Shows that a long run is alive: one line that changes on a terminal, and plain lines in a log.

use crate::process::console;
use crate::units;
use std::io::IsTerminal;
use std::time::{Duration, Instant};

/// A run shorter than this shows nothing.
const FIRST_UPDATE: Duration = Duration::from_secs(2);
const TERMINAL_INTERVAL: Duration = Duration::from_millis(100);
/// Lines start often and thin out to this, so that a day's log stays readable.
const LONGEST_LINE_INTERVAL: Duration = Duration::from_secs(60);
/// A line that wrapped could not be drawn over, so it is cut to what any terminal shows.
const TERMINAL_WIDTH: usize = 79;
const BAR_WIDTH: usize = 12;

pub(super) struct Monitor {
    started: Instant,
    due: Instant,
    resumed_at: u64,
    limit: Option<u64>,
    is_on_a_terminal: bool,
    /// The characters of the line that the terminal shows now.
    drawn: usize,
}

impl Monitor {
    pub fn new(started: Instant, resumed_at: u64, limit: Option<u64>) -> Self {
        let is_on_a_terminal = std::io::stderr().is_terminal();
        Self { started, due: started + FIRST_UPDATE, resumed_at, limit, is_on_a_terminal, drawn: 0 }
    }

    #[inline]
    pub fn update(&mut self, now: Instant, iteration: u64) {
        if now >= self.due {
            self.show(now, iteration);
        }
    }

    fn show(&mut self, now: Instant, iteration: u64) {
        let elapsed = now - self.started;
        let each = units::seconds(elapsed.as_secs_f64() / (iteration - self.resumed_at) as f64);
        let limit = self.limit.map_or_else(String::new, |limit| format!(" of at most {limit}"));
        let so_far = humantime::format_duration(Duration::from_secs(elapsed.as_secs()));
        let line = format!("iteration {iteration}{limit}, {each} each, {so_far} so far");
        if self.is_on_a_terminal {
            let bar = self.limit.map_or_else(String::new, |limit| bar(iteration, limit));
            self.draw(&(bar + &line));
            self.due = now + TERMINAL_INTERVAL;
        } else {
            console::note(line);
            self.due = now + elapsed.min(LONGEST_LINE_INTERVAL);
        }
    }

    fn draw(&mut self, line: &str) {
        console::redraw(&format!("{line:0$.TERMINAL_WIDTH$}", self.drawn));
        self.drawn = line.chars().count().min(TERMINAL_WIDTH);
    }
}

fn bar(done: u64, all: u64) -> String {
    let filled = (BAR_WIDTH as f64 * done as f64 / all as f64) as usize;
    format!("{:░<BAR_WIDTH$} ", "█".repeat(filled))
}

impl Drop for Monitor {
    fn drop(&mut self) {
        if self.drawn > 0 {
            self.draw("");
            console::redraw("");
        }
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_bar_fills_as_the_iterations_go() {
        assert_eq!(
            [0, 50, 200].map(|done| super::bar(done, 200)),
            ["░░░░░░░░░░░░ ", "███░░░░░░░░░ ", "████████████ "]
        );
    }
}
