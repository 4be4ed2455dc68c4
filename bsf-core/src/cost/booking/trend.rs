//! How real runs depart from the model as the nodes double, and how far that can be trusted.

use crate::cost::interpolate;
use crate::sort;
use std::f64::consts::LN_2;

// These are fitted to published applications, by `tests/end_to_end/applications.rs`.
/// A pilot whose doublings are all this close to perfect scales evenly.
const EVEN: f64 = 0.035;
/// From here on it bends.
const BENT: f64 = 0.06;
/// The logarithm of the doubt that each doubling beyond the runs adds, after an even pilot.
const EVEN_DOUBT: f64 = 0.1;
/// The same after one that bends, towards the quick end and towards the slow one.
const BENT_DOUBT: [f64; 2] = [0.2, 0.28];

/// A share that fits in cache is read about so many times quicker.
const CACHE_GAIN: f64 = 3.0;
/// The most that the trend adds to the logarithm of the time in a doubling.
const STEEPEST: f64 = 0.5;

/// The seconds of an iteration on so many nodes.
#[derive(Clone, Copy)]
pub(super) struct Timing {
    pub nodes: usize,
    pub real: f64,
    /// By the model, once the runs have corrected its parts.
    pub model: f64,
    /// The part of the time that should halve as the nodes double: the map, if that is known.
    pub divided: f64,
}

pub(crate) struct Trend {
    /// By rising nodes, and one for each count.
    timings: Vec<Timing>,
}

/// The doubling that was furthest from halving the time.
#[derive(Clone, Copy)]
pub(crate) struct Bend {
    pub nodes: [usize; 2],
    /// The logarithm of the time over the ideal one, for one doubling.
    pub size: f64,
}

impl Trend {
    /// Of runs that are alike but for their nodes. Repeats count by their median.
    pub(super) fn of(mut all: Vec<Timing>) -> Self {
        sort::by_key(&mut all, |timing| (timing.nodes, timing.real));
        let repeats = all.chunk_by(|one, other| one.nodes == other.nodes);
        Self { timings: repeats.map(|alike| alike[alike.len() / 2]).collect() }
    }

    pub fn most_nodes(&self) -> usize {
        self.timings[self.timings.len() - 1].nodes
    }

    pub fn has_one_count(&self) -> bool {
        self.timings.len() == 1
    }

    fn doublings_beyond(&self, nodes: usize) -> f64 {
        (nodes as f64 / self.most_nodes() as f64).log2().max(0.0)
    }

    /// What the model's time is multiplied by, so that it passes through every run.
    pub(super) fn level(&self, nodes: usize) -> f64 {
        let misses =
            self.timings.iter().map(|run| ((run.nodes as f64).ln(), (run.real / run.model).ln()));
        interpolate(&Vec::from_iter(misses), (nodes.min(self.most_nodes()) as f64).ln()).exp()
    }

    /// The loss in the last doubling, by `of`.
    fn last_loss(&self, of: fn(Timing) -> f64) -> f64 {
        let [.., last] = self.timings[..] else { return 0.0 };
        let earlier = self.timings.iter().rfind(|run| 2 * run.nodes <= last.nodes);
        earlier
            .or(self.timings[..self.timings.len() - 1].first())
            .map_or(0.0, |before| loss(*before, last, of))
    }

    /// The further factor by which it keeps the slope of the last doubling. That may take back the
    /// model's own loss, but is better than perfect only for one more doubling, as caches fill.
    pub(super) fn drift(&self, nodes: usize) -> f64 {
        let (real, model) =
            (self.last_loss(|run| run.real), self.last_loss(|run| run.model).max(0.0));
        let slope = (real.max(0.0) - model).min(STEEPEST);
        let beyond = self.doublings_beyond(nodes);
        (slope * beyond + self.coming_into_cache() * real.min(0.0) * beyond.min(1.0)).exp()
    }

    /// From 0 to 1: how clearly the last doubling was quicker than in proportion.
    fn coming_into_cache(&self) -> f64 {
        bentness(-self.last_loss(|run| run.divided))
    }

    /// `None` for runs that scale evenly, or are all on as many nodes.
    pub fn bend(&self) -> Option<Bend> {
        let of_pair = |pair: &[Timing]| {
            let loss = |of| loss(pair[0], pair[1], of);
            let [divided, unexplained] =
                [loss(|run| run.divided), loss(|run| run.real) - loss(|run| run.model)];
            let size = if divided.abs() >= unexplained.abs() { divided } else { unexplained };
            Bend { nodes: [pair[0].nodes, pair[1].nodes], size }
        };
        let worst = self
            .timings
            .windows(2)
            .map(of_pair)
            .max_by(|one, other| one.size.abs().total_cmp(&other.size.abs()));
        worst.filter(|bend| bend.size.abs() > EVEN)
    }

    /// By what factors the time may be quicker and slower. Runs on one count show no trend, and so
    /// earn no more trust than a bent one.
    pub(super) fn doubt(&self, nodes: usize) -> [f64; 2] {
        let bend = self.bend().map_or(0.0, |bend| bentness(bend.size.abs()));
        let bend = if self.has_one_count() { 1.0 } else { bend };
        let beyond = self.doublings_beyond(nodes);
        let [quicker, slower] =
            BENT_DOUBT.map(|bent| ((EVEN_DOUBT + bend * (bent - EVEN_DOUBT)) * beyond).exp());
        [quicker * CACHE_GAIN.powf(self.coming_into_cache() * beyond.min(1.0)), slower]
    }

    /// Whether more nodes have been quicker than in proportion.
    pub fn is_superlinear(&self) -> bool {
        self.timings.windows(2).any(|pair| loss(pair[0], pair[1], |run| run.real) < -0.005)
    }
}

/// 0 for a loss within [`EVEN`], and 1 from [`BENT`] on.
fn bentness(loss: f64) -> f64 {
    ((loss - EVEN) / (BENT - EVEN)).clamp(0.0, 1.0)
}

/// The logarithm of a time over the ideal one, for each doubling. A shorter step counts as a whole
/// doubling, or its noise would be magnified.
fn loss(from: Timing, to: Timing, of: fn(Timing) -> f64) -> f64 {
    let growth = (to.nodes as f64 / from.nodes as f64).ln();
    ((of(to) / of(from)).ln() + growth) / (growth / LN_2).max(1.0)
}
