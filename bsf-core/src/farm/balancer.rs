//! When the master looks at the ranks' times, and whether it then moves their shares.
//!
//! Noise comes and goes, and each rank reports its quickest map since the master last had it forget.
//! So a large loss is acted on soon, and a small one only once it has lasted.

use super::moves::{Cut, Room};
use super::order::Order;
use super::rank::Rank;
use crate::error::Result;
use crate::schedule::{Level, Recut, recut};
use crate::wire;
use std::time::{Duration, Instant};

/// Parts of an iteration that a move must save: at once, in the end, and to mend the move before.
const LARGE_LOSS: f64 = 0.33;
const SMALL_LOSS: f64 = 0.07;
const MENDED_LOSS: f64 = 0.03;
/// Times that were measured on one rank hold only roughly on another, so a move is mended.
const MENDINGS: u32 = 2;
/// Looks are at least so far apart.
const BETWEEN_LOOKS: Span = Span { iterations: 3, seconds: 0.04 };
/// Once a run is under way, any loss must have lasted for both of these.
const UNDER_WAY: u64 = 10;
const SHORTEST_WAIT: Span = Span { iterations: 6, seconds: 0.25 };
/// Or for this long, in however few iterations.
const AMPLE_SECONDS: f64 = 2.0;
/// A small loss must have lasted for either, and moves for less than a large one are so far apart.
const LONGEST_WAIT: Span = Span { iterations: 1000, seconds: 60.0 };
/// Looks take no more than one part in so many of a run.
const THRIFT: u32 = 100;
/// Iterations that have slowed by this factor make a small loss in the quickest maps out of date.
const SLOWING: f64 = 1.3;
/// A share takes at most this part of what memory is left, since elements differ.
const USABLE_MEMORY: f64 = 0.5;

#[derive(Clone, Copy)]
pub(super) struct Moment {
    pub iteration: u64,
    pub time: Instant,
}

#[derive(Clone, Copy)]
struct Span {
    iterations: u64,
    seconds: f64,
}

impl Moment {
    fn since(self, earlier: Self) -> Span {
        let seconds = self.time.saturating_duration_since(earlier.time).as_secs_f64();
        Span { iterations: self.iteration - earlier.iteration, seconds }
    }
}

pub(super) struct Balancer {
    /// The next look is when both have come.
    pub due: Moment,
    /// What it takes to start the replicas again after a look.
    pub restart: Duration,
    quickest_look: Duration,
    looked: Moment,
    /// The seconds of an iteration, between the last two looks.
    pace: f64,
    patience: Patience,
}

impl Balancer {
    pub fn new(now: Moment) -> Self {
        Self {
            due: next_look(now, Duration::ZERO),
            restart: Duration::ZERO,
            quickest_look: Duration::MAX,
            looked: now,
            pace: f64::INFINITY,
            patience: Patience { started: now, forgot: now, moved: None, mendings: 0 },
        }
    }

    pub fn look(&mut self, rank: &mut Rank) -> Result<()> {
        let now = Moment { iteration: rank.link.location.iteration, time: Instant::now() };
        let Span { iterations, seconds } = now.since(self.looked);
        let earlier_pace = std::mem::replace(&mut self.pace, seconds / iterations as f64);
        Order::TallyTimes.spread(&rank.link, &rank.topology)?;
        let times = rank.tally_times()?;
        self.quickest_look = self.quickest_look.min(now.time.elapsed());

        let (loss, needed) = (times.excess() / self.pace, self.patience.least_gain(now));
        let (mut cost, mut gain) = (self.quickest_look, None);
        if loss >= needed
            && let Some(level) = rank.coarsest_level()
        {
            let cut = self.plan(rank, level, times.greatest, needed, now)?;
            cost = now.time.elapsed();
            if let Some(Recut { bounds, seconds }) = cut {
                let cut = Cut::new(bounds, level, rank.mobility().cut_level);
                Order::Move.spread_with(&rank.link, &rank.topology, &wire::pack(&cut)?)?;
                rank.obey_move(cut)?;
                (cost, gain) = (self.quickest_look, Some((times.greatest - seconds) / self.pace));
            }
        }
        let is_stale = loss < LARGE_LOSS && self.pace > SLOWING * earlier_pace;
        let is_lasting = (SMALL_LOSS..needed).contains(&loss) && !is_stale;
        self.looked = Moment { time: Instant::now(), ..now };
        self.patience.record(self.looked, gain, is_lasting);
        if gain.is_none() && !is_lasting {
            Order::ForgetTimes.spread(&rank.link, &rank.topology)?;
            rank.forget_times();
        }
        let wait = if self.patience.mendings > 0 {
            Duration::ZERO
        } else {
            (cost + self.restart) * THRIFT
        };
        self.due = next_look(self.looked, wait);
        Ok(())
    }

    /// A cut that saves the `needed` part of an iteration, and repays its loading and its messages.
    fn plan(
        &self,
        rank: &mut Rank,
        level: Level,
        slowest: f64,
        needed: f64,
        now: Moment,
    ) -> Result<Option<Recut>> {
        Order::ReportBlocks.spread_with(&rank.link, &rank.topology, &wire::pack(&level)?)?;
        let (stretches, rooms) = rank.report_blocks(level)?;
        let ends = stretches.last().map(|stretch| stretch.end);
        let bounds = Vec::from_iter(rooms.iter().map(|room| room.start).chain(ends));
        // A run is taken to go on for as long again as it has, unless its limit comes sooner.
        let to_come = now.since(self.patience.started).iterations.max(UNDER_WAY);
        let to_come = rank
            .farm
            .limits
            .max_iters
            .map_or(to_come, |last| to_come.min(last.saturating_sub(now.iteration)));
        // From the first move on, replicas open each iteration with an exchange much like a look.
        let adds_exchange = rank.topology.has_replicas() && !rank.topology.has_moved();
        let toll = if adds_exchange { self.quickest_look.as_secs_f64() } else { 0.0 };
        Ok(recut(&stretches, &bounds, &most_elements(&rooms, &bounds)).filter(|cut| {
            let saved = slowest - cut.seconds - toll;
            saved >= needed * self.pace
                && saved * to_come as f64 > loading_seconds(&rooms, &bounds, &cut.bounds)
        }))
    }
}

fn next_look(now: Moment, wait: Duration) -> Moment {
    let wait = wait.max(Duration::from_secs_f64(BETWEEN_LOOKS.seconds));
    Moment { iteration: now.iteration + BETWEEN_LOOKS.iterations, time: now.time + wait }
}

/// That each rank has room for, if those that it gains are as large as any rank's.
fn most_elements(rooms: &[Room], bounds: &[usize]) -> Vec<usize> {
    let sizes = rooms.iter().map(|room| room.load.bytes / room.load.elements as f64);
    let largest = sizes.fold(f64::MIN_POSITIVE, f64::max);
    let most = |(room, held): (&Room, &[usize])| {
        (held[1] - held[0]).saturating_add((USABLE_MEMORY * room.spare_bytes / largest) as usize)
    };
    rooms.iter().zip(bounds.windows(2)).map(most).collect()
}

/// Of the slowest rank. A `load` that scans a file costs the same however little it returns, so
/// none is taken to be quicker than the first was.
fn loading_seconds(rooms: &[Room], before: &[usize], after: &[usize]) -> f64 {
    let of_rank = |(room, (before, after)): (&Room, (&[usize], &[usize]))| {
        let kept = before[1].min(after[1]).saturating_sub(before[0].max(after[0]));
        match after[1] - after[0] - kept {
            0 => 0.0,
            gained => room.load.seconds * (gained as f64 / room.load.elements as f64).max(1.0),
        }
    };
    rooms.iter().zip(before.windows(2).zip(after.windows(2))).map(of_rank).fold(0.0, f64::max)
}

/// How large a loss must be, for how long it has lasted.
struct Patience {
    started: Moment,
    /// When the ranks last forgot their times.
    forgot: Moment,
    moved: Option<Moment>,
    /// The looks left in which a move for a large loss may be mended.
    mendings: u32,
}

impl Patience {
    fn least_gain(&self, now: Moment) -> f64 {
        let lasted = now.since(self.forgot);
        let is_brief = lasted.seconds < SHORTEST_WAIT.seconds
            || (lasted.iterations < SHORTEST_WAIT.iterations && lasted.seconds < AMPLE_SECONDS);
        let has_moved_lately = self.moved.is_some_and(|moved| progress(now.since(moved)) < 1.0);
        if self.mendings > 0 {
            MENDED_LOSS
        } else if is_brief && self.forgot.since(self.started).iterations >= UNDER_WAY {
            f64::INFINITY
        } else if has_moved_lately {
            LARGE_LOSS
        } else {
            LARGE_LOSS - progress(lasted) * (LARGE_LOSS - SMALL_LOSS)
        }
    }

    /// `gain` is that of a move, if the look has led to one.
    fn record(&mut self, now: Moment, gain: Option<f64>, is_lasting: bool) {
        self.mendings = match gain {
            Some(gain) if gain >= LARGE_LOSS => MENDINGS,
            _ => self.mendings.saturating_sub(1),
        };
        if gain.is_some() {
            self.moved = Some(now);
        }
        if gain.is_some() || !is_lasting {
            self.forgot = now;
        }
    }
}

/// From 0 at the shortest wait to 1 at the longest, by equal steps for equal factors.
fn progress(span: Span) -> f64 {
    let between = |value: f64, low: f64, high: f64| (value / low).ln() / (high / low).ln();
    let [iterations, fewest, most] =
        [span, SHORTEST_WAIT, LONGEST_WAIT].map(|span| span.iterations as f64);
    let by_time = between(span.seconds, SHORTEST_WAIT.seconds, LONGEST_WAIT.seconds);
    between(iterations, fewest, most).max(by_time).clamp(0.0, 1.0)
}

#[cfg(test)]
mod tests {
    use super::super::holding::LoadCost;
    use super::*;

    #[test]
    fn the_smaller_a_loss_is_the_longer_it_must_last() {
        let start = Instant::now();
        let at =
            |iteration| Moment { iteration, time: start + Duration::from_millis(10 * iteration) };
        let mut patience = Patience { started: at(0), forgot: at(0), moved: None, mendings: 0 };
        assert_eq!(patience.least_gain(at(4)), LARGE_LOSS);
        assert!((SMALL_LOSS + 0.1..LARGE_LOSS - 0.1).contains(&patience.least_gain(at(100))));
        assert!((patience.least_gain(at(1000)) - SMALL_LOSS).abs() < 1e-12);

        patience.record(at(1000), Some(0.1), false);
        assert_eq!(patience.least_gain(at(1010)), f64::INFINITY);
        assert_eq!(patience.least_gain(at(1999)), LARGE_LOSS);
        patience.record(at(2000), Some(0.5), false);
        assert_eq!(patience.least_gain(at(2003)), MENDED_LOSS);
    }

    #[test]
    fn a_move_is_bounded_by_memory_and_priced_by_the_first_load() {
        let room = |start, spare_bytes, bytes| Room {
            start,
            spare_bytes,
            load: LoadCost { elements: 100, seconds: 2.0, bytes },
        };
        let (rooms, bounds) = (
            [room(0, 4000.0, 800.0), room(100, 0.0, 1000.0), room(200, 1e6, 0.0)],
            [0, 100, 200, 300],
        );
        assert_eq!(most_elements(&rooms, &bounds), [300, 100, 50_100]);
        assert_eq!(loading_seconds(&rooms, &bounds, &bounds), 0.0);
        assert_eq!(loading_seconds(&rooms, &bounds, &[0, 101, 200, 300]), 2.0);
        assert_eq!(loading_seconds(&rooms, &bounds, &[0, 20, 50, 300]), 3.0);
    }
}
