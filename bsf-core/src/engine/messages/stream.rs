//! A value for each element, between the workers and the master, a chunk at a time.
//!
//! Each chunk is asked for, so the master never holds more than one, and can stop at any point.

use super::link::Link;
use crate::engine::location::Location;
use crate::engine::share::Share;
use crate::error::Result;
use crate::process::watch;
use crate::transport::{Envelope, Tag};
use crate::value::{Erased, Values};
use crate::wire::AnyWire;
use std::collections::VecDeque;
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

pub(crate) const CHUNK_BYTES: usize = 1 << 20;
/// What a worker makes before it is asked, so that all of them work at once.
const AHEAD_BYTES: usize = 8 * CHUNK_BYTES;

/// A rank's threads make a batch of chunks together, so many each, since they may be uneven.
const CHUNKS_A_THREAD: usize = 8;

pub(crate) type ListWire = AnyWire<Box<dyn Values>>;

/// An encoded list, and how many values it has.
pub(crate) type Chunk = (Vec<u8>, usize);

/// Of some elements of one piece, makes the first: at least one, and up to about so many bytes.
pub(crate) type Make<'a, D> = Box<dyn Fn(&D, Range<usize>, usize) -> Result<Chunk> + Sync + 'a>;

/// The values of one rank's share, in list order.
pub(crate) trait Supply {
    /// An encoded chunk, or `None` at the share's end. Up to so many bytes may be made `ahead`.
    fn next(&mut self, ahead: usize) -> Result<Option<Vec<u8>>>;

    /// A worker's half: answers each request with a chunk, until none is left or wanted.
    fn serve(&mut self, link: &Link) -> Result<()> {
        while let Some(chunk) = self.next(AHEAD_BYTES)?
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
    /// In list order, and none has elements of two pieces.
    stretches: VecDeque<Stretch>,
    /// The elements that a thread is given at a time. That is a guess, from the last batch.
    count: usize,
}

enum Stretch {
    Made(Vec<u8>),
    ToMake(Range<usize>),
}

impl<'a, D: Send + Sync> Batches<'a, D> {
    pub fn new(share: &'a Share<D>, location: Location, make: Make<'a, D>) -> Self {
        let pieces = share
            .pieces()
            .iter()
            .map(|piece| piece.range.clone())
            .filter(|range| !range.is_empty());
        Self { share, location, make, stretches: pieces.map(Stretch::ToMake).collect(), count: 1 }
    }

    fn bytes_made(&self) -> usize {
        self.stretches
            .iter()
            .map(|stretch| if let Stretch::Made(bytes) = stretch { bytes.len() } else { 0 })
            .sum()
    }

    /// Cuts out the first stretches to make, and gives their places.
    fn plan(&mut self, most: usize) -> Vec<(usize, Range<usize>)> {
        let (mut tasks, mut place) = (Vec::new(), 0);
        while let Some(stretch) = self.stretches.get_mut(place).filter(|_| tasks.len() < most) {
            if let Stretch::ToMake(range) = stretch {
                let rest = range.end.min(range.start + self.count)..range.end;
                range.end = rest.start;
                tasks.push((place, range.clone()));
                if !rest.is_empty() {
                    self.stretches.insert(place + 1, Stretch::ToMake(rest));
                }
            }
            place += 1;
        }
        tasks
    }

    /// Any value may be far longer than those before it. So each task stops at a chunk's bytes, and
    /// only the first starts once enough have been made.
    fn make_batch(&mut self) -> Result<()> {
        let (share, threads) = (self.share, self.share.threads.count());
        let most_tasks = if threads == 1 { 1 } else { threads * CHUNKS_A_THREAD };
        let (tasks, most_bytes) =
            (self.plan(most_tasks), CHUNK_BYTES.min(AHEAD_BYTES / most_tasks));
        let (make, bytes_made) = (&self.make, AtomicUsize::new(self.bytes_made()));
        let batch = share.threads.make(tasks.len(), self.location, &|task| {
            if task > 0 && bytes_made.load(Relaxed) >= AHEAD_BYTES {
                return Ok(Chunk::default());
            }
            let range = tasks[task].1.clone();
            let chunk = make(&share.piece_of(range.start).contents, range, most_bytes)?;
            bytes_made.fetch_add(chunk.0.len(), Relaxed);
            Ok(chunk)
        })?;
        let mut count = (8 * self.count).min(share.range().len().div_ceil(most_tasks));
        for ((place, range), (bytes, made)) in
            tasks.into_iter().zip(batch).rev().filter(|(_, (_, made))| *made > 0)
        {
            self.stretches[place] = Stretch::Made(bytes);
            if made < range.len() {
                self.stretches.insert(place + 1, Stretch::ToMake(range.start + made..range.end));
                count = count.min(made);
            }
        }
        self.count = count;
        Ok(())
    }
}

impl<D: Send + Sync> Supply for Batches<'_, D> {
    fn next(&mut self, ahead: usize) -> Result<Option<Vec<u8>>> {
        let is_to_make = |stretch: &Stretch| matches!(stretch, Stretch::ToMake(_));
        while self.stretches.front().is_some_and(is_to_make)
            || (self.bytes_made() < ahead && self.stretches.iter().any(is_to_make))
        {
            self.make_batch()?;
        }
        Ok(self.stretches.pop_front().map(|stretch| match stretch {
            Stretch::Made(bytes) => bytes,
            Stretch::ToMake(_) => unreachable!("the first has just been made"),
        }))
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
            Some(own) if *rank == 0 => own.next(0)?,
            _ => send(self.link, *rank, Some(&[])).and_then(|()| receive(self.link, *rank))?,
        };
        watch::note_progress();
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
            watch::note_progress();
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
