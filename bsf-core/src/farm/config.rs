//! What every rank is told before a run.

use crate::algorithm::{Method, Stock};
use crate::engine::share::Commons;
use crate::error::{Error, Result};
use crate::process::inputs::Inputs;
use crate::schedule::{Layout, Ranks};
use std::time::Instant;

/// What ends a run, besides `stop` and signals. Every rank is told, since replicas count for
/// themselves.
#[derive(Clone, Copy, Default)]
pub(crate) struct Limits {
    pub max_iters: Option<u64>,
    pub deadline: Option<Instant>,
    /// What `cost(memory = ...)` says of the list. A run that can't hold it ends before `load`.
    pub declared_bytes: Option<f64>,
}

/// What every rank knows before the first message.
#[derive(Clone, Copy)]
pub(super) struct FarmConfig<'a> {
    pub method: &'a dyn Method,
    pub len: usize,
    pub ranks: Ranks<'a>,
    pub layout: Layout,
    pub limits: Limits,
    pub inputs: &'a Inputs,
    /// Present if all the ranks are in this process.
    pub commons: Option<&'a Commons<Stock>>,
}

impl FarmConfig<'_> {
    pub fn agree_on_len(self, masters: usize) -> Result<()> {
        let message = format!(
            "it gives {} here and {masters} on rank 0; do all ranks see the same input?",
            self.len
        );
        if masters == self.len { Ok(()) } else { Err(Error::new(message).in_hook("len")) }
    }
}
