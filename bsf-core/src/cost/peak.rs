//! The speedup curve of the schedule that really runs, and its peak.

use super::predict::Chain;
use super::{Point, Workload};
use crate::schedule::{Route, TimeSplit};
use serde::Serialize;

/// The search for the peak ends here.
pub(crate) const MOST_WORKERS: usize = (1 << 17) - 1;
/// A count takes time in proportion to price, so few larger ones are tried.
const COARSE_FROM: usize = 8191;
/// The recommended count reaches this part of the peak speedup.
const NEAR_PEAK: f64 = 0.9;

pub(crate) struct Peak {
    pub best: Point,
    pub recommended: Point,
    pub limit: Limit,
}

/// What stops the speedup from growing.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Limit {
    Messages,
    Merges,
    Compute,
    /// Shares can't be cut any finer.
    List,
    /// Nothing yet: the speedup still grows where the search ends.
    NotReached,
}

impl Workload {
    pub fn iteration(&self, workers: usize) -> TimeSplit {
        self.chain(workers).split
    }

    pub fn point(&self, workers: usize) -> Point {
        let alone = self.laid_out(self.layout.baseline()).iteration(1).total();
        Point::of(self.layout, workers, self.iteration(workers).total(), alone)
    }

    pub fn peak(&self) -> Peak {
        let most = self.layout.most_workers(self.len()).min(MOST_WORKERS);
        let mut tried = vec![self.point(1)];
        let (mut best, mut workers) = (tried[0], 1);
        // The curve has steps, so it is followed well past the best point so far. The largest
        // comes where shares get too short for blocks, if those are dear.
        while workers < most && (workers < 4 * best.workers + 64 || self.loses_by_balance(workers))
        {
            workers = self.next_count(workers).min(most);
            let point = self.point(workers);
            if point.seconds < best.seconds * (1.0 - 1e-9) {
                best = point;
            }
            tried.push(point);
        }
        let is_near = |point: &Point| point.speedup >= NEAR_PEAK * best.speedup;
        let first = tried.iter().position(is_near).unwrap_or(0);
        let [short, near] = [first.saturating_sub(1), first].map(|at| tried[at].workers);
        let recommended =
            self.point(first_that(short, near, |workers| is_near(&self.point(workers))));
        // The curve's last steps may dip, so a best point this near the end proves no peak.
        let is_cut_short = most < self.layout.most_workers(self.len()) && 2 * best.workers > most;
        let limit = if is_cut_short { Limit::NotReached } else { self.limit_at(best.workers) };
        Peak { best, recommended, limit }
    }

    /// Every count at first, and then steps that include each full tree. The tree is the quickest
    /// route to price, and so gets the finest.
    fn next_count(&self, workers: usize) -> usize {
        let full_tree =
            self.layout.workers_among((self.layout.ranks_for(workers) + 1).next_power_of_two());
        if workers >= COARSE_FROM {
            return full_tree.min(workers + workers / 2);
        }
        let is_plain = self.visited().count() == 1 && self.leading().halo.is_none();
        let step = match self.priced(self.leading(), workers).route {
            Route::TREE if is_plain && workers < 512 => 1,
            Route::TREE if is_plain => workers / 32,
            _ if workers < 256 => (workers / 16).max(1),
            _ => workers / 6,
        };
        full_tree.min(workers + step)
    }

    fn limit_at(&self, workers: usize) -> Limit {
        let Chain { split, merging } = self.chain(workers);
        let finest = workers >= self.layout.most_workers(self.len());
        let causes = [
            (Limit::List, if finest { split.map } else { 0.0 }),
            (Limit::Compute, split.compute),
            (Limit::Merges, merging),
            (Limit::Messages, split.broadcast + split.reduce - merging),
        ];
        causes
            .into_iter()
            .max_by(|a, b| a.1.total_cmp(&b.1))
            .map_or(Limit::Messages, |(limit, _)| limit)
    }
}

/// Bisects between a count that fails `holds` and one that is taken to pass.
pub(super) fn first_that(
    mut fails: usize,
    mut passes: usize,
    mut holds: impl FnMut(usize) -> bool,
) -> usize {
    while passes > fails + 1 {
        let middle = fails.midpoint(passes);
        *(if holds(middle) { &mut passes } else { &mut fails }) = middle;
    }
    passes
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cost::{Network, Params, PassCost, Sizes};
    use crate::schedule::{Balance, Layout, Making, Reduction, Schedule, Weights};

    fn workload(t_a: f64, t_p: f64, one_way: f64, layout: Layout) -> Workload {
        let layout = Layout { schedule: Schedule::Tree, ..layout };
        let params = Params { len: 6720.0, t_c: 2.0 * one_way, t_p, t_a, t_map: 6720.0 };
        let pass = PassCost::uniform(&params, Sizes { send: 1e6, reply: 1e6 }, Reduction::Whole);
        Workload {
            network: Network { between_hosts: vec![(0.0, one_way)], ..Network::default() },
            ..Workload::of(vec![pass], layout)
        }
    }

    fn with_density(mut workload: Workload, steps: &[f64]) -> Workload {
        workload.passes[0].density = Weights::stepwise(6720, steps);
        workload
    }

    #[test]
    fn an_iteration_is_the_sum_of_its_passes_by_their_visits() {
        let mut all = workload(0.0, 7.0, 0.0, Layout::default());
        let short = PassCost { visits: 2.5, compute: 1.0, ..all.passes[0].scaled_to(3) };
        all.passes.extend([short.clone(), PassCost { visits: 0.0, ..short }]);
        // Three of the 8 workers have an element of the short list.
        assert!((all.iteration(8).total() - (840.0 + 7.0 + 2.5 * (1.0 + 1.0))).abs() < 1e-9);
    }

    #[test]
    fn a_full_tree_takes_its_depth_in_messages_and_merges() {
        let layout = Layout { master_works: true, ..Layout::default() };
        for depth in 1..=6 {
            let share = f64::from(6720 >> depth);
            let expected = share + (share - 1.0) * 0.5 + f64::from(depth) * (2.0 * 3.0 + 0.5) + 7.0;
            let predicted = workload(0.5, 7.0, 3.0, layout).iteration((1 << depth) - 1).total();
            assert!((predicted - expected).abs() < 1e-9, "{predicted} and {expected}");
        }
    }

    #[test]
    fn threads_divide_a_share() {
        let layout = Layout { threads: 4.try_into().unwrap(), ..Layout::default() };
        assert!((workload(0.0, 0.0, 0.0, layout).iteration(2).total() - 840.0).abs() < 1e-9);
    }

    #[test]
    fn an_uneven_list_is_priced_with_the_balance_that_its_run_will_have() {
        let seconds = |balance, movable| {
            let layout =
                Layout { threads: 2.try_into().unwrap(), balance, movable, ..Layout::default() };
            with_density(workload(0.0, 0.0, 0.0, layout), &[4.0, 0.0, 0.0, 0.0])
                .iteration(2)
                .total()
                .round()
        };
        assert_eq!(seconds(Some(Balance::Off), true), 6720.0);
        assert_eq!(seconds(Some(Balance::Auto), false), 3360.0);
        assert_eq!(seconds(Some(Balance::Auto), true), 1680.0);
    }

    #[test]
    fn shares_that_have_moved_pay_for_the_messages_that_follow() {
        let seconds = |replicated, density: &[f64]| {
            let layout =
                Layout { replicated, movable: true, master_works: true, ..Layout::default() };
            let even = workload(0.0, 0.0, 100.0, layout).laid_out(layout);
            Workload { has_sizes: false, ..with_density(even, density) }.iteration(1).total()
        };
        let toll = |replicated| seconds(replicated, &[1.5, 0.5]) - seconds(replicated, &[1.0]);
        // Blocks go back to their owner, and replicas first make sure that they are in step.
        assert_eq!([false, true].map(|replicated| (toll(replicated) / 100.0).round()), [1.0, 2.0]);
    }

    /// An element takes a second, and only merges fold.
    fn accumulated(balance: Balance, merge: f64) -> Workload {
        let layout = Layout {
            balance: Some(balance),
            accumulates: true,
            master_works: true,
            ..Layout::default()
        };
        let mut timed = Workload { has_sizes: false, ..workload(0.0, 0.0, 0.0, layout) };
        let pass = &mut timed.passes[0];
        (pass.is_run_timed, pass.making, pass.merge) =
            (true, Making::Accumulated, vec![(1.0, merge)]);
        timed
    }

    #[test]
    fn each_further_block_of_accumulate_costs_a_fold() {
        // 8 shares of 840 elements, in 32 blocks of up to 27, and a tree of depth 3.
        let [auto, off] = [Balance::Auto, Balance::Off].map(|balance| accumulated(balance, 40.0));
        assert_eq!(off.iteration(7).total().round(), 840.0 + 3.0 * 40.0);
        assert_eq!(auto.iteration(7).total().round(), 840.0 + (31.0 + 3.0) * 40.0);
        assert!(auto.loses_by_balance(7) && !off.loses_by_balance(7));
        assert!(!with_density(auto, &[1.5, 0.5]).loses_by_balance(7));
    }

    #[test]
    fn the_peak_is_found_beyond_the_counts_that_have_dear_blocks() {
        let dear = accumulated(Balance::Auto, 4000.0);
        let seconds = |workers: usize| dear.iteration(workers).total();
        let least = (1..1000).map(seconds).fold(f64::INFINITY, f64::min);
        let best = dear.peak().best.workers;
        assert!(seconds(best) <= least * (1.0 + 1e-9), "{best} workers");
        assert!(dear.len() / (best + 1) < 16, "only so short a share has no blocks");
    }

    #[test]
    fn the_peak_and_the_recommendation_match_a_full_search() {
        let workload = workload(0.01, 1.0, 25.0, Layout::default());
        let speedups: Vec<f64> = (1..1000).map(|workers| workload.point(workers).speedup).collect();
        let most = speedups.iter().copied().fold(0.0, f64::max);
        let first_to_reach = |speedup| 1 + speedups.iter().position(|s| *s >= speedup).unwrap();
        let peak = workload.peak();
        assert_eq!(peak.best.workers, first_to_reach(most * (1.0 - 1e-9)));
        assert_eq!(peak.recommended.workers, first_to_reach(0.9 * most));
        assert_eq!(peak.limit, Limit::Messages);
    }
}
