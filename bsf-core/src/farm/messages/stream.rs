//! A value for each element, between the workers and the master, a chunk at a time.
//!
//! Each chunk is asked for, so the master never holds more than one, and can stop at any point.

use crate::algorithm::Hooks;
use crate::engine::location::Location;
use crate::engine::messages::link::Link;
use crate::error::Result;
use crate::farm::share::piece::Piece;
use crate::farm::share::pieces::Share;
use crate::transport::{Envelope, Tag};
use crate::wire::Wire;
use std::collections::VecDeque;
use std::ops::Range;

const CHUNK_BYTES: usize = 1 << 20;
/// What a worker makes before it is asked, so that all of them work at once.
const AHEAD_BYTES: usize = 8 * CHUNK_BYTES;

/// A rank's threads make a batch of chunks together, so many each, since they may be uneven.
const CHUNKS_A_THREAD: usize = 8;

/// Makes the values of some elements of one piece.
type Make<'a, A, T> = Box<dyn Fn(&Piece<A>, &Range<usize>) -> Vec<T> + Sync + 'a>;

/// The values of one rank's share, in list order. They are encoded where they are made, since a
/// value need not be `Send`.
pub(crate) struct Source<'a, A: Hooks, T> {
    share: &'a Share<'static, A>,
    location: Location,
    make: Make<'a, A, T>,
    wire: fn() -> Wire<Vec<T>>,
    rest: Range<usize>,
    /// The elements in the next chunk. Their size is not known until some have been made.
    count: usize,
    ready: VecDeque<Vec<u8>>,
}

impl<'a, A: Hooks> Source<'a, A, A::Local> {
    pub fn locals(share: &'a Share<'static, A>, location: Location) -> Self {
        Self::new(
            share,
            location,
            A::__locals_wire,
            Box::new(|piece, part| piece.copy_locals(part)),
        )
    }
}

impl<'a, A: Hooks> Source<'a, A, A::Result> {
    pub fn results(
        algorithm: &'a A,
        input: &'a A::Input,
        share: &'a Share<'static, A>,
        location: Location,
    ) -> Self {
        let make: Make<A, _> = Box::new(|piece, part| piece.results(algorithm, input, part));
        Self::new(share, location, A::__results_wire, make)
    }
}

impl<'a, A: Hooks, T> Source<'a, A, T> {
    fn new(
        share: &'a Share<'static, A>,
        location: Location,
        wire: fn() -> Wire<Vec<T>>,
        make: Make<'a, A, T>,
    ) -> Self {
        Self { share, location, make, wire, rest: share.range(), count: 1, ready: VecDeque::new() }
    }

    fn make_batch(&mut self) -> Result<()> {
        let Self { share, make, wire, rest, .. } = &*self;
        let threads = share.threads.count();
        let chunks = if threads == 1 { 1 } else { threads * CHUNKS_A_THREAD };
        let count = self.count.min(rest.len().div_ceil(chunks));
        let start = |chunk: usize| rest.end.min(rest.start + chunk * count);
        let batch = share.threads.make(
            chunks.min(rest.len().div_ceil(count)),
            self.location,
            &|chunk| {
                let parts = share.pieces_of(start(chunk)..start(chunk + 1));
                let values = Vec::from_iter(parts.flat_map(|(piece, part)| make(piece, &part)));
                Ok((wire().to_bytes(&values)?, size_of_val(&values[..])))
            },
        )?;
        let longest =
            batch.iter().map(|(encoded, held)| encoded.len().max(*held)).fold(1, usize::max);
        let wanted_bytes = CHUNK_BYTES.min(AHEAD_BYTES / chunks);
        self.rest.start = start(chunks);
        self.count = (count * wanted_bytes / longest).clamp(1, 8 * count);
        self.ready.extend(batch.into_iter().map(|(encoded, _)| encoded));
        Ok(())
    }

    /// Having made at least `ahead` bytes, if there are so many. `None` at the share's end.
    fn next(&mut self, ahead: usize) -> Result<Option<Vec<u8>>> {
        let bytes = |ready: &VecDeque<Vec<u8>>| ready.iter().map(Vec::len).sum::<usize>();
        while !self.rest.is_empty() && (self.ready.is_empty() || bytes(&self.ready) < ahead) {
            self.make_batch()?;
        }
        Ok(self.ready.pop_front())
    }

    /// A worker's half: answers each request with a chunk, until none is left or wanted.
    pub fn serve(mut self, link: &Link) -> Result<()> {
        while let Some(chunk) = self.next(AHEAD_BYTES)?
            && receive(link, 0)?.is_some()
        {
            send(link, 0, Some(&chunk))?;
        }
        Ok(())
    }
}

/// The master's half: the values of the whole list, in order.
pub(crate) struct Stream<'a, A: Hooks, T> {
    pub(crate) link: &'a Link<'a>,
    pub(crate) wire: Wire<Vec<T>>,
    pub(crate) own: Option<Source<'a, A, T>>,
    /// Each rank that has values left, and of which elements.
    pub(crate) holders: VecDeque<(usize, Range<usize>)>,
}

impl<A: Hooks, T> Stream<'_, A, T> {
    /// Empty only at the end of the list.
    pub fn next_chunk(&mut self) -> Result<Vec<T>> {
        let Some((rank, rest)) = self.holders.front_mut() else { return Ok(Vec::new()) };
        let chunk = match &mut self.own {
            Some(own) if *rank == 0 => own.next(0)?,
            _ => send(self.link, *rank, Some(&[])).and_then(|()| receive(self.link, *rank))?,
        };
        let values = self.wire.decode(&chunk.unwrap_or_default())?;
        rest.start += values.len();
        if rest.start == rest.end {
            self.holders.pop_front();
        }
        Ok(values)
    }

    /// Tells the workers that the rest is not wanted.
    pub fn close(self) -> Result<()> {
        self.holders
            .iter()
            .filter(|(rank, _)| *rank > 0)
            .try_for_each(|(rank, _)| send(self.link, *rank, None))
    }
}

/// The master's half of putting local values back: each goes to the rank that has its element.
pub(crate) fn scatter_locals<A: Hooks>(
    link: &Link,
    holders: impl Iterator<Item = (usize, Range<usize>)>,
    own: Option<&Share<A>>,
    next_chunk: &mut dyn FnMut() -> Result<Vec<A::Local>>,
) -> Result<()> {
    let (wire, mut chunk) = (A::__locals_wire(), Vec::new().into_iter());
    for (rank, mut rest) in holders {
        while !rest.is_empty() {
            if chunk.len() == 0 {
                chunk = next_chunk()?.into_iter();
            }
            let values = Vec::from_iter(chunk.by_ref().take(rest.len()));
            let start = rest.start;
            rest.start += values.len();
            match own.filter(|_| rank == 0) {
                Some(share) => put_locals(share, start, values),
                None => send(link, rank, Some(wire.encode(&values, &mut Vec::new())?))
                    .and_then(|()| receive(link, rank).map(drop))?,
            }
        }
    }
    Ok(())
}

/// A worker's half of that.
pub(crate) fn receive_locals<A: Hooks>(link: &Link, share: &Share<A>) -> Result<()> {
    let (wire, mut rest) = (A::__locals_wire(), share.range());
    while !rest.is_empty() {
        let values = wire.decode(&receive(link, 0)?.unwrap_or_default())?;
        let start = rest.start;
        rest.start += values.len();
        put_locals(share, start, values);
        // Only now, since another rank of this process may be the first to map them.
        send(link, 0, None)?;
    }
    Ok(())
}

fn put_locals<A: Hooks>(share: &Share<A>, start: usize, values: Vec<A::Local>) {
    let (range, mut values) = (start..start + values.len(), values.into_iter());
    for (piece, part) in share.pieces_of(range) {
        piece.put_locals(&part, &mut values);
    }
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
