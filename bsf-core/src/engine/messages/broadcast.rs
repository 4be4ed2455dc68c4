//! A value on its way from the master: bytes that each rank passes on as they came.

use super::link::{Fill, Link, Payload, Script, Transmit, is_short};
use crate::error::Result;
use crate::schedule::{Cargo, Message, Topology, Whose};
use crate::transport::{Envelope, Note, Tag};
use crate::wire::Wire;
use std::cell::{Cell, RefCell};
use std::ops::Range;

/// What a rank has of the value, before the broadcast.
#[derive(Clone, Copy)]
pub(crate) enum Bytes<'a> {
    Held(&'a [u8]),
    Awaited(usize),
}

impl Bytes<'_> {
    pub fn len(self) -> usize {
        match self {
            Self::Held(bytes) => bytes.len(),
            Self::Awaited(len) => len,
        }
    }
}

/// Sends a value from the master to every rank, outside the iterations.
pub(crate) fn send_once<T>(
    link: &Link,
    topology: &Topology,
    wire: Wire<T>,
    value: &T,
) -> Result<()> {
    let mut scratch = Vec::new();
    let bytes = Bytes::Held(wire.encode(value, &mut scratch)?);
    Inbox::new(wire).once(link, topology, bytes)
}

pub(crate) fn receive_once<T>(link: &Link, topology: &Topology, wire: Wire<T>) -> Result<T> {
    let mut inbox = Inbox::new(wire);
    let (_, len) = inbox.probe(link, topology.parent(link.location.rank))?;
    inbox.once(link, topology, Bytes::Awaited(len.expect("a value has been announced")))?;
    inbox.into_value()
}

/// Buffers that live as long as the run.
pub(crate) struct Inbox<T> {
    pub wire: Wire<T>,
    is_short: bool,
    /// Raw bytes land directly in this value.
    slot: Option<T>,
    scratch: Vec<u8>,
}

impl<T> Inbox<T> {
    pub fn new(wire: Wire<T>) -> Self {
        Self { is_short: is_short(&wire), wire, slot: None, scratch: Vec::new() }
    }

    /// The envelope of what `parent` sends next, and the length of the value, if one is coming.
    pub fn probe(&self, link: &Link, parent: usize) -> Result<(Envelope, Option<usize>)> {
        let (envelope, len) = link.transport.probe(parent, self.is_short)?;
        let announced = envelope.note.map(|note| note.state_bytes);
        Ok((envelope, announced.or((!envelope.tag.has(Tag::NOTHING)).then_some(len))))
    }

    /// After this, [`Self::open`] decodes an awaited value.
    pub fn carry_out(
        &mut self,
        link: &Link,
        shipment: &Script,
        bytes: Bytes,
        envelope: &mut Envelope,
    ) -> Result<()> {
        if shipment.cargo == Cargo::Notice {
            return link.carry_out(shipment, &Notice, envelope);
        }
        let is_short = self.is_short;
        let (held, awaited) = match bytes {
            Bytes::Held(bytes) => (bytes, &mut [][..]),
            Bytes::Awaited(len) => {
                (&[][..], self.wire.landing(len, &mut self.slot, &mut self.scratch)?)
            }
        };
        if shipment.is_whole {
            return link.carry_out(
                shipment,
                &Whole { is_short, held: Cell::new(held), awaited: Cell::new(awaited) },
                envelope,
            );
        }
        let (held, awaited) = (RefCell::new(vec![(0, held)]), RefCell::new(vec![(0, awaited)]));
        link.carry_out(shipment, &StateSlices { len: bytes.len(), held, awaited }, envelope)
    }

    fn once(&mut self, link: &Link, topology: &Topology, bytes: Bytes) -> Result<()> {
        let rank = link.location.rank;
        let note = Some(Note { state_bytes: bytes.len(), ..Note::default() });
        let mut envelope = Envelope { tag: Tag::default(), note };
        let shipments = topology.broadcast_of(bytes.len(), Whose::Rank(rank));
        shipments.iter().try_for_each(|shipment| {
            self.carry_out(link, &Script::new(shipment, rank), bytes, &mut envelope)
        })
    }

    fn into_value(mut self) -> Result<T> {
        self.open()?;
        Ok(self.slot.expect("an open inbox holds its value"))
    }

    pub fn open(&mut self) -> Result<()> {
        self.wire.settle(&mut self.slot, &self.scratch).map(drop)
    }

    pub fn value(&self) -> &T {
        self.slot.as_ref().expect("an open inbox holds its value")
    }
}

struct Whole<'a> {
    is_short: bool,
    held: Cell<&'a [u8]>,
    awaited: Cell<&'a mut [u8]>,
}

impl Payload for Whole<'_> {
    fn is_short(&self, _: &Message) -> bool {
        self.is_short
    }

    fn send(&self, _: &Message, transmit: &mut Transmit) -> Result<()> {
        transmit(Some(self.held.get()))
    }

    fn receive(&self, _: &Message, _: Option<usize>, fill: &mut Fill) -> Result<()> {
        let buffer = self.awaited.take();
        fill(buffer)?;
        self.held.set(buffer);
        Ok(())
    }
}

/// Some slices of one buffer are sent while others arrive. Each run of bytes follows its offset.
struct StateSlices<'a> {
    len: usize,
    held: RefCell<Vec<(usize, &'a [u8])>>,
    awaited: RefCell<Vec<(usize, &'a mut [u8])>>,
}

impl StateSlices<'_> {
    fn bytes_of(&self, message: &Message) -> Range<usize> {
        let at = |fraction: f64| (fraction * self.len as f64) as usize;
        at(message.part.start)..at(message.part.end)
    }
}

/// The latest of `runs` that has all of `bytes`.
fn find<R: AsRef<[u8]>>(runs: &[(usize, R)], bytes: &Range<usize>) -> usize {
    let has_all = |(start, run): &(usize, R)| {
        *start <= bytes.start && bytes.end <= start + run.as_ref().len()
    };
    runs.iter().rposition(has_all).expect("a slice arrives once, and is sent only after that")
}

impl Payload for StateSlices<'_> {
    fn is_short(&self, _: &Message) -> bool {
        false
    }

    fn send(&self, message: &Message, transmit: &mut Transmit) -> Result<()> {
        let (bytes, held) = (self.bytes_of(message), self.held.borrow());
        let (start, run) = held[find(&held, &bytes)];
        drop(held);
        transmit(Some(&run[bytes.start - start..bytes.end - start]))
    }

    fn receive(&self, message: &Message, _: Option<usize>, fill: &mut Fill) -> Result<()> {
        let (bytes, mut awaited) = (self.bytes_of(message), self.awaited.borrow_mut());
        let at = find(&awaited, &bytes);
        let (start, run) = awaited.swap_remove(at);
        let (before, rest) = run.split_at_mut(bytes.start - start);
        let (slice, after) = rest.split_at_mut(bytes.len());
        awaited.extend(
            [(start, before), (bytes.end, after)].into_iter().filter(|(_, run)| !run.is_empty()),
        );
        drop(awaited);
        fill(slice)?;
        self.held.borrow_mut().push((bytes.start, slice));
        Ok(())
    }
}

/// Messages that hold nothing.
pub(crate) struct Notice;

impl Payload for Notice {
    fn is_short(&self, _: &Message) -> bool {
        true
    }

    fn send(&self, _: &Message, transmit: &mut Transmit) -> Result<()> {
        transmit(None)
    }

    fn receive(&self, _: &Message, _: Option<usize>, fill: &mut Fill) -> Result<()> {
        fill(&mut [])
    }
}
