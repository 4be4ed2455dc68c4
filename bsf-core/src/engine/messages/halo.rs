//! The values that cross between ranks, and how a rank learns who reads its own.

use super::link::{Fill, Link, Payload, Script, Transmit};
use super::post;
use crate::engine::column::Crossing;
use crate::engine::reads::Reads;
use crate::error::Result;
use crate::schedule::{Border, Message, Relay};
use crate::sort;
use crate::transport::{Envelope, SHORT_BYTES};
use bytemuck::{cast_slice, pod_collect_to_vec};
use std::cell::RefCell;
use std::ops::Range;

/// One rank's part in the exchange. Both lists go by rising rank.
pub(crate) struct Correspondents {
    /// Each rank that reads from this one, and the places of those values.
    readers: Vec<Correspondent<Vec<u32>>>,
    /// Each that this one reads from, likewise.
    sources: Vec<Correspondent<Range<usize>>>,
    sources_in_list_order: Vec<usize>,
}

struct Correspondent<Places> {
    rank: usize,
    places: Places,
    buffer: RefCell<Vec<u8>>,
}

impl<Places> Correspondent<Places> {
    fn new(rank: usize, places: Places) -> Self {
        Self { rank, places, buffer: RefCell::default() }
    }

    fn find(all: &[Self], rank: usize) -> &Self {
        &all[all.partition_point(|other| other.rank < rank)]
    }
}

impl Correspondents {
    /// Every rank of `relay` calls this at once.
    pub fn meet(link: &Link, relay: &Relay, reads: &Reads) -> Result<Self> {
        let (mut sources, mut requests) = (Vec::new(), Vec::new());
        let (mut foreign, mut place) = (&reads.foreign[..], reads.held);
        while let Some(holder) = foreign.first().map(|index| relay.place_of(*index)) {
            let (rank, held) = &relay.0[holder];
            let wanted;
            (wanted, foreign) =
                foreign.split_at(foreign.partition_point(|index| *index < held.end));
            let places = Vec::from_iter(wanted.iter().map(|index| (index - held.start) as u32));
            requests.push((holder, cast_slice(&places).to_vec()));
            sources.push(Correspondent::new(*rank, place..place + wanted.len()));
            place += wanted.len();
        }
        let reader = |(from, places): post::Letter| {
            Correspondent::new(relay.0[from].0, pod_collect_to_vec(&places))
        };
        let mut readers =
            Vec::from_iter(post::relayed(link, relay, requests)?.into_iter().map(reader));
        let sources_in_list_order = sources.iter().map(|source| source.rank).collect();
        sort::by_key(&mut readers, |reader| reader.rank);
        sort::by_key(&mut sources, |source| source.rank);
        Ok(Self { readers, sources, sources_in_list_order })
    }

    pub fn borders(&self, rank: usize) -> Vec<Border> {
        let sent = self.readers.iter().map(|to| Border {
            from: rank,
            to: to.rank,
            values: to.places.len(),
        });
        let received = self.sources.iter().map(|from| Border {
            from: from.rank,
            to: rank,
            values: from.places.len(),
        });
        sent.chain(received).collect()
    }

    /// Sends those of `values` that others read, and then scatters theirs, by rising places.
    pub fn exchange(&self, link: &Link, script: &Script, values: &dyn Crossing) -> Result<()> {
        let borders = Borders { correspondents: self, link, values };
        link.carry_out(script, &borders, &mut Envelope::default())?;
        self.sources_in_list_order.iter().try_for_each(|rank| {
            let Correspondent { places, buffer, .. } = Correspondent::find(&self.sources, *rank);
            values.scatter(&buffer.borrow(), places.clone())
        })
    }
}

struct Borders<'a> {
    correspondents: &'a Correspondents,
    link: &'a Link<'a>,
    values: &'a dyn Crossing,
}

impl Payload for Borders<'_> {
    fn is_short(&self, message: &Message) -> bool {
        self.values.fixed_len().is_some_and(|len| len * message.span.len() <= SHORT_BYTES)
    }

    fn send(&self, message: &Message, transmit: &mut Transmit) -> Result<()> {
        let reader = Correspondent::find(&self.correspondents.readers, message.to);
        self.values.gather(&reader.places, &mut reader.buffer.borrow_mut())?;
        transmit(Some(&reader.buffer.borrow()))
    }

    fn receive(&self, message: &Message, len: Option<usize>, fill: &mut Fill) -> Result<()> {
        let len = len.ok_or_else(|| self.link.has_halted_alone(message.from))?;
        let source = Correspondent::find(&self.correspondents.sources, message.from);
        let buffer = &mut *source.buffer.borrow_mut();
        buffer.resize(len, 0);
        fill(buffer)
    }
}
