//! The ways in which a column's values leave their ranks, and come back from a checkpoint.

use super::column::Column;
use super::crew::Crew;
use super::list::List;
use crate::engine::messages::link::Link;
use crate::engine::messages::stream::{self, CHUNK_BYTES, ListWire, Stream, Supply};
use crate::engine::results::Results;
use crate::error::{Error, Result};
use crate::transport::mixed;
use crate::value::{Erased, Ref, Value, Values};
use crate::wire::{TypedWire, Wire};
use std::cell::RefCell;
use std::fmt::Display;
use std::panic::Location;
use std::time::Instant;

impl<T: Wire> Column<T> {
    /// The value of one element, on every rank. It takes messages, so read many with a pass.
    #[track_caller]
    #[must_use]
    pub fn get(&self, index: usize) -> T {
        let (list, wire) = (&self.list.0, TypedWire::<T>::of().erased::<Value>());
        list.crew.call(Location::caller(), mixed(self.id, index as u64), || {
            if index >= self.list.len() {
                return Err(Error::new(format!(
                    "index {index} is outside {}",
                    self.list.in_words()
                )));
            }
            let own = list.own.contains(&index).then(|| &self.cells[index - list.own.start]);
            let own = own.map(|value| wire.to_bytes(Ref::to(value))).transpose()?;
            Ok(wire.decode(&list.crew.spread(own)?.expect("some rank holds it"))?.take())
        })
    }

    /// All the values, on every rank. For a list that may not fit on one, there is [`Self::output`].
    #[track_caller]
    #[must_use]
    pub fn to_vec(&self) -> Vec<T> {
        self.list.0.crew.call(Location::caller(), self.id, || Ok(gathered(self)?.into_vec()))
    }

    /// Runs `output` on the master, with all the values in list order. They arrive as they are
    /// read, about a megabyte at a time, and it may stop at any point.
    ///
    /// It is not run in `sweep` or `check`, or once [`MainLoop::next`](super::MainLoop::next) has
    /// given an error.
    ///
    /// # Errors
    ///
    /// On every rank, if `output` fails.
    #[track_caller]
    pub fn output<E: Display>(
        &self,
        output: impl FnOnce(Results<'_, T>) -> std::result::Result<(), E>,
    ) -> std::result::Result<(), Error> {
        let (len, mut output) = (self.list.len(), Some(output));
        let read = &mut |next_chunk: NextChunk| {
            let next_chunk = &mut || next_chunk().map(<dyn Values>::into_vec);
            let output = output.take().expect("it is called once");
            output(Results::new(len, next_chunk)).map_err(Error::of_user)
        };
        self.list.0.crew.call(Location::caller(), self.id, || lend_to_master(self, read))
    }
}

type NextChunk<'a> = &'a mut dyn FnMut() -> Result<Box<dyn Values>>;

/// Gives every rank what `read` has returned on the master.
fn lend_to_master(
    column: &dyn AnyColumn,
    read: &mut dyn FnMut(NextChunk) -> Result<()>,
) -> Result<Result<()>> {
    let (crew, started) = (column.crew(), Instant::now());
    if crew.is_muted.get() {
        return Ok(Ok(()));
    }
    let link = crew.link();
    let mut outcome = Ok(());
    if let Some(mut stream) = column.stream(&link)? {
        let next_chunk = &mut || Ok(stream.next_chunk()?.expect("the values are counted"));
        outcome = match crew.apart(|| read(next_chunk)) {
            // The reader has seen all that it wants, as with `| head`.
            Err(error) if error.is_closed_stdout() => Ok(()),
            outcome => outcome?,
        };
        stream.close()?;
    }
    let outcome = crew.agree(outcome);
    crew.record.borrow_mut().output += started.elapsed();
    crew.leave_out(started);
    outcome
}

fn gathered(column: &dyn AnyColumn) -> Result<Box<dyn Values>> {
    let (link, wire) = (column.crew().link(), column.wire());
    let mut all = None;
    if let Some(mut stream) = column.stream(&link)? {
        // The encoding of a list is that of its parts, end to end.
        let all = all.insert(Vec::new());
        while let Some(chunk) = stream.next_chunk()? {
            all.extend_from_slice(wire.encode(chunk.view(), &mut Vec::new())?);
        }
    }
    wire.decode(&column.crew().spread(all)?.expect("the master has them"))
}

/// A column of any wire type.
pub(crate) trait AnyColumn {
    fn list(&self) -> &List;
    fn wire(&self) -> ListWire;
    /// About a chunk of this rank's values, from the one at `offset` on, and how many they are.
    fn encode(&self, offset: usize) -> Result<(Vec<u8>, usize)>;
    fn overwrite(&mut self, offset: usize, values: Box<dyn Values>);
    /// Among this rank's values.
    fn has_nan(&self) -> bool;
}

impl<T: Wire> AnyColumn for Column<T> {
    fn list(&self) -> &List {
        &self.list
    }

    fn wire(&self) -> ListWire {
        TypedWire::<T>::of().list().erased()
    }

    fn encode(&self, offset: usize) -> Result<(Vec<u8>, usize)> {
        TypedWire::of().encode_first(CHUNK_BYTES, &self.cells[offset..])
    }

    fn overwrite(&mut self, offset: usize, mut values: Box<dyn Values>) {
        self.cells[offset..][..values.len()].swap_with_slice(values.as_vec_mut());
    }

    fn has_nan(&self) -> bool {
        TypedWire::of().has_nan(&self.cells)
    }
}

impl dyn AnyColumn + '_ {
    fn crew(&self) -> &Crew {
        &self.list().0.crew
    }

    /// Gives the master a stream of all the values, which it must read to the end or close. Any other
    /// rank serves that stream, and then gets `None`.
    pub fn stream<'a>(&'a self, link: &'a Link<'a>) -> Result<Option<Stream<'a>>> {
        let (mut own, wire) = (OwnValues { column: self, done: 0 }, self.wire());
        if link.location.rank > 0 {
            return own.serve(link).map(|()| None);
        }
        let holders = self.list().0.topology.holdings().into();
        Ok(Some(Stream { link, wire, own: Some(Box::new(own)), holders }))
    }

    /// Overwrites all the values. The master's `next_chunk` gives them in list order.
    pub fn restore(&mut self, next_chunk: NextChunk) -> Result<()> {
        let (list, wire, column) = (self.list().clone(), self.wire(), RefCell::new(self));
        let (link, own) = (list.0.crew.link(), list.0.own.clone());
        let put = &|index: usize, values| column.borrow_mut().overwrite(index - own.start, values);
        match link.location.rank {
            0 => stream::scatter(&link, &wire, list.0.topology.holdings(), next_chunk, put),
            _ => stream::take_in(&link, &wire, own.clone(), put),
        }
    }
}

struct OwnValues<'a> {
    column: &'a dyn AnyColumn,
    done: usize,
}

impl Supply for OwnValues<'_> {
    fn next(&mut self, _: usize) -> Result<Option<Vec<u8>>> {
        if self.done == self.column.list().0.own.len() {
            return Ok(None);
        }
        let (bytes, count) = self.column.encode(self.done)?;
        self.done += count;
        Ok(Some(bytes))
    }
}
