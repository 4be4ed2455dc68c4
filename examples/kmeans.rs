//! Lloyd's algorithm. Its speed comes from `prepared` centres and from `accumulate`.

use bsf_core::data::{self, Format, Table};
use bsf_core::{Results, bsf_algorithm, fold};
use serde::{Deserialize, Serialize};
use std::iter::zip;
use std::ops::Range;
use std::path::PathBuf;
use support::centers::{self, Centers, GROUP, Scratch};
use support::vector::squared_distance;
use support::{Result, columns, noise, shown};

type Point = Vec<f64>;
/// The squared distances, summed for each coordinate apart so that the loop vectorises. Then a row
/// for each cluster: the sum of its points, and their number.
type Tallies = Vec<f64>;

/// Groups points into k clusters.
#[bsf_algorithm(
    element = Point,
    state = Clustering,
    broadcast = Vec<Point>, prepared = Centers,
    partial = Tallies, result = u32,
    setup,
    movable,
    len = |this| this.n,
    to_broadcast = |_, clustering| clustering.centers.clone(),
    accumulate,
    fold = fold::sum,
    to_result = |_, centers, point| centers.nearest(point) as u32,
    replicated,
    output,
    cost(
        len = n,
        map = 3 * n * clusters * dimensions,
        fold = dimensions + 2,
        compute = clusters * dimensions,
        send_bytes = clusters * (8 * dimensions + 1),
        reply_bytes = 8 * (clusters * (dimensions + 1) + dimensions),
        memory = n * (8 * dimensions + 40),
    ),
)]
struct KMeans {
    /// Number of generated points, which lie in three blobs
    #[bsf(default = 30_000)]
    n: usize,
    /// A table with a point on each row, in place of the generated ones
    points: Option<PathBuf>,
    #[bsf(flatten)]
    format: Format,
    /// Which columns to use: how many leading ones, or names, numbers from 1 and ranges like 2-4
    columns: Vec<String>,
    /// Number of clusters [default: the rows of --centers, or 3]
    k: Option<usize>,
    /// A table of starting centres [default: k distinct points, evenly spaced along the list]
    centers: Option<PathBuf>,
    /// Write the final centres here, as CSV or .npy
    out: Option<PathBuf>,
    /// Write each point's cluster here, counted from 0: as .npy, or else a line each
    labels: Option<PathBuf>,
    #[bsf(skip)]
    table: Option<Table>,
    #[bsf(skip)]
    start: Option<Vec<Point>>,
    #[bsf(skip)]
    clusters: usize,
    #[bsf(skip)]
    dimensions: usize,
}

#[derive(Serialize, Deserialize)]
struct Clustering {
    centers: Vec<Point>,
    sizes: Vec<u64>,
    /// The sum of squared distances to the previous centres.
    squares: f64,
}

impl KMeans {
    fn setup(&mut self) -> Result<()> {
        self.table = columns::open(self.points.as_deref(), self.format, &self.columns)?;
        (self.n, self.dimensions) =
            self.table.as_ref().map_or((self.n, 2), |table| (table.len(), table.width()));
        if let Some(path) = &self.centers {
            let shape = (self.k, self.dimensions);
            self.start = Some(columns::starting_points(
                path,
                self.format,
                self.table.as_ref(),
                &self.columns,
                shape,
            )?);
        }
        self.clusters = self.start.as_ref().map(Vec::len).or(self.k).unwrap_or(3);
        if self.clusters == 0 || (self.start.is_none() && self.clusters > self.n) {
            return Err(format!("--k must be from 1 to the number of points, {}", self.n));
        }
        support::require_writable(self.labels.as_deref())?;
        support::require_writable(self.out.as_deref())
    }

    fn load(&self, share: Range<usize>) -> Result<Vec<Point>> {
        let generated = |i| vec![(3 * i / self.n) as f64 * 2.5 + noise(i, 0), noise(i, 1)];
        match &self.table {
            Some(table) => Ok(table.rows(share, <[f64]>::to_vec)?),
            None => Ok(share.map(generated).collect()),
        }
    }

    fn init(&self) -> Result<Clustering> {
        let centers = self
            .start
            .clone()
            .map_or_else(|| centers::spaced(self.clusters, self.n, |share| self.load(share)), Ok)?;
        Ok(Clustering { centers, sizes: vec![0; self.clusters], squares: f64::INFINITY })
    }

    fn prepare(&self, centers: &[Point]) -> Result<Centers> {
        if (centers.len(), centers[0].len()) != (self.clusters, self.dimensions) {
            return Err("the checkpoint has another number of clusters or of columns".into());
        }
        Ok(Centers::new(centers))
    }

    fn map(&self, centers: &Centers, point: &Point) -> Tallies {
        let mut tallies = vec![0.0; self.clusters * (self.dimensions + 1) + self.dimensions];
        enter(point, centers, centers.nearest(point), &mut tallies);
        tallies
    }

    /// Loops over a few coordinates are much quicker if the compiler knows how few.
    #[inline(always)]
    fn accumulate(&self, centers: &Centers, points: &[Point], tallies: &mut Tallies) {
        match self.dimensions {
            2 => enter_all(points, 2, centers, tallies),
            3 => enter_all(points, 3, centers, tallies),
            4 => enter_all(points, 4, centers, tallies),
            dimensions => enter_all(points, dimensions, centers, tallies),
        }
    }

    /// An empty cluster keeps its centre, and may gain points later.
    fn compute(&self, last: &Clustering, tallies: Tallies) -> Result<Clustering> {
        let (squares, rows) = tallies.split_at(self.dimensions);
        let (mut centers, mut sizes) = (last.centers.clone(), Vec::new());
        for (center, row) in zip(&mut centers, rows.chunks(self.dimensions + 1)) {
            let (sum, count) = (&row[..self.dimensions], row[self.dimensions]);
            if count > 0.0 {
                *center = sum.iter().map(|sum| sum / count).collect();
            }
            sizes.push(count as u64);
        }
        let squares: f64 = squares.iter().sum();
        if !squares.is_finite() {
            return Err("the squared distances overflow; scale the points down".into());
        }
        Ok(Clustering { centers, sizes, squares })
    }

    /// Rounding may move a point to and fro for ever. The sum of squares alone can't tell that from
    /// progress, since a far cluster's rounding may outweigh all the rest.
    fn stop(&self, last: &Clustering, next: &Clustering) -> bool {
        let rounding = 4.0 * f64::EPSILON * self.n as f64;
        let has_barely_moved = |(from, to): (&Point, &Point)| {
            squared_distance(from, to).sqrt()
                <= rounding * from.iter().map(|x| x.abs()).sum::<f64>()
        };
        last.centers == next.centers
            || (next.squares >= last.squares
                && zip(&last.centers, &next.centers).all(has_barely_moved))
    }

    fn output(
        &self,
        Clustering { centers, sizes, squares }: &Clustering,
        labels: Results<u32>,
    ) -> Result<()> {
        self.labels.as_deref().map_or(Ok(()), |path| data::write(path, &[], labels))?;

        self.out.as_deref().map_or(Ok(()), |path| data::write(path, &[], centers))?;
        for (cluster, (size, center)) in (1..).zip(sizes.iter().zip(centers)) {
            let center = Vec::from_iter(center.iter().map(|value| shown(*value, 6))).join(", ");
            println!("cluster {cluster}: {size} points around [{center}]");
        }
        println!("sum of squared distances: {}", shown(*squares, 6));
        Ok(())
    }
}

#[inline(always)]
fn enter_all(points: &[Point], dimensions: usize, centers: &Centers, tallies: &mut [f64]) {
    let mut scratch = Scratch::new(dimensions);
    for group in points.chunks(GROUP) {
        for (point, nearest) in zip(group, centers.nearest_to_each(group, &mut scratch)) {
            enter(&point[..dimensions], centers, nearest as usize, tallies);
        }
    }
}

#[inline(always)]
fn enter(point: &[f64], centers: &Centers, cluster: usize, tallies: &mut [f64]) {
    let dimensions = point.len();
    let (squares, rows) = tallies.split_at_mut(dimensions);
    let row = &mut rows[cluster * (dimensions + 1)..][..dimensions + 1];
    let center = &centers.get(cluster)[..dimensions];
    for at in 0..dimensions {
        squares[at] += (point[at] - center[at]).powi(2);
        row[at] += point[at];
    }
    row[dimensions] += 1.0;
}
