//! The cells of one block, laid out so that a step needs no second copy of them.

use crate::grid::SIDES;
use serde::{Deserialize, Serialize};
use std::ops::Range;

/// u and v of some cells: a plane, or what lies along a side.
pub type Fields = [Vec<f64>; 2];

#[derive(Serialize, Deserialize)]
pub struct Block {
    /// Each is in rows, and has a border of one cell for the neighbours' values.
    planes: Vec<Fields>,
    height: usize,
    width: usize,
}

impl Block {
    /// `value` gives u and v of a cell.
    pub fn new([zs, ys, xs]: [Range<usize>; 3], value: impl Fn([usize; 3]) -> [f64; 2]) -> Self {
        let (height, width) = (ys.len(), xs.len());
        let plane = |z| {
            let mut plane = [(); 2].map(|()| vec![0.0; (height + 2) * (width + 2)]);
            for (row, y) in (1..).zip(ys.clone()) {
                for (at, x) in (row * (width + 2) + 1..).zip(xs.clone()) {
                    [plane[0][at], plane[1][at]] = value([z, y, x]);
                }
            }
            plane
        };
        Self { planes: zs.map(plane).collect(), height, width }
    }

    /// u and v along one row.
    pub fn row(&self, z: usize, y: usize) -> [&[f64]; 2] {
        self.planes[z]
            .each_ref()
            .map(|field| &field[(y + 1) * (self.width + 2) + 1..][..self.width])
    }

    pub fn rows(&self) -> impl Iterator<Item = [&[f64]; 2]> {
        (0..self.planes.len() * self.height)
            .map(|nth| self.row(nth / self.height, nth % self.height))
    }

    /// The cells along each side. The two ends of z get whole planes.
    pub fn faces(&self) -> [Fields; SIDES] {
        let mut faces = Default::default();
        (0..self.planes.len()).for_each(|z| self.add_to_faces(z, &mut faces));
        faces
    }

    fn add_to_faces(&self, z: usize, faces: &mut [Fields; SIDES]) {
        let (plane, depth) = (&self.planes[z], self.planes.len());
        for (end, face) in [0, depth - 1].into_iter().zip(&mut *faces) {
            if z == end {
                face.clone_from(plane);
            }
        }
        for (side, face) in faces.iter_mut().enumerate().skip(2) {
            let (first, stride, len) = self.edge(side, 1);
            for (face, field) in face.iter_mut().zip(plane) {
                face.reserve((depth - z) * len);
                face.extend((0..len).map(|nth| field[first + nth * stride]));
            }
        }
    }

    /// The first place, the stride and the number of a plane's cells along a side, so far `inward`
    /// from the border.
    fn edge(&self, side: usize, inward: usize) -> (usize, usize, usize) {
        let (height, width, line) = (self.height, self.width, self.width + 2);
        match side {
            2 => (inward * line + 1, 1, width),
            3 => ((height + 1 - inward) * line + 1, 1, width),
            4 => (line + inward, line, height),
            _ => (line + width + 1 - inward, line, height),
        }
    }

    /// `update` is given u and v of a cell and their Laplacians, and gives the next u and v. Each new
    /// plane overwrites the old one below it, so memory is read and written only once. Returns the new
    /// faces, which are taken while each plane is in the cache.
    #[inline(always)]
    pub fn step(
        &mut self,
        beyond: [&Fields; SIDES],
        update: impl Fn([f64; 2], [f64; 2]) -> [f64; 2],
    ) -> [Fields; SIDES] {
        let (mut below, mut faces) = (beyond[0].clone(), Default::default());
        for z in 0..self.planes.len() {
            for (side, face) in beyond.iter().enumerate().skip(2) {
                let (first, stride, len) = self.edge(side, 0);
                for (field, face) in self.planes[z].iter_mut().zip(*face) {
                    (0..len).for_each(|nth| field[first + nth * stride] = face[z * len + nth]);
                }
            }
            let (own, above) = (&self.planes[z], self.planes.get(z + 1).unwrap_or(beyond[1]));
            let [u, v] = &mut below;
            sweep(u, v, own, above, self.width + 2, &update);
            std::mem::swap(&mut below, &mut self.planes[z]);
            self.add_to_faces(z, &mut faces);
        }
        faces
    }
}

/// `u` and `v` are the plane below `own`, and become its successor. One long loop vectorises best,
/// so it also runs over the border between two rows, whose results nothing uses.
#[inline(always)]
fn sweep(
    u: &mut [f64],
    v: &mut [f64],
    own: &Fields,
    above: &Fields,
    line: usize,
    update: &impl Fn([f64; 2], [f64; 2]) -> [f64; 2],
) {
    let len = u.len() - 2 * line;
    let around = |field: usize| {
        let [front, left, middle, right, back] = [0, line - 1, line, line + 1, 2 * line];
        let own = |start: usize| &own[field][start..][..len];
        (own(middle), [&above[field][line..][..len], own(front), own(back), own(left), own(right)])
    };
    let ((own_u, around_u), (own_v, around_v)) = (around(0), around(1));
    let (u, v) = (&mut u[line..][..len], &mut v[line..][..len]);
    for at in 0..len {
        let laplacian = |below: f64, own: &[f64], [a, b, c, d, e]: [&[f64]; 5]| {
            below + a[at] + b[at] + c[at] + d[at] + e[at] - 6.0 * own[at]
        };
        let laplacians = [laplacian(u[at], own_u, around_u), laplacian(v[at], own_v, around_v)];
        [u[at], v[at]] = update([own_u[at], own_v[at]], laplacians);
    }
}
