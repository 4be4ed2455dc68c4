//! When a method is done, and when it has failed.

use serde::{Deserialize, Serialize};
use support::Result;

/// Turns without progress before giving up, besides two for each unknown.
const PATIENCE: usize = 500;
/// The error must fall to this part of its best to count as progress.
const PROGRESS: f64 = 0.99;
/// No true error is smaller, and the next estimate might underflow.
const LEAST_ERROR: f64 = 1e-100;

pub struct Goal {
    eps: f64,
    patience: usize,
    /// It changes from turn to turn, so a method gives it to `next`.
    pub history: History,
}

#[derive(Default, Serialize, Deserialize)]
pub struct History {
    /// The least estimate so far, and the turns since.
    best: Option<(f64, usize)>,
    /// The estimate and the true error, when that last missed the goal.
    last_miss: Option<(f64, f64)>,
}

impl Goal {
    pub fn new(eps: f64, unknowns: usize) -> Self {
        Self { eps, patience: PATIENCE + 2 * unknowns, history: History::default() }
    }

    /// Whether a method's own `estimate` of its error is small enough to put to the test.
    pub fn is_near(&self, estimate: f64) -> bool {
        let aim = self.history.last_miss.map_or(self.eps, |(then, _)| self.eps.min(then / 10.0));
        estimate <= aim.max(LEAST_ERROR)
    }

    /// Rounding parts a recurrence from the residual that it stands for, so that has the last word.
    pub fn is_met(&mut self, estimate: f64, true_error: impl FnOnce() -> f64) -> Result<bool> {
        let eps = self.eps;
        if !estimate.is_finite() {
            return Err("the method has broken down: its vectors have overflowed".into());
        } else if self.is_near(estimate) {
            let (error, earlier) = (true_error(), self.history.last_miss);
            self.history.last_miss = Some((estimate, error));
            let may_improve =
                estimate > LEAST_ERROR && earlier.is_none_or(|(_, then)| error < 0.9 * then);
            return match error <= eps {
                is_met if is_met || may_improve => Ok(is_met),
                _ => Err(format!(
                    "the true residual has stalled at {error:.1e}, which misses --eps {eps:e}; \
                     rounding allows this method no better on this matrix"
                )),
            };
        }
        match &mut self.history.best {
            Some((best, turns)) if *turns > self.patience => Err(format!(
                "the residual has stalled at {best:.1e}, which misses --eps {eps:e}; the matrix may \
                 be singular, or suit another --method"
            )),
            Some((best, turns)) if estimate > PROGRESS * *best => {
                *turns += 1;
                Ok(false)
            }
            best => {
                *best = Some((estimate, 0));
                Ok(false)
            }
        }
    }
}
