//! Conjugate gradients in which no rank holds a whole vector. Each row keeps its own entry of
//! every vector and publishes one of them, so the state is only a few numbers.
//!
//! This is Chronopoulos and Gear's form, which needs one reduction an iteration, with the diagonal
//! D as the preconditioner.

use bsf_core::data::Format;
use bsf_core::{Neighbors, Progress, bsf_algorithm, fold};
use serde::{Deserialize, Serialize};
use std::ops::Range;
use std::path::PathBuf;
use support::sparse::{Row, SparseSystem};
use support::{Result, noise, stall::Watch, swamping, vector};

/// Solves a sparse symmetric positive definite system by preconditioned conjugate gradients.
#[bsf_algorithm(
    element = Row,
    state = Search,
    local = Entries,
    published = f64,
    partial = [f64; 3],
    result = f64,
    setup,
    replicated,
    movable,
    len = |this| this.n,
    init = |_| Search::default(),
    neighbors = |_, row| row.columns().collect(),
    fold = fold::sum,
    job(when = |_, search| search.next == Task::Inspect, partial = Inspection,
        map = Self::inspect, fold = Inspection::join, compute = Self::begin),
    job(when = |_, search| search.next == Task::Probe, partial = f64, fold = fold::sum,
        map = Self::probe, compute = Self::after_probe),
    job(when = |_, search| search.next == Task::Try, partial = f64, fold = fold::sum,
        map = Self::true_residual, compute = Self::after_trial),
    stop = |_, _, search| search.next == Task::Stop,
    observe,
    to_result = |_, search, _, own| own.x * search.unit,
    output = |this, _, x| vector::report(x, this.out.as_deref()),
    cost(
        len = n, map = 2 * entries + 14 * n, fold = 3, compute = 20,
        send_bytes = 66, halo_bytes = 16 * bandwidth, memory = 16 * entries + 80 * n,
    ),
)]
struct SparseCg {
    /// Number of unknowns of the generated system, a Laplacian on a cube
    #[bsf(default = 27_000)]
    n: usize,
    /// A Matrix Market file or a table, in place of the generated matrix
    matrix: Option<PathBuf>,
    /// The right-hand side, as a Matrix Market file or a table [default: A·1]
    rhs: Option<PathBuf>,
    #[bsf(flatten)]
    format: Format,
    /// Stop when the residual, relative to the right-hand side, falls to this
    #[bsf(default = 1e-10)]
    eps: f64,
    /// Write the solution here, as a Matrix Market array
    out: Option<PathBuf>,
    #[bsf(skip)]
    system: SparseSystem,
    #[bsf(skip)]
    entries: f64,
    #[bsf(skip)]
    bandwidth: usize,
    #[bsf(skip)]
    watch: Watch,
}

/// One row's entry of each vector. With r the residual and p the direction, u is D⁻¹r, w is D⁻¹Au
/// and s is D⁻¹Ap.
#[derive(Clone, Copy, Debug, Default, bsf_core::bytemuck::Pod, bsf_core::bytemuck::Zeroable)]
#[bytemuck(crate = "bsf_core::bytemuck")]
#[repr(C)]
struct Entries {
    x: f64,
    p: f64,
    s: f64,
    u: f64,
    w: f64,
}

impl Entries {
    #[inline(always)]
    fn direction(&self, search: &Search) -> f64 {
        self.u + search.beta * self.p
    }
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
struct Search {
    next: Task,
    /// What b and x are measured in, so that no square overflows or underflows.
    unit: f64,
    /// The length of the next step, and the part of the last direction in it.
    alpha: f64,
    beta: f64,
    r_u: f64,
    /// Its sign is [`Self::is_swamped`], for which stored checkpoints have no other room.
    b_b: f64,
    /// Relative to b.
    residual: f64,
    /// The true residual at the last trial that failed.
    last_miss: Option<f64>,
}

impl Search {
    /// Then u is measured in place of r. See [`swamping`].
    #[inline(always)]
    fn is_swamped(&self) -> bool {
        self.b_b.is_sign_negative()
    }

    #[inline(always)]
    fn square(&self, r: f64, u: f64) -> f64 {
        if self.is_swamped() { u * u } else { r * r }
    }
}

#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
enum Task {
    /// Test the matrix, since the search may never meet a bad direction.
    #[default]
    Inspect,
    /// Take the first residual from b.
    Start,
    Step,
    /// The recurrence for p'Ap has cancelled, or says that it is not positive: compute it.
    Probe,
    /// Rounding parts the recurrence's residual from b - Ax, so that has the last word.
    Try,
    Stop,
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
struct Inspection {
    rows: usize,
    /// Of b, and of b over the diagonal.
    largest: [f64; 2],
    sizes: swamping::Sizes,
    /// The sum, and the sum of squares, of terms that cancel in pairs if the matrix is symmetric.
    asymmetry: [f64; 2],
    /// The first entry whose 2 x 2 minor is not positive.
    too_large: Option<(usize, usize)>,
}

impl Inspection {
    fn join(self, later: Self) -> Self {
        Self {
            rows: self.rows + later.rows,
            largest: fold::maximum(self.largest, later.largest),
            sizes: fold::maximum(self.sizes, later.sizes),
            asymmetry: fold::sum(self.asymmetry, later.asymmetry),
            too_large: self.too_large.or(later.too_large),
        }
    }
}

/// A difference that is this part of its terms has lost too many digits.
const MOSTLY_CANCELLED: f64 = 1e-3;
const INDEFINITE: &str = "the matrix is not symmetric positive definite";

/// This row of A times the published vector, whose entry in the row is `own`.
#[inline(always)]
fn product(row: &Row, own: f64, others: Neighbors<f64>) -> f64 {
    row.beside(others.iter()).fold(row.diagonal * own, |sum, (a, other)| sum + a * other)
}

impl SparseCg {
    fn setup(&mut self) -> Result<()> {
        support::require_positive("eps", self.eps)?;
        self.system =
            SparseSystem::new(self.n, self.matrix.as_deref(), self.rhs.as_deref(), self.format)?;
        (self.n, self.entries) = (self.system.unknowns, self.system.entry_count());
        self.bandwidth = self.system.bandwidth().min(self.n / 2);
        support::require_writable(self.out.as_deref())
    }

    fn load(&self, share: Range<usize>) -> Result<Vec<Row>> {
        let rows = self.system.rows(share)?;
        match rows.iter().find(|row| row.diagonal <= 0.0) {
            Some(row) => {
                Err(format!("{INDEFINITE}: row {} has no positive diagonal entry", row.index() + 1))
            }
            None => Ok(rows),
        }
    }

    #[inline(always)]
    fn publish(&self, search: &Search, row: &Row, own: &mut Entries, value: &mut f64) {
        *value = match search.next {
            Task::Step => {
                (own.p, own.s) = (own.direction(search), own.w + search.beta * own.s);
                (own.x, own.u) = (own.x + search.alpha * own.p, own.u - search.alpha * own.s);
                own.u
            }
            Task::Start => {
                own.u = row.b() / search.unit / row.diagonal;
                own.u
            }
            Task::Inspect => row.diagonal.sqrt(),
            Task::Probe => own.direction(search),
            Task::Try | Task::Stop => own.x,
        };
    }

    /// Its terms of r'u, u'Au and r'r.
    #[inline(always)]
    fn map(&self, search: &Search, row: &Row, u: Neighbors<f64>, own: &mut Entries) -> [f64; 3] {
        let (a_u, r) = (product(row, own.u, u), row.diagonal * own.u);
        // The division need not wait for the product.
        own.w = a_u * row.diagonal.recip();
        [r * own.u, a_u * own.u, search.square(r, own.u)]
    }

    fn compute(&self, last: &Search, [r_u, u_a_u, r_r]: [f64; 3]) -> Result<Search> {
        if !(r_u + u_a_u + r_r).is_finite() {
            return Err("the iteration diverges on this matrix: its vectors have overflowed".into());
        }
        let b_b = if last.next == Task::Start {
            r_r.max(f64::MIN_POSITIVE).copysign(last.b_b)
        } else {
            last.b_b
        };
        // A search that starts, or starts again, has taken no step.
        let (beta, p_a_p) = match last.alpha {
            0.0 => (0.0, u_a_u),
            alpha => (r_u / last.r_u, u_a_u - r_u / last.r_u * r_u / alpha),
        };
        let residual = (r_r / b_b.abs()).sqrt();
        let next = match p_a_p {
            // No true residual is smaller than the second bound, and the next would underflow.
            _ if residual <= self.eps.max(1e-30) => Task::Try,
            _ if p_a_p <= MOSTLY_CANCELLED * u_a_u.abs() => Task::Probe,
            _ => Task::Step,
        };
        Ok(Search { next, alpha: r_u / p_a_p, beta, r_u, b_b, residual, ..*last })
    }

    fn inspect(&self, _: &Search, row: &Row, roots: Neighbors<f64>, _: &mut Entries) -> Inspection {
        let size = row.beside(roots.iter()).fold(row.diagonal, |sum, (a, _)| sum + a.abs());
        let mut found = Inspection {
            rows: 1,
            largest: [row.b().abs(), row.b().abs() / row.diagonal],
            sizes: swamping::of_row(row.diagonal, size),
            ..Inspection::default()
        };
        let (i, own_root) = (row.index(), row.diagonal.sqrt());
        for (j, (a, root)) in row.columns().zip(row.beside(roots.iter())) {
            let scaled = a / (own_root * root);
            let term =
                scaled * (1.5 + 0.5 * noise(i.min(j), i.max(j))) * if i < j { 1.0 } else { -1.0 };
            found.asymmetry = fold::sum(found.asymmetry, [term, term * term]);
            // Less two roundings, so that a singular minor counts.
            found.too_large = found.too_large.or((scaled.abs() >= 1.0 - 4e-16).then_some((i, j)));
        }
        found
    }

    fn begin(&self, search: &Search, found: Inspection) -> Result<Search> {
        let [asymmetry, squares] = found.asymmetry;
        // The sample that `cost` and `check` take lacks the other halves of its pairs.
        if found.rows == self.n && asymmetry.abs() > 1e-11 * squares.sqrt() {
            return Err(format!("{INDEFINITE}: it differs from its transpose"));
        } else if let Some((i, j)) = found.too_large {
            return Err(format!(
                "{INDEFINITE}: row {}, column {} outweighs the diagonal",
                i + 1,
                j + 1
            ));
        }
        let (largest, b_b) = if swamping::is_swamped(found.sizes) {
            (found.largest[1], -0.0)
        } else {
            (found.largest[0], 0.0)
        };
        Ok(Search { next: Task::Start, unit: vector::magnitude(&[largest]), b_b, ..*search })
    }

    /// Its term of p'Ap, for the next direction. The next step takes s from this product too.
    fn probe(&self, search: &Search, row: &Row, p: Neighbors<f64>, own: &mut Entries) -> f64 {
        let a_p = product(row, own.direction(search), p);
        (own.w, own.s) = (a_p / row.diagonal, 0.0);
        a_p * own.direction(search)
    }

    fn after_probe(&self, search: &Search, p_a_p: f64) -> Result<Search> {
        match p_a_p > 0.0 {
            true => Ok(Search { next: Task::Step, alpha: search.r_u / p_a_p, ..*search }),
            false => Err(format!("{INDEFINITE}: p'Ap is {p_a_p:.2e} along a search direction")),
        }
    }

    /// Its term of r'r. If the trial fails, the search starts again from this residual.
    fn true_residual(
        &self,
        search: &Search,
        row: &Row,
        x: Neighbors<f64>,
        own: &mut Entries,
    ) -> f64 {
        let r = row.b() / search.unit - product(row, own.x, x);
        own.u = r / row.diagonal;
        if (own.x * search.unit).is_finite() { search.square(r, own.u) } else { f64::INFINITY }
    }

    fn after_trial(&self, search: &Search, r_r: f64) -> Result<Search> {
        match (r_r / search.b_b.abs()).sqrt() {
            residual if residual <= self.eps => {
                Ok(Search { next: Task::Stop, residual, ..*search })
            }
            residual if !residual.is_finite() => Err("the solution overflows".into()),
            residual if search.last_miss.is_some_and(|last| residual > 0.5 * last) => Err(format!(
                "the true residual is {residual:.1e}, which misses --eps {:e}; rounding allows no better on this matrix",
                self.eps
            )),
            residual => Ok(Search {
                next: Task::Step,
                alpha: 0.0,
                beta: 0.0,
                residual,
                last_miss: Some(residual),
                ..*search
            }),
        }
    }

    fn observe(&self, search: &Search, progress: &Progress) -> Result<()> {
        let residual = search.residual;
        match search.next == Task::Step
            && self.watch.has_stalled(residual, progress.iteration(), self.n)
        {
            true => Err(format!(
                "the residual has stalled at {residual:.1e}, which misses --eps {:e}; is the matrix singular, or nearly?",
                self.eps
            )),
            false => Ok(()),
        }
    }
}
