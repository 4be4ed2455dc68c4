//! Real runs, as `--summary` and `sweep --save` write them and `cost --runs` reads them.

use super::run_table::{self, foreign};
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
    /// It is a row of a table, and so in the layout that is being booked.
    #[serde(skip)]
    pub is_as_booked: bool,
}

/// The runs of some files, and what had to be assumed of them or left out.
#[derive(Default)]
pub(crate) struct RealRuns {
    pub all: Vec<RealRun>,
    pub remarks: Vec<String>,
}

impl RealRuns {
    /// Adds the one run of a summary, all those of a sweep, or the rows of a table.
    pub fn read(&mut self, path: &Path) -> Result<()> {
        let bad = |cause: String| Error::file("read the run", path, cause);
        let bytes = small_file::read(path, 1).map_err(|cause| bad(cause.to_string()))?;
        let (text, mut remarks) = (String::from_utf8_lossy(&bytes), Vec::new());
        let text = text.trim_start_matches('\u{feff}');
        let runs = match text.trim_start().starts_with(['{', '[']) {
            true => RealRun::parse(text, &mut remarks),
            false => run_table::parse(text, &mut remarks)
                .map(|rows| rows.into_iter().map(RealRun::of_row).collect()),
        };
        let runs: Vec<RealRun> = runs.map_err(bad)?;
        if runs.is_empty() {
            return Err(bad("it holds no run".into()));
        }
        runs.iter().try_for_each(RealRun::validate).map_err(bad)?;
        self.all.extend(runs);
        for remark in remarks.into_iter().map(|remark| format!("In {}, {remark}.", path.display()))
        {
            self.remarks.extend((!self.remarks.contains(&remark)).then_some(remark));
        }
        Ok(())
    }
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
    pub fn to_file(runs: &[Self]) -> String {
        format!("{:#}\n", json!({ "format": FORMAT, "runs": runs }))
    }

    fn parse(text: &str, remarks: &mut Vec<String>) -> std::result::Result<Vec<Self>, String> {
        let document: Value = serde_json::from_str(text).map_err(foreign)?;
        let runs = match (&document["runs"], &document["format"]) {
            (runs, _) if runs.is_null() || document.get("loop_seconds").is_some() => {
                std::slice::from_ref(&document)
            }
            (runs, format) if *format == FORMAT => {
                runs.as_array().ok_or(foreign("`runs` is no list"))?
            }
            (_, format) => {
                return Err(format!(
                    "`format` is {format}, and this program reads format {FORMAT}"
                ));
            }
        };
        runs.iter().map(|keys| Self::of_keys(keys, remarks)).collect()
    }

    fn of_keys(keys: &Value, remarks: &mut Vec<String>) -> std::result::Result<Self, String> {
        let mut run = Self::deserialize(keys).map_err(foreign)?;
        let nodes = Option::<NonZeroUsize>::deserialize(&keys["nodes"]);
        match (run.hosts, nodes) {
            (Some(hosts), Ok(Some(nodes))) if hosts != nodes => {
                remarks.push(format!(
                    "a run has {hosts} `hosts` and {nodes} `nodes`, and the hosts count"
                ));
            }
            (None, nodes) => {
                run.hosts = nodes.map_err(|cause| format!("`nodes` is wrong: {cause}"))?
            }
            _ => {}
        }
        let has_phases = !keys["phase_seconds"].is_null();
        let assumed = [
            (
                run.hosts.is_none(),
                "a run gives neither `hosts` nor `nodes`, so each rank is taken to have had a node",
            ),
            (
                run.ranks.is_none(),
                "a run gives no `ranks`, so it is taken to have had its workers and a master",
            ),
            (
                run.threads.is_none(),
                "a run gives no `threads`, so each rank is taken to have had one",
            ),
            (
                has_phases && run.phases().is_none(),
                "a run's `phase_seconds` are left out, since they are not broadcast, map, reduce and compute, \
                 adding up to its `loop_seconds`",
            ),
        ];
        remarks.extend(
            assumed.iter().filter(|(applies, _)| *applies).map(|(_, remark)| (*remark).to_owned()),
        );
        Ok(run)
    }

    fn of_row((nodes, seconds): (NonZeroUsize, f64)) -> Self {
        Self {
            algorithm: None,
            len: None,
            iterations: 1,
            resumed_at: 0,
            loop_seconds: seconds,
            phase_seconds: None,
            setup_seconds: None,
            load_seconds: None,
            workers: nodes,
            ranks: Some(nodes),
            hosts: Some(nodes),
            threads: None,
            master_works: true,
            reproducible: false,
            schedule: None,
            balance: None,
            is_as_booked: true,
        }
    }

    /// Gives a row of a table the ranks a node and the choices of this `booking`, for a list of `len`.
    pub fn lay_out(&mut self, booking: Deployment, len: usize) {
        let layout = booking.layout;
        self.ranks = NonZeroUsize::new(self.nodes() * booking.ranks_a_node());
        (self.len, self.threads, self.reproducible) =
            (Some(len), Some(layout.threads), layout.reproducible);
        self.schedule = (layout.schedule != Schedule::Tree).then(|| "auto".into());
        self.balance = Some(layout.balance_in_force().name().into());
    }

    /// Of an iteration, if they are whole. A run in which nothing was timed has all its time in one.
    fn phases(&self) -> Option<TimeSplit> {
        let is_whole = |phases: &TimeSplit| {
            let adds_up = (phases.total() / self.loop_seconds - 1.0).abs() < 0.01;
            adds_up && phases.map > 0.0 && Phase::ALL.iter().all(|phase| phases[*phase] > -1e-9)
        };
        let iterations = self.iterations.saturating_sub(self.resumed_at) as f64;
        self.phase_seconds.filter(is_whole).map(|phases| phases.scaled(1.0 / iterations))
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
        Evidence {
            workload,
            deployment: Deployment { nodes: self.nodes(), ranks: self.ranks(), layout },
            seconds: self.seconds(),
            phases: self.phases(),
            setup_seconds: self.setup_seconds.filter(|seconds| *seconds >= 0.0),
            load_seconds: self.load_seconds.filter(|seconds| *seconds >= 0.0),
        }
    }
}
