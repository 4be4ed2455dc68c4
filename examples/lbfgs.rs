//! The regression of `logistic`, by the L-BFGS of the `argmin` crate, which owns the loop.

use argmin::core::{CostFunction, Error, Executor, Gradient, TerminationReason, TerminationStatus};
use argmin::solver::linesearch::MoreThuenteLineSearch;
use argmin::solver::quasinewton::LBFGS;
use bsf_core::data::Format;
use bsf_core::{Farm, bsf_algorithm, fold};
use serde::{Deserialize, Serialize};
use std::cell::{Cell, RefCell};
use std::path::PathBuf;
use support::samples::{Sample, Samples, divisor, sigmoid};
use support::vector::{dot, plus_scaled};

/// Standardises the columns of a data set, then fits a logistic regression by L-BFGS.
#[bsf_algorithm(
    element = Sample, state = Model, partial = Sums,
    setup,
    movable,
    len = |this| this.n,
    load = |this, share| this.samples.load(share),
    init = |this| Model { columns: vec![(0.0, 1.0); this.features], weights: vec![0.0; this.features + 1] },
    fold = fold::sum,
    drive,
    output,
    cost(
        len = n, map = n * (10 * features + 40), fold = 3 * features, compute = 100 * features,
        send_bytes = 24 * features + 10, reply_bytes = 24 * features + 18,
        memory = n * (8 * features + 48),
    ),
)]
struct Lbfgs {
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
    /// Stop when the gradient is shorter than this
    #[bsf(default = 1e-8)]
    eps: f64,
    #[bsf(skip)]
    features: usize,
    #[bsf(skip)]
    samples: Samples,
}

#[derive(Clone, Serialize, Deserialize)]
struct Model {
    /// The mean and the deviation of each.
    columns: Vec<(f64, f64)>,
    /// The intercept, and then a weight for each standardised column.
    weights: Vec<f64>,
}

/// The loss, its gradient, and each standardised column and its square.
type Sums = (f64, Vec<f64>, Vec<[f64; 2]>);

impl Lbfgs {
    fn setup(&mut self) -> support::Result<()> {
        support::require_positive("ridge", self.ridge)?;
        support::require_positive("eps", self.eps)?;
        self.samples = Samples::new(self.n, self.data.as_deref(), self.format, &self.columns)?;
        (self.n, self.features) = (self.samples.len, self.samples.features);
        Ok(())
    }

    fn map(&self, model: &Model, sample: &Sample) -> Sums {
        let standardised = sample
            .features
            .iter()
            .zip(&model.columns)
            .map(|(x, (mean, deviation))| (x - mean) / deviation);
        let z = Vec::from_iter(std::iter::once(1.0).chain(standardised));
        let score = dot(&model.weights, &z);
        let loss = score.max(0.0) + (-score.abs()).exp().ln_1p() - sample.label * score;
        let error = sigmoid(score) - sample.label;
        (loss, z.iter().map(|z| error * z).collect(), z[1..].iter().map(|z| [*z, z * z]).collect())
    }

    /// A resumed model is standardised already, and these two passes leave it so.
    fn standardise(&self, farm: &Farm<Self>, model: &mut Model) -> Result<(), Error> {
        let (.., sums) = farm.evaluate(model)?;
        for ((mean, deviation), [sum, _]) in model.columns.iter_mut().zip(sums) {
            *mean += if deviation.is_finite() { *deviation * sum / self.n as f64 } else { 0.0 };
        }
        let (.., sums) = farm.evaluate(model)?;
        for ((mean, deviation), [sum, squares]) in model.columns.iter_mut().zip(sums) {
            let variance = squares / self.n as f64 - (sum / self.n as f64).powi(2);
            let is_spread = variance > f64::EPSILON * squares;
            *deviation = divisor(*mean, if is_spread { *deviation * variance.sqrt() } else { 0.0 });
        }
        Ok(())
    }

    fn drive(&self, farm: &Farm<Self>, mut model: Model) -> Result<Model, Error> {
        self.standardise(farm, &mut model)?;
        let objective = Objective {
            fit: self,
            farm,
            columns: &model.columns,
            last: RefCell::default(),
            least: f64::INFINITY.into(),
        };
        let solver = LBFGS::new(MoreThuenteLineSearch::new(), 10).with_tolerance_grad(self.eps)?;
        let found = Executor::new(objective, solver)
            .configure(|start| start.param(model.weights.clone()))
            .run()?
            .state;
        if let TerminationStatus::Terminated(TerminationReason::SolverExit(cause)) =
            found.termination_status
        {
            return Err(Error::msg(cause));
        }
        Ok(Model { weights: found.best_param.unwrap_or(model.weights), columns: model.columns })
    }

    fn output(&self, Model { columns, weights }: &Model) {
        support::samples::print_model(weights, columns.iter().copied());
    }
}

type LossAndGradient = (f64, Vec<f64>);

/// What `argmin` minimises. It asks for a point's loss and gradient apart, so the last is kept.
struct Objective<'a> {
    fit: &'a Lbfgs,
    farm: &'a Farm<'a, Lbfgs>,
    columns: &'a [(f64, f64)],
    last: RefCell<(Vec<f64>, LossAndGradient)>,
    least: Cell<f64>,
}

impl Objective<'_> {
    fn at(&self, weights: &[f64]) -> Result<LossAndGradient, Error> {
        if self.last.borrow().0 != weights {
            let (n, ridge) = (self.fit.n as f64, self.fit.ridge);
            let model = Model { columns: self.columns.to_vec(), weights: weights.to_vec() };
            let (loss, gradient, _) = self.farm.evaluate(&model)?;
            let penalised = [&[0.0], &weights[1..]].concat();
            let loss = loss / n + 0.5 * ridge * dot(&penalised, &penalised);
            let gradient =
                plus_scaled(&Vec::from_iter(gradient.iter().map(|sum| sum / n)), ridge, &penalised);
            // The best point so far is one to start again from.
            if loss < self.least.get() {
                self.least.set(loss);
                self.farm.keep(&model);
            }
            self.last.replace((model.weights, (loss, gradient)));
        }
        Ok(self.last.borrow().1.clone())
    }
}

impl CostFunction for Objective<'_> {
    type Param = Vec<f64>;
    type Output = f64;

    fn cost(&self, weights: &Vec<f64>) -> Result<f64, Error> {
        Ok(self.at(weights)?.0)
    }
}

impl Gradient for Objective<'_> {
    type Param = Vec<f64>;
    type Gradient = Vec<f64>;

    fn gradient(&self, weights: &Vec<f64>) -> Result<Vec<f64>, Error> {
        Ok(self.at(weights)?.1)
    }
}
