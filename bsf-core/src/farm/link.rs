//! Carries out one rank's part in a pass, whatever its messages hold.

use crate::error::{Error, Result};
use crate::process::panics;
use crate::schedule::{Message, Messages, Pass, Round};
use crate::transport::{Envelope, Note, Tag, Transport};
use std::cell::Cell;

/// The values behind a pass's messages. Several messages are in flight at once, each borrowing
/// its bytes, hence `&self` and the callbacks.
pub(crate) trait Payload {
    /// Whether every message is short, in the sense of [`Transport::probe`].
    fn is_short(&self) -> bool;
    /// Calls `post` once, with no bytes if there is no value.
    fn send(&self, message: &Message, post: &mut Post) -> Result<()>;
    /// Calls `fill` once, with a place for the `len` bytes; `None` says that there is no value.
    fn receive(&self, message: &Message, len: Option<usize>, fill: &mut Fill) -> Result<()>;
    /// Folds in a message that has been received.
    fn fold(&self, _message: &Message) -> Result<()> {
        Ok(())
    }
}

pub(super) type Post<'a> = dyn FnMut(Option<&[u8]>) -> Result<()> + 'a;
pub(super) type Fill<'a> = dyn FnMut(&mut [u8]) -> Result<()> + 'a;

/// For errors that are reported from where they happen.
#[derive(Clone, Copy, Default)]
pub(crate) struct Location {
    pub rank: usize,
    pub iteration: u64,
}

impl Location {
    pub fn catch<T>(self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        panics::catch(work)
            .map_err(|error: Error| error.on_rank(self.rank).in_iteration(self.iteration))
    }
}

pub(crate) struct Link<'a> {
    pub transport: &'a dyn Transport,
    pub location: Location,
    /// Goes on every message, and takes up the reasons to stop from those that arrive.
    pub tag: Cell<Tag>,
    pub note: Cell<Option<Note>>,
}

impl<'a> Link<'a> {
    pub fn new(transport: &'a dyn Transport) -> Self {
        Self {
            transport,
            location: Location { rank: transport.rank(), iteration: 0 },
            tag: Cell::default(),
            note: Cell::default(),
        }
    }

    /// Only the first pass carries the note.
    pub fn carry_out(&self, pass: &Pass, payload: &dyn Payload) -> Result<()> {
        for round in pass.rounds() {
            self.round(round.messages.clone(), round, payload)?;
        }
        self.note.set(None);
        Ok(())
    }

    /// Starts the first send of `unsent`, or else the first receive of `round`, and does the rest
    /// of the round while that is under way.
    fn round(&self, mut unsent: Messages, mut round: Round, payload: &dyn Payload) -> Result<()> {
        let is_outgoing = |message: &Message| message.from == self.location.rank;
        let is_incoming = |message: &Message| message.to == self.location.rank;
        let Some(message) = unsent.find(is_outgoing).or_else(|| round.messages.find(is_incoming))
        else {
            return round.folds.filter(is_incoming).try_for_each(|message| payload.fold(&message));
        };
        let has_more = unsent.clone().any(|message| is_outgoing(&message))
            || round
                .messages
                .clone()
                .chain(round.folds.clone())
                .any(|message| is_incoming(&message));
        let mut rest =
            || self.location.catch(|| self.round(unsent.clone(), round.clone(), payload));
        if is_outgoing(&message) {
            return payload.send(&message, &mut |bytes| {
                let tag = self.tag.get().with(Tag::NOTHING, bytes.is_none());
                let (envelope, bytes) =
                    (Envelope { tag, note: self.note.get() }, bytes.unwrap_or_default());
                self.transport.send(message.to, envelope, bytes, has_more.then_some(&mut rest))
            });
        }
        let (Envelope { tag, note }, len) =
            self.transport.probe(message.from, payload.is_short())?;
        if let Some((ours, theirs)) =
            self.note.get().zip(note).filter(|(ours, theirs)| ours != theirs)
        {
            return Err(self.disagreement(ours, theirs, message.from));
        }
        self.tag.update(|ours| ours.with(tag.pauses(), true));
        payload.receive(&message, (!tag.has(Tag::NOTHING)).then_some(len), &mut |buffer| {
            self.transport.receive(message.from, buffer, has_more.then_some(&mut rest))
        })
    }

    fn disagreement(&self, ours: Note, theirs: Note, other: usize) -> Error {
        let (matter, hooks) = match [ours.job, theirs.job] {
            [one, other] if one == other => ("the state", "`compute` or `to_broadcast`"),
            [Note::NO_JOB, _] | [_, Note::NO_JOB] => ("whether to stop", "`stop` or `compute`"),
            _ => ("which job comes next", "`when` or `compute`"),
        };
        let done = self.location.iteration - u64::from(ours.job != Note::NO_JOB);
        Error::new(format!(
            "ranks {} and {other} disagree on {matter} after iteration {done}, so {hooks} depends \
             on more than its arguments. Run `check`; or remove `replicated`, or pass --schedule tree",
            self.location.rank
        ))
    }
}
