//! Labelled samples for a classifier, generated or from a file.

use crate::{Result, columns, noise, shown};
use bsf_core::data::{Format, Table};
use std::ops::Range;
use std::path::Path;

/// One row of a data set.
pub struct Sample {
    /// All its columns but the last.
    pub features: Vec<f64>,
    /// 0 or 1.
    pub label: f64,
}

/// A data set, to be loaded a share at a time.
#[derive(Default)]
pub struct Samples {
    table: Option<Table>,
    /// The number of samples.
    pub len: usize,
    /// The number of features of each.
    pub features: usize,
}

impl Samples {
    /// Reads `file`, or generates `n` samples whose two features differ widely in scale.
    pub fn new(n: usize, file: Option<&Path>, format: Format, choices: &[String]) -> Result<Self> {
        let table = match choices {
            // This finds the labels while it indexes the file, and so reads it once less.
            [] => columns::open(file, format.with_two_classes(), choices)?,
            _ => columns::open(file, format, choices)?
                .map(|table| table.with_two_classes())
                .transpose()?,
        };
        match table.as_ref().map_or((n, 2), |table| (table.len(), table.width() - 1)) {
            (_, 0) => Err("--data needs a feature before the label".into()),
            (len, features) => Ok(Self { table, len, features }),
        }
    }

    /// Loads these samples.
    pub fn load(&self, share: Range<usize>) -> Result<Vec<Sample>> {
        let generated = |i| {
            let (a, b) = (noise(i, 0), noise(i, 1));
            let label = f64::from(0.5 + 0.5 * noise(i, 2) < sigmoid(0.5 + 3.0 * a - 2.0 * b));
            Sample { features: vec![1000.0 + 50.0 * a, 0.01 * b], label }
        };
        let Some(table) = &self.table else {
            return Ok(share.map(generated).collect());
        };
        let read = |row: &[f64]| Sample {
            features: row[..self.features].to_vec(),
            label: row[self.features],
        };
        Ok(table.rows(share, read)?)
    }
}

/// The logistic function.
#[inline(always)]
pub fn sigmoid(x: f64) -> f64 {
    1.0 / (1.0 + bsf_core::math::exp(-x))
}

/// What a column is divided by. One that is constant, or is so but for rounding, becomes 0.
pub fn divisor(mean: f64, deviation: f64) -> f64 {
    if deviation > 64.0 * f64::EPSILON * mean.abs() { deviation } else { f64::INFINITY }
}

/// Prints the intercept, and each column's weight beside its mean and [`divisor`].
pub fn print_model(weights: &[f64], columns: impl Iterator<Item = (f64, f64)>) {
    println!("intercept {}", shown(weights[0], 6));
    for (number, ((mean, deviation), weight)) in (1..).zip(columns.zip(&weights[1..])) {
        let deviation = if deviation.is_finite() { deviation } else { 0.0 };
        let [mean, deviation, weight] = [mean, deviation, *weight].map(|value| shown(value, 6));
        println!("column {number}: mean {mean}, deviation {deviation}, weight {weight}");
    }
}
