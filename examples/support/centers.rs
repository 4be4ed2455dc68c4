//! The centres of k-means, laid out so that a point is compared with many of them at once.

use bsf_core::bytemuck::{Pod, Zeroable, cast_slice};

/// Centres in a tile.
const LANES: usize = 16;

/// A number for each centre of a tile. Aligned, so that no vector load straddles two cache lines.
#[derive(Clone, Copy, Pod, Zeroable)]
#[bytemuck(crate = "bsf_core::bytemuck")]
#[repr(C, align(64))]
struct Lanes([f64; LANES]);

/// Tiles of centres, each a coordinate at a time: their first ones, their second ones, and so on.
pub struct Centers {
    coordinates: Vec<Lanes>,
    dimensions: usize,
    count: usize,
}

impl Centers {
    /// There is at least one. The last tile is filled up with centres that are infinitely far away.
    pub fn new(centers: &[Vec<f64>]) -> Self {
        let dimensions = centers[0].len();
        let coordinate = |tile: &[Vec<f64>], at: usize| {
            std::array::from_fn(|lane| tile.get(lane).map_or(f64::INFINITY, |center| center[at]))
        };
        let tiles = centers
            .chunks(LANES)
            .flat_map(|tile| (0..dimensions).map(move |at| Lanes(coordinate(tile, at))));
        Self { coordinates: tiles.collect(), dimensions, count: centers.len() }
    }

    /// The number of centres.
    pub fn count(&self) -> usize {
        self.count
    }

    /// Room for [`Self::nearest`] to work in.
    pub fn scratch(&self) -> Scratch {
        Scratch(vec![Lanes::zeroed(); self.count.div_ceil(LANES)])
    }

    /// The first of the nearest centres, and the squared distance to it.
    #[inline(always)]
    pub fn nearest(&self, point: &[f64], Scratch(all): &mut Scratch) -> (usize, f64) {
        for (tile, stored) in self.coordinates.chunks_exact(self.dimensions).zip(&mut *all) {
            let mut squares = [0.0; LANES];
            for (Lanes(coordinates), x) in tile.iter().zip(point) {
                for lane in 0..LANES {
                    squares[lane] += (coordinates[lane] - x) * (coordinates[lane] - x);
                }
            }
            *stored = Lanes(squares);
        }
        // The bits of numbers that are not negative have their order. As integers, they are
        // compared without a branch, which would be mispredicted.
        let (mut nearest, mut least) = (0, u64::MAX);
        for (number, square) in cast_slice::<_, f64>(all)[..self.count].iter().enumerate() {
            nearest = std::hint::select_unpredictable(square.to_bits() < least, number, nearest);
            least = least.min(square.to_bits());
        }
        (nearest, f64::from_bits(least))
    }
}

/// A point's squared distance to each centre.
pub struct Scratch(Vec<Lanes>);
