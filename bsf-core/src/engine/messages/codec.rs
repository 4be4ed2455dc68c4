//! Turns the partials of a forest into one message, and back.
//!
//! A lone partial travels bare, so that a raw one is sent from, and lands in, its own memory.
//! Several, which only `--reproducible` makes, each follow their length.

use super::link::{Fill, Transmit, is_short};
use crate::engine::forest::Tree;
use crate::error::{Error, Result};
use crate::schedule::{Grouping, Message};
use crate::value::Partial;
use crate::wire::AnyWire;
use std::cell::{Cell, RefCell};

/// In place of a length: there is no partial.
const ABSENT: u64 = u64::MAX;

pub(crate) struct Codec {
    pub wire: AnyWire<Partial>,
    pub grouping: Grouping,
    /// A partial that is done with, in whose memory the next one can land.
    spare: Cell<Option<Partial>>,
    is_short: bool,
    has_received: Cell<bool>,
    buffers: RefCell<Vec<Vec<u8>>>,
    /// Received and not yet folded, the next to be folded last.
    arrivals: RefCell<Vec<Tree<Partial>>>,
}

impl Codec {
    pub fn new(wire: AnyWire<Partial>, grouping: Grouping) -> Self {
        Self {
            is_short: matches!(grouping, Grouping::Free) && is_short(&wire),
            wire,
            grouping,
            spare: Cell::new(None),
            has_received: Cell::new(false),
            buffers: RefCell::default(),
            arrivals: RefCell::default(),
        }
    }

    pub fn is_short(&self) -> bool {
        self.is_short
    }

    pub fn send<T>(
        &self,
        trees: &[Tree<T>],
        encode: impl for<'a> Fn(&'a T, &'a mut Vec<u8>) -> Result<&'a [u8]>,
        transmit: &mut Transmit,
    ) -> Result<()> {
        self.with_buffer(|scratch| match trees {
            [] | [(_, None)] => transmit(None),
            [(_, Some(partial))] => transmit(Some(encode(partial, scratch)?)),
            _ => self.with_buffer(|packed| {
                packed.clear();
                for (_, partial) in trees {
                    let bytes =
                        partial.as_ref().map(|partial| encode(partial, scratch)).transpose()?;
                    packed.extend(bytes.map_or(ABSENT, |bytes| bytes.len() as u64).to_le_bytes());
                    packed.extend_from_slice(bytes.unwrap_or_default());
                }
                transmit(Some(packed))
            }),
        })
    }

    /// Keeps what arrives until [`Self::arrived`] asks for it.
    pub fn receive(&self, message: &Message, len: Option<usize>, fill: &mut Fill) -> Result<()> {
        self.has_received.set(true);
        let mut spans = self.grouping.spans(message.span.clone());
        let (Some(len), Some(first)) = (len, spans.next()) else {
            fill(&mut [])?;
            let spans = self.grouping.spans(message.span.clone());
            self.arrivals.borrow_mut().extend(spans.map(|span| (span, None)));
            return Ok(());
        };
        self.with_buffer(|scratch| {
            if first == message.span {
                let mut slot = self.spare.take();
                fill(self.wire.landing(len, &mut slot, scratch)?)?;
                self.wire.settle(&mut slot, scratch)?;
                self.arrivals.borrow_mut().push((first, slot));
                return Ok(());
            }
            scratch.resize(len, 0);
            fill(scratch)?;
            let (mut packed, mut arrivals) = (&scratch[..], self.arrivals.borrow_mut());
            let earlier = arrivals.len();
            for span in [first].into_iter().chain(spans) {
                let partial =
                    unpack(&mut packed).ok_or_else(|| Error::new("a message is cut short"))?;
                arrivals.insert(
                    earlier,
                    (span, partial.map(|bytes| self.wire.decode(bytes)).transpose()?),
                );
            }
            Ok(())
        })
    }

    /// The trees of a message of the last round. A round's receives end in the reverse of the
    /// order that they began in, and after its folds, so those come off the top in order.
    pub fn arrived(&self, message: &Message) -> impl Iterator<Item = Tree<Partial>> {
        let spans = self.grouping.spans(message.span.clone());
        spans.filter_map(|_| self.arrivals.borrow_mut().pop())
    }

    /// Keeps the memory of a partial that has been sent, if this rank ever receives any.
    pub fn recycle(&self, partial: Option<Partial>) {
        if self.has_received.get() && self.wire.is_raw() {
            self.spare.set(partial);
        }
    }

    fn with_buffer<R>(&self, work: impl FnOnce(&mut Vec<u8>) -> R) -> R {
        let mut buffer = self.buffers.borrow_mut().pop().unwrap_or_default();
        let outcome = work(&mut buffer);
        self.buffers.borrow_mut().push(buffer);
        outcome
    }
}

/// The next partial's bytes, if it has any. `None` if the message ends too soon.
fn unpack<'a>(packed: &mut &'a [u8]) -> Option<Option<&'a [u8]>> {
    match u64::from_le_bytes(packed.split_off(..8)?.try_into().ok()?) {
        ABSENT => Some(None),
        len => packed.split_off(..usize::try_from(len).ok()?).map(Some),
    }
}
