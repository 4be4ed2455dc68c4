//! Shows that a long run is alive: a bar on a terminal, and plain lines in a log.

use crate::process::console;
use crate::units;
use indicatif::{ProgressBar, ProgressStyle};
use std::io::IsTerminal;
use std::time::{Duration, Instant};

/// A run shorter than this shows nothing.
const FIRST_UPDATE: Duration = Duration::from_secs(2);
const BAR_INTERVAL: Duration = Duration::from_millis(100);
/// Lines start often and thin out to this, so that a day's log stays readable.
const LONGEST_LINE_INTERVAL: Duration = Duration::from_secs(60);

pub(super) struct Monitor {
    started: Instant,
    due: Instant,
    resumed_at: u64,
    limit: Option<u64>,
    bar: Option<ProgressBar>,
}

impl Monitor {
    pub fn new(started: Instant, resumed_at: u64, limit: Option<u64>) -> Self {
        let bar = std::io::stderr().is_terminal().then(|| {
            let (bar, template) = match limit {
                Some(limit) => (ProgressBar::new(limit), "{bar:30} {msg}"),
                None => (ProgressBar::no_length(), "{spinner} {msg}"),
            };
            bar.with_style(ProgressStyle::with_template(template).expect("a valid template"))
        });
        Self { started, due: started + FIRST_UPDATE, resumed_at, limit, bar }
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
        if let Some(bar) = &self.bar {
            bar.set_position(iteration);
            bar.set_message(line);
            self.due = now + BAR_INTERVAL;
        } else {
            console::note(line);
            self.due = now + elapsed.min(LONGEST_LINE_INTERVAL);
        }
    }
}

impl Drop for Monitor {
    fn drop(&mut self) {
        if let Some(bar) = &self.bar {
            bar.finish_and_clear();
        }
    }
}
