//! The centres of k-means, and the search for the nearest one.
//!
//! A group of points is compared with each centre at once, in `f32`, which fills a vector with
//! twice as many. Where that rounding could have decided, the point is searched for again in
//! `f64`. So the answer is always that of a plain search.

use crate::vector::squared_distance;
use std::hint::select_unpredictable;
use std::iter::repeat;

/// The most points that are searched for together.
pub const GROUP: usize = 64;
/// The squares of shorter distances underflow.
const TINY: f32 = 1e-15;

/// A number for each point of a group. Aligned, so that no load straddles two cache lines.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Lanes([f32; GROUP]);

/// A group, a coordinate at a time: its points' first ones, their second ones, and so on.
pub struct Scratch(Vec<Lanes>);

impl Scratch {
    /// Room for [`Centers::nearest_to_each`] to work in.
    #[inline(always)]
    pub fn new(dimensions: usize) -> Self {
        Self(vec![Lanes([0.0; GROUP]); dimensions])
    }
}

/// At least one centre.
pub struct Centers {
    /// One centre after the other.
    exact: Vec<f64>,
    rounded: Vec<f32>,
    dimensions: usize,
}

impl Centers {
    /// They all have the same number of coordinates.
    pub fn new(centers: &[Vec<f64>]) -> Self {
        let exact = centers.concat();
        let rounded = exact.iter().map(|x| *x as f32).collect();
        Self { exact, rounded, dimensions: centers[0].len() }
    }

    /// The centre of this number.
    #[inline(always)]
    pub fn get(&self, number: usize) -> &[f64] {
        &self.exact[number * self.dimensions..][..self.dimensions]
    }

    /// The first of the nearest centres.
    #[inline(always)]
    pub fn nearest(&self, point: &[f64]) -> usize {
        let (mut nearest, mut least) = (0, f64::INFINITY);
        for (number, center) in self.exact.chunks_exact(self.dimensions).enumerate() {
            let square = squared_distance(center, point);
            if square < least {
                (nearest, least) = (number, square);
            }
        }
        nearest
    }

    /// [`Self::nearest`] for each of at most [`GROUP`] points. Further entries mean nothing.
    #[inline(always)]
    pub fn nearest_to_each(&self, points: &[Vec<f64>], scratch: &mut Scratch) -> [u32; GROUP] {
        let (dimensions, group) = (scratch.0.len(), &mut scratch.0[..]);
        for (lane, point) in (0..GROUP).zip(points) {
            for (Lanes(coordinates), x) in group.iter_mut().zip(&point[..dimensions]) {
                coordinates[lane] = *x as f32;
            }
        }
        let mut nearest = [0; GROUP];
        let (mut least, mut second) = ([f32::INFINITY; GROUP], [f32::INFINITY; GROUP]);
        for (number, center) in (0..).zip(self.rounded.chunks_exact(dimensions)) {
            for (lane, square) in squared_distances(group, center).into_iter().enumerate() {
                let is_nearer = square < least[lane];
                let loser = select_unpredictable(is_nearer, least[lane], square);
                second[lane] = select_unpredictable(loser > second[lane], second[lane], loser);
                least[lane] = select_unpredictable(is_nearer, square, least[lane]);
                nearest[lane] = select_unpredictable(is_nearer, number, nearest[lane]);
            }
        }
        let (sizes, mut is_clear) = (squared_distances(group, repeat(&0.0)), [false; GROUP]);
        for lane in 0..GROUP {
            let [size, least, second] =
                [sizes[lane].sqrt(), least[lane].sqrt(), second[lane].sqrt()];
            // Twice the most that rounding the coordinates, and then the sums, can have done.
            let doubt = f32::EPSILON * (4.0 * size + (dimensions + 8) as f32 * second);
            is_clear[lane] = second - least > doubt + TINY;
        }
        if is_clear != [true; GROUP] {
            for (lane, point) in points.iter().enumerate().filter(|(lane, _)| !is_clear[*lane]) {
                nearest[lane] = self.nearest(point) as u32;
            }
        }
        nearest
    }
}

#[inline(always)]
fn squared_distances<'a>(
    group: &[Lanes],
    center: impl IntoIterator<Item = &'a f32>,
) -> [f32; GROUP] {
    let mut squares = [0.0; GROUP];
    for (Lanes(coordinates), c) in group.iter().zip(center) {
        for lane in 0..GROUP {
            let difference = coordinates[lane] - c;
            squares[lane] = difference.mul_add(difference, squares[lane]);
        }
    }
    squares
}

/// So many points, evenly spaced along a list of `len`. Of two centres that coincide, one would
/// never gain a point. So a point that is taken gives way to the next that is not.
pub fn spaced(
    count: usize,
    len: usize,
    load: impl Fn(std::ops::Range<usize>) -> crate::Result<Vec<Vec<f64>>>,
) -> crate::Result<Vec<Vec<f64>>> {
    let mut centers: Vec<Vec<f64>> = Vec::new();
    for cluster in 0..count {
        let first = cluster * len / count;
        let (mut candidates, mut tried) = (load(first..first + 1)?, 1);
        while candidates.iter().all(|point| centers.contains(point)) && tried < len {
            let start = (first + tried) % len;
            candidates = load(start..len.min(start + tried.min(1 << 16)))?;
            tried += candidates.len();
        }
        let point = candidates
            .swap_remove(candidates.iter().position(|point| !centers.contains(point)).unwrap_or(0));
        if centers.iter().any(|center| {
            *center != point && crate::vector::squared_distance(center, &point) < 1e-300
        }) {
            return Err("the squared distances underflow; scale the points up".into());
        }
        centers.push(point);
    }
    Ok(centers)
}
