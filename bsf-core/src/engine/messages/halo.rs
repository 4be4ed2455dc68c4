//! The published values that cross between ranks, and how a rank learns who reads its own.

use super::link::{Fill, Link, Payload, Script, Transmit};
use super::parcels::Parcels;
use crate::engine::reads::Board;
use crate::error::Result;
use crate::schedule::{Border, Message, Relay, Whose};
use crate::sort;
use crate::transport::{Envelope, SHORT_BYTES};
use crate::wire;
use serde::{Deserialize, Serialize};
use std::cell::RefCell;
use std::ops::Range;
use std::sync::Arc;

/// A rank asks for the values of some of the elements that another holds.
#[derive(Serialize, Deserialize)]
struct Request {
    reader: usize,
    /// The first element that the other holds, from which `places` count.
    first: usize,
    places: Vec<u32>,
}

/// One rank's part in the exchange. Both lists go by rising rank.
pub(crate) struct Correspondents {
    board: Arc<Board>,
    /// Each rank that reads from this one, and the places of those values on the board.
    readers: Vec<Correspondent<Vec<u32>>>,
    /// Each that this one reads from, likewise.
    sources: Vec<Correspondent<Range<usize>>>,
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
    /// Every rank that holds elements calls this at once. This one holds `own`.
    pub fn meet(link: &Link, relay: &Relay, own: Range<usize>, board: &Arc<Board>) -> Result<Self> {
        let (reader, mut foreign) = (link.location.rank, &board.reads.foreign[..]);
        let (mut sources, mut requests, mut place) = (Vec::new(), Vec::new(), own.len());
        while let Some((rank, held)) = foreign.first().map(|index| relay.holding_of(*index)) {
            let wanted;
            (wanted, foreign) =
                foreign.split_at(foreign.partition_point(|index| *index < held.end));
            let places = wanted.iter().map(|index| (index - held.start) as u32).collect();
            requests.push(Request { reader, first: held.start, places });
            sources.push(Correspondent::new(*rank, place..place + wanted.len()));
            place += wanted.len();
        }
        let readers = deliver(link, relay, own.start, requests)?.into_iter();
        let mut readers = Vec::from_iter(
            readers.map(|request| Correspondent::new(request.reader, request.places)),
        );
        sort::by_key(&mut readers, |reader| reader.rank);
        sort::by_key(&mut sources, |source| source.rank);
        Ok(Self { board: board.clone(), readers, sources })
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

    /// Sends what this rank has published, and puts what the others have on its board.
    pub fn exchange(&self, link: &Link, script: &Script) -> Result<()> {
        link.carry_out(script, &Crossing { correspondents: self, link }, &mut Envelope::default())
    }
}

/// Passes `requests` on, and gives all that are for this rank, whose first element is `own`.
fn deliver(link: &Link, relay: &Relay, own: usize, requests: Vec<Request>) -> Result<Vec<Request>> {
    let at_hand = RefCell::new(requests);
    let parcels = Parcels {
        pack: &|message| {
            let is_leaving = |request: &mut Request| relay.carries(message, own, request.first);
            wire::pack(&Vec::from_iter(at_hand.borrow_mut().extract_if(.., is_leaving)))
        },
        unpack: &|_, bytes| {
            wire::unpack(bytes).map(|arrived: Vec<Request>| at_hand.borrow_mut().extend(arrived))
        },
    };
    link.once(&relay.shipment(Whose::Rank(link.location.rank)), &parcels, Envelope::default())?;
    Ok(at_hand.into_inner())
}

struct Crossing<'a> {
    correspondents: &'a Correspondents,
    link: &'a Link<'a>,
}

impl Payload for Crossing<'_> {
    fn is_short(&self, message: &Message) -> bool {
        let len = self.correspondents.board.values.fixed_len();
        len.is_some_and(|len| len * message.span.len() <= SHORT_BYTES)
    }

    fn send(&self, message: &Message, transmit: &mut Transmit) -> Result<()> {
        let Correspondents { board, readers, .. } = self.correspondents;
        let Correspondent { places, buffer, .. } = Correspondent::find(readers, message.to);
        board.values.gather(places, &mut buffer.borrow_mut())?;
        transmit(Some(&buffer.borrow()))
    }

    fn receive(&self, message: &Message, len: Option<usize>, fill: &mut Fill) -> Result<()> {
        let len = len.ok_or_else(|| self.link.has_halted_alone(message.from))?;
        let Correspondents { board, sources, .. } = self.correspondents;
        let Correspondent { places, buffer, .. } = Correspondent::find(sources, message.from);
        let buffer = &mut *buffer.borrow_mut();
        buffer.resize(len, 0);
        fill(buffer)?;
        board.values.scatter(buffer, places.clone())
    }
}
