//! A value for each element, between the workers and the master, a chunk at a time.
//!
//! Each chunk is asked for, so the master never holds more than one, and can stop at any point.

use super::link::Link;
use crate::engine::location::Location;
use crate::engine::share::Share;
use crate::error::Result;
use crate::transport::{Envelope, Tag};
use crate::value::{Erased, Values};
use crate::wire::AnyWire;
use std::collections::VecDeque;
use std::ops::Range;

pub(crate) const CHUNK_BYTES: usize = 1 << 20;
/// What a worker makes before it is asked, so that all of them work at once.
const AHEAD_BYTES: usize = 8 * CHUNK_BYTES;

/// A rank's threads make a batch of chunks together, so many each, since they may be uneven.
const CHUNKS_A_THREAD: usize = 8;

pub(crate) type ListWire = AnyWire<Box<dyn Values>>;

/// Makes the values of some elements of one piece.
pub(crate) type Make<'a, D> = Box<dyn Fn(&D, Range<usize>) -> Box<dyn Values> + Sync + 'a>;

/// The values of one rank's share, in list order.
pub(crate) trait Supply {
    /// An encoded chunk, or `None` at the share's end. Up to so many bytes may be made `ahead`.
    fn next(&mut self, wire: &ListWire, ahead: usize) -> Result<Option<Vec<u8>>>;

    /// A worker's half: answers each request with a chunk, until none is left or wanted.
    fn serve(&mut self, link: &Link, wire: &ListWire) -> Result<()> {
        while let Some(chunk) = self.next(wire, AHEAD_BYTES)?
            && receive(link, 0)?.is_some()
        {
            send(link, 0, Some(&chunk))?;
        }
        Ok(())
    }
}

/// Values that the share's threads make. They encode them too, since a value need not be `Send`.
pub(crate) struct Batches<'a, D> {
    share: &'a Share<D>,
    location: Location,
    make: Make<'a, D>,
    rest: Range<usize>,
    /// The elements in the next chunk. Their size is not known until some have been made.
    count: usize,
    ready: VecDeque<Vec<u8>>,
}

impl<'a, D: Send + Sync> Batches<'a, D> {
    pub fn new(share: &'a Share<D>, location: Location, make: Make<'a, D>) -> Self {
        Self { share, location, make, rest: share.range(), count: 1, ready: VecDeque::new() }
    }

    fn make_batch(&mut self, wire: &ListWire) -> Result<()> {
        let Self { share, make, rest, .. } = self;
        let threads = share.threads.count();
        let most_chunks = if threads == 1 { 1 } else { threads * CHUNKS_A_THREAD };
        let count = self.count.min(rest.len().div_ceil(most_chunks));
        let mut chunks = Vec::new();
        while chunks.len() < most_chunks && rest.start < rest.end {
            let end = share.piece_of(rest.start).range.end.min(rest.start + count);
            chunks.push(std::mem::replace(&mut rest.start, end)..end);
        }
        let batch = share.threads.make(chunks.len(), self.location, &|chunk| {
            let values = make(&share.piece_of(chunks[chunk].start).contents, chunks[chunk].clone());
            let encoded = wire.to_bytes(values.view())?;
            Ok((encoded.len().max(values.bytes()).div_ceil(values.len()), encoded))
        })?;
        let largest_value = batch.iter().map(|(bytes, _)| *bytes).fold(1, usize::max);
        self.count =
            (CHUNK_BYTES.min(AHEAD_BYTES / most_chunks) / largest_value).clamp(1, 8 * count);
        self.ready.extend(batch.into_iter().map(|(_, encoded)| encoded));
        Ok(())
    }
}

impl<D: Send + Sync> Supply for Batches<'_, D> {
    fn next(&mut self, wire: &ListWire, ahead: usize) -> Result<Option<Vec<u8>>> {
        let bytes = |ready: &VecDeque<Vec<u8>>| ready.iter().map(Vec::len).sum::<usize>();
        while !self.rest.is_empty() && (self.ready.is_empty() || bytes(&self.ready) < ahead) {
            self.make_batch(wire)?;
        }
        Ok(self.ready.pop_front())
    }
}

/// The master's half: the values of the whole list, in order.
pub(crate) struct Stream<'a> {
    pub link: &'a Link<'a>,
    pub wire: ListWire,
    pub own: Option<Box<dyn Supply + 'a>>,
    /// Each rank that has values left, and of which elements.
    pub holders: VecDeque<(usize, Range<usize>)>,
}

impl Stream<'_> {
    /// `None` at the end of the list.
    pub fn next_chunk(&mut self) -> Result<Option<Box<dyn Values>>> {
        let Some((rank, rest)) = self.holders.front_mut() else { return Ok(None) };
        let chunk = match &mut self.own {
            Some(own) if *rank == 0 => own.next(&self.wire, 0)?,
            _ => send(self.link, *rank, Some(&[])).and_then(|()| receive(self.link, *rank))?,
        };
        let values = self.wire.decode(&chunk.unwrap_or_default())?;
        rest.start += values.len();
        if rest.start == rest.end {
            self.holders.pop_front();
        }
        Ok(Some(values))
    }

    /// Tells the workers that the rest is not wanted.
    pub fn close(self) -> Result<()> {
        let mut workers = self.holders.iter().filter(|(rank, _)| *rank > 0);
        workers.try_for_each(|(rank, _)| send(self.link, *rank, None))
    }
}

/// Is given some of a rank's values, after the index of the first.
pub(crate) type Put<'a> = &'a dyn Fn(usize, Box<dyn Values>);

/// The master's half of the other way: each value goes to the rank that has its element.
/// `next_chunk` gives them in list order, and is never empty.
pub(crate) fn scatter(
    link: &Link,
    wire: &ListWire,
    holders: Vec<(usize, Range<usize>)>,
    next_chunk: &mut dyn FnMut() -> Result<Box<dyn Values>>,
    put_own: Put,
) -> Result<()> {
    let mut left_over = None;
    for (rank, mut rest) in holders {
        while !rest.is_empty() {
            let mut values = left_over.take().map_or_else(&mut *next_chunk, Ok)?;
            left_over = (values.len() > rest.len()).then(|| values.split_off(rest.len()));
            let start = rest.start;
            rest.start += values.len();
            if rank == 0 {
                put_own(start, values);
            } else {
                send(link, rank, Some(wire.encode(values.view(), &mut Vec::new())?))?;
                receive(link, rank)?;
            }
        }
    }
    Ok(())
}

/// A worker's half of that, for the elements of `rest`.
pub(crate) fn take_in(
    link: &Link,
    wire: &ListWire,
    mut rest: Range<usize>,
    put: Put,
) -> Result<()> {
    while !rest.is_empty() {
        let values = wire.decode(&receive(link, 0)?.unwrap_or_default())?;
        let start = rest.start;
        rest.start += values.len();
        put(start, values);
        // Only now, since another rank of this process may be the first to map them.
        send(link, 0, None)?;
    }
    Ok(())
}

fn send(link: &Link, to: usize, bytes: Option<&[u8]>) -> Result<()> {
    let envelope = Envelope { tag: Tag::default().with(Tag::NOTHING, bytes.is_none()), note: None };
    link.trace(|print| {
        print(format_args!("sends {} B of a stream to rank {to}", bytes.map_or(0, <[u8]>::len)))
    });
    link.transport.send(to, envelope, bytes.unwrap_or_default(), None)
}

fn receive(link: &Link, from: usize) -> Result<Option<Vec<u8>>> {
    link.trace(|print| print(format_args!("waits for a stream from rank {from}")));
    let (envelope, len) = link.transport.probe(from, false)?;
    let mut bytes = vec![0; len];
    link.transport.receive(from, &mut bytes, None)?;
    Ok((!envelope.tag.has(Tag::NOTHING)).then_some(bytes))
}
