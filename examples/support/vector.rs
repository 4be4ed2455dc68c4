//! Rows and columns of a matrix, and what the examples do with plain vectors.

use crate::{Result, shown};
use std::borrow::Borrow;
use std::path::Path;

/// One row or column, which knows its place in the matrix.
pub struct Line {
    /// Its row or column number, from 0.
    pub index: usize,
    pub(crate) entries: Entries,
}

pub(crate) enum Entries {
    Dense(Vec<f64>),
    Sparse(Vec<(usize, f64)>),
}

impl Line {
    /// A line that stores every entry.
    pub fn dense(index: usize, values: Vec<f64>) -> Self {
        Self { index, entries: Entries::Dense(values) }
    }

    /// Replaces each stored value by `change(position, value)`.
    pub fn update(&mut self, mut change: impl FnMut(usize, f64) -> f64) {
        match &mut self.entries {
            Entries::Dense(values) => {
                values.iter_mut().enumerate().for_each(|(at, value)| *value = change(at, *value))
            }
            Entries::Sparse(entries) => {
                entries.iter_mut().for_each(|(at, value)| *value = change(*at, *value))
            }
        }
    }

    /// Each stored value, with its position.
    pub fn entries(&self) -> impl Iterator<Item = (usize, f64)> {
        let (dense, sparse): (&[f64], &[(usize, f64)]) = match &self.entries {
            Entries::Dense(values) => (values, &[]),
            Entries::Sparse(entries) => (&[], entries),
        };
        dense.iter().copied().enumerate().chain(sparse.iter().copied())
    }

    /// The scalar product with `x`.
    #[inline(always)]
    pub fn dot(&self, x: &[f64]) -> f64 {
        match &self.entries {
            Entries::Dense(values) => dot(values, x),
            Entries::Sparse(entries) => entries.iter().map(|(at, value)| value * x[*at]).sum(),
        }
    }

    /// Adds `factor` times this line to `sum`.
    #[inline(always)]
    pub fn add_to(&self, sum: &mut [f64], factor: f64) {
        match &self.entries {
            Entries::Dense(values) => {
                sum.iter_mut().zip(values).for_each(|(sum, value)| *sum += factor * value)
            }
            Entries::Sparse(entries) => {
                entries.iter().for_each(|(at, value)| sum[*at] += factor * value)
            }
        }
    }

    /// `factor` times this line, as a vector of `len`.
    #[inline(always)]
    pub fn scaled(&self, factor: f64, len: usize) -> Vec<f64> {
        let mut scaled = vec![0.0; len];
        self.add_to(&mut scaled, factor);
        scaled
    }
}

/// Adds each of `columns`, times its entry of `x`, to `sum`, in order.
///
/// Dense columns go several at a time, so that `sum` is read and written less often and the
/// memory system has several streams to fetch.
#[inline(always)]
pub fn add_columns(columns: &[Line], x: &[f64], sum: &mut [f64]) {
    let rest = add_groups::<8>(columns, x, sum);
    let rest = add_groups::<4>(rest, x, sum);
    for column in add_groups::<3>(rest, x, sum) {
        column.add_to(sum, x[column.index]);
    }
}

/// Adds dense columns `N` at a time, and gives back those that are left.
#[inline(always)]
fn add_groups<'a, const N: usize>(
    mut columns: &'a [Line],
    x: &[f64],
    sum: &mut [f64],
) -> &'a [Line] {
    while let Some((group, after)) = columns.split_first_chunk::<N>() {
        let (mut values, mut factors) = ([&[][..]; N], [0.0; N]);
        for (slot, column) in group.iter().enumerate() {
            let Entries::Dense(dense) = &column.entries else { return columns };
            (values[slot], factors[slot]) = (&dense[..sum.len()], x[column.index]);
        }
        for row in 0..sum.len() {
            sum[row] = (0..N).fold(sum[row], |sum, slot| sum + factors[slot] * values[slot][row]);
        }
        columns = after;
    }
    columns
}

/// The scalar product, in interleaved sums so that it vectorises.
#[inline(always)]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    const LANES: usize = 16;
    let ((a_chunks, a_rest), (b_chunks, b_rest)) = (a.as_chunks::<LANES>(), b.as_chunks::<LANES>());
    let mut sums = [0.0; LANES];
    for (a, b) in a_chunks.iter().zip(b_chunks) {
        (0..LANES).for_each(|lane| sums[lane] += a[lane] * b[lane]);
    }
    sums.into_iter().chain(a_rest.iter().zip(b_rest).map(|(a, b)| a * b)).sum()
}

/// The squared Euclidean distance.
#[inline(always)]
pub fn squared_distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b) * (a - b)).sum()
}

/// The power of two nearest to the largest entry. Dividing by it is exact, and keeps squares from
/// underflowing or overflowing.
pub fn magnitude(x: &[f64]) -> f64 {
    let largest = x.iter().fold(0.0, |largest, value| value.abs().max(largest));
    if largest == 0.0 {
        1.0
    } else {
        2_f64.powi((largest.log2().round() as i32).clamp(-1000, 1000))
    }
}

/// The scalar product of two vectors that are measured in `unit`s.
pub fn dot_in(unit: f64, a: &[f64], b: &[f64]) -> f64 {
    let per_unit = 1.0 / unit;
    a.iter().zip(b).map(|(a, b)| (a * per_unit) * (b * per_unit)).sum()
}

/// The squared distance between two vectors that are measured in `unit`s.
pub fn squared_distance_in(unit: f64, a: &[f64], b: &[f64]) -> f64 {
    let per_unit = 1.0 / unit;
    a.iter().zip(b).map(|(a, b)| ((a - b) * per_unit).powi(2)).sum()
}

/// What a bound on a step is measured in: 1, unless the solution is so small that any step would pass.
pub fn unit_of_steps(x: &[f64]) -> f64 {
    Some(magnitude(x)).filter(|unit| *unit < 1e-3).unwrap_or(1.0)
}

/// `a + factor * b`.
pub fn plus_scaled(a: &[f64], factor: f64, b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a + factor * b).collect()
}

/// Passes an iterate on, unless it has overflowed.
pub fn unless_diverged(x: Vec<f64>) -> Result<Vec<f64>> {
    match x.iter().position(|value| !value.is_finite()) {
        Some(row) => Err(format!(
            "the iteration diverges on this matrix: row {} of x has overflowed",
            row + 1
        )),
        None => Ok(x),
    }
}

/// Writes a solution to `out`, or without one shows its start and its range. It holds one value at a time.
pub fn report(
    x: impl IntoIterator<Item: Borrow<f64>, IntoIter: ExactSizeIterator>,
    out: Option<&Path>,
) -> Result<()> {
    let x = x.into_iter().map(|value| *value.borrow());
    if let Some(path) = out {
        return write_vector(path, x);
    }
    let (len, mut start, mut least, mut most) =
        (x.len(), Vec::new(), f64::INFINITY, f64::NEG_INFINITY);
    for (at, value) in x.enumerate() {
        start.extend((at < 4).then(|| shown(value, 9)));
        (least, most) = (value.min(least), value.max(most));
    }
    let (start, more) = (start.join(", "), if len > 4 { ", ..." } else { "" });
    println!("x = [{start}{more}]: {len} values, from {} to {}", shown(least, 9), shown(most, 9));
    Ok(())
}

/// As `.npy` if the name ends so, and otherwise as a Matrix Market array with every digit.
fn write_vector(path: &Path, mut vector: impl ExactSizeIterator<Item = f64>) -> Result<()> {
    if path.extension().is_some_and(|extension| extension == "npy") {
        return Ok(bsf_core::data::write(path, &[], vector)?);
    }
    let written = bsf_core::write_atomically(path, |file| {
        writeln!(file, "%%MatrixMarket matrix array real general\n{} 1", vector.len())?;
        vector.try_for_each(|value| writeln!(file, "{value:?}"))
    });
    written.map_err(|cause| format!("can't write {}: {cause}", path.display()))
}
