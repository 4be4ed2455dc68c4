//! The checkpoints of a program: what it gives `next`.
//!
//! Every rank calls each of these at once. The outer `Result` has a failure of this rank alone, and
//! the inner one what all have been told.

use super::file::{CheckpointFiles, Resumed};
use super::format::{Header, VariableType};
use crate::engine::messages::stream::Stream;
use crate::error::Result;
use crate::process::journals::Journals;
use crate::run::Run;
use crate::team::{Crew, Saved, Variable, Variables};
use crate::wire;
use std::time::Instant;

pub(crate) struct TeamCheckpointer {
    /// Only the master touches them.
    files: CheckpointFiles,
    resumed: Option<Resumed>,
    /// `--resume` was given, and no `next` has come yet.
    pub is_yet_to_resume: bool,
}

impl TeamCheckpointer {
    /// Before the program runs, so that nobody waits for a load that is in vain.
    pub fn open(
        crew: &Crew,
        options: &Run,
        name: &str,
        flags: &[(String, String)],
    ) -> Result<Result<Self>> {
        let header = Header {
            algorithm: name.to_owned(),
            state_type: "program".to_owned(),
            encoding: "variables".to_owned(),
            flags: flags.to_vec(),
            ..Header::default()
        };
        let mut files = CheckpointFiles::new(options, header);
        let resumed = if crew.rank() == 0 { files.open(&crew.inputs) } else { Ok(None) };
        if let Ok(Some(Resumed { header, .. })) = &resumed {
            crew.journals.replace(Journals::resuming(header.journals.clone()));
        }
        let is_yet_to_resume = options.resume.is_some();
        Ok(crew.agree(resumed)?.map(|resumed| Self { files, resumed, is_yet_to_resume }))
    }

    /// At the first `next`. Overwrites `saved` after a resume, and gives the number of turns done.
    pub fn begin(&mut self, crew: &Crew, saved: &mut dyn Saved) -> Result<Result<u64>> {
        crew.gather_ledgers()?;
        if !std::mem::take(&mut self.is_yet_to_resume) {
            return Ok(self.files.record_inputs(&crew.inputs).map(|()| 0));
        }
        let variables = Variables::of(saved);
        let accepted = self.resumed.take().map(|resumed| self.accept(crew, resumed, &variables));
        let (done, values): (u64, Vec<Vec<u8>>) = match crew.agree(accepted.transpose())? {
            Ok(start) => wire::unpack(&crew.spread(start)?.expect("the master has read it"))?,
            Err(refusal) => return Ok(Err(refusal)),
        };
        let mut values = values.iter();
        for variable in variables {
            match variable {
                Variable::Value(value, _) => {
                    let bytes =
                        values.next().ok_or_else(|| self.files.refusal("it lacks a value"))?;
                    value.restore(bytes).map_err(|cause| self.files.refusal(cause))?;
                }
                Variable::Column(column, _) => {
                    let wire = column.wire();
                    column.restore(&mut || self.files.next_chunk(&wire))?;
                }
            }
        }
        self.files.end_resuming();
        crew.journals.borrow_mut().catch_up()?;
        Ok(Ok(done))
    }

    /// On the master. Gives what every rank needs to start: the turns done, and the plain values.
    fn accept(&mut self, crew: &Crew, resumed: Resumed, variables: &[Variable]) -> Result<Vec<u8>> {
        self.files.record_inputs(&crew.inputs)?;
        let (then, now) = (resumed.header.variables.unwrap_or_default(), types_of(variables));
        if then != now {
            let (then, now) = (in_words(&then), in_words(&now));
            let cause = format!("it holds ({then}), and this run gives `next` ({now})");
            return Err(self.files.refusal(cause));
        }
        Ok([wire::pack(&resumed.header.iterations)?, resumed.state].concat())
    }

    /// When the next checkpoint is, by the master's clock.
    pub fn due(&self) -> Option<Instant> {
        self.files.due
    }

    /// Only the master learns whether it could be written.
    pub fn save(&mut self, crew: &Crew, saved: &mut dyn Saved) -> Result<Result<()>> {
        if !self.files.is_wanted() {
            return Ok(Ok(()));
        }
        let (started, link, variables) = (Instant::now(), crew.link(), Variables::of(saved));
        let (mut values, mut streams) = (Vec::new(), Vec::new());
        for variable in &variables {
            match variable {
                Variable::Value(value, _) => values.push(value.to_bytes()?),
                Variable::Column(column, _) => streams.extend(column.stream(&link)?),
            }
        }
        let mut written = Ok(());
        if crew.rank() == 0 {
            self.files.header.iterations = crew.turns();
            self.files.header.variables = Some(types_of(&variables));
            let state = wire::pack(&values)?;
            let journals = crew.journals.borrow().sync().inspect_err(|_| self.files.plan_next());
            written = journals.and_then(|journals| {
                self.files.header.journals = journals;
                self.files.save(&state, &mut Vec::from_iter(&mut streams))
            });
        }
        streams.into_iter().try_for_each(Stream::close)?;
        crew.leave_out(started);
        Ok(written)
    }
}

fn types_of(variables: &[Variable]) -> Vec<VariableType> {
    let type_of = |variable: &Variable| {
        let (name, encoding, len) = match variable {
            Variable::Value(value, name) => (name, value.wire().name(), None),
            Variable::Column(column, name) => {
                (name, column.wire().name(), Some(column.list().len()))
            }
        };
        VariableType { name: without_paths(name), encoding: encoding.to_owned(), len }
    };
    variables.iter().map(type_of).collect()
}

/// A type may move to another module, and a compiler may spell out a default that another does not.
fn without_paths(type_name: &str) -> String {
    let mut words = Vec::from_iter(type_name.split_inclusive(|c: char| "<>()[],;& ".contains(c)));
    words.iter_mut().for_each(|word| *word = word.rsplit("::").next().unwrap_or(word));
    words.concat().replace(", Global", "").replace(", RandomState", "")
}

fn in_words(types: &[VariableType]) -> String {
    let words = types.iter().map(|VariableType { name, len, .. }| match len {
        Some(len) => format!("a column of {len} `{name}`"),
        None => format!("`{name}`"),
    });
    Vec::from_iter(words).join(", ")
}

#[cfg(test)]
mod tests {
    use std::collections::HashMap;

    #[test]
    fn a_type_is_named_as_a_user_would_write_it() {
        let name = std::any::type_name::<(Vec<[f64; 3]>, HashMap<String, Option<u8>>)>();
        assert_eq!(super::without_paths(name), "(Vec<[f64; 3]>, HashMap<String, Option<u8>>)");
    }
}
