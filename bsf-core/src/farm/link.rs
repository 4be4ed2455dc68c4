//! Carries out one rank's part in a pass, whatever its messages hold.

use crate::error::{Error, Result};
use crate::process::panics;
use crate::schedule::{Pass, Round, Transfer};
use crate::transport::{Tag, Transport};
use std::cell::Cell;

/// The values behind a pass's messages. Several messages are in flight at once, each borrowing
/// its bytes, hence `&self` and the callbacks.
pub(crate) trait Payload {
    /// Whether every message is short, in the sense of [`Transport::probe`].
    fn is_short(&self) -> bool;
    /// Calls `post` once, with no bytes if there is no value.
    fn send(&self, message: &Transfer, post: &mut Post) -> Result<()>;
    /// Calls `fill` once, with a place for the `len` bytes; `None` says that there is no value.
    fn receive(&self, message: &Transfer, len: Option<usize>, fill: &mut Fill) -> Result<()>;
    /// Folds in a message that has been received.
    fn fold(&self, _message: &Transfer) -> Result<()> {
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
}

impl<'a> Link<'a> {
    pub fn new(transport: &'a dyn Transport) -> Self {
        Self {
            transport,
            location: Location { rank: transport.rank(), iteration: 0 },
            tag: Cell::default(),
        }
    }

    pub fn carry_out(&self, pass: &Pass, payload: &dyn Payload) -> Result<()> {
        pass.rounds().try_for_each(|round| self.round(round, round.messages, payload))
    }

    /// Starts the first send of `unsent`, or else the first receive of `round`, and does the rest
    /// of the round while that is under way.
    fn round(
        &self,
        mut round: Round,
        mut unsent: &[Transfer],
        payload: &dyn Payload,
    ) -> Result<()> {
        let rank = self.location.rank;
        let next_send = take_first(&mut unsent, |message| message.from == rank);
        let next =
            next_send.or_else(|| take_first(&mut round.messages, |message| message.to == rank));
        let mut folds = round.folds.iter().filter(|message| message.to == rank);
        let Some(message) = next else {
            return folds.try_for_each(|message| payload.fold(message));
        };
        let has_more = folds.next().is_some()
            || unsent.iter().any(|message| message.from == rank)
            || round.messages.iter().any(|message| message.to == rank);
        let mut rest = || self.location.catch(|| self.round(round, unsent, payload));
        if next_send.is_some() {
            return payload.send(message, &mut |bytes| {
                let tag = self.tag.get().with(Tag::NOTHING, bytes.is_none());
                self.transport.send(
                    message.to,
                    tag,
                    bytes.unwrap_or_default(),
                    has_more.then_some(&mut rest),
                )
            });
        }
        let (tag, len) = self.transport.probe(message.from, payload.is_short())?;
        self.tag.set(self.tag.get().with(Tag::INTERRUPTED, tag.has(Tag::INTERRUPTED)));
        payload.receive(message, (!tag.has(Tag::NOTHING)).then_some(len), &mut |buffer| {
            self.transport.receive(message.from, buffer, has_more.then_some(&mut rest))
        })
    }
}

/// Leaves in `messages` those after the one that it gives.
fn take_first<'m>(
    messages: &mut &'m [Transfer],
    is_wanted: impl Fn(&Transfer) -> bool,
) -> Option<&'m Transfer> {
    std::iter::from_fn(|| messages.split_off_first()).find(|message| is_wanted(message))
}
