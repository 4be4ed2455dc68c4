//! Expectation maximisation. Its speed comes from `bsf_core::math`, in loops over a group of points.

use bsf_core::data::{self, Format, Table};
use bsf_core::{bsf_algorithm, fold, math};
use serde::{Deserialize, Serialize};
use std::iter::zip;
use std::ops::Range;
use std::path::PathBuf;
use support::{Result, columns, noise, shown};

type Point = Vec<f64>;
/// The log-likelihood. Then a row for each component: its share of the points, and for each
/// coordinate the sums of their distances from its mean and of the squares of those.
type Tallies = Vec<f64>;

/// Fits a mixture of Gaussians with diagonal covariances to points.
#[bsf_algorithm(
    element = Point, state = Fit, prepared = Vec<Density>, partial = Tallies,
    setup, movable, replicated,
    len = |this| this.n,
    prepare = |_, fit| fit.components.iter().map(Density::of).collect::<Vec<_>>(),
    accumulate,
    fold = fold::sum,
    stop = |this, last, next| (next.likelihood - last.likelihood).abs() < this.eps,
    output,
    cost(
        len = n, map = n * components * (9 * dimensions + 35), fold = 1,
        compute = 30 * components * dimensions,
        send_bytes = components * (16 * dimensions + 10) + 9,
        reply_bytes = 8 * components * (2 * dimensions + 1) + 8,
        memory = n * (8 * dimensions + 40),
    ),
)]
struct Mixture {
    /// Number of generated points, which lie in three blobs
    #[bsf(default = 30_000)]
    n: usize,
    /// A table with a point on each row, in place of the generated ones
    points: Option<PathBuf>,
    #[bsf(flatten)]
    format: Format,
    /// Which columns to use: how many leading ones, or names, numbers from 1 and ranges like 2-4
    columns: Vec<String>,
    /// Number of components [default: the rows of --means, or 3]
    k: Option<usize>,
    /// A table of starting means [default: k points, evenly spaced along the list]
    means: Option<PathBuf>,
    /// Added to each variance, so that no component collapses onto one point
    #[bsf(default = 1e-6)]
    least_variance: f64,
    /// Stop when the mean log-likelihood changes by less than this
    #[bsf(default = 1e-6)]
    eps: f64,
    /// Write a row for each component here, as CSV or .npy: its weight, means and variances
    out: Option<PathBuf>,
    #[bsf(skip)]
    table: Option<Table>,
    #[bsf(skip)]
    start: Option<Vec<Point>>,
    #[bsf(skip)]
    components: usize,
    #[bsf(skip)]
    dimensions: usize,
}

#[derive(Serialize, Deserialize)]
struct Fit {
    components: Vec<Component>,
    /// The mean log-likelihood of the previous components.
    likelihood: f64,
}

#[derive(Serialize, Deserialize)]
struct Component {
    weight: f64,
    means: Vec<f64>,
    variances: Vec<f64>,
}

/// A component's log-density is `peak` - Σ steepness·(x - mean)².
struct Density {
    peak: f64,
    means: Vec<f64>,
    steepness: Vec<f64>,
}

impl Density {
    fn of(Component { weight, means, variances }: &Component) -> Self {
        let widths: f64 =
            variances.iter().map(|variance| math::ln(std::f64::consts::TAU * variance)).sum();
        let steepness = variances.iter().map(|variance| 0.5 / variance).collect();
        Self { peak: math::ln(*weight) - 0.5 * widths, means: means.clone(), steepness }
    }
}

/// So many points go through each stage together. Every innermost loop goes across them.
const GROUP: usize = 128;
/// Sums across a group are kept in so many parts, so that they vectorise.
const LANES: usize = 8;

impl Mixture {
    fn setup(&mut self) -> Result<()> {
        support::require_positive("least-variance", self.least_variance)?;
        support::require_positive("eps", self.eps)?;
        self.table = columns::open(self.points.as_deref(), self.format, &self.columns)?;
        (self.n, self.dimensions) =
            self.table.as_ref().map_or((self.n, 2), |table| (table.len(), table.width()));
        if let Some(path) = &self.means {
            self.start = Some(columns::starting_points(
                path,
                self.format,
                self.table.as_ref(),
                &self.columns,
                (self.k, self.dimensions),
            )?);
        }
        self.components = self.start.as_ref().map(Vec::len).or(self.k).unwrap_or(3);
        if !(1..=self.n).contains(&self.components) {
            return Err(format!("--k must be from 1 to the number of points, {}", self.n));
        }
        support::require_writable(self.out.as_deref())
    }

    fn load(&self, share: Range<usize>) -> Result<Vec<Point>> {
        let bell = |i, first| (first..first + 3).map(|draw| noise(i, draw)).sum::<f64>();
        let generated = |i| vec![(3 * i / self.n) as f64 * 5.0 + bell(i, 0), 0.5 * bell(i, 3)];
        match &self.table {
            Some(table) => Ok(table.rows(share, <[f64]>::to_vec)?),
            None => Ok(share.map(generated).collect()),
        }
    }

    /// Equal weights, and the variances of the points.
    fn init(&self) -> Result<Fit> {
        let means = match &self.start {
            Some(means) => means.clone(),
            None => support::centers::spaced(self.components, self.n, |share| self.load(share))?,
        };
        let weight = 1.0 / self.components as f64;
        let variances = self.spread()?;
        let component = |means| Component { weight, means, variances: variances.clone() };
        Ok(Fit { components: means.into_iter().map(component).collect(), likelihood: f64::MIN })
    }

    /// The variance of each coordinate, in a few stretches from along the list.
    fn spread(&self) -> Result<Vec<f64>> {
        const STRETCHES: usize = 8;
        let bound = |stretch: usize| stretch * self.n / STRETCHES;
        let stretches =
            (0..STRETCHES).map(|at| self.load(bound(at)..bound(at + 1).min(bound(at) + GROUP)));
        let points = stretches.collect::<Result<Vec<_>>>()?.concat();
        let mean =
            |of: &dyn Fn(&Point) -> f64| points.iter().map(of).sum::<f64>() / points.len() as f64;
        let variance = |axis: usize| {
            let centre = mean(&|point| point[axis]);
            mean(&|point| (point[axis] - centre).powi(2)) + self.least_variance
        };
        Ok((0..self.dimensions).map(variance).collect())
    }

    fn map(&self, densities: &[Density], point: &Point) -> Tallies {
        let mut tallies = vec![0.0; 1 + densities.len() * (1 + 2 * self.dimensions)];
        self.accumulate(densities, std::slice::from_ref(point), &mut tallies);
        tallies
    }

    #[inline(always)]
    fn accumulate(&self, densities: &[Density], points: &[Point], tallies: &mut [f64]) {
        let mut coordinates = vec![[0.0; GROUP]; self.dimensions];
        let mut shares = vec![[0.0; GROUP]; densities.len()];
        for group in points.chunks(GROUP) {
            for (lane, point) in group.iter().enumerate() {
                zip(&mut coordinates, point).for_each(|(row, x)| row[lane] = *x);
            }
            tallies[0] += expectation(densities, &coordinates, group.len(), &mut shares);
            let rows = tallies[1..].chunks_mut(1 + 2 * self.dimensions);
            for ((density, shares), row) in zip(zip(densities, &shares), rows) {
                row[0] += sums(group.len(), |lane| [shares[lane]])[0];
                for ((xs, mean), moments) in
                    zip(zip(&coordinates, &density.means), row[1..].chunks_mut(2))
                {
                    let [first, second] = sums(group.len(), |lane| {
                        let distance = xs[lane] - mean;
                        [shares[lane] * distance, shares[lane] * distance * distance]
                    });
                    (moments[0], moments[1]) = (moments[0] + first, moments[1] + second);
                }
            }
        }
    }

    fn compute(&self, last: &Fit, tallies: Tallies) -> Result<Fit> {
        if (last.components.len(), last.components[0].means.len())
            != (self.components, self.dimensions)
        {
            return Err("the checkpoint has another number of components or of columns".into());
        } else if !tallies.iter().all(|tally| tally.is_finite()) {
            return Err("the squared distances overflow; scale the points down".into());
        }
        let maximised = |(last, row): (&Component, &[f64])| {
            // A component that has lost all its points stays where it is.
            let count = row[0] + 10.0 * f64::EPSILON;
            let moments = || row[1..].chunks(2).map(|sums| [sums[0] / count, sums[1] / count]);
            Component {
                weight: count / self.n as f64,
                means: zip(&last.means, moments()).map(|(mean, [shift, _])| mean + shift).collect(),
                variances: moments()
                    .map(|[shift, square]| (square - shift * shift).max(0.0) + self.least_variance)
                    .collect(),
            }
        };
        let components = zip(&last.components, tallies[1..].chunks(1 + 2 * self.dimensions));
        Ok(Fit {
            components: components.map(maximised).collect(),
            likelihood: tallies[0] / self.n as f64,
        })
    }

    fn output(&self, Fit { components, likelihood }: &Fit) -> Result<()> {
        let row = |of: &Component| [&[of.weight], &of.means[..], &of.variances[..]].concat();
        self.out
            .as_deref()
            .map_or(Ok(()), |path| data::write(path, &[], components.iter().map(row)))?;
        let listed =
            |values: &[f64]| Vec::from_iter(values.iter().map(|value| shown(*value, 6))).join(", ");
        for (number, Component { weight, means, variances }) in (1..).zip(components) {
            println!(
                "component {number}: weight {}, means [{}], variances [{}]",
                shown(*weight, 6),
                listed(means),
                listed(variances)
            );
        }
        println!("mean log-likelihood: {}", shown(*likelihood, 9));
        Ok(())
    }
}

/// Shares each of the first `len` points among the components, and gives their log-likelihood.
/// The other lanes get no shares.
#[inline(always)]
fn expectation(
    densities: &[Density],
    coordinates: &[[f64; GROUP]],
    len: usize,
    shares: &mut [[f64; GROUP]],
) -> f64 {
    let lanes = 0..len.next_multiple_of(LANES).min(GROUP);
    let (mut highest, mut totals) = ([f64::MIN; GROUP], [0.0; GROUP]);
    for (density, logs) in zip(densities, &mut *shares) {
        logs[lanes.clone()].fill(density.peak);
        for (xs, (mean, steepness)) in zip(coordinates, zip(&density.means, &density.steepness)) {
            for lane in lanes.clone() {
                logs[lane] -= steepness * (xs[lane] - mean) * (xs[lane] - mean);
            }
        }
        for lane in lanes.clone() {
            highest[lane] = highest[lane].max(logs[lane]);
        }
    }
    for logs in &mut *shares {
        for lane in lanes.clone() {
            // Far smaller shares would be subnormal, which some CPUs are slow at.
            logs[lane] = math::exp((logs[lane] - highest[lane]).max(-600.0));
            totals[lane] += logs[lane];
        }
    }
    for lane in lanes.clone() {
        let (likelihood, per_total) = (highest[lane] + math::ln(totals[lane]), 1.0 / totals[lane]);
        (highest[lane], totals[lane]) =
            if lane < len { (likelihood, per_total) } else { (0.0, 0.0) };
    }
    for shares in shares {
        for lane in lanes.clone() {
            shares[lane] *= totals[lane];
        }
    }
    sums(len, |lane| [highest[lane]])[0]
}

/// Of the `terms` of the first `len` lanes, and of those that fill up their last vector.
#[inline(always)]
fn sums<const N: usize>(len: usize, terms: impl Fn(usize) -> [f64; N]) -> [f64; N] {
    let mut parts = [[0.0; LANES]; N];
    for vector in 0..len.div_ceil(LANES).min(GROUP / LANES) {
        for lane in 0..LANES {
            zip(&mut parts, terms(vector * LANES + lane))
                .for_each(|(part, term)| part[lane] += term);
        }
    }
    parts.map(|[a, b, c, d, e, f, g, h]| ((a + e) + (c + g)) + ((b + f) + (d + h)))
}
