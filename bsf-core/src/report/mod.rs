//! The cost report: one data structure, and a renderer for each format.

mod chart;
mod compose;
mod document;
mod html;
mod json;
mod markdown;
mod plots;
mod provenance;
mod svg;
mod text;

use crate::cost::{Params, Peak, Point, Workload};
use crate::error::Result;
use crate::estimate::{Fit, Inputs, Profile};

#[derive(Clone, Copy, clap::ValueEnum)]
pub(crate) enum Format {
    Text,
    Json,
    Markdown,
    Html,
}

/// The program that the report is about. All of it is the user's text.
pub(crate) struct Subject {
    pub name: &'static str,
    pub about: &'static str,
    pub flags: Vec<(String, String)>,
    /// The command that runs it, already quoted for a shell.
    pub command: String,
}

pub(crate) struct Report<'a> {
    pub subject: Subject,
    pub profile: &'a Profile,
    pub inputs: Inputs<'a>,
    /// `None` while there are holes.
    prediction: Option<Prediction>,
    /// The worker counts of the curves.
    pub counts: Vec<usize>,
    pub simulated: Option<Vec<Point>>,
    pub sweep: Option<Sweep>,
    pub fit: Option<Fit>,
    pub notes: Vec<String>,
}

struct Prediction {
    params: Params,
    workload: Workload,
    peak: Peak,
}

pub(crate) struct Sweep {
    pub curve: Vec<Point>,
    /// More workers than this had to share cores.
    pub workers_with_cores: usize,
}

impl<'a> Report<'a> {
    pub fn new(
        subject: Subject,
        profile: &'a Profile,
        inputs: Inputs<'a>,
        counts: Option<Vec<usize>>,
    ) -> Result<Self> {
        inputs.validate()?;
        let prediction = inputs.params().zip(inputs.workload());
        let prediction = prediction.map(|(params, workload)| Prediction {
            params,
            peak: workload.peak(),
            workload,
        });
        let counts =
            counts.or(prediction.as_ref().map(Prediction::telling_counts)).unwrap_or_default();
        Ok(Self {
            subject,
            profile,
            inputs,
            prediction,
            counts,
            simulated: None,
            sweep: None,
            fit: None,
            notes: Vec::new(),
        })
    }

    pub fn workload(&self) -> Option<&Workload> {
        self.prediction.as_ref().map(|prediction| &prediction.workload)
    }

    pub fn render(&self, format: Format) -> String {
        match format {
            Format::Json => json::render(self),
            Format::Text => text::render(&compose::document(self)),
            Format::Markdown => markdown::render(&compose::document(self)),
            Format::Html => html::render(&compose::document(self)),
        }
    }

    /// The `mpirun` and `sbatch` lines for a number of workers, and their master.
    fn launch_lines(&self, workers: usize) -> [String; 2] {
        let (ranks, command) = (workers + 1, &self.subject.command);
        let (binding, cpus) = match self.inputs.layout.threads.get() {
            1 => Default::default(),
            threads => (" --bind-to none", format!(" --cpus-per-task={threads}")),
        };
        let script = crate::process::shell::quoted(&format!("srun{cpus} {command}"));
        [
            format!("mpirun -n {ranks}{binding} {command}"),
            format!("sbatch --nodes={ranks} --ntasks-per-node=1{cpus} --wrap {script}"),
        ]
    }
}

impl Prediction {
    /// Equations 8 and 9.
    fn by_paper(&self, workers: usize) -> Point {
        Point::new(workers, self.params.seconds(workers), self.params.seconds(1))
    }

    /// What runs on the recommended workers.
    fn schedule(&self) -> String {
        self.workload.priced(self.peak.recommended.workers).name()
    }

    fn paper_curve(&self, counts: &[usize]) -> Vec<Point> {
        counts.iter().map(|workers| self.by_paper(*workers)).collect()
    }

    fn curve(&self, counts: &[usize]) -> Vec<Point> {
        counts.iter().map(|workers| self.workload.point(*workers)).collect()
    }

    /// Powers of two until both curves have turned, and the counts that the report names.
    fn telling_counts(&self) -> Vec<usize> {
        let named = [self.params.k_best(), self.peak.recommended.workers, self.peak.best.workers];
        let named = named.map(|workers| workers.min(crate::cost::MOST_WORKERS));
        let furthest = named.iter().max().map_or(1, |most| 3 * most).max(8);
        let furthest = furthest.min(self.workload.len()).min(crate::cost::MOST_WORKERS);
        let mut counts: Vec<usize> =
            (0..=furthest.ilog2()).map(|power| 1 << power).chain(named).collect();
        counts.sort_unstable();
        counts.dedup();
        counts
    }
}

impl Sweep {
    /// The paper's K_test: where the measured speedup is highest.
    fn best(&self) -> Option<Point> {
        self.curve.iter().copied().min_by(|a, b| a.seconds.total_cmp(&b.seconds))
    }
}
