//! Carries out one rank's part in a shipment, whatever its messages hold.

use crate::engine::location::{Location, Matter, disagreement};
use crate::engine::trace::Trace;
use crate::error::{Error, Result};
use crate::schedule::{Cargo, Message, Shipment};
use crate::transport::{Envelope, Note, SHORT_BYTES, Tag, Transport};
use crate::wire::AnyWire;
use std::fmt::Arguments;

/// Over TCP a send returns once the socket has the bytes, so without a receipt the sends to two
/// children would share the link. From here on, one adds less than a tenth to a message on any network.
const RECEIPT_BYTES: usize = 256 << 10;

/// One rank's part in a shipment, written out once so that an iteration only has to read it.
pub(crate) struct Script {
    pub cargo: Cargo,
    /// Whether each message carries all of the cargo.
    pub is_whole: bool,
    rounds: Vec<Round>,
}

struct Round {
    /// The sends, and then the receives.
    transfers: Vec<Message>,
    folds: Vec<Message>,
    /// It sends the whole state, and a later round sends that again.
    holds_back_others: bool,
}

impl Script {
    pub fn new(shipment: &Shipment, rank: usize) -> Self {
        let is_whole = shipment.is_whole();
        let is_incoming = |message: &Message| message.to == rank;
        let rounds = shipment.rounds().map(|round| {
            let sends = round.messages.clone().filter(|message| message.from == rank);
            Round {
                transfers: sends.chain(round.messages.filter(is_incoming)).collect(),
                folds: round.folds.filter(is_incoming).collect(),
                holds_back_others: shipment.cargo == Cargo::State && is_whole,
            }
        });
        let rounds = rounds.filter(|round| round.transfers.len() + round.folds.len() > 0);
        let mut rounds = Vec::from_iter(rounds);
        if let Some(last) = rounds.last_mut() {
            last.holds_back_others = false;
        }
        Self { cargo: shipment.cargo, is_whole, rounds }
    }

    /// Whether this rank has no part in it.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.rounds.is_empty()
    }
}

/// The values behind a shipment's messages. Several messages are in flight at once, each borrowing
/// its bytes, hence `&self` and the callbacks.
pub(crate) trait Payload {
    /// In the sense of [`Transport::probe`].
    fn is_short(&self, message: &Message) -> bool;
    /// Calls `transmit` once, with no bytes if there is no value.
    fn send(&self, message: &Message, transmit: &mut Transmit) -> Result<()>;
    /// Calls `fill` once, with a place for the `len` bytes; `None` says that there is no value.
    fn receive(&self, message: &Message, len: Option<usize>, fill: &mut Fill) -> Result<()>;
    /// Folds in a message that has been received.
    fn fold(&self, _message: &Message) -> Result<()> {
        Ok(())
    }
}

/// Whether every value is short, in the sense of [`Transport::probe`].
pub(crate) fn is_short<V>(wire: &AnyWire<V>) -> bool {
    wire.fixed_len().is_some_and(|len| len <= SHORT_BYTES)
}

pub(crate) type Transmit<'a> = dyn FnMut(Option<&[u8]>) -> Result<()> + 'a;
pub(crate) type Fill<'a> = dyn FnMut(&mut [u8]) -> Result<()> + 'a;

pub(crate) struct Link<'a> {
    pub transport: &'a dyn Transport,
    pub location: Location,
    trace: Trace,
    /// Work that need not wait for the shipment's messages. It is called before every wait.
    meanwhile: Option<&'a dyn Fn() -> Result<()>>,
}

impl<'a> Link<'a> {
    pub fn new(transport: &'a dyn Transport) -> Self {
        let location = Location { rank: transport.rank(), ..Location::default() };
        Self::at(transport, location, Trace::from_environment())
    }

    #[inline]
    pub fn at(transport: &'a dyn Transport, location: Location, trace: Trace) -> Self {
        Self { transport, location, trace, meanwhile: None }
    }

    /// Has `work` called once a shipment's first sends are under way, and perhaps again later.
    pub fn doing(self, work: &'a dyn Fn() -> Result<()>) -> Self {
        Self { meanwhile: Some(work), ..self }
    }

    #[inline(always)]
    pub fn trace(&self, event: impl FnOnce(&dyn Fn(Arguments))) {
        self.trace.record(self.location, event);
    }

    /// `envelope` goes on every message, and takes up the reasons to stop from those that arrive.
    /// Only an iteration's first shipment carries its note, so that is taken out.
    #[inline]
    pub fn carry_out(
        &self,
        script: &Script,
        payload: &dyn Payload,
        envelope: &mut Envelope,
    ) -> Result<()> {
        for round in &script.rounds {
            self.round(script.cargo, &round.transfers, round, payload, envelope)?;
        }
        envelope.note = None;
        Ok(())
    }

    /// For a shipment outside the iterations, which is not worth keeping a script of.
    pub fn once(
        &self,
        shipment: &Shipment,
        payload: &dyn Payload,
        mut envelope: Envelope,
    ) -> Result<()> {
        self.carry_out(&Script::new(shipment, self.location.rank), payload, &mut envelope)
    }

    /// Starts the first of `transfers`, and does the rest of `round` while that is under way.
    fn round(
        &self,
        cargo: Cargo,
        transfers: &[Message],
        round: &Round,
        payload: &dyn Payload,
        envelope: &mut Envelope,
    ) -> Result<()> {
        let is_outgoing = transfers.first().is_some_and(|first| first.from == self.location.rank);
        if let Some(work) = self.meanwhile.filter(|_| !is_outgoing) {
            work()?;
        }
        let [message, later @ ..] = transfers else {
            return round.folds.iter().try_for_each(|message| payload.fold(message));
        };
        let arriving =
            (!is_outgoing).then(|| self.hear(cargo, message, payload, envelope)).transpose()?;
        let outgoing = *envelope;
        let has_more = !(later.is_empty() && round.folds.is_empty() && self.meanwhile.is_none());
        let mut rest =
            || self.location.catch(|| self.round(cargo, later, round, payload, envelope));
        let Some((tag, len)) = arriving else {
            return payload.send(message, &mut |bytes| {
                let tag = outgoing.tag.with(Tag::NOTHING, bytes.is_none());
                let envelope = Envelope { tag, ..outgoing };
                let bytes = bytes.unwrap_or_default();
                self.trace(|print| {
                    let what = cargo.describe(message);
                    print(format_args!("sends {} B of {what} to rank {}", bytes.len(), message.to));
                });
                if round.holds_back_others
                    && bytes.len() >= RECEIPT_BYTES
                    && self.transport.is_remote(message.to)
                {
                    return self.send_and_await_receipt(message.to, envelope, bytes);
                }
                self.transport.send(message.to, envelope, bytes, has_more.then_some(&mut rest))
            });
        };
        payload.receive(message, (!tag.has(Tag::NOTHING)).then_some(len), &mut |buffer| {
            self.transport.receive(message.from, buffer, has_more.then_some(&mut rest))
        })?;
        if tag.has(Tag::WANTS_RECEIPT) {
            self.transport.send(message.from, Envelope::default(), &[], None)?;
        }
        Ok(())
    }

    /// Waits for a message, and gives its tag and length.
    #[inline]
    fn hear(
        &self,
        cargo: Cargo,
        message: &Message,
        payload: &dyn Payload,
        ours: &mut Envelope,
    ) -> Result<(Tag, usize)> {
        let from = message.from;
        self.trace(|print| {
            print(format_args!("waits for {} from rank {from}", cargo.describe(message)))
        });
        let (Envelope { tag, note }, len) =
            self.transport.probe(from, payload.is_short(message))?;
        if let Some((ours, theirs)) = ours.note.zip(note).filter(|(ours, theirs)| ours != theirs) {
            return Err(self.disagreement(ours, theirs, from));
        }
        debug_assert_eq!(tag.job(), ours.tag.job(), "rank {from} is at another job or order");
        self.trace(|print| print(format_args!("receives {len} B from rank {from}")));
        ours.tag = ours.tag.with(tag.pauses(), true);
        Ok((tag, len))
    }

    /// Over TCP a send returns once the socket has the bytes. The next child's message would then
    /// share the link, and delay the first child's whole subtree.
    #[cold]
    fn send_and_await_receipt(&self, to: usize, envelope: Envelope, bytes: &[u8]) -> Result<()> {
        let envelope = Envelope { tag: envelope.tag.with(Tag::WANTS_RECEIPT, true), ..envelope };
        self.transport.send(to, envelope, bytes, None)?;
        self.transport.probe(to, true)?;
        self.transport.receive(to, &mut [], None)
    }

    /// `other` has stopped, and this replica has begun another iteration.
    pub fn has_halted_alone(&self, other: usize) -> Error {
        self.disagreement(Note::default(), Note { job: Note::NO_JOB, ..Note::default() }, other)
    }

    fn disagreement(&self, ours: Note, theirs: Note, other: usize) -> Error {
        let matter = match [ours.job, theirs.job] {
            [one, other] if one == other => Matter::State,
            [Note::NO_JOB, _] | [_, Note::NO_JOB] => Matter::Stopping,
            _ => Matter::Job,
        };
        let done = self.location.iteration - u64::from(ours.job != Note::NO_JOB);
        disagreement(&format!("ranks {} and {other}", self.location.rank), matter, done)
    }
}
