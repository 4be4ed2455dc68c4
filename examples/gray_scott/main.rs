//! Two substances that react and diffuse in a periodic cube. An element is a block of cells, which
//! sends each of its six neighbours just the face that they share.

mod grid;
mod snapshot;
mod stencil;

use bsf_core::{Outbox, Team, Zip, bsf_algorithm, fold};
use grid::{Grid, SIDES};
use std::array::from_fn;
use std::path::PathBuf;
use stencil::{Window, face};
use support::{Result, noise, shown};

/// Of u and of v. The step is 1, and is stable below 1/6.
const DIFFUSION: [f64; 2] = [0.16, 0.08];

/// The side of the receiver that it lies beyond, and its cells of u and of v.
type Face = (usize, [Vec<f64>; 2]);

/// Simulates the Gray-Scott reaction in three dimensions.
#[bsf_algorithm(
    program,
    setup,
    cost(
        len = blocks, map = 28 * n * n * n, fold = 0, folds = 0,
        memory = 16 * n * n * n + 192 * n * n * n / block,
    ),
)]
struct GrayScott {
    /// Cells along each edge
    #[bsf(default = 48)]
    n: usize,
    /// The most cells along the edge of a block. There should be a block for every thread
    #[bsf(default = 64)]
    block: usize,
    /// Number of steps
    #[bsf(default = 200)]
    steps: u64,
    /// The rate at which u is fed
    #[bsf(default = 0.03)]
    feed: f64,
    /// The rate at which v is removed, besides that
    #[bsf(default = 0.06)]
    kill: f64,
    /// Write u and v after every so many steps
    snapshot_every: Option<std::num::NonZeroU64>,
    /// The snapshots' name, which ends in .vti or .npy, and gets the step added
    #[bsf(default = "gray_scott.vti")]
    out: PathBuf,
    #[bsf(skip)]
    blocks: usize,
}

impl GrayScott {
    fn setup(&mut self) -> Result<()> {
        support::require_positive("n", self.n as f64)?;
        support::require_positive("block", self.block as f64)?;
        self.n.checked_pow(3).ok_or("--n is too large")?;
        if !self.out.extension().is_some_and(|ending| ending == "vti" || ending == "npy") {
            return Err("--out must end in .vti or .npy".into());
        }
        self.blocks = Grid::new(self.n, self.block).block_count();
        support::require_folder(Some(&self.out))
    }

    fn program(&self, team: &Team) -> Result<()> {
        let (grid, blocks) = (Grid::new(self.n, self.block), team.list(self.blocks));
        let mut v = blocks.map(|block| self.seeded(grid, block));
        let mut u = v.map(|v| Vec::from_iter(v.iter().map(|v| 1.0 - 2.0 * v)));
        let mut sent = None;

        let mut main = team.main_loop();
        while main.next((&mut u, &mut v))? && main.iteration() <= self.steps {
            // A step sends its faces while they are in the cache. The first, also of a resume, has none.
            let faces = sent.unwrap_or_else(|| {
                (&blocks, &u, &v)
                    .send(&blocks, |(block, u, v), outbox| send_faces(grid, block, [u, v], outbox))
            });
            sent = Some((&blocks, &mut u, &mut v, &faces).send(
                &blocks,
                |(block, u, v, faces), outbox| {
                    self.step(grid.cells_of(block).map(|cells| cells.len()), u, v, faces);
                    send_faces(grid, block, [u, v], outbox);
                },
            ));
            if self.snapshot_every.is_some_and(|every| main.iteration() % every == 0) {
                let mut name = self.out.file_stem().unwrap_or_default().to_owned();
                name.push(format!("_{:06}.", main.iteration()));
                name.push(self.out.extension().unwrap_or_default());
                snapshot::write(team, grid, self.n, [&u, &v], &self.out.with_file_name(name))?;
            }
        }
        let mean = v.map_fold(|v| v.iter().sum::<f64>(), fold::sum) / self.n.pow(3) as f64;
        if !mean.is_finite() {
            return Err(
                "the fields have overflowed; --feed and --kill should be from 0 to 0.1".into()
            );
        }
        team.print(format!("the mean of v is {}", shown(mean, 6)));
        Ok(())
    }

    /// v is in one in ten of the cubes of 4³ cells.
    fn seeded(&self, grid: Grid, block: usize) -> Vec<f64> {
        let [zs, ys, xs] = grid.cells_of(block);
        let mut v = Vec::with_capacity(zs.len() * ys.len() * xs.len());
        for line in zs.flat_map(|z| ys.clone().map(move |y| z / 4 * self.n + y / 4)) {
            v.extend(xs.clone().map(|x| if noise(line, x / 4) > 0.8 { 0.25 } else { 0.0 }));
        }
        v
    }

    /// Inlined, so that it gets the pass's vector instructions.
    #[inline(always)]
    fn step(&self, size: [usize; 3], u: &mut [f64], v: &mut [f64], faces: &[Face]) {
        let beyond = |side| &faces.iter().find(|face| face.0 == side).expect("all six come").1;
        let mut around_u = Window::new(u, from_fn(|side| &beyond(side)[0][..]), size);
        let mut around_v = Window::new(v, from_fn(|side| &beyond(side)[1][..]), size);
        let ([depth, height, width], (feed, kill)) = (size, (self.feed, self.kill));
        let (spread_u, spread_v) = (&mut vec![0.0; width][..width], &mut vec![0.0; width][..width]);
        for z in 0..depth {
            around_u.slide_to(z + 1, u);
            around_v.slide_to(z + 1, v);
            for y in 0..height {
                around_u.laplacian(y, spread_u);
                around_v.laplacian(y, spread_v);
                let first = (z * height + y) * width;
                let (u, v) = (&mut u[first..][..width], &mut v[first..][..width]);
                for x in 0..width {
                    let reaction = u[x] * v[x] * v[x];
                    u[x] += DIFFUSION[0] * spread_u[x] - reaction + feed * (1.0 - u[x]);
                    v[x] += DIFFUSION[1] * spread_v[x] + reaction - (feed + kill) * v[x];
                }
            }
        }
    }
}

fn send_faces(grid: Grid, block: usize, fields: [&[f64]; 2], outbox: &mut Outbox<Face>) {
    let size = grid.cells_of(block).map(|cells| cells.len());
    for (side, neighbor) in (0..SIDES).zip(grid.neighbors(block)) {
        outbox.push(neighbor, (side ^ 1, fields.map(|cells| face(cells, size, side))));
    }
}
