//! The checkpoints of the attribute's loop: the master's state, and any local values.

use super::file::{CheckpointFiles, Resumed, warn_of_failure};
use super::format::{Header, LocalType};
use crate::algorithm::Method;
use crate::error::Result;
use crate::farm::Master;
use crate::process::inputs::Inputs;
use crate::run::Run;
use crate::schedule::Level;
use crate::value::{Ref, Value};
use std::time::{Duration, Instant};

/// All that a run needs to go on.
pub(crate) struct Snapshot {
    pub state: Value,
    pub iterations: u64,
    pub converged: bool,
}

pub(crate) struct Checkpointer<'a> {
    method: &'a dyn Method,
    files: CheckpointFiles,
}

impl<'a> Checkpointer<'a> {
    pub fn new(
        method: &'a dyn Method,
        options: &Run,
        flags: &[(String, String)],
        len: usize,
    ) -> Self {
        let facts = method.facts();
        let header = Header {
            algorithm: facts.name.to_owned(),
            state_type: facts.state_type.to_owned(),
            encoding: method.state_type().wire.name().to_owned(),
            len,
            flags: flags.to_vec(),
            local: facts.local_type.map(|name| LocalType {
                name: name.to_owned(),
                encoding: method.locals_wire().name().to_owned(),
            }),
            ..Header::default()
        };
        Self { method, files: CheckpointFiles::new(options, header) }
    }

    /// Gives the snapshot to resume from, and makes sure now that saving will work later.
    pub fn open(&mut self, inputs: &Inputs) -> Result<Option<Snapshot>> {
        let Some(Resumed { header, state, is_finished }) = self.files.open(inputs)? else {
            return Ok(None);
        };
        let state = self.method.state_type().wire.decode(&state);
        let state = state.map_err(|cause| self.files.refusal(cause))?;
        Ok(Some(Snapshot { state, iterations: header.iterations, converged: is_finished }))
    }

    pub fn resumed_levels(&self) -> Vec<Level> {
        self.files.header.block_levels.clone()
    }

    /// Once every share is loaded. After a resume, the inputs must be those of the checkpoint, and
    /// the workers get their local values back.
    pub fn complete_start(&mut self, inputs: &Inputs, master: &mut Master) -> Result<()> {
        self.files.record_inputs(inputs)?;
        if self.files.is_resuming() && self.has_locals() {
            let wire = self.method.locals_wire();
            master.restore_locals(&mut || self.files.next_chunk(&wire))?;
        }
        self.files.end_resuming();
        Ok(())
    }

    #[inline]
    pub fn is_due(&self, master: &Master) -> bool {
        self.files.due.is_some_and(|due| master.now() >= due)
            && master.iterations() > self.files.header.iterations
            && (!self.has_locals() || master.has_workers_at_hand())
    }

    /// When the next checkpoint is.
    #[inline]
    pub fn due(&self) -> Option<Instant> {
        self.files.due
    }

    pub fn is_wanted(&self) -> bool {
        self.files.is_wanted()
    }

    #[inline]
    fn has_locals(&self) -> bool {
        self.files.header.local.is_some()
    }

    pub fn save_or_warn(&mut self, state: Ref, master: &Master) {
        warn_of_failure(self.save(state, false, master));
    }

    pub fn save(&mut self, state: Ref, converged: bool, master: &Master) -> Result<()> {
        if !self.files.is_wanted() {
            return Ok(());
        }
        self.files.header.iterations = master.iterations();
        self.files.header.converged = converged;
        self.files.header.block_levels = master.levels();
        let mut scratch = Vec::new();
        let state = self.method.state_type().wire.encode(state, &mut scratch)?;
        match self.has_locals() {
            true => master.read_locals(|locals| self.files.save(state, &mut [locals]))?,
            false => self.files.save(state, &mut []),
        }
    }

    pub fn time_spent(&self) -> Duration {
        self.files.time_spent
    }
}
