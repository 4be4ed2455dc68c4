//! A real stretch of a run: how long to follow it, and which of its iterations stand for all.
//!
//! Jobs take turns, and a solver restarts or does more every tenth step. So a mean is right only
//! over whole cycles, which lie between two iterations of the rarest sort that has come twice.

use crate::sort;
use std::ops::Range;
use std::time::{Duration, Instant};

/// So many laps show a cycle of ten twice.
const LAPS_FOR_A_CYCLE: usize = 24;
/// Laps that take less than this part of all the time can't move the mean much.
const TELLING: f64 = 0.1;
/// Two marks of a cycle are at least a third of the laps apart, or a third mark would have come.
const LEAST_SPAN: f64 = 0.3;

/// One iteration.
#[derive(Clone, Copy)]
pub(super) struct Lap {
    /// Laps of one kind have made the same passes.
    pub kind: usize,
    pub seconds: f64,
    /// The part of `seconds` that is between passes.
    pub serial: f64,
}

#[derive(Clone, Copy)]
pub(super) struct Patience {
    /// The run is followed for so long,
    pub usual: Duration,
    /// and for up to this long, to meet its cycle.
    pub longest: Duration,
    /// Whatever the time.
    pub fewest: usize,
    pub most: usize,
}

pub(super) struct Laps {
    pub all: Vec<Lap>,
    patience: Patience,
    /// When the first had ended. It opens connections and finds the caches cold.
    warm_since: Instant,
    /// Of the later ones: their seconds, the slowest with its number, and the next slowest.
    total: f64,
    slowest: (usize, f64),
    second_slowest: f64,
    awaited: usize,
}

impl Laps {
    pub fn new(patience: Patience) -> Self {
        Self {
            // Growing later would count as the program's memory.
            all: Vec::with_capacity(patience.most + 1),
            patience,
            warm_since: Instant::now(),
            total: 0.0,
            slowest: (0, 0.0),
            second_slowest: 0.0,
            awaited: LAPS_FOR_A_CYCLE,
        }
    }

    pub fn push(&mut self, lap: Lap) {
        if self.all.is_empty() {
            self.warm_since = Instant::now();
        } else {
            self.total += lap.seconds;
            self.second_slowest = self.second_slowest.max(lap.seconds.min(self.slowest.1));
            if lap.seconds > self.slowest.1 {
                self.slowest = (self.all.len(), lap.seconds);
            }
        }
        self.all.push(lap);
    }

    /// Something has just changed, so the run is followed for as long again.
    pub fn await_more(&mut self) {
        self.awaited = self.awaited.max(2 * self.all.len() + 2);
    }

    /// About how many more to follow, from what is known now.
    pub fn still_wanted(&self) -> usize {
        let (Patience { usual, longest, fewest, most }, count) = (self.patience, self.all.len());
        if count < fewest.max(2) {
            return fewest.max(2) - count;
        }
        let taken = self.warm_since.elapsed();
        let fitting = |time: Duration| {
            (time.saturating_sub(taken).div_duration_f64(taken) * count as f64).ceil() as usize
        };
        let (number, slowest) = self.slowest;
        let is_lone = slowest - self.second_slowest > (TELLING * self.total).max(slowest / 2.0);
        let recurs_by = if is_lone { 2 * LAPS_FOR_A_CYCLE.max(number + 2) } else { 0 };
        let for_the_cycle = self.awaited.max(recurs_by).saturating_sub(count);
        fitting(usual).max(for_the_cycle.min(fitting(longest))).min(most.saturating_sub(count))
    }

    /// The numbers of those after the first, unless that is alone.
    pub fn warm(&self) -> Range<usize> {
        usize::from(self.all.len() > 1)..self.all.len()
    }

    /// The numbers of those that make up whole cycles, or else of all the warm ones.
    pub fn steady(&self) -> Range<usize> {
        let seconds = |number: &usize| self.all[*number].seconds;
        let slow =
            Vec::from_iter(self.warm().filter(|lap| seconds(lap) > 0.6 * self.second_slowest));
        let stand_out = 4 * slow.len() < self.all.len()
            && slow.iter().map(seconds).sum::<f64>() > TELLING * self.total;

        let mut numbers = Vec::from_iter(self.warm());
        sort::by_key(&mut numbers, |number| self.all[*number].kind);
        let is_alike = |one: &usize, other: &usize| self.all[*one].kind == self.all[*other].kind;
        let mut kinds = Vec::from_iter(numbers.chunk_by(is_alike));
        sort::by_key(&mut kinds, |laps| laps.len());
        kinds.retain(|laps| laps.len() < numbers.len());

        let marks = stand_out.then_some(&slow[..]).into_iter().chain(kinds);
        let mut spans = marks.map(|laps| laps[0] + 1..laps[laps.len() - 1] + 1);
        let is_wide = |span: &Range<usize>| span.len() as f64 >= LEAST_SPAN * self.all.len() as f64;
        spans.find(is_wide).unwrap_or(self.warm())
    }

    /// Of all, though the first is taken to be like the warm ones of its kind.
    pub fn mean_as_if_warm(&self, of: fn(&Lap) -> f64) -> f64 {
        let warm = &self.all[self.warm()];
        let alike = Vec::from_iter(warm.iter().filter(|lap| lap.kind == self.all[0].kind).map(of));
        let first = match alike.len() {
            0 => of(&self.all[0]),
            count => alike.iter().sum::<f64>() / count as f64,
        };
        (first + self.all[1..].iter().map(of).sum::<f64>()) / self.all.len() as f64
    }

    pub fn mean(&self, numbers: Range<usize>, of: fn(&Lap) -> f64) -> f64 {
        self.all[numbers.clone()].iter().map(of).sum::<f64>() / numbers.len() as f64
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Follows laps of these kinds and seconds for as long as it likes, and gives their mean.
    fn mean_lap(lap: impl Fn(usize) -> (usize, f64)) -> f64 {
        let (usual, longest) = (Duration::ZERO, Duration::from_secs(3600));
        let mut laps = Laps::new(Patience { usual, longest, fewest: 4, most: 1000 });
        while laps.still_wanted() > 0 {
            let (kind, seconds) = lap(laps.all.len());
            laps.push(Lap { kind, seconds, serial: 0.0 });
        }
        laps.mean(laps.steady(), |lap| lap.seconds)
    }

    #[test]
    fn the_mean_is_over_whole_cycles_wherever_they_start() {
        for (period, start) in (2..24).flat_map(|period| (0..period).map(move |at| (period, at))) {
            let is_due = |number: usize| number % period == start;
            let seconds = |number| if is_due(number) { 101.0 } else { 1.0 };
            let by_kind = mean_lap(|number| (is_due(number).into(), seconds(number)));
            assert!((by_kind - 1.0 - 100.0 / period as f64).abs() < 1e-9, "{period}, {start}");
            let by_time = mean_lap(|number| (0, seconds(number)));
            assert!(period < 5 || by_time == by_kind, "{period}, {start}: {by_time}");
        }
    }

    #[test]
    fn a_cold_first_lap_counts_as_one_of_its_kind() {
        let time = Duration::ZERO;
        let mut laps = Laps::new(Patience { usual: time, longest: time, fewest: 4, most: 4 });
        for (kind, seconds) in [(0, 100.0), (1, 5.0), (0, 1.0), (1, 5.0)] {
            laps.push(Lap { kind, seconds, serial: 0.0 });
        }
        assert_eq!(laps.mean_as_if_warm(|lap| lap.seconds), 3.0);
    }

    #[test]
    fn a_job_that_runs_only_at_the_start_is_left_out() {
        assert_eq!(mean_lap(|number| if number < 3 { (1, 50.0) } else { (0, 1.0) }), 1.0);
    }
}
