//! Cimmino's method for Ax ≤ b. Satisfied inequalities map to nothing, hence `filter_map`.

use bsf_core::data::Format;
use bsf_core::{Progress, bsf_algorithm, fold};
use serde::{Deserialize, Serialize};
use std::ops::Range;
use std::path::PathBuf;
use support::system::{By, System};
use support::vector::{self, Line};
use support::{Result, noise, stall::Watch};

/// Finds a point with Ax ≤ b, by averaging its projections onto the violated half-spaces.
#[bsf_algorithm(
    element = HalfSpace,
    state = Chase,
    partial = Moves,
    setup,
    movable,
    len = |this| this.inequalities,
    init = |this| Chase { x: vec![0.0; this.n], ..Chase::default() },
    filter_map = Self::project,
    fold = Moves::and,
    stop = |this, chase, next| next.distance == 0.0 && this.shift(chase) == this.shift(next),
    replicated,
    observe,
    output,
    cost(
        len = inequalities, map = 3 * inequalities * n, fold = n, compute = 2 * n,
        send_bytes = 8 * n + 20, reply_bytes = 8 * n + 10,
        memory = bytes,
    ),
)]
struct Cimmino {
    /// Number of unknowns of the generated polytope, which has twice as many faces
    #[bsf(default = 40)]
    n: usize,
    /// A, as a Matrix Market file or a table, in place of the generated polytope
    matrix: Option<PathBuf>,
    /// b, as a Matrix Market file or a table [default: A·1]
    rhs: Option<PathBuf>,
    #[bsf(flatten)]
    format: Format,
    /// An inequality counts as satisfied within this distance
    #[bsf(default = 1e-9)]
    eps: f64,
    /// Move the polytope by this much along every axis, each iteration
    #[bsf(default = 0.0)]
    drift: f64,
    /// The number of iterations that it drifts for
    #[bsf(default = 5000)]
    drift_steps: u64,
    /// Write the point here, as a Matrix Market array
    out: Option<PathBuf>,
    #[bsf(skip)]
    inequalities: usize,
    #[bsf(skip)]
    bytes: f64,
    #[bsf(skip)]
    system: Option<System>,
    #[bsf(skip)]
    watch: Watch,
}

/// normal·x ≤ offset + shift·rise, with a normal of length 1.
struct HalfSpace {
    normal: Line,
    offset: f64,
    rise: f64,
}

#[derive(Default, Serialize, Deserialize)]
struct Chase {
    x: Vec<f64>,
    steps: u64,
    /// From the previous x to the furthest half-space.
    distance: f64,
    /// The same, when the polytope made its last move.
    lag: f64,
}

/// The moves onto some violated half-spaces.
#[derive(Serialize, Deserialize)]
struct Moves {
    sum: Vec<f64>,
    count: u64,
    longest: f64,
}

impl Moves {
    fn and(self, other: Self) -> Self {
        Self {
            sum: fold::sum(self.sum, other.sum),
            count: self.count + other.count,
            longest: self.longest.max(other.longest),
        }
    }
}

impl Cimmino {
    fn setup(&mut self) -> Result<()> {
        support::require_positive("eps", self.eps)?;
        self.inequalities = self.n.saturating_mul(2);
        if !self.drift.is_finite() {
            return Err("--drift must be a finite number".into());
        } else if self.matrix.is_some() {
            let system =
                System::new(self.n, self.matrix.as_deref(), self.rhs.as_deref(), self.format)?;
            (self.n, self.inequalities, self.system) =
                (system.unknowns, system.b.len(), Some(system));
        } else if self.rhs.is_some() {
            return Err("--rhs needs --matrix".into());
        }
        self.bytes = self.system.as_ref().map_or(16.0 * (self.n as f64).powi(2), System::bytes);
        support::require_writable(self.out.as_deref())
    }

    fn load(&self, share: Range<usize>) -> Result<Vec<HalfSpace>> {
        let generated = |i| Line::dense(i, (0..self.n).map(|j| noise(i, j)).collect());
        let rows = match &self.system {
            Some(system) => system.lines(By::Rows, share)?,
            None => share.map(generated).collect(),
        };
        rows.into_iter().map(|row| self.half_space(row)).collect()
    }

    /// The generated faces touch the ball of radius 1 around (1, 1, ...).
    fn half_space(&self, mut normal: Line) -> Result<HalfSpace> {
        let length = normal.entries().fold(0.0, |length, (_, a)| a.hypot(length));
        let sum: f64 = normal.entries().map(|(_, a)| a).sum();
        let b = self.system.as_ref().map_or(sum + length, |system| system.b[normal.index]);
        if length == 0.0 && b < 0.0 {
            return Err(format!("row {} says 0 ≤ {b}, which no point satisfies", normal.index + 1));
        }
        let length = if length > 0.0 { length } else { 1.0 };
        normal.update(|_, a| a / length);
        Ok(HalfSpace { normal, offset: b / length, rise: sum / length })
    }

    fn shift(&self, chase: &Chase) -> f64 {
        self.drift * chase.steps.min(self.drift_steps) as f64
    }

    fn project(&self, chase: &Chase, face: &HalfSpace) -> Option<Moves> {
        let excess = face.normal.dot(&chase.x) - face.offset - self.shift(chase) * face.rise;
        (excess > self.eps).then(|| Moves {
            sum: face.normal.scaled(-excess, self.n),
            count: 1,
            longest: excess,
        })
    }

    fn compute(&self, chase: &Chase, moves: Option<Moves>) -> Result<Chase> {
        let (x, distance) = match moves {
            Some(moves) => {
                (vector::plus_scaled(&chase.x, 1.0 / moves.count as f64, &moves.sum), moves.longest)
            }
            None => (chase.x.clone(), 0.0),
        };
        let lag = if chase.steps <= self.drift_steps { distance } else { chase.lag };
        Ok(Chase { x: vector::unless_diverged(x)?, steps: chase.steps + 1, distance, lag })
    }

    fn observe(&self, chase: &Chase, progress: &Progress) -> Result<()> {
        let at_rest = self.drift == 0.0 || chase.steps > self.drift_steps;
        if at_rest && self.watch.has_stalled(chase.distance, progress.iteration(), self.n) {
            return Err(format!(
                "the inequalities seem to have no solution: one stays violated by {:.1e}",
                chase.distance
            ));
        }
        Ok(())
    }

    fn output(&self, chase: &Chase) -> Result<()> {
        vector::report(&chase.x, self.out.as_deref())?;
        if self.drift != 0.0 {
            println!(
                "the polytope moved by {} along each axis, with x trailing by {:.3e}",
                self.shift(chase),
                chase.lag
            );
        }
        Ok(())
    }
}
