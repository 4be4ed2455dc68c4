//! The files of `--checkpoint` and `--resume`, whatever a run keeps in them.

use super::format::{self, Header, LocalType, Saved, Writer};
use super::inputs;
use crate::engine::messages::stream::{ListWire, Stream};
use crate::error::{Error, Result};
use crate::process::claim::Claim;
use crate::process::inputs::Inputs;
use crate::process::{atomic_file, console};
use crate::run::Run;
use crate::units;
use crate::value::{Erased, Values};
use std::fs::{self, File};
use std::io::{self, BufReader, Seek, SeekFrom};
use std::path::Path;
use std::time::{Duration, Instant};

const DEFAULT_INTERVAL: Duration = Duration::from_secs(5 * 60);

pub(super) struct CheckpointFiles {
    options: Run,
    /// What this run writes, and expects to read.
    pub header: Header,
    /// The file that is resumed, at its next chunk.
    chunks: Option<BufReader<File>>,
    claim: Option<Claim>,
    /// When the next checkpoint is.
    pub due: Option<Instant>,
    pub time_spent: Duration,
}

/// A checkpoint that is this algorithm's, as far as its chunks.
pub(super) struct Resumed {
    pub header: Header,
    pub state: Vec<u8>,
    /// It had finished, and no flag has changed since.
    pub is_finished: bool,
}

impl CheckpointFiles {
    pub fn new(options: &Run, header: Header) -> Self {
        let (options, due) = (options.clone(), next_due(options));
        Self { options, header, chunks: None, claim: None, due, time_spent: Duration::ZERO }
    }

    /// Gives what is to be resumed, and makes sure now that saving will work later.
    pub fn open(&mut self, inputs: &Inputs) -> Result<Option<Resumed>> {
        let Run { resume, checkpoint, .. } = &self.options.clone();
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

    fn resume(&mut self, path: &Path, inputs: &Inputs) -> io::Result<Resumed> {
        let (Saved { header: saved, state, chunks_at }, mut file) = read_own(path, &self.header)?;
        inputs::compare_outlines(&saved.inputs, &inputs.digests())?;
        if saved.len != self.header.len {
            let (then, now) = (saved.len, self.header.len);
            return Err(io::Error::other(format!(
                "its list had length {then}, and this run's has length {now}, so a flag or an input has changed"
            )));
        }
        file.seek(SeekFrom::Start(chunks_at))?;
        self.chunks = Some(file);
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
        Ok(Resumed { is_finished: saved.converged && changes.is_empty(), header: saved, state })
    }

    pub fn is_resuming(&self) -> bool {
        self.chunks.is_some()
    }

    /// Says why the file that is resumed won't do.
    pub fn refusal(&self, cause: impl std::fmt::Display) -> Error {
        Error::file("resume from", self.options.resume.as_deref().unwrap_or(Path::new("")), cause)
    }

    /// Once every share is loaded. After a resume, the inputs must be those of the checkpoint.
    pub fn record_inputs(&mut self, inputs: &Inputs) -> Result<()> {
        let saved = std::mem::replace(&mut self.header.inputs, inputs.digests());
        inputs::compare(&saved, &self.header.inputs).map_err(|cause| self.refusal(cause))
    }

    /// Of the file that is resumed. It is never empty.
    pub fn next_chunk(&mut self, wire: &ListWire) -> Result<Box<dyn Values>> {
        let file = self.chunks.as_mut().expect("a checkpoint is being resumed");
        let (count, bytes) = format::read_chunk(file).map_err(|cause| self.refusal(cause))?;
        let values = wire.decode(&bytes).map_err(|cause| self.refusal(cause))?;
        let is_as_saved = count > 0 && values.len() as u64 == count;
        is_as_saved
            .then_some(values)
            .ok_or_else(|| self.refusal("its local values are of another type"))
    }

    pub fn end_resuming(&mut self) {
        self.chunks = None;
    }

    pub fn is_wanted(&self) -> bool {
        self.options.checkpoint.is_some()
    }

    /// After a try, whatever has come of it.
    pub fn plan_next(&mut self) {
        self.due = next_due(&self.options);
    }

    /// Writes the header, the `state` and all the values of each stream, whole or not at all.
    pub fn save(&mut self, state: &[u8], streams: &mut [&mut Stream]) -> Result<()> {
        let Some(path) = &self.options.checkpoint.clone() else { return Ok(()) };
        let started = Instant::now();
        let written = atomic_file::write_atomically(path, |file| {
            let mut writer = Writer::start(file, &self.header, state)?;
            let mut scratch = Vec::new();
            for stream in streams {
                while let Some(chunk) = stream.next_chunk().map_err(io::Error::other)? {
                    let bytes = stream.wire.encode(chunk.view(), &mut scratch);
                    writer.chunk(chunk.len(), bytes.map_err(io::Error::other)?)?;
                }
            }
            writer.finish()
        });
        self.time_spent += started.elapsed();
        self.plan_next();
        written.map_err(|cause| Error::file("write the checkpoint", path, cause))
    }
}

/// A periodic checkpoint that fails has cost nothing yet, so the run goes on.
pub(crate) fn warn_of_failure(saved: Result<()>) {
    if let Err(error) = saved {
        console::warn(format!("{error}; any earlier checkpoint is kept, and the run goes on"));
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
