//! What measuring has found: each pass, and their sums, which are the paper's parameters.

use super::{Budget, Way};
use crate::cost::{Crossings, Footprint, Loading, Network, PassCost, PerKey, Rates, Sizes};
use crate::estimate::Spread;

#[derive(Clone)]
pub(crate) struct Measurement {
    /// At least one has visits.
    pub passes: Vec<MeasuredPass>,
    /// Of the longest list.
    pub len: usize,
    pub sampled: usize,
    pub windows: usize,
    pub budget: Budget,
    /// How many were followed.
    pub iterations: usize,
    /// What ended the stretch before its time.
    pub failure: Option<String>,
    /// How `compute` refused the partial of a sample.
    pub compute_error: Option<String>,
    /// Each worker does all of it, so it is counted in `compute` too.
    pub prepare: Option<Spread>,
    pub memory: Footprint,
    /// The bytes that each iteration was still adding to it at the end.
    pub swelling: f64,
    pub loading: Loading,
    /// By what fraction the whole list's work may differ from what was timed of it.
    pub sampling_error: f64,
    /// The part of the time in which the process was kept waiting for a core.
    pub waited: f64,
    /// Of the attribute's own job.
    pub kernel: Option<Way>,
    /// Under `--sizes`: the field, and the values of it that were really run.
    pub sizes: Option<(String, Vec<f64>)>,
}

/// All of it is for one visit.
#[derive(Clone)]
pub(crate) struct MeasuredPass {
    pub cost: PassCost,
    /// If not, only its sizes may be known.
    pub was_met: bool,
    /// To map and fold the whole list on one thread.
    pub work: Spread,
    /// The part of `work` that is folds; `None` if only whole partials are folded.
    pub fold_fraction: Option<f64>,
    /// To merge the partials of two shares.
    pub merge: Spread,
    /// Until the next pass.
    pub compute: Spread,
    /// The dearest stretch of the list over the average one.
    pub unevenness: f64,
}

impl MeasuredPass {
    /// Of a pass that no iteration has.
    pub fn unmet(cost: PassCost) -> Self {
        let [work, merge, compute] = [Spread::default(); 3];
        let cost = PassCost { visits: 0.0, ..cost };
        Self { cost, was_met: false, work, fold_fraction: None, merge, compute, unevenness: 1.0 }
    }

    pub fn scale_work(&mut self, factor: f64) {
        self.work = self.work.scaled(factor);
        self.cost.run.iter_mut().for_each(|(_, seconds)| *seconds *= factor);
    }
}

impl Measurement {
    pub fn visited(&self) -> impl Iterator<Item = &MeasuredPass> {
        self.passes.iter().filter(|pass| pass.cost.visits > 0.0)
    }

    /// In the mean iteration.
    fn sum(&self, of: impl Fn(&MeasuredPass) -> Spread) -> Spread {
        let each = self.visited().map(|pass| of(pass).scaled(pass.cost.visits));
        each.reduce(Spread::plus).unwrap_or_default()
    }

    fn total(&self, of: impl Fn(&MeasuredPass) -> f64) -> f64 {
        self.visited().map(|pass| pass.cost.visits * of(pass)).sum()
    }

    pub fn work(&self) -> Spread {
        self.sum(|pass| pass.work)
    }

    pub fn merge(&self) -> Spread {
        self.sum(|pass| pass.merge)
    }

    pub fn compute(&self) -> Option<Spread> {
        self.compute_error.is_none().then(|| self.sum(|pass| pass.compute))
    }

    /// How often an iteration folds a list.
    pub fn folds(&self) -> f64 {
        self.total(|pass| pass.cost.folds)
    }

    /// Of the mean fold's messages.
    pub fn sizes(&self) -> Sizes {
        let mean = |bytes: fn(&PassCost) -> f64| {
            let all = self.total(|pass| pass.cost.folds * bytes(&pass.cost));
            if all > 0.0 { all / self.folds() } else { 0.0 }
        };
        Sizes { send: mean(|cost| cost.send_bytes), reply: mean(PassCost::total_bytes) }
    }

    pub fn halo(&self) -> Option<Crossings> {
        let halos =
            self.visited().filter_map(|pass| Some(pass.cost.halo.clone()?.times(pass.cost.visits)));
        halos.reduce(|all, next| all.plus(&next))
    }

    pub fn unevenness(&self) -> f64 {
        self.total(|pass| pass.work.mean * pass.unevenness)
            / self.work().mean.max(f64::MIN_POSITIVE)
    }

    /// Whether no pass folds the partials of single elements.
    pub fn only_merges(&self) -> bool {
        self.visited().all(|pass| pass.fold_fraction.is_none())
    }

    pub fn fold_fraction(&self) -> Option<f64> {
        let folding = self.t_a().median * self.len as f64;
        (!self.only_merges()).then(|| folding / self.work().median.max(f64::MIN_POSITIVE))
    }

    pub fn t_map(&self) -> Spread {
        self.sum(|pass| pass.work.scaled(1.0 - pass.fold_fraction.unwrap_or(0.0)))
    }

    /// Where only merges fold, there is one at each level of the tree, as there is one exchange
    /// of messages. So equation 8 prices them best as part of t_c.
    pub fn t_c(&self, network: &Network) -> f64 {
        self.total(|pass| {
            let merge = if pass.fold_fraction.is_none() { pass.merge.median } else { 0.0 };
            pass.cost.exchange_seconds(network) + merge
        })
    }

    /// The folds of a shorter list are spread over the longest, so that all the work is counted.
    pub fn t_a(&self) -> Spread {
        self.sum(|pass| pass.work.scaled(pass.fold_fraction.unwrap_or(0.0) / self.len as f64))
    }

    /// What each key of `cost(...)` would have to be, at these rates, to give the measured values.
    pub fn counts(&self, rates: Rates) -> PerKey<f64> {
        PerKey {
            len: self.len as f64,
            map: self.t_map().median / rates.map,
            fold: self.t_a().median / rates.fold / self.folds().max(1.0),
            compute: self.compute().map_or(f64::NAN, |compute| compute.median / rates.compute),
            send_bytes: self.sizes().send,
            reply_bytes: self.sizes().reply,
        }
    }
}
