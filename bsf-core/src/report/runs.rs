//! Real runs, beside what was predicted for them, and what they correct.

use super::document::{Block, Column, Table};
use crate::cost::{Correction, Deployment, Forecast, Part};
use crate::estimate::{Inputs, RealRun, RealRuns};
use crate::sort;
use crate::units::{count, percent, seconds, signed_percent, significant};

#[derive(Default)]
pub(super) struct Runs {
    /// By rising nodes and cores.
    pub all: Vec<Compared>,
    pub correction: Option<Correction>,
    /// What was assumed of them, or left out.
    remarks: Vec<String>,
}

pub(super) struct Compared {
    pub run: RealRun,
    pub kinship: Kinship,
    /// `None` while there are holes.
    pub prediction: Option<Predicted>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kinship {
    SameProblem,
    OtherLength,
    OtherAlgorithm,
}

/// Seconds of an iteration, for a run's own layout.
#[derive(Clone, Copy)]
pub(super) struct Predicted {
    /// Before any run was heard of.
    pub seconds: f64,
    pub range: [f64; 2],
}

impl Runs {
    pub fn compare(
        RealRuns { all: mut runs, remarks }: RealRuns,
        inputs: &Inputs,
        algorithm: &str,
    ) -> Self {
        sort::by_key(&mut runs, |run| (run.nodes(), run.cores()));
        let priced_len = inputs.workload().map(|workload| workload.len());
        let evidence = |run: &RealRun| {
            inputs
                .workload_of_run(run.len.filter(|len| *len > 0))
                .map(|workload| run.evidence(workload))
        };
        let is_ours = |run: &RealRun| run.algorithm.as_ref().is_none_or(|name| name == algorithm);
        let ours = runs.iter().filter(|run| is_ours(run)).filter_map(evidence);
        let correction = Correction::learn(&Vec::from_iter(ours));
        let compare = |run: RealRun| {
            let evidence = evidence(&run);
            let kinship = match evidence.as_ref().map(|evidence| evidence.workload.len()) {
                _ if !is_ours(&run) => Kinship::OtherAlgorithm,
                len if len == priced_len => Kinship::SameProblem,
                _ => Kinship::OtherLength,
            };
            let prediction = evidence.map(|evidence| {
                let before = Forecast {
                    workload: &evidence.workload,
                    work_doubt: inputs.doubt(),
                    correction: None,
                };
                Predicted {
                    seconds: before.seconds(evidence.deployment),
                    range: before.range(evidence.deployment),
                }
            });
            Compared { run, kinship, prediction }
        };
        Self { all: runs.into_iter().map(compare).collect(), correction, remarks }
    }

    pub fn of_same_problem(&self) -> impl Iterator<Item = &Compared> {
        self.all.iter().filter(|compared| compared.kinship == Kinship::SameProblem)
    }

    /// The median of those of this problem that had these nodes, ranks and threads.
    pub fn seconds_as(&self, Deployment { nodes, ranks, layout }: Deployment) -> Option<f64> {
        let runs = self.of_same_problem().map(|compared| &compared.run);
        let alike = runs.filter(|run| {
            (run.nodes(), run.ranks(), run.threads()) == (nodes, ranks, layout.threads)
        });
        let mut times = Vec::from_iter(alike.map(RealRun::seconds));
        sort::by_key(&mut times, |seconds| *seconds);
        times.get(times.len() / 2).copied()
    }

    /// Of the runs that correct the booking.
    pub fn most_nodes(&self) -> Option<usize> {
        let ours = self.all.iter().filter(|compared| compared.kinship != Kinship::OtherAlgorithm);
        ours.map(|compared| compared.run.nodes()).max()
    }

    pub fn warnings(&self) -> impl Iterator<Item = String> {
        let foreign = self.all.iter().filter_map(|Compared { run, kinship, .. }| {
            let name = run.algorithm.as_ref().filter(|_| *kinship == Kinship::OtherAlgorithm)?;
            Some(format!(
                "The run on {} was of another algorithm, {name}, so it corrects nothing.",
                count(run.nodes(), "node")
            ))
        });
        self.remarks.iter().cloned().chain(foreign)
    }

    pub fn blocks(&self) -> Vec<Block> {
        if self.all.is_empty() {
            return Vec::new();
        }
        let counted_from = "Each speedup and efficiency is counted from the first run of that problem, \
                            by its cores: real against real, and predicted against predicted. One over 100% \
                            usually means that smaller shares fit in cache.";
        let texts =
            [counted_from.to_owned()].into_iter().chain(self.verdict()).chain(self.warnings());
        let table = [Block::Heading("Real runs"), Block::Table(self.table())];
        table.into_iter().chain(texts.map(Block::Paragraph)).collect()
    }

    fn table(&self) -> Table {
        let column = |title, cell: &dyn Fn(&Compared) -> Option<String>| {
            Column::numbers(title, &self.all, |row| cell(row).unwrap_or_default())
        };
        let timed = |title, time: fn(&Compared) -> Option<f64>| {
            let speedup_and_cores = |row: &Compared| {
                let first = self.all.iter().find(|other| {
                    (&other.run.algorithm, other.run.len) == (&row.run.algorithm, row.run.len)
                        || (other.kinship == row.kinship && row.kinship == Kinship::SameProblem)
                })?;
                let speedup =
                    Some(time(first)? / time(row)?).filter(|speedup| speedup.is_finite())?;
                Some((speedup, row.run.cores() / first.run.cores()))
            };
            [
                column(title, &|row| time(row).map(seconds)),
                column("speedup", &|row| Some(format!("{:.2}", speedup_and_cores(row)?.0))),
                column("efficiency", &|row| {
                    speedup_and_cores(row).map(|(speedup, cores)| percent(speedup / cores))
                }),
            ]
        };
        let mut columns = vec![
            column("nodes", &|row| Some(row.run.nodes().to_string())),
            column("ranks × threads", &|row| {
                Some(format!("{} × {}", row.run.ranks(), row.run.threads()))
            }),
            column("elements", &|row| {
                row.run
                    .len
                    .filter(|_| row.kinship != Kinship::SameProblem)
                    .map(|len| len.to_string())
            }),
        ];
        columns.extend(timed("real", |row| Some(row.run.seconds())));
        columns.extend(timed("predicted", |row| Some(row.prediction?.seconds)));
        let error =
            |row: &Compared, predicted: f64| signed_percent(predicted / row.run.seconds() - 1.0);
        columns.push(column("error", &|row| Some(error(row, row.prediction?.seconds))));
        Table::of_filled(columns)
    }

    fn verdict(&self) -> Option<String> {
        let correction = self.correction.as_ref()?;
        let parts = [
            (Part::Map, "the map"),
            (Part::Reading, "reading from memory"),
            (Part::Merges, "merges"),
            (Part::Compute, "compute"),
            (Part::InsideHost, "messages inside a node"),
            (Part::Latency, "the network's latency"),
            (Part::Transfer, "its time for each byte"),
        ];
        let factors = parts.into_iter().filter_map(|(part, name)| {
            let factor = correction.slowdown[part];
            ((factor - 1.0).abs() > 0.005).then(|| format!("{name} by {}", significant(factor)))
        });
        let factors = match Vec::from_iter(factors).join(", ") {
            none if none.is_empty() => "The booking leaves its parts as they were.".to_owned(),
            factors => format!("The booking multiplies {factors}."),
        };
        Some(format!(
            "The prediction is for each run's own layout and length, and knew of no run. {factors} \
             It then passes through the runs, and keeps the slope of their last doubling."
        ))
    }
}
