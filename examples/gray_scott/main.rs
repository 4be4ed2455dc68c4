//! Two substances that react and diffuse in a periodic cube. An element is a block of cells, which
//! sends each of its six neighbours just the face that they share.

mod block;
mod grid;
mod snapshot;

use block::{Block, Fields};
use bsf_core::{Outbox, Team, Zip, bsf_algorithm, fold};
use grid::{Grid, SIDES};
use std::array::from_fn;
use std::path::PathBuf;
use support::{Result, noise, shown};

/// Of u and of v. The step is 1, and is stable below 1/6.
const DIFFUSION: [f64; 2] = [0.16, 0.08];

/// The side of the receiver that it lies beyond, and its cells.
type Face = (usize, Fields);

/// Simulates the Gray-Scott reaction in three dimensions.
#[bsf_algorithm(
    program,
    setup,
    cost(
        len = blocks, map = 28 * n * n * n, fold = 0, folds = 0,
        memory = 16 * n * n * n + 256 * n * n * n / edge,
    ),
)]
struct GrayScott {
    /// Cells along each edge
    #[bsf(default = 48)]
    n: usize,
    /// The most cells along the edge of a block. Each thread needs one [default: n / 4, from 8 to 64]
    block: Option<usize>,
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
    edge: usize,
    #[bsf(skip)]
    blocks: usize,
}

impl GrayScott {
    fn setup(&mut self) -> Result<()> {
        support::require_positive("n", self.n as f64)?;
        self.edge = self.block.unwrap_or(self.n.div_ceil(4).clamp(8, 64));
        support::require_positive("block", self.edge as f64)?;
        self.n.checked_pow(3).ok_or("--n is too large")?;
        if !self.out.extension().is_some_and(|ending| ending == "vti" || ending == "npy") {
            return Err("--out must end in .vti or .npy".into());
        }
        self.blocks = Grid::new(self.n, self.edge).block_count();
        support::require_writable(Some(&self.out))
    }

    fn program(&self, team: &Team) -> Result<()> {
        let (grid, list) = (Grid::new(self.n, self.edge), team.list(self.blocks));
        // v starts in one in ten of the cubes of 4³ cells.
        let start = |[z, y, x]: [usize; 3]| match noise(z / 4 * self.n + y / 4, x / 4) > 0.8 {
            true => [0.5, 0.25],
            false => [1.0, 0.0],
        };
        let mut blocks = list.map(|number| Block::new(grid.cells_of(number), start));
        let send = |number: usize, faces: [Fields; SIDES], outbox: &mut Outbox<Face>| {
            for ((side, face), neighbor) in
                faces.into_iter().enumerate().zip(grid.neighbors(number))
            {
                outbox.push(neighbor, (side ^ 1, face));
            }
        };
        let (mut sent, feed, kill) = (None, self.feed, self.kill);

        let mut main = team.main_loop();
        while main.next(&mut blocks)? && main.iteration() <= self.steps {
            // Each step sends the faces for the next. Nothing has done so for the first, also of a resume.
            let faces = sent.unwrap_or_else(|| {
                (&list, &blocks).send(&list, |(number, block), to| send(number, block.faces(), to))
            });
            sent = Some((&list, &mut blocks, &faces).send(&list, |(number, block, faces), to| {
                let beyond = |side| &faces.iter().find(|face| face.0 == side).expect("six come").1;
                let faces = block.step(from_fn(beyond), |[u, v], [spread_u, spread_v]| {
                    let reaction = u * v * v;
                    [
                        u + (DIFFUSION[0] * spread_u - reaction + feed * (1.0 - u)),
                        v + (DIFFUSION[1] * spread_v + reaction - (feed + kill) * v),
                    ]
                });
                send(number, faces, to);
            }));
            if self.snapshot_every.is_some_and(|every| main.iteration() % every == 0) {
                let mut name = self.out.file_stem().unwrap_or_default().to_owned();
                name.push(format!("_{:06}.", main.iteration()));
                name.push(self.out.extension().unwrap_or_default());
                snapshot::write(team, grid, self.n, &blocks, &self.out.with_file_name(name))?;
            }
        }
        let sum_of_v = |block: &Block| block.rows().flat_map(|[_, v]| v).sum::<f64>();
        let mean = blocks.map_fold(sum_of_v, fold::sum) / self.n.pow(3) as f64;
        if !mean.is_finite() {
            return Err(
                "the fields have overflowed; --feed and --kill should be from 0 to 0.1".into()
            );
        }
        team.print(format!("the mean of v is {}", shown(mean, 6)));
        Ok(())
    }
}
