//! The paper's Algorithm 5: a small body moves among large, motionless ones.

use bsf_core::bytemuck::{Pod, Zeroable};
use bsf_core::data::{Format, Table};
use bsf_core::{Progress, bsf_algorithm, fold};
use std::array::from_fn;
use std::ops::Range;
use std::path::PathBuf;
use support::{Result, noise, trajectory::Trajectory};

/// x, y, z and mass.
type Body = [f64; 4];

/// Follows a small body through the gravity of n large, motionless ones.
#[bsf_algorithm(
    element = Body,
    state = Probe,
    broadcast = [f64; 3],
    partial = [f64; 3],
    setup,
    movable,
    len = |this| this.n,
    to_broadcast = |_, probe| probe.position,
    fold = fold::sum,
    commutative,
    replicated,
    stop = |this, _, next| next.t >= this.until,
    observe,
    output,
    cost(len = n, map = 17 * n, fold = 3, compute = 13, memory = 32 * n),
)]
struct Gravity {
    /// Number of generated bodies, which fill a cube around the origin and weigh 1 in all
    #[bsf(default = 1200)]
    n: usize,
    /// A table of x, y, z and mass, in place of the generated bodies
    bodies: Option<PathBuf>,
    /// Which columns to use, as x, y, z and mass: names, numbers from 1 and ranges like 2-4
    columns: Vec<String>,
    #[bsf(flatten)]
    format: Format,
    /// Where the small body starts
    #[bsf(default = [4.0, 0.0, 0.0])]
    position: Vec<f64>,
    /// Its velocity there
    #[bsf(default = [0.0, 0.5, 0.0])]
    velocity: Vec<f64>,
    /// The gravitational constant
    #[bsf(default = 1.0)]
    g: f64,
    /// Stop at the first step that reaches this time
    #[bsf(default = 10.0)]
    until: f64,
    /// A fixed time step [default: 0.001]
    dt: Option<f64>,
    /// The paper's adaptive step, eta / (|v|² |a|⁴), in place of --dt
    eta: Option<f64>,
    /// newton, or paper: its force falls as 1/r and not as 1/r²
    #[bsf(default = "newton")]
    law: Law,
    /// Write the trajectory here, as CSV
    out: Option<PathBuf>,
    #[bsf(skip)]
    table: Option<Table>,
    #[bsf(skip)]
    trajectory: Trajectory,
}

#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[bytemuck(crate = "bsf_core::bytemuck")]
#[repr(C)]
struct Probe {
    t: f64,
    position: [f64; 3],
    velocity: [f64; 3],
}

enum Law {
    Newton,
    Paper,
}

impl std::str::FromStr for Law {
    type Err = &'static str;

    fn from_str(name: &str) -> std::result::Result<Self, Self::Err> {
        match name {
            "newton" => Ok(Self::Newton),
            "paper" => Ok(Self::Paper),
            _ => Err("expected newton or paper"),
        }
    }
}

impl Gravity {
    fn setup(&mut self) -> Result<()> {
        for (flag, vector) in [("position", &self.position), ("velocity", &self.velocity)] {
            if vector.len() != 3 || vector.iter().any(|value| !value.is_finite()) {
                return Err(format!("--{flag} needs three finite numbers, as x,y,z"));
            }
        }
        if self.dt.is_some() && self.eta.is_some() {
            return Err("give --dt or --eta, not both".into());
        }
        for (flag, value) in
            [("g", Some(self.g)), ("until", Some(self.until)), ("dt", self.dt), ("eta", self.eta)]
        {
            value.map_or(Ok(()), |value| support::require_positive(flag, value))?;
        }
        support::require_writable(self.out.as_deref())?;
        if let Some(mut table) =
            support::columns::open(self.bodies.as_deref(), self.format, &self.columns)?
        {
            if self.columns.is_empty() || table.width() != 4 {
                table = support::columns::expected(&table, &["x", "y", "z", "mass"])?;
            }
            (self.n, self.table) = (table.len(), Some(table));
        }
        Ok(())
    }

    fn load(&self, share: Range<usize>) -> Result<Vec<Body>> {
        let generated = |i| [noise(i, 0), noise(i, 1), noise(i, 2), 1.0 / self.n as f64];
        match &self.table {
            Some(table) => Ok(table.rows(share, |row| from_fn(|column| row[column]))?),
            None => Ok(share.map(generated).collect()),
        }
    }

    fn init(&self) -> Probe {
        Probe {
            t: 0.0,
            position: from_fn(|i| self.position[i]),
            velocity: from_fn(|i| self.velocity[i]),
        }
    }

    /// The acceleration towards one body, short of the factor g.
    fn map(&self, position: &[f64; 3], &[x, y, z, mass]: &Body) -> [f64; 3] {
        let [dx, dy, dz] = [x - position[0], y - position[1], z - position[2]];
        let r2 = dx * dx + dy * dy + dz * dz;
        let r_or_one = match self.law {
            Law::Newton => r2.sqrt(),
            Law::Paper => 1.0,
        };
        let pull = mass / (r2 * r_or_one);
        [pull * dx, pull * dy, pull * dz]
    }

    fn compute(&self, probe: &Probe, pull: [f64; 3]) -> Result<Probe> {
        let (a, t) = (pull.map(|pull| self.g * pull), probe.t);
        let squared = |v: [f64; 3]| v.iter().map(|v| v * v).sum::<f64>();
        let adaptive = |eta| eta / (squared(probe.velocity) * squared(a).powi(2));
        let dt = self.eta.map(adaptive).or(self.dt).unwrap_or(1e-3);
        let velocity: [f64; 3] = from_fn(|i| probe.velocity[i] + a[i] * dt);
        let position = from_fn(|i| probe.position[i] + velocity[i] * dt);
        if !squared(a).is_finite() {
            Err(format!("at t = {t} the small body has hit a large one, at {:?}", probe.position))
        } else if !dt.is_finite() || t + dt == t {
            Err(format!("at t = {t} the step is {dt:e}, so time can't advance; use a fixed --dt"))
        } else if !squared(position).is_finite() {
            Err(format!("at t = {t} the position overflows; use a smaller step"))
        } else {
            Ok(Probe { t: t + dt, position, velocity })
        }
    }

    fn observe(
        &self,
        &Probe { t, position: [x, y, z], .. }: &Probe,
        progress: &Progress,
    ) -> Result<()> {
        let record =
            |path| self.trajectory.record(path, "t,x,y,z", progress.iteration(), &[t, x, y, z]);
        self.out.as_deref().map_or(Ok(()), record)
    }

    fn output(&self, Probe { t, position, velocity }: &Probe) -> Result<()> {
        self.out.as_deref().map_or(Ok(()), |path| self.trajectory.finish(path))?;
        println!("t = {t:?}, position = {position:?}, velocity = {velocity:?}");
        Ok(())
    }
}
