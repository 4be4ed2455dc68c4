//! The paper's equations.

use super::const_math::sqrt;
use crate::schedule::Layout;
use serde::Serialize;
use std::f64::consts::LN_2;

/// The cost of one iteration, in seconds, as the paper describes it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Params {
    /// The length of the list.
    pub len: f64,
    /// To send the state to one worker and receive its partial.
    pub t_c: f64,
    /// To run `compute` and `stop`.
    pub t_p: f64,
    /// To fold once.
    pub t_a: f64,
    /// To map the whole list on one worker.
    pub t_map: f64,
}

impl Params {
    /// Equation 8. Workers beyond the length of the list have no share, and change nothing.
    pub fn seconds(&self, workers: usize) -> f64 {
        let Self { len, t_c, t_p, t_a, t_map } = *self;
        let k = len.min(workers as f64);
        (k - 1.0) * t_a + t_p + (k.log2() + 1.0) * t_c + (t_map + (len - k) * t_a) / k
    }

    /// The root of dT/dK = 0, in a form that has no cancellation and holds for `t_a` = 0.
    /// The paper's equation 14 is not this root.
    pub const fn k_bsf(&self) -> f64 {
        let work = self.t_map + self.len * self.t_a;
        let b = self.t_c / LN_2;
        let root = 2.0 * work / (b + sqrt(b * b + 4.0 * self.t_a * work));
        // With no work and no messages the root is NaN, which `max` drops.
        root.max(1.0).min(self.len.max(1.0))
    }

    pub fn k_best(&self) -> usize {
        let below = self.k_bsf() as usize;
        let above = below.saturating_add(1);
        if self.seconds(above) < self.seconds(below) { above } else { below }
    }
}

/// One point of a speedup curve.
#[derive(Clone, Copy, Debug, Serialize)]
pub(crate) struct Point {
    pub workers: usize,
    pub seconds: f64,
    pub speedup: f64,
    pub efficiency: f64,
}

impl Point {
    /// Equation 9, where `alone` is the time on one worker.
    pub fn new(workers: usize, seconds: f64, alone: f64) -> Self {
        let speedup = if seconds > 0.0 { alone / seconds } else { 1.0 };
        Self { workers, seconds, speedup, efficiency: speedup / workers as f64 }
    }

    /// For `layout`, whose master may hold a share too. `alone` is for [`Layout::baseline`].
    pub fn of(layout: Layout, workers: usize, seconds: f64, alone: f64) -> Self {
        Self { workers, ..Self::new(workers + usize::from(layout.master_works), seconds, alone) }
    }
}

/// Equation 26.
pub(crate) fn prediction_error(measured: f64, predicted: f64) -> f64 {
    (measured - predicted).abs() / measured.max(predicted)
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    fn time() -> impl Strategy<Value = f64> {
        prop_oneof![1 => Just(0.0), 3 => (-9.0..0.0_f64).prop_map(|e| 10_f64.powf(e))]
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn k_best_is_the_brute_force_minimum(
            len in 1..2000_usize,
            [t_c, t_p, t_a, t_map] in [time(), time(), time(), time()],
        ) {
            let params = Params { len: len as f64, t_c, t_p, t_a, t_map };
            let least = (1..=len).map(|k| params.seconds(k)).fold(f64::INFINITY, f64::min);
            prop_assert!((1..=len).contains(&params.k_best()));
            prop_assert!(params.seconds(params.k_best()) <= least * (1.0 + 1e-14));
        }
    }
}
