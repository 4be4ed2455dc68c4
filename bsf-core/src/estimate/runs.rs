//! `cost --runs`: real runs, as their `--summary` files describe them.

use super::small_file;
use crate::cost::Workload;
use crate::error::{Error, Result};
use crate::schedule::{Layout, Placement, Schedule};
use serde::Deserialize;
use std::num::NonZeroUsize;
use std::path::Path;

/// The keys that the first release did not write are optional.
#[derive(Deserialize)]
pub(crate) struct RealRun {
    iterations: u64,
    #[serde(default)]
    resumed_at: u64,
    loop_seconds: f64,
    workers: NonZeroUsize,
    ranks: Option<NonZeroUsize>,
    hosts: Option<NonZeroUsize>,
    threads: Option<NonZeroUsize>,
    #[serde(default)]
    master_works: bool,
    #[serde(default)]
    reproducible: bool,
    schedule: Option<String>,
    pub algorithm: Option<String>,
    pub len: Option<usize>,
}

impl RealRun {
    pub fn read(path: &Path) -> Result<Self> {
        let bad = |cause: String| Error::file("read the run", path, cause);
        let bytes = small_file::read(path, 1).map_err(|cause| bad(cause.to_string()))?;
        let text = String::from_utf8_lossy(&bytes);
        let run: Self = serde_json::from_str(text.trim_start_matches('\u{feff}'))
            .map_err(|cause| bad(format!("it is not what --summary writes: {cause}")))?;
        if run.iterations <= run.resumed_at || run.loop_seconds <= 0.0 {
            return Err(bad("that run timed no iteration".into()));
        } else if run.ranks() > crate::cost::MOST_WORKERS || run.nodes() > run.ranks() {
            return Err(bad(format!(
                "{} ranks on {} hosts can't be priced",
                run.ranks(),
                run.nodes()
            )));
        }
        Ok(run)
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

    /// Of an iteration.
    pub fn seconds(&self) -> f64 {
        self.loop_seconds / (self.iterations - self.resumed_at) as f64
    }

    /// For the run's own ranks, threads and flags.
    pub fn predicted_seconds(&self, workload: &Workload) -> f64 {
        let layout = Layout {
            schedule: if self.schedule.as_ref().is_none_or(|name| name == "tree") {
                Schedule::Tree
            } else {
                Schedule::Auto
            },
            threads: self.threads(),
            master_works: self.master_works,
            reproducible: self.reproducible,
            ..workload.layout
        };
        let placement = Placement::Blocks(self.ranks().div_ceil(self.nodes()));
        Workload { placement, ..workload.laid_out(layout) }.iteration(self.ranks() - 1).total()
    }
}
