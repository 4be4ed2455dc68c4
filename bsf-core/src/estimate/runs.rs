//! Real runs, as `--summary` and `sweep --save` write them and `cost --runs` reads them.

use super::small_file;
use crate::cost::{Deployment, Evidence, MOST_WORKERS, Workload};
use crate::error::{Error, Result};
use crate::schedule::{Balance, Layout, Phase, Schedule, TimeSplit};
use serde::{Deserialize, Deserializer, Serialize};
use serde_json::{Value, json};
use std::num::NonZeroUsize;
use std::path::Path;

/// Of the file that `sweep --save` writes.
const FORMAT: u64 = 1;

/// The keys that the first release did not write are optional.
#[derive(Clone, Deserialize, Serialize)]
pub(crate) struct RealRun {
    pub algorithm: Option<String>,
    pub len: Option<usize>,
    pub iterations: u64,
    #[serde(default)]
    pub resumed_at: u64,
    pub loop_seconds: f64,
    #[serde(default, deserialize_with = "if_phases")]
    pub phase_seconds: Option<TimeSplit>,
    #[serde(default, deserialize_with = "if_a_number")]
    pub setup_seconds: Option<f64>,
    #[serde(default, deserialize_with = "if_a_number")]
    pub load_seconds: Option<f64>,
    pub workers: NonZeroUsize,
    pub ranks: Option<NonZeroUsize>,
    pub hosts: Option<NonZeroUsize>,
    pub threads: Option<NonZeroUsize>,
    #[serde(default)]
    pub master_works: bool,
    #[serde(default)]
    pub reproducible: bool,
    pub schedule: Option<String>,
    /// A run that does not say had it off.
    #[serde(default, deserialize_with = "if_text")]
    pub balance: Option<String>,
}

#[derive(Deserialize)]
struct RunsFile {
    runs: Vec<RealRun>,
}

/// This and the next two are for keys that a file may be written by hand without, or with anything
/// in them.
fn if_a_number<'de, D: Deserializer<'de>>(from: D) -> std::result::Result<Option<f64>, D::Error> {
    Value::deserialize(from).map(|value| value.as_f64())
}

fn if_text<'de, D: Deserializer<'de>>(from: D) -> std::result::Result<Option<String>, D::Error> {
    Value::deserialize(from).map(|value| value.as_str().map(String::from))
}

fn if_phases<'de, D: Deserializer<'de>>(
    from: D,
) -> std::result::Result<Option<TimeSplit>, D::Error> {
    let (value, mut split) = (Value::deserialize(from)?, TimeSplit::default());
    let read = |phase: Phase| value[phase.name()].as_f64().map(|seconds| split[phase] = seconds);
    Ok(Phase::ALL.into_iter().try_for_each(read).map(|()| split))
}

impl RealRun {
    /// The one run of a summary, or all those of a sweep.
    pub fn read(path: &Path) -> Result<Vec<Self>> {
        let bad = |cause: String| Error::file("read the run", path, cause);
        let bytes = small_file::read(path, 1).map_err(|cause| bad(cause.to_string()))?;
        Self::parse(String::from_utf8_lossy(&bytes).trim_start_matches('\u{feff}')).map_err(bad)
    }

    pub fn to_file(runs: &[Self]) -> String {
        format!("{:#}\n", json!({ "format": FORMAT, "runs": runs }))
    }

    fn parse(text: &str) -> std::result::Result<Vec<Self>, String> {
        let foreign = |cause| format!("it is not what --summary writes, or sweep --save: {cause}");
        let document: Value = serde_json::from_str(text).map_err(foreign)?;
        let runs: Vec<Self> = match (&document["runs"], &document["format"]) {
            (runs, _) if runs.is_null() || document.get("loop_seconds").is_some() => {
                vec![serde_json::from_str(text).map_err(foreign)?]
            }
            (_, format) if *format == FORMAT => {
                serde_json::from_str::<RunsFile>(text).map_err(foreign)?.runs
            }
            (_, format) => {
                return Err(format!(
                    "`format` is {format}, and this program reads format {FORMAT}"
                ));
            }
        };
        if runs.is_empty() {
            return Err("it holds no run".into());
        }
        runs.iter().try_for_each(Self::validate).map(|()| runs)
    }

    fn validate(&self) -> std::result::Result<(), String> {
        if self.iterations <= self.resumed_at || self.loop_seconds <= 0.0 {
            Err("that run timed no iteration".into())
        } else if self.ranks() > MOST_WORKERS || self.nodes() > self.ranks() {
            Err(format!("{} ranks on {} hosts can't be priced", self.ranks(), self.nodes()))
        } else {
            Ok(())
        }
    }

    pub fn ranks(&self) -> usize {
        self.ranks.unwrap_or(self.workers.saturating_add(1)).get()
    }

    pub fn nodes(&self) -> usize {
        self.hosts.map_or(self.ranks(), usize::from)
    }

    pub fn threads(&self) -> NonZeroUsize {
        self.threads.unwrap_or(NonZeroUsize::MIN)
    }

    /// The threads that map, on all ranks together.
    pub fn cores(&self) -> f64 {
        let holders = (self.ranks() - usize::from(!self.master_works)).max(1);
        holders as f64 * self.threads().get() as f64
    }

    /// Of an iteration.
    pub fn seconds(&self) -> f64 {
        self.loop_seconds / self.timed_iterations()
    }

    fn timed_iterations(&self) -> f64 {
        (self.iterations - self.resumed_at) as f64
    }

    /// `workload` is at the run's own length.
    pub fn evidence(&self, workload: Workload) -> Evidence {
        let is_tree = self.schedule.as_ref().is_none_or(|name| name == "tree");
        let is_balanced = self.balance.as_deref() == Some(Balance::Auto.name());
        let layout = Layout {
            balance: Some(if is_balanced { Balance::Auto } else { Balance::Off }),
            schedule: if is_tree { Schedule::Tree } else { Schedule::Auto },
            threads: self.threads(),
            reproducible: self.reproducible,
            ..workload.layout.with_master_working(self.master_works)
        };
        // A run in which nothing was timed has all its time in one phase.
        let is_whole = |phases: &TimeSplit| {
            let adds_up = (phases.total() / self.loop_seconds - 1.0).abs() < 0.01;
            adds_up && phases.map > 0.0 && Phase::ALL.iter().all(|phase| phases[*phase] > -1e-9)
        };
        Evidence {
            workload,
            deployment: Deployment { nodes: self.nodes(), ranks: self.ranks(), layout },
            seconds: self.seconds(),
            phases: self
                .phase_seconds
                .filter(is_whole)
                .map(|phases| phases.scaled(1.0 / self.timed_iterations())),
            setup_seconds: self.setup_seconds.filter(|seconds| *seconds >= 0.0),
            load_seconds: self.load_seconds.filter(|seconds| *seconds >= 0.0),
        }
    }
}
