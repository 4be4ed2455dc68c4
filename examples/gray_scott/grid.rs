//! A periodic cube of cells, in blocks. Everything with three parts is `[z, y, x]`.
//!
//! The blocks are numbered by halving the longest side, again and again, so that any run of
//! consecutive blocks, such as a worker's share, is near to a cube.

use std::ops::Range;

/// Side 2a of a block is its low end along axis a, and side 2a + 1 its high end.
pub const SIDES: usize = 6;

#[derive(Clone, Copy)]
pub struct Grid {
    cells_an_edge: usize,
    blocks_an_edge: usize,
}

impl Grid {
    pub fn new(cells_an_edge: usize, longest_block_edge: usize) -> Self {
        Self { cells_an_edge, blocks_an_edge: cells_an_edge.div_ceil(longest_block_edge) }
    }

    pub fn block_count(self) -> usize {
        self.blocks_an_edge.pow(3)
    }

    pub fn cells_of(self, block: usize) -> [Range<usize>; 3] {
        let bound = |place: usize| self.cells_an_edge * place / self.blocks_an_edge;
        self.place_of(block).map(|place| bound(place)..bound(place + 1))
    }

    /// The block beyond each side.
    pub fn neighbors(self, block: usize) -> [usize; SIDES] {
        let own = self.place_of(block);
        std::array::from_fn(|side| {
            let (mut place, step) = (own, [self.blocks_an_edge - 1, 1][side % 2]);
            place[side / 2] = (place[side / 2] + step) % self.blocks_an_edge;
            self.find(|_, axis, start| place[axis] >= start).0
        })
    }

    fn place_of(self, block: usize) -> [usize; 3] {
        self.find(|first, _, _| block >= first).1
    }

    /// The number and the place of one block. `is_in_upper` is given the first number of an upper
    /// half, the axis that is cut, and where along it that half starts.
    fn find(self, is_in_upper: impl Fn(usize, usize, usize) -> bool) -> (usize, [usize; 3]) {
        let (mut first, mut corner, mut size) = (0, [0; 3], [self.blocks_an_edge; 3]);
        while size != [1; 3] {
            let axis = [1, 2]
                .into_iter()
                .fold(0, |best, axis| if size[axis] > size[best] { axis } else { best });
            let half = size[axis] / 2;
            let in_lower = size.iter().product::<usize>() / size[axis] * half;
            if is_in_upper(first + in_lower, axis, corner[axis] + half) {
                first += in_lower;
                corner[axis] += half;
                size[axis] -= half;
            } else {
                size[axis] = half;
            }
        }
        (first, corner)
    }
}
