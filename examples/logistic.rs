//! A workflow of two jobs over one list: find each column's mean and spread, then fit.

use bsf_core::data::Format;
use bsf_core::{bsf_algorithm, fold};
use serde::{Deserialize, Serialize};
use std::iter::zip;
use std::path::PathBuf;
use support::Result;
use support::samples::{Sample, Samples, divisor, sigmoid};
use support::vector::{plus_scaled, squared_distance};

/// Standardises the columns of a data set, then fits a logistic regression by gradient descent.
#[bsf_algorithm(
    element = Sample,
    state = Model,
    prepared = Line,
    job(
        when = |_, model| model.columns.is_empty(),
        partial = Vec<Moments>,
        map = |_, _, sample| sample.features.iter().map(Moments::of).collect(),
        fold = |left, right| left.iter().zip(&right).map(Moments::merge).collect(),
        compute = Self::standardise,
    ),
    partial = Vec<f64>,
    fold = fold::sum,
    accumulate,
    compute = Self::descend,
    replicated,
    setup,
    movable,
    len = |this| this.n,
    load = |this, share| this.samples.load(share),
    init = |this| Model { columns: Vec::new(), weights: vec![0.0; this.features + 1] },
    output,
    cost(
        len = n, map = n * (5 * features + 30), fold = features + 1, compute = 7 * features,
        send_bytes = 32 * features + 10, reply_bytes = 8 * (features + 1),
        memory = n * (8 * features + 48),
    ),
)]
struct Logistic {
    /// Number of generated samples
    #[bsf(default = 5000)]
    n: usize,
    /// A table of features and then a label of two values, in place of the generated samples
    data: Option<PathBuf>,
    /// Which columns to use, with the label last: names, numbers from 1 and ranges like 2-4
    columns: Vec<String>,
    #[bsf(flatten)]
    format: Format,
    /// The penalty on the squared weights but the intercept, which keeps them finite on separable data
    #[bsf(default = 1e-3)]
    ridge: f64,
    /// Stop when the squared step falls below this
    #[bsf(default = 1e-16)]
    eps: f64,
    #[bsf(skip)]
    features: usize,
    #[bsf(skip)]
    samples: Samples,
}

#[derive(Serialize, Deserialize)]
struct Model {
    /// Empty until the first job has run.
    columns: Vec<Moments>,
    /// The intercept, and then a weight for each standardised column.
    weights: Vec<f64>,
}

/// The model in the columns' own units, so that no sample is divided by a deviation.
struct Line {
    intercept: f64,
    means: Vec<f64>,
    slopes: Vec<f64>,
}

/// So many samples go through each stage together, so that `exp` vectorises.
const GROUP: usize = 64;

#[derive(Clone, Serialize, Deserialize)]
struct Moments {
    count: f64,
    mean: f64,
    /// The sum of squared distances from the mean.
    squares: f64,
}

impl Moments {
    fn of(&mean: &f64) -> Self {
        Self { count: 1.0, mean, squares: 0.0 }
    }

    /// Chan's update, which loses no digits to a large mean.
    fn merge((a, b): (&Self, &Self)) -> Self {
        let (count, gap) = (a.count + b.count, b.mean - a.mean);
        let squares = a.squares + b.squares + gap * gap * a.count * b.count / count;
        Self { count, mean: a.mean + gap * b.count / count, squares }
    }

    fn deviation(&self) -> f64 {
        divisor(self.mean, (self.squares / self.count).sqrt())
    }
}

impl Logistic {
    fn setup(&mut self) -> Result<()> {
        support::require_positive("ridge", self.ridge)?;
        support::require_positive("eps", self.eps)?;
        self.samples = Samples::new(self.n, self.data.as_deref(), self.format, &self.columns)?;
        (self.n, self.features) = (self.samples.len, self.samples.features);
        Ok(())
    }

    fn standardise(&self, model: &Model, columns: Vec<Moments>) -> Result<Model> {
        match columns.iter().position(|column| {
            !column.squares.is_finite() || (column.mean != 0.0 && column.mean.abs() < 1e-140)
        }) {
            Some(at) => {
                Err(format!("the squares of column {} overflow or underflow; scale it", at + 1))
            }
            None => Ok(Model { columns, weights: model.weights.clone() }),
        }
    }

    fn prepare(&self, Model { columns, weights }: &Model) -> Line {
        Line {
            intercept: weights[0],
            means: columns.iter().map(|column| column.mean).collect(),
            slopes: zip(&weights[1..], columns)
                .map(|(weight, column)| weight / column.deviation())
                .collect(),
        }
    }

    /// Only for the first sample of a run. `accumulate` adds the others with no `Vec` for each.
    fn map(&self, line: &Line, sample: &Sample) -> Vec<f64> {
        let mut gradient = vec![0.0; self.features + 1];
        self.accumulate(line, std::slice::from_ref(sample), &mut gradient);
        gradient
    }

    /// The gradient for columns that are centred, and not yet divided by their deviations.
    #[inline(always)]
    fn accumulate(&self, line: &Line, samples: &[Sample], gradient: &mut [f64]) {
        let (of_intercept, of_slopes) = gradient.split_at_mut(1);
        for group in samples.chunks(GROUP) {
            let chances = &mut [0.0; GROUP][..group.len()];
            for (score, sample) in zip(&mut *chances, group) {
                let terms = zip(zip(&sample.features, &line.means), &line.slopes);
                *score =
                    terms.fold(line.intercept, |sum, ((x, mean), slope)| sum + slope * (x - mean));
            }
            for score in &mut *chances {
                *score = sigmoid(*score);
            }
            for (chance, sample) in zip(chances, group) {
                let error = *chance - sample.label;
                of_intercept[0] += error;
                for (sum, (x, mean)) in zip(&mut *of_slopes, zip(&sample.features, &line.means)) {
                    *sum += error * (x - mean);
                }
            }
        }
    }

    fn descend(&self, model: &Model, mut sum: Vec<f64>) -> Result<Model> {
        zip(&mut sum[1..], &model.columns).for_each(|(sum, column)| *sum /= column.deviation());
        // On standardised columns the curvature is at most this, so the step always descends.
        let step = 1.0 / (0.25 * model.weights.len() as f64 + self.ridge);
        let mut shrunk = plus_scaled(&model.weights, -step * self.ridge, &model.weights);
        // The ridge spares the intercept, or it would pull a rare class towards a half.
        shrunk[0] = model.weights[0];
        let weights =
            support::vector::unless_diverged(plus_scaled(&shrunk, -step / self.n as f64, &sum))?;
        Ok(Model { columns: model.columns.clone(), weights })
    }

    fn stop(&self, model: &Model, next: &Model) -> bool {
        !model.columns.is_empty() && squared_distance(&model.weights, &next.weights) < self.eps
    }

    fn output(&self, Model { columns, weights }: &Model) {
        support::samples::print_model(
            weights,
            columns.iter().map(|column| (column.mean, column.deviation())),
        );
    }
}
