//! All that has been seen of one call of a program, on one list.

use crate::cost::{Crossings, Params, PassCost, Sizes, interpolate};
use crate::error::Site;
use crate::estimate::Spread;
use crate::estimate::measure::{MeasuredPass, density_steps};
use crate::schedule::{Making, Reduction, Weights};
use std::num::NonZeroUsize;
use std::ops::Range;

/// A quicker stretch of a list shows more of the clock than of its elements.
const TELLING_SECONDS: f64 = 2e-6;

pub(super) struct Entry {
    site: Site,
    /// `None` for a call such as `get`, which only sends.
    pub list: Option<Weights>,
    pub visits: usize,
    /// Of the present turn, and of each earlier one that had a visit.
    pub tally: Tally,
    pub history: Vec<(usize, Tally)>,
    pub surveys: Vec<Survey>,
    /// The most that every rank has been given, outside a survey.
    pub total_bytes: usize,
    /// What crosses through the links of these ids, which does not change.
    pub linked: Vec<(u64, Crossings)>,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Tally {
    pub visits: f64,
    pub folds: f64,
    /// The visits that were not surveyed. This and the others are their seconds.
    pub timed: f64,
    pub timed_work: f64,
    pub surveyed_work: f64,
    pub freeing: f64,
    pub serial: f64,
}

#[derive(Default)]
pub(super) struct Survey {
    /// Seconds for an element, in each of some equal stretches.
    pub costs: Vec<f64>,
    pub merges: Vec<f64>,
    /// Bytes, by the number of elements.
    pub partials: Vec<(f64, f64)>,
    pub fold: Option<(Making, Reduction)>,
    pub halo: Option<Crossings>,
}

impl Survey {
    pub fn add_halo(&mut self, more: Crossings) {
        self.halo = self.halo.take().into_iter().chain([more]).reduce(|all, more| all.plus(&more));
    }

    fn total_bytes(&self) -> f64 {
        self.partials.last().map_or(0.0, |(_, bytes)| *bytes)
    }
}

impl Entry {
    pub fn new(site: Site, list: Option<&Weights>) -> Self {
        let (history, surveys, linked) = Default::default();
        Self {
            site,
            list: list.cloned(),
            visits: 0,
            tally: Tally::default(),
            history,
            surveys,
            total_bytes: 0,
            linked,
        }
    }

    /// One line may visit all the levels of a multigrid, or a list that is a little longer each turn.
    pub fn is_for(&self, site: Site, list: Option<&Weights>) -> bool {
        let class = |list: &Weights| list.range().end.ilog2();
        self.site == site && self.list.as_ref().map(class) == list.map(class)
    }

    pub fn is_like(&self, other: &Self) -> bool {
        self.is_for(other.site, other.list.as_ref())
    }

    /// Those of the `steady` turns, or else all.
    fn tallies(&self, steady: &Range<usize>) -> Vec<Tally> {
        let is_steady = self.history.iter().any(|(turn, _)| steady.contains(turn));
        let kept = self.history.iter().filter(|(turn, _)| !is_steady || steady.contains(turn));
        kept.map(|(_, tally)| *tally).collect()
    }

    /// Of one visit. Surveys count only if it has had no other.
    pub fn work(&self, steady: &Range<usize>) -> Spread {
        let tallies = self.tallies(steady);
        let timed = mean(&tallies, |tally| (tally.timed_work, tally.timed));
        let work = timed.or(mean(&tallies, |tally| (tally.surveyed_work, tally.visits)));
        let freeing = mean(&tallies, |tally| (tally.freeing, tally.visits));
        work.unwrap_or_default().plus(freeing.unwrap_or_default())
    }

    /// A call that visits no list is given one of the `longest` length, to be priced on all ranks.
    pub fn measured(&self, steady: &Range<usize>, longest: usize) -> MeasuredPass {
        let weights = self.list.clone().unwrap_or(Weights::even(0..longest));
        let (len, tallies, work) =
            (weights.range().end as f64, self.tallies(steady), self.work(steady));
        let a_visit = |of: fn(&Tally) -> f64| {
            mean(&tallies, |tally| (of(tally), tally.visits)).unwrap_or_default()
        };
        let in_steady = self.history.iter().filter(|(turn, _)| steady.contains(turn));
        let visits = in_steady.map(|(_, tally)| tally.visits).sum::<f64>() / steady.len() as f64;

        let largest = self
            .surveys
            .iter()
            .max_by(|one, other| one.total_bytes().total_cmp(&other.total_bytes()));
        let folded = largest.and_then(|survey| Some((survey.fold?, survey.partials.clone())));
        let ((making, reduction), reply_bytes) = folded
            .unwrap_or(((Making::Mapped, Reduction::Whole), vec![(len, self.total_bytes as f64)]));
        let merges = Vec::from_iter(self.surveys.iter().flat_map(|survey| &survey.merges).copied());
        let merge = (!merges.is_empty()).then(|| Spread::of(merges));
        // A quick fold is fused with the map, and can't be timed apart from it.
        let a_fold =
            merge.filter(|_| making == Making::Mapped).map(|merge| merge.median * len / work.mean);
        let (merge, steps, compute) =
            (merge.unwrap_or_default(), self.density_steps(), a_visit(|tally| tally.serial));
        let halos = self.surveys.iter().filter_map(|survey| survey.halo.clone());
        let halo = halos.reduce(|all, next| all.plus(&next));

        let line = format!("{}:{}", self.site.file(), self.site.line());
        let params = Params { len, t_c: 0.0, t_p: compute.mean, t_a: 0.0, t_map: work.mean };
        // What comes back to a rank is the total.
        let sizes = Sizes { send: interpolate(&reply_bytes, len), reply: 0.0 };
        MeasuredPass {
            was_met: true,
            work,
            fold_fraction: a_fold
                .filter(|fraction| *fraction < 1.5)
                .map(|fraction| fraction.min(1.0)),
            merge,
            compute,
            unevenness: steps.iter().copied().fold(1.0, f64::max),
            cost: PassCost {
                name: line.clone(),
                line,
                visits,
                density: if steps.len() > 1 {
                    Weights::stepwise(len as usize, &steps)
                } else {
                    weights.clone()
                },
                weights,
                is_run_timed: true,
                making,
                folds: a_visit(|tally| tally.folds).mean,
                merge: vec![(len, merge.median)],
                reply_bytes,
                halo: halo.map(|halo| halo.times(1.0 / self.surveys.len() as f64)),
                ..PassCost::uniform(&params, sizes, reduction)
            },
        }
    }

    /// Each stretch has its median over the surveys, so that one interruption is no imbalance.
    fn density_steps(&self) -> Vec<f64> {
        let (Some(list), Some(last)) = (&self.list, self.surveys.last()) else { return vec![1.0] };
        let alike = self.surveys.iter().filter(|survey| survey.costs.len() == last.costs.len());
        let sum = |survey: &Survey| survey.costs.iter().sum::<f64>();
        let a_stretch = sum(last) * list.range().end as f64 / last.costs.len().pow(2) as f64;
        if last.costs.is_empty() || a_stretch < TELLING_SECONDS {
            return vec![1.0];
        }
        let cost = |stretch: usize| {
            let mut costs =
                Vec::from_iter(alike.clone().map(|survey| survey.costs[stretch] / sum(survey)));
            crate::sort::by_key(&mut costs, |cost| *cost);
            costs[(costs.len() - 1) / 2]
        };
        density_steps(&Vec::from_iter((0..last.costs.len()).map(cost)))
    }

    /// The pass has taken so many `seconds` on so many `threads`, which even out its work.
    pub fn add_contention(pass: &mut MeasuredPass, seconds: f64, threads: NonZeroUsize) {
        let (len, alone) = (pass.cost.len(), pass.work.mean);
        let share = len.div_ceil(threads.get()) as f64;
        if share < len as f64 {
            // Ranks would not hand each other blocks, or wait for a thread to wake.
            let seconds = seconds.min(alone);
            pass.cost.run = vec![(0.0, 0.0), (share, seconds), (len as f64, alone)];
        }
    }
}

/// Of an amount over a count, which `of` gives for each turn. `None` if the count is 0.
fn mean(tallies: &[Tally], of: impl Fn(&Tally) -> (f64, f64)) -> Option<Spread> {
    let pairs = Vec::from_iter(tallies.iter().map(of).filter(|(_, count)| *count > 0.0));
    let (amount, count) =
        pairs.iter().copied().reduce(|one, other| (one.0 + other.0, one.1 + other.1))?;
    let spread = Spread::of(pairs.iter().map(|(amount, count)| amount / count).collect());
    Some(Spread { mean: amount / count, ..spread }.by_mean())
}
