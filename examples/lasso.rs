//! Consensus ADMM (Boyd and others, 2011, section 8.2). Each block of rows keeps its own x and u.

use bsf_core::data::{Format, Table};
use bsf_core::{Progress, bsf_algorithm, fold};
use serde::{Deserialize, Serialize};
use std::iter::zip;
use std::ops::Range;
use std::path::PathBuf;
use support::cholesky::Cholesky;
use support::vector::{self, dot, plus_scaled};
use support::{Result, noise, stall::Watch};

/// Minimises |Az - b|² / 2n + lambda·|z|₁, which leaves most of z at zero.
#[bsf_algorithm(
    element = Block, local = Variables, state = Consensus, partial = Sums,
    setup,
    movable,
    len = |this| this.blocks,
    init_local = |this, _| Variables { x: vec![0.0; this.features], u: vec![0.0; this.features] },
    init = |this| Consensus { z: vec![0.0; this.features], residual: f64::INFINITY },
    fold = fold::sum,
    stop = |this, _, next| next.residual < this.eps,
    replicated,
    observe,
    output = |this, consensus| vector::report(&consensus.z, this.out.as_deref()),
    cost(
        len = blocks, map = blocks * features * (2 * features + 14), fold = 2 * features,
        compute = 8 * features, send_bytes = 8 * features + 10, reply_bytes = 16 * features + 20,
        memory = blocks * features * (4 * features + 78),
    ),
)]
struct Lasso {
    /// Number of generated rows
    #[bsf(default = 2000)]
    n: usize,
    /// Number of generated columns, of which every fifth matters
    #[bsf(default = 20)]
    features: usize,
    /// A table with the columns of A and then b, in place of the generated rows
    data: Option<PathBuf>,
    /// Which columns to use, with b last: names, numbers from 1 and ranges like 2-4
    columns: Vec<String>,
    #[bsf(flatten)]
    format: Format,
    /// The rows are cut into this many blocks, which are the list
    #[bsf(default = 16)]
    blocks: usize,
    /// The penalty on |z|₁
    #[bsf(default = 0.01)]
    lambda: f64,
    /// How hard the blocks are pulled together [default: each column's mean square, in each block]
    rho: Option<f64>,
    /// Stop when the blocks' distance from z, and its step, change Az by less than this part of b
    #[bsf(default = 1e-10)]
    eps: f64,
    /// Write z here, as a Matrix Market array
    out: Option<PathBuf>,
    #[bsf(skip)]
    table: Option<Table>,
    #[bsf(skip)]
    watch: Watch,
}

/// All that is needed of some rows, scaled as if every block were like this.
struct Block {
    /// AᵀA with the penalties added to its diagonal.
    matrix: Cholesky,
    /// Aᵀb and bᵀb.
    moments: Vec<f64>,
    squares: f64,
    /// A rho for each column, so that the columns' units don't matter.
    penalties: Vec<f64>,
}

/// The blocks' x + u, weighted by their penalties; the penalties; their distances from z; and bᵀb.
type Sums = (Vec<f64>, Vec<f64>, [f64; 2]);

/// A block's own estimate, and the sum of its past disagreements with z.
#[derive(Clone, Serialize, Deserialize)]
struct Variables {
    x: Vec<f64>,
    u: Vec<f64>,
}

#[derive(Serialize, Deserialize)]
struct Consensus {
    z: Vec<f64>,
    residual: f64,
}

impl Lasso {
    fn setup(&mut self) -> Result<()> {
        for (flag, value) in
            [("lambda", self.lambda), ("rho", self.rho.unwrap_or(1.0)), ("eps", self.eps)]
        {
            support::require_positive(flag, value)?;
        }
        self.table = support::columns::open(self.data.as_deref(), self.format, &self.columns)?;
        if let Some(table) = &self.table {
            (self.n, self.features) = (table.len(), table.width() - 1);
        }
        if self.features == 0 {
            return Err("A needs at least one column, before b".into());
        }
        self.blocks = self.blocks.min(self.n);
        support::require_writable(self.out.as_deref())
    }

    fn load(&self, share: Range<usize>) -> Result<Vec<Block>> {
        let first_row = |block: usize| block * self.n / self.blocks;
        let (start, end) = (first_row(share.start), first_row(share.end));
        let rows = match &self.table {
            Some(table) => table.rows(start..end, <[f64]>::to_vec)?,
            None => (start..end).map(|i| self.generated_row(i)).collect(),
        };
        share
            .map(|block| self.block(&rows[first_row(block) - start..first_row(block + 1) - start]))
            .collect()
    }

    fn generated_row(&self, i: usize) -> Vec<f64> {
        let mut row = Vec::from_iter((0..self.features).map(|j| noise(i, j)));
        row.push(row.iter().step_by(5).sum::<f64>() + 0.1 * noise(i, self.features));
        row
    }

    fn block(&self, rows: &[Vec<f64>]) -> Result<Block> {
        let scale = self.blocks as f64 / self.n as f64;
        let columns = Vec::from_iter(
            (0..=self.features).map(|j| Vec::from_iter(rows.iter().map(|row| row[j]))),
        );
        let product = |i: usize, j: usize| scale * dot(&columns[i], &columns[j]);
        let penalties =
            Vec::from_iter((0..self.features).map(|j| self.rho.unwrap_or_else(|| product(j, j))));
        // A block has no say on a column in which it has only zeros.
        let added = |j: usize| if penalties[j] > 0.0 { penalties[j] } else { 1.0 };
        Ok(Block {
            matrix: Cholesky::of(self.features, |i, j| {
                product(i, j) + added(i) * f64::from(i == j)
            })?,
            moments: (0..self.features).map(|i| product(i, self.features)).collect(),
            squares: product(self.features, self.features),
            penalties,
        })
    }

    /// The update of u that follows the last z, and then that of x.
    fn map(&self, Consensus { z, .. }: &Consensus, block: &Block, own: &mut Variables) -> Sums {
        let weighted = |values: Vec<f64>| {
            Vec::from_iter(zip(values, &block.penalties).map(|(value, rho)| rho * value))
        };
        own.u = plus_scaled(&own.u, 1.0, &plus_scaled(&own.x, -1.0, z));
        let pull = weighted(plus_scaled(z, -1.0, &own.u));
        own.x = block.matrix.solve(plus_scaled(&block.moments, 1.0, &pull));
        let gap = plus_scaled(&own.x, -1.0, z);
        let distance = dot(&gap, &weighted(gap.clone()));
        (
            weighted(plus_scaled(&own.x, 1.0, &own.u)),
            block.penalties.clone(),
            [distance, block.squares],
        )
    }

    fn compute(
        &self,
        last: &Consensus,
        (sums, penalties, [distance, squares]): Sums,
    ) -> Result<Consensus> {
        let threshold = self.lambda * self.blocks as f64;
        let shrunk = |(sum, rho): (f64, &f64)| {
            (sum - sum.clamp(-threshold, threshold)) / rho.max(f64::MIN_POSITIVE)
        };
        let z = vector::unless_diverged(zip(sums, &penalties).map(shrunk).collect())?;
        let step: f64 = zip(zip(&z, &last.z), &penalties)
            .map(|((to, from), rho)| rho * (to - from).powi(2))
            .sum();
        // A rho that is too large makes short steps, however far there is to go.
        let step = step * self.rho.unwrap_or(1.0).max(1.0);
        Ok(Consensus { z, residual: (distance.max(step) / squares.max(f64::MIN_POSITIVE)).sqrt() })
    }

    fn observe(&self, Consensus { residual, .. }: &Consensus, progress: &Progress) -> Result<()> {
        if *residual < self.eps || !self.watch.crawls(*residual, progress.iteration()) {
            return Ok(());
        }
        Err(format!(
            "the residual has stalled at {residual:.1e}, which misses --eps {:e}; if a column is nearly \
             a combination of others, leave it out, and otherwise try another --rho",
            self.eps
        ))
    }
}
