//! Ends an iteration that neither converges nor overflows, which would otherwise run for ever.

use crate::Result;
use std::sync::{Mutex, MutexGuard};

/// Iterations without progress before giving up, besides a few for each unknown.
const PATIENCE: u64 = 20_000;
/// Steps are sampled, since comparing iterates costs as much as a sparse iteration.
const SAMPLE_EVERY: u64 = 16;

/// For an `observe` hook, which gets only `&self`.
#[derive(Default)]
pub struct Watch(Mutex<Record>);

#[derive(Default)]
struct Record {
    /// The least error so far, and its iteration.
    best: Option<(f64, u64)>,
    earlier: Vec<f64>,
}

impl Watch {
    /// Whether `error` has found no new low for a long time.
    pub fn has_stalled(&self, error: f64, iteration: u64, unknowns: usize) -> bool {
        self.iterations_above(1.0 - 1e-6, error, iteration) > PATIENCE + 4 * unknowns as u64
    }

    /// Whether `error` has not halved for a long time, and so would need millions of iterations.
    pub fn crawls(&self, error: f64, iteration: u64) -> bool {
        self.iterations_above(0.5, error, iteration) > 2 * PATIENCE
    }

    /// Since the error last fell below this `part` of its earlier low.
    fn iterations_above(&self, part: f64, error: f64, iteration: u64) -> u64 {
        let best = &mut self.record().best;
        let (_, since) = *best
            .insert(best.filter(|(least, _)| error >= least * part).unwrap_or((error, iteration)));
        iteration - since
    }

    /// Fails once the steps between iterates have stopped shrinking.
    pub fn steps(&self, x: &[f64], iteration: u64) -> Result<()> {
        if iteration.is_multiple_of(SAMPLE_EVERY) {
            self.record().earlier = x.to_vec();
            return Ok(());
        }
        let earlier = std::mem::take(&mut self.record().earlier);
        if earlier.is_empty() || !self.has_stalled(distance(&earlier, x), iteration, x.len()) {
            return Ok(());
        }
        let step = |row: &usize| (x[*row] - earlier[*row]).abs();
        let row = (0..x.len()).max_by(|a, b| step(a).total_cmp(&step(b))).unwrap_or(0);
        Err(format!(
            "the iteration does not converge: its steps have stopped shrinking, and row {} \
             still moves by {:.1e}",
            row + 1,
            step(&row)
        ))
    }

    fn record(&self) -> MutexGuard<'_, Record> {
        self.0.lock().expect("nothing panics while it is held")
    }
}

/// In units of `x`, since the squares of a small solution's steps would underflow.
fn distance(earlier: &[f64], x: &[f64]) -> f64 {
    let unit = crate::vector::magnitude(x);
    unit * crate::vector::squared_distance_in(unit, earlier, x).sqrt()
}
