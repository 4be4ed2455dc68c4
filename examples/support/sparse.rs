//! A square sparse system of which a process knows only the rows that it loads.

use crate::Result;
use crate::system::{add_up_repeats, open_vector, read_vector, side_of_square};
use bsf_core::data::{Format, Matrix};
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

/// Rows are stored together until they have so many entries, so that they are read as one stream,
/// and a rank that loses some of them still gets memory back.
const ENTRIES_TOGETHER: usize = 1 << 15;

/// The generated matrix is the seven-point Laplacian on the first points of a cube.
#[derive(Default)]
pub struct SparseSystem {
    matrix: Option<Matrix>,
    /// Without it b is A times a vector of ones, which is then the solution.
    rhs: Option<Matrix>,
    /// The number of rows, and of columns.
    pub unknowns: usize,
}

/// One row of the system, without its zeros.
pub struct Row {
    /// Its entry on the diagonal.
    pub diagonal: f64,
    batch: Arc<Batch>,
    /// Its place in the batch, and that of its first entry.
    place: u32,
    start: u32,
}

/// Consecutive rows, without their diagonal.
#[derive(Default)]
struct Batch {
    first_row: usize,
    /// Where each row's entries end.
    ends: Vec<u32>,
    columns: Vec<u32>,
    values: Vec<f64>,
    b: Vec<f64>,
}

impl Row {
    /// Its number, from 0.
    pub fn index(&self) -> usize {
        self.batch.first_row + self.place as usize
    }

    /// Its entry of the right-hand side.
    pub fn b(&self) -> f64 {
        self.batch.b[self.place as usize]
    }

    /// Those of its entries off the diagonal, in order.
    pub fn columns(&self) -> impl Iterator<Item = usize> {
        let entries = self.start as usize..self.batch.ends[self.place as usize] as usize;
        self.batch.columns[entries].iter().map(|column| *column as usize)
    }

    /// Pairs those entries with `others`, which has one item for each.
    #[inline(always)]
    pub fn beside<I: ExactSizeIterator>(&self, others: I) -> impl Iterator<Item = (&f64, I::Item)> {
        self.batch.values[self.start as usize..][..others.len()].iter().zip(others)
    }
}

impl SparseSystem {
    /// Opens `matrix`, or generates one of `n` unknowns.
    pub fn new(
        n: usize,
        matrix: Option<&Path>,
        rhs: Option<&Path>,
        format: Format,
    ) -> Result<Self> {
        let matrix = matrix.map(|path| format.open_matrix(path)).transpose()?;
        let unknowns = matrix.as_ref().map_or(Ok(n), |matrix| side_of_square(matrix.shape()))?;
        if !(1..=u32::MAX as usize).contains(&unknowns) {
            return Err(format!("--n is {unknowns}, and must be from 1 to {}", u32::MAX));
        }
        let rhs = rhs.map(|path| open_vector(path, format, unknowns)).transpose()?;
        Ok(Self { matrix, rhs, unknowns })
    }

    /// Of the whole matrix; for the generated one, a little too many.
    pub fn entry_count(&self) -> f64 {
        self.matrix
            .as_ref()
            .map_or(7.0 * self.unknowns as f64, |matrix| matrix.entry_count() as f64)
    }

    /// The greatest distance of an entry from the diagonal.
    pub fn bandwidth(&self) -> usize {
        self.matrix.as_ref().map_or(self.side().pow(2), Matrix::bandwidth)
    }

    /// Reads the part of the files that has these rows, once.
    pub fn rows(&self, share: Range<usize>) -> Result<Vec<Row>> {
        let b = self.rhs.as_ref().map(|rhs| read_vector(rhs, share.clone())).transpose()?;
        let listed =
            self.matrix.as_ref().map(|matrix| Listed::read(matrix, share.clone())).transpose()?;
        let (mut rows, side) = (Vec::with_capacity(share.len()), self.side());
        let (mut batch, mut diagonals, mut entries) = (Batch::default(), Vec::new(), Vec::new());
        for (at, index) in share.clone().enumerate() {
            entries.clear();
            match &listed {
                Some(listed) => listed.row(at, &mut entries),
                None => entries.extend(laplacian(index, side, self.unknowns)),
            }
            let b =
                b.as_ref().map_or_else(|| entries.iter().map(|(_, value)| value).sum(), |b| b[at]);
            if !b.is_finite() {
                return Err(format!("row {} of the right-hand side overflows", index + 1));
            }
            diagonals.push(batch.push(index, &entries, b));
            if batch.values.len() + diagonals.len() >= ENTRIES_TOGETHER || index + 1 == share.end {
                rows.extend(std::mem::take(&mut batch).into_rows(diagonals.drain(..)));
            }
        }
        Ok(rows)
    }

    fn side(&self) -> usize {
        side_of_cube(self.unknowns)
    }
}

/// That of the smallest cube with so many points.
pub fn side_of_cube(points: usize) -> usize {
    (1..).find(|side: &usize| side.saturating_pow(3) >= points).expect("there is a cube so large")
}

/// The columns and values of one row of the seven-point Laplacian, on the first points of a cube.
pub fn laplacian(index: usize, side: usize, unknowns: usize) -> impl Iterator<Item = (usize, f64)> {
    let strides = [side * side, side, 1].into_iter();
    let before = strides.clone().filter(move |stride| !(index / stride).is_multiple_of(side));
    let after = strides
        .rev()
        .filter(move |stride| index / stride % side + 1 < side && index + stride < unknowns);
    let before = before.map(move |stride| (index - stride, -1.0));
    before.chain([(index, 6.0)]).chain(after.map(move |stride| (index + stride, -1.0)))
}

impl Batch {
    /// Gives the row's diagonal entry.
    fn push(&mut self, index: usize, entries: &[(usize, f64)], b: f64) -> f64 {
        let mut diagonal = 0.0;
        for &(column, value) in entries {
            if column == index {
                diagonal = value;
            } else if value != 0.0 {
                self.columns.push(column as u32);
                self.values.push(value);
            }
        }
        self.first_row = index - self.b.len();
        self.ends.push(self.values.len() as u32);
        self.b.push(b);
        diagonal
    }

    fn into_rows(mut self, diagonals: impl Iterator<Item = f64>) -> impl Iterator<Item = Row> {
        self.columns.shrink_to_fit();
        self.values.shrink_to_fit();
        let (batch, mut next) = (Arc::new(self), 0);
        diagonals.zip(0..).map(move |(diagonal, place)| {
            let start = std::mem::replace(&mut next, batch.ends[place as usize]);
            Row { diagonal, batch: batch.clone(), place, start }
        })
    }
}

/// The entries of some rows as a file has them, in any order, with those of each row linked.
struct Listed {
    /// For each row its last entry, counted from 1.
    lasts: Vec<u32>,
    /// A column, the row's entry before this one, and a value.
    entries: Vec<(u32, u32, f64)>,
}

impl Listed {
    fn read(matrix: &Matrix, share: Range<usize>) -> Result<Self> {
        let (mut lasts, mut entries, first) = (vec![0; share.len()], Vec::new(), share.start);
        matrix.entries(share, 0..matrix.shape().1, |row, column, value| {
            let earlier = std::mem::replace(&mut lasts[row - first], (entries.len() + 1) as u32);
            entries.push((column as u32, earlier, value));
        })?;
        match u32::try_from(entries.len()) {
            Ok(_) => Ok(Self { lasts, entries }),
            Err(_) => Err("a share has 2³² entries or more; run on more workers".into()),
        }
    }

    fn row(&self, at: usize, row: &mut Vec<(usize, f64)>) {
        let mut next = self.lasts[at];
        while let Some(entry) = next.checked_sub(1) {
            let (column, earlier, value) = self.entries[entry as usize];
            row.push((column as usize, value));
            next = earlier;
        }
        row.reverse();
        add_up_repeats(row);
    }
}
