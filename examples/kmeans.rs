//! Lloyd's algorithm. Its partial is a map that holds only the clusters that a share touches.

use bsf_core::data::{self, Format, Header, Separator, Table};
use bsf_core::{Results, bsf_algorithm, fold};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::ops::Range;
use std::path::PathBuf;
use support::centers::Centers;
use support::vector::squared_distance;
use support::{Result, columns, noise, shown};

type Point = Vec<f64>;
type Tallies = BTreeMap<usize, Tally>;

/// Groups points into k clusters.
#[bsf_algorithm(
    element = Point,
    state = Clustering,
    broadcast = Vec<Point>, prepared = Centers,
    partial = Tallies, result = u32,
    setup,
    len = |this| this.n,
    to_broadcast = |_, clustering| clustering.centers.clone(),
    accumulate,
    prepare = |_, centers| Centers::new(centers),
    to_result = |_, centers, point| centers.nearest(point, &mut centers.scratch()).0 as u32,
    replicated,
    // The second test ends a run in which rounding moves a point to and fro.
    stop = |_, last, next| last.centers == next.centers || next.squares >= last.squares,
    output,
    cost(
        len = n,
        map = 3 * n * clusters * dimensions,
        fold = dimensions + 2,
        compute = clusters * dimensions,
        send_bytes = clusters * (8 * dimensions + 1),
        reply_bytes = clusters * (8 * dimensions + 12),
        memory = n * (8 * dimensions + 40),
    ),
)]
struct KMeans {
    /// Number of generated points, which lie in three blobs
    #[bsf(default = 30_000)]
    n: usize,
    /// A CSV or .npy file with a point on each row, in place of the generated ones
    points: Option<PathBuf>,
    /// What separates the file's cells: a character, tab or blank [default: found from the file]
    separator: Option<Separator>,
    /// Whether its first row is a header: yes or no [default: found from the file]
    header: Option<Header>,
    /// Which columns to use: how many leading ones, or names, numbers from 1 and ranges like 2-4
    columns: Vec<String>,
    /// Number of clusters [default: the rows of --centers, or 3]
    k: Option<usize>,
    /// A CSV or .npy file of starting centres [default: k distinct points, evenly spaced along the list]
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

/// Some points of one cluster.
#[derive(Serialize, Deserialize)]
struct Tally {
    count: u64,
    sum: Point,
    squares: f64,
}

impl KMeans {
    fn setup(&mut self) -> Result<()> {
        if self.points.is_none() && !self.columns.is_empty() {
            return Err("--columns needs --points".into());
        }
        let format = Format::new(self.separator, self.header);
        if let Some(path) = &self.points {
            self.table = Some(columns::chosen(&format.open(path)?, &self.columns)?);
        }
        (self.n, self.dimensions) =
            self.table.as_ref().map_or((self.n, 2), |table| (table.len(), table.width()));
        if let Some(path) = &self.centers {
            // By the points' column names; or just those columns, as --out writes them; or whole rows.
            let all = Table::open(path).or_else(|_| format.open(path))?;
            let by_name = self
                .table
                .as_ref()
                .and_then(Table::names)
                .and_then(|names| all.select(&names).ok());
            let fitting = by_name
                .filter(|_| all.names().is_some())
                .or((all.width() == self.dimensions).then(|| all.clone()));
            let table = fitting.map_or_else(|| columns::chosen(&all, &self.columns), Ok)?;
            let wanted = (self.k.unwrap_or(table.len()), self.dimensions);
            if (table.len(), table.width()) != wanted {
                return Err(format!(
                    "{} must have {} rows of {} numbers",
                    path.display(),
                    wanted.0,
                    wanted.1
                ));
            }
            self.start = Some(table.rows(0..table.len(), <[f64]>::to_vec)?);
        }
        self.clusters = self.start.as_ref().map(Vec::len).or(self.k).unwrap_or(3);
        if self.clusters == 0 || (self.start.is_none() && self.clusters > self.n) {
            return Err(format!("--k must be from 1 to the number of points, {}", self.n));
        }
        support::require_folder(self.labels.as_deref())?;
        support::require_folder(self.out.as_deref())
    }

    fn load(&self, share: Range<usize>) -> Result<Vec<Point>> {
        let generated = |i| vec![(3 * i / self.n) as f64 * 2.5 + noise(i, 0), noise(i, 1)];
        match &self.table {
            Some(table) => Ok(table.rows(share, <[f64]>::to_vec)?),
            None => Ok(share.map(generated).collect()),
        }
    }

    fn init(&self) -> Result<Clustering> {
        let centers = self.start.clone().map_or_else(|| self.spaced_points(), Ok)?;
        Ok(Clustering { centers, sizes: vec![0; self.clusters], squares: f64::INFINITY })
    }

    /// Of two centres that coincide, one would never gain a point. So a point that is taken gives
    /// way to the next that is not.
    fn spaced_points(&self) -> Result<Vec<Point>> {
        let mut centers: Vec<Point> = Vec::new();
        for cluster in 0..self.clusters {
            let first = cluster * self.n / self.clusters;
            let (mut candidates, mut tried) = (self.load(first..first + 1)?, 1);
            while candidates.iter().all(|point| centers.contains(point)) && tried < self.n {
                let start = (first + tried) % self.n;
                candidates = self.load(start..self.n.min(start + tried.min(1 << 16)))?;
                tried += candidates.len();
            }
            let point = candidates.swap_remove(
                candidates.iter().position(|point| !centers.contains(point)).unwrap_or(0),
            );
            if centers
                .iter()
                .any(|center| *center != point && squared_distance(center, &point) < 1e-300)
            {
                return Err("the squared distances underflow; scale the points up".into());
            }
            centers.push(point);
        }
        Ok(centers)
    }

    fn map(&self, centers: &Centers, point: &Point) -> Tallies {
        let mut tallies = Tallies::new();
        self.accumulate(centers, std::slice::from_ref(point), &mut tallies);
        tallies
    }

    /// A run's points are tallied by number, and only then entered in the map.
    #[inline(always)]
    fn accumulate(&self, centers: &Centers, points: &[Point], tallies: &mut Tallies) {
        let empty = |_| Tally { count: 0, sum: vec![0.0; self.dimensions], squares: 0.0 };
        let mut by_number = Vec::from_iter((0..centers.count()).map(empty));
        let mut scratch = centers.scratch();
        for point in points {
            let (nearest, square) = centers.nearest(point, &mut scratch);
            let tally = &mut by_number[nearest];
            tally.count += 1;
            tally.squares += square;
            for (sum, value) in tally.sum.iter_mut().zip(point) {
                *sum += value;
            }
        }
        let touched = by_number.into_iter().enumerate().filter(|(_, tally)| tally.count > 0);
        *tallies = Self::fold(std::mem::take(tallies), touched.collect());
    }

    fn fold(mut left: Tallies, right: Tallies) -> Tallies {
        for (cluster, mut tally) in right {
            if let Some(Tally { count, sum, squares }) = left.remove(&cluster) {
                tally = Tally {
                    count: count + tally.count,
                    sum: fold::sum(sum, tally.sum),
                    squares: squares + tally.squares,
                };
            }
            left.insert(cluster, tally);
        }
        left
    }

    /// An empty cluster keeps its centre, and may gain points later.
    fn compute(&self, last: &Clustering, tallies: Tallies) -> Result<Clustering> {
        if (last.centers.len(), last.centers[0].len()) != (self.clusters, self.dimensions) {
            return Err("the checkpoint has another number of clusters or of columns".into());
        }
        let mut next = Clustering {
            centers: last.centers.clone(),
            sizes: vec![0; self.clusters],
            squares: 0.0,
        };
        for (cluster, Tally { count, sum, squares }) in tallies {
            next.centers[cluster] = sum.iter().map(|sum| sum / count as f64).collect();
            next.sizes[cluster] = count;
            next.squares += squares;
        }
        next.squares
            .is_finite()
            .then_some(next)
            .ok_or("the squared distances overflow; scale the points down".into())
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
