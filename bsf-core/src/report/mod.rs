//! The cost report: one data structure, and a renderer for each format.

mod booking;
mod chart;
mod compose;
mod document;
mod halo;
mod html;
mod json;
mod launch;
mod markdown;
mod notes;
mod passes;
mod plots;
mod proposal;
mod provenance;
mod runs;
mod script;
mod stage;
mod subject;
mod svg;
mod text;

pub(crate) use subject::Subject;

use crate::cost::{Booking, Forecast, NodeUse, Params, Peak, Point, Refusal, Request, Workload};
use crate::error::Result;
use crate::estimate::{Fit, Inputs, Profile, RealRuns};
use crate::units::count;
use runs::Runs;
use std::num::NonZeroUsize;

#[derive(Clone, Copy, Default)]
pub(crate) enum Format {
    #[default]
    Text,
    Json,
    Markdown,
    Html,
    Sbatch,
}

impl Format {
    pub const NAMED: [(&str, Self); 5] = [
        ("text", Self::Text),
        ("json", Self::Json),
        ("markdown", Self::Markdown),
        ("html", Self::Html),
        ("sbatch", Self::Sbatch),
    ];
}

pub(crate) struct Report<'a> {
    pub subject: Subject,
    profile: &'a Profile,
    pub inputs: Inputs<'a>,
    /// `None` while there are holes.
    prediction: Option<Prediction>,
    request: Request,
    /// `None` while there are holes.
    pub booking: Option<std::result::Result<Booking, Refusal>>,
    runs: Runs,
    /// The worker counts of the curves.
    pub counts: Vec<usize>,
    pub simulated: Option<Vec<Point>>,
    pub sweep: Option<Sweep>,
    pub fit: Option<Fit>,
    pub notes: Vec<String>,
    /// Whether `--machine` named the profile.
    pub is_machine_given: bool,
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
        inputs: Inputs<'a>,
        counts: Option<Vec<usize>>,
        request: Request,
        runs: RealRuns,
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
        let mut report = Self {
            runs: Runs::default(),
            subject,
            profile: inputs.profile,
            request,
            booking: None,
            inputs,
            prediction,
            counts,
            simulated: None,
            sweep: None,
            fit: None,
            notes: Vec::new(),
            is_machine_given: false,
        };
        let runs = report.with_layouts(runs);
        report.runs = Runs::compare(runs, &report.inputs, report.subject.facts.name);
        let request = report.request;
        let tried = Vec::from_iter(report.runs.of_same_problem().map(|row| row.run.nodes()));
        report.booking = report.forecast().map(|forecast| forecast.book(request, &tried));
        Ok(report)
    }

    /// The rows of a table are in the layout of the booking that they correct, which then keeps it.
    fn with_layouts(&mut self, mut runs: RealRuns) -> RealRuns {
        let has_rows = runs.all.iter().any(|run| run.is_as_booked);
        let Some(rough) = self.forecast().filter(|_| has_rows) else { return runs };
        let booked = rough.book(self.request, &[]).map(|booking| booking.chosen.deployment);
        let (deployment, len) =
            (booked.unwrap_or_else(|_| rough.plainest(self.request, 1)), rough.workload.len());
        runs.all
            .iter_mut()
            .filter(|run| run.is_as_booked)
            .for_each(|run| run.lay_out(deployment, len));
        let (ranks, threads) = (deployment.ranks_a_node(), deployment.layout.threads);
        self.request.node_use = NodeUse { ranks: NonZeroUsize::new(ranks), threads: Some(threads) };
        runs.remarks.push(format!(
            "A table's runs are taken to be of this problem, with {} a node, of {}, as booked. If they \
             were not, give --ranks-per-node and --threads.",
            count(ranks, "rank"),
            count(threads.get(), "thread")
        ));
        runs
    }

    fn forecast(&self) -> Option<Forecast<'_>> {
        let correction = self.runs.correction.as_ref();
        Some(Forecast { workload: self.workload()?, work_doubt: self.inputs.doubt(), correction })
    }

    pub fn workload(&self) -> Option<&Workload> {
        self.prediction.as_ref().map(|prediction| &prediction.workload)
    }

    /// `None` for a job script, if nothing is booked.
    pub fn render(&self, format: Format) -> Option<String> {
        Some(match format {
            Format::Sbatch => script::render(self, self.booked()?),
            Format::Json => json::render(self),
            Format::Text => text::render(&compose::document(self)),
            Format::Markdown => markdown::render(&compose::document(self)),
            Format::Html => html::render(&proposal::document(self)),
        })
    }

    fn booked(&self) -> Option<&Booking> {
        self.booking.as_ref()?.as_ref().ok()
    }

    /// What the booking takes a node to read in a second, if the machine does not say.
    fn nominal_bandwidth(&self) -> Option<f64> {
        let workload =
            self.workload().filter(|workload| workload.nodes.memory_bandwidth.is_none())?;
        workload.deployed(self.booked()?.chosen.deployment).nodes.memory_bandwidth
    }
}

impl Prediction {
    /// Equations 8 and 9.
    fn by_paper(&self, workers: usize) -> Point {
        Point::new(workers, self.params.seconds(workers), self.params.seconds(1))
    }

    /// What runs on the recommended workers.
    fn schedule(&self) -> String {
        self.workload.schedule_name(self.peak.recommended.workers)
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
