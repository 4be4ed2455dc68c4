//! Saves the master's state and any local values, and decides whether a saved one may be resumed.

mod format;
mod inputs;

use crate::algorithm::Method;
use crate::error::{Error, Result};
use crate::farm::Master;
use crate::process::claim::Claim;
use crate::process::inputs::Inputs;
use crate::process::{atomic_file, console};
use crate::run::Run;
use crate::schedule::Level;
use crate::units;
use crate::value::{Erased, Ref, Value};
use format::{Header, LocalType, Saved, Writer};
use std::fs::{self, File};
use std::io::{self, BufReader, Seek, SeekFrom, Write};
use std::path::Path;
use std::time::{Duration, Instant};

const DEFAULT_INTERVAL: Duration = Duration::from_secs(5 * 60);

/// All that a run needs to go on.
pub(crate) struct Snapshot {
    pub state: Value,
    pub iterations: u64,
    pub converged: bool,
}

pub(crate) struct Checkpointer<'a> {
    method: &'a dyn Method,
    options: &'a Run,
    /// What this run writes, and expects to read.
    header: Header,
    /// The file that is resumed, at its local values.
    saved_locals: Option<BufReader<File>>,
    claim: Option<Claim>,
    due: Option<Instant>,
    time_spent: Duration,
}

impl<'a> Checkpointer<'a> {
    pub fn new(
        method: &'a dyn Method,
        options: &'a Run,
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
            iterations: 0,
            converged: false,
            block_levels: Vec::new(),
            inputs: Vec::new(),
            local: facts.local_type.map(|name| LocalType {
                name: name.to_owned(),
                encoding: method.locals_wire().name().to_owned(),
            }),
        };
        Self {
            options,
            header,
            saved_locals: None,
            claim: None,
            due: next_due(options),
            time_spent: Duration::ZERO,
            method,
        }
    }

    /// Gives the snapshot to resume from, and makes sure now that saving will work later.
    pub fn open(&mut self, inputs: &Inputs) -> Result<Option<Snapshot>> {
        let Run { resume, checkpoint, .. } = self.options;
        if let Some(path) = checkpoint {
            self.claim = Claim::on(path)
                .map_err(|cause| Error::file("write the checkpoint", path, cause))?;
        }
        let resumed = resume.as_ref().map(|path| {
            self.resume(path, inputs).map_err(|cause| Error::file("resume from", path, cause))
        });
        let resumed = resumed.transpose()?;
        if let Some(path) = checkpoint {
            let is_resumed =
                resume.as_ref().is_some_and(|resumed| atomic_file::is_same_file(resumed, path));
            let replaceable =
                if is_resumed { Ok(()) } else { check_replaceable(path, &self.header) };
            let writable = replaceable.and_then(|()| atomic_file::check_writable(path));
            writable.map_err(|cause| Error::file("write the checkpoint", path, cause))?;
        }
        Ok(resumed)
    }

    fn resume(&mut self, path: &Path, inputs: &Inputs) -> io::Result<Snapshot> {
        let (Saved { header: saved, state, chunks_at }, mut file) = read_own(path, &self.header)?;
        inputs::compare_outlines(&saved.inputs, &inputs.digests())?;
        if saved.len != self.header.len {
            let (then, now) = (saved.len, self.header.len);
            return Err(io::Error::other(format!(
                "its list had length {then}, and this run's has length {now}, so a flag or an input has changed"
            )));
        }
        let state = self.method.state_type().wire.decode(&state).map_err(io::Error::other)?;
        file.seek(SeekFrom::Start(chunks_at))?;
        self.saved_locals = saved.local.is_some().then_some(file);
        self.header.iterations = saved.iterations;
        self.header.block_levels.clone_from(&saved.block_levels);
        self.header.inputs.clone_from(&saved.inputs);
        let changes = changed_flags(&saved, &self.header);
        changes.iter().for_each(console::warn);
        if saved.converged && !changes.is_empty() {
            console::warn(
                "that run had finished, but `stop` may not hold with these flags, so at least \
                 one more iteration runs",
            );
        }
        Ok(Snapshot {
            state,
            iterations: saved.iterations,
            converged: saved.converged && changes.is_empty(),
        })
    }

    pub fn resumed_levels(&self) -> Vec<Level> {
        self.header.block_levels.clone()
    }

    /// Once every share is loaded. After a resume, the inputs must be those of the checkpoint.
    pub fn record_inputs(&mut self, inputs: &Inputs) -> Result<()> {
        let saved = std::mem::replace(&mut self.header.inputs, inputs.digests());
        let Some(path) = &self.options.resume else { return Ok(()) };
        inputs::compare(&saved, &self.header.inputs)
            .map_err(|cause| Error::file("resume from", path, cause))
    }

    /// After a resume, gives the workers their local values back.
    pub fn restore_locals(&mut self, master: &mut Master) -> Result<()> {
        let (Some(mut file), Some(path)) = (self.saved_locals.take(), &self.options.resume) else {
            return Ok(());
        };
        let mut read = || {
            let (count, bytes) = format::read_chunk(&mut file)?;
            let values = self.method.locals_wire().decode(&bytes).map_err(io::Error::other)?;
            let is_as_saved = count > 0 && values.len() as u64 == count;
            is_as_saved
                .then_some(values)
                .ok_or(io::Error::other("its local values are of another type"))
        };
        master
            .restore_locals(&mut || read().map_err(|cause| Error::file("resume from", path, cause)))
    }

    #[inline]
    pub fn is_due(&self, master: &Master) -> bool {
        self.due.is_some_and(|due| master.now() >= due)
            && master.iterations() > self.header.iterations
            && (self.header.local.is_none() || master.has_workers_at_hand())
    }

    /// When it will next want their local values.
    #[inline]
    pub fn needs_workers_at(&self) -> Option<Instant> {
        self.due.filter(|_| self.header.local.is_some())
    }

    /// A failure here costs nothing yet, so the run goes on.
    pub fn save_or_warn(&mut self, state: Ref, master: &Master) {
        if let Err(error) = self.save(state, false, master) {
            console::warn(format!("{error}; any earlier checkpoint is kept, and the run goes on"));
        }
    }

    pub fn save(&mut self, state: Ref, converged: bool, master: &Master) -> Result<()> {
        let Some(path) = &self.options.checkpoint else {
            return Ok(());
        };
        let started = Instant::now();
        self.header.iterations = master.iterations();
        self.header.converged = converged;
        self.header.block_levels = master.levels();
        let written = atomic_file::write_atomically(path, |file| self.write(file, state, master));
        self.time_spent += started.elapsed();
        self.due = next_due(self.options);
        written.map_err(|cause| Error::file("write the checkpoint", path, cause))
    }

    fn write(&self, file: &mut dyn Write, state: Ref, master: &Master) -> io::Result<()> {
        let (mut scratch, wire) = (Vec::new(), self.method.state_type().wire);
        let state = wire.encode(state, &mut scratch).map_err(io::Error::other)?;
        let mut writer = Writer::start(file, &self.header, state)?;
        if self.header.local.is_some() {
            let copied = master.read_locals(|locals| {
                while let Some(chunk) = locals.next_chunk().map_err(io::Error::other)? {
                    let bytes =
                        locals.wire.encode(chunk.view(), &mut scratch).map_err(io::Error::other)?;
                    writer.chunk(chunk.len(), bytes)?;
                }
                io::Result::Ok(())
            });
            copied.map_err(io::Error::other)??;
        }
        writer.finish()
    }

    pub fn time_spent(&self) -> Duration {
        self.time_spent
    }
}

fn next_due(options: &Run) -> Option<Instant> {
    options.checkpoint.as_ref()?;
    Instant::now().checked_add(options.checkpoint_every.unwrap_or(DEFAULT_INTERVAL))
}

/// Reads a checkpoint, unless it belongs to another algorithm than `ours`.
fn read_own(path: &Path, ours: &Header) -> io::Result<(Saved, BufReader<File>)> {
    let file = File::open(path)?;
    let len = file.metadata()?.len();
    let mut file = BufReader::new(file);
    let saved = format::read(&mut file, len)?;
    let owner = |header: &Header| {
        let local = header
            .local
            .as_ref()
            .map(|LocalType { name, encoding }| format!(" and local `{name}` ({encoding})"));
        format!(
            "`{}` with state `{}` ({}){}",
            header.algorithm,
            header.state_type,
            header.encoding,
            local.unwrap_or_default()
        )
    };
    if owner(&saved.header) != owner(ours) {
        let message = format!(
            "it belongs to another algorithm, {}; this is {}",
            owner(&saved.header),
            owner(ours)
        );
        return Err(io::Error::other(message));
    }
    Ok((saved, file))
}

/// A slip in `--checkpoint` must not destroy an input file, or another program's work.
fn check_replaceable(path: &Path, ours: &Header) -> io::Result<()> {
    if !fs::metadata(path).is_ok_and(|found| found.is_file() && found.len() > 0) {
        return Ok(());
    }
    let (Saved { header: earlier, .. }, _) = read_own(path, ours).map_err(|cause| {
        io::Error::other(format!("a file is there, and {cause}; move it or choose another path"))
    })?;
    if !earlier.converged {
        let work = units::count(earlier.iterations, "iteration");
        console::warn(format!(
            "{} holds {work} and will be replaced; --resume would go on from it",
            path.display()
        ));
    }
    Ok(())
}

fn changed_flags(saved: &Header, ours: &Header) -> Vec<String> {
    let value =
        |header: &Header, flag: &str| match header.flags.iter().find(|(name, _)| name == flag) {
            Some((_, value)) if !value.is_empty() => value.clone(),
            _ => "not set".to_owned(),
        };
    let dropped =
        saved.flags.iter().filter(|(name, _)| ours.flags.iter().all(|(kept, _)| kept != name));
    let mut changes = Vec::new();
    for (flag, _) in ours.flags.iter().chain(dropped) {
        let (then, now) = (value(saved, flag), value(ours, flag));
        if then != now {
            changes.push(format!(
                "--{flag} has changed since the checkpoint: it was {then}, and is {now}"
            ));
        }
    }
    changes
}
