//! A seven-point stencil on one block, in place. Its cells are in C order.

use crate::grid::SIDES;

/// The cells of a block of this `size` that lie along one side.
pub fn face(cells: &[f64], [depth, height, width]: [usize; 3], side: usize) -> Vec<f64> {
    let (layers, run) = [(depth, height * width), (height, width), (width, 1)][side / 2];
    let start = [0, layers - 1][side % 2] * run;
    let slabs = cells.chunks_exact(layers * run);
    match run {
        1 => slabs.map(|row| row[start]).collect(),
        _ => Vec::from_iter(slabs.map(|slab| &slab[start..][..run])).concat(),
    }
}

/// Three consecutive planes of a field as they were before the step, each with a border. They stay
/// in the cache, so a step reads and writes memory only once.
pub struct Window<'a> {
    planes: [Vec<f64>; 3],
    /// The neighbours' cells beyond each side.
    beyond: [&'a [f64]; SIDES],
    size: [usize; 3],
}

impl<'a> Window<'a> {
    /// It is just below the block.
    pub fn new(cells: &[f64], beyond: [&'a [f64]; SIDES], size: [usize; 3]) -> Self {
        let planes = [(); 3].map(|()| vec![0.0; (size[1] + 2) * (size[2] + 2)]);
        let mut window = Self { planes, beyond, size };
        window.push(beyond[0]);
        window.slide_to(0, cells);
        window
    }

    /// Takes in plane `z`, so that the one before it is in the middle.
    pub fn slide_to(&mut self, z: usize, cells: &[f64]) {
        let ([depth, height, width], [_, above, front, back, left, right]) =
            (self.size, self.beyond);
        if z == depth {
            return self.push(above);
        }
        self.push(&cells[z * height * width..][..height * width]);
        let (plane, line) = (&mut self.planes[2], width + 2);
        plane[1..][..width].copy_from_slice(&front[z * width..][..width]);
        plane[(height + 1) * line + 1..][..width].copy_from_slice(&back[z * width..][..width]);
        for y in 0..height {
            plane[(y + 1) * line] = left[z * height + y];
            plane[(y + 1) * line + width + 1] = right[z * height + y];
        }
    }

    fn push(&mut self, plane: &[f64]) {
        let width = self.size[2];
        self.planes.rotate_left(1);
        let lines = self.planes[2].chunks_exact_mut(width + 2).skip(1);
        lines
            .zip(plane.chunks_exact(width))
            .for_each(|(line, row)| line[1..=width].copy_from_slice(row));
    }

    /// The Laplacian at each cell of a row of the middle plane.
    #[inline(always)]
    pub fn laplacian(&self, y: usize, laplacian: &mut [f64]) {
        let (width, line) = (laplacian.len(), laplacian.len() + 2);
        let row = |plane: usize, y: usize, x: usize| &self.planes[plane][y * line + x..][..width];
        let (below, above) = (row(0, y + 1, 1), row(2, y + 1, 1));
        let (front, back) = (row(1, y, 1), row(1, y + 2, 1));
        let (left, own, right) = (row(1, y + 1, 0), row(1, y + 1, 1), row(1, y + 1, 2));
        for x in 0..width {
            laplacian[x] =
                below[x] + above[x] + front[x] + back[x] + left[x] + right[x] - 6.0 * own[x];
        }
    }
}
