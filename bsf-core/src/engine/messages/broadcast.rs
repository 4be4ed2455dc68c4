//! A value on its way from the master: bytes that each rank passes on as they came.

use super::link::{Fill, Link, Payload, Script, Transmit};
use crate::error::Result;
use crate::schedule::{Cargo, Message, Topology, Whose};
use crate::transport::{Envelope, Note, Tag};
use std::cell::{Cell, RefCell};
use std::ops::Range;

/// Sends bytes from the master to every rank, outside the iterations.
pub(crate) fn send_once(link: &Link, topology: &Topology, bytes: &[u8]) -> Result<()> {
    let mut envelope = announcing(bytes.len());
    let scripts = scripts(link, topology, bytes.len());
    scripts
        .iter()
        .try_for_each(|script| pass_on(link, script, Buffer::Full(bytes), false, &mut envelope))
}

pub(crate) fn receive_once(link: &Link, topology: &Topology) -> Result<Vec<u8>> {
    let (envelope, _) = link.transport.probe(topology.parent(link.location.rank), false)?;
    let len = envelope.note.expect("bytes have been announced").state_bytes;
    let (mut bytes, mut envelope) = (vec![0; len], announcing(len));
    for script in scripts(link, topology, len) {
        pass_on(link, &script, Buffer::Empty(&mut bytes), false, &mut envelope)?;
    }
    Ok(bytes)
}

fn announcing(state_bytes: usize) -> Envelope {
    Envelope { tag: Tag::default(), note: Some(Note { state_bytes, ..Note::default() }) }
}

fn scripts(link: &Link, topology: &Topology, len: usize) -> Vec<Script> {
    let rank = link.location.rank;
    let shipments = topology.broadcast_of(len, Whose::Rank(rank));
    shipments.iter().map(|shipment| Script::new(shipment, rank)).collect()
}

/// What a rank has of the bytes, before the broadcast.
pub(crate) enum Buffer<'a> {
    Full(&'a [u8]),
    Empty(&'a mut [u8]),
}

/// One rank's part in one shipment of a broadcast. `is_short` is as for [`Payload::is_short`].
#[inline]
pub(crate) fn pass_on(
    link: &Link,
    script: &Script,
    buffer: Buffer,
    is_short: bool,
    envelope: &mut Envelope,
) -> Result<()> {
    if script.cargo == Cargo::Notice {
        return link.carry_out(script, &Empty::Notice, envelope);
    }
    let (held, awaited) = match buffer {
        Buffer::Full(bytes) => (bytes, &mut [][..]),
        Buffer::Empty(room) => (&[][..], room),
    };
    if script.is_whole {
        let whole = Whole { is_short, held: Cell::new(held), awaited: Cell::new(awaited) };
        return link.carry_out(script, &whole, envelope);
    }
    let len = held.len() + awaited.len();
    let (held, awaited) = (RefCell::new(vec![(0, held)]), RefCell::new(vec![(0, awaited)]));
    link.carry_out(script, &StateSlices { len, held, awaited }, envelope)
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
pub(crate) enum Empty {
    Notice,
    /// From a replica that has halted. What others send it in return is dropped.
    InPlaceOfValues,
}

impl Payload for Empty {
    fn is_short(&self, _: &Message) -> bool {
        matches!(self, Self::Notice)
    }

    fn send(&self, _: &Message, transmit: &mut Transmit) -> Result<()> {
        transmit(None)
    }

    fn receive(&self, _: &Message, len: Option<usize>, fill: &mut Fill) -> Result<()> {
        fill(&mut vec![0; len.unwrap_or(0)])
    }
}
