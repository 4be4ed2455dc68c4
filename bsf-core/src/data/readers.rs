//! The ranks that open one file together, or a lone process.

use super::Parsed;
use super::records::Records;
use super::source::Source;
use crate::process::console;
use crate::process::setup::{Exchange, SetupContext};
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::fmt::Display;
use std::ops::Range;
use std::rc::Rc;

/// The places that an index marks in a whole input, unless there are so many ranks that each has only the fewest.
const MARKS: u64 = 4096;
const FEWEST_MARKS: u64 = 4;

pub(super) struct Readers {
    ranks: Option<Rc<dyn Exchange>>,
    announces: bool,
    pub rank: usize,
    pub size: usize,
}

impl Readers {
    /// Ranks work together only if all have come to open the same thing, which `identity`
    /// describes. Otherwise each goes it alone.
    pub fn of(identity: &str) -> Self {
        let SetupContext { ranks, announces } = SetupContext::current();
        let identity = crc32fast::hash(identity.as_bytes()).to_string();
        let all = ranks.as_ref().map_or_else(Vec::new, |ranks| ranks.exchange(&identity));
        let ranks = ranks.filter(|_| all.iter().all(|other| *other == identity));
        let (rank, size) = ranks.as_ref().map_or((0, 1), |ranks| (ranks.rank(), all.len()));
        Self { ranks, announces, rank, size }
    }

    /// Gives every rank the value of every rank. Errors are values too, so that all fail alike.
    pub fn share<T: Serialize + DeserializeOwned>(&self, mine: T) -> Vec<T> {
        let Some(ranks) = &self.ranks else { return vec![mine] };
        let all = ranks.exchange_bytes(&postcard::to_stdvec(&mine).expect("it is plain data"));
        all.iter().map(|bytes| postcard::from_bytes(bytes).expect("all run this program")).collect()
    }

    /// One rank does `work` for all.
    pub fn once<T: Serialize + DeserializeOwned>(
        &self,
        work: impl FnOnce() -> Parsed<T>,
    ) -> Parsed<T> {
        self.once_on(0, work)
    }

    pub fn once_on<T: Serialize + DeserializeOwned>(
        &self,
        rank: usize,
        work: impl FnOnce() -> Parsed<T>,
    ) -> Parsed<T> {
        self.share((self.rank == rank).then(work)).swap_remove(rank).expect("that rank has done it")
    }

    /// The ranks take the files in turn, and all learn what each has found.
    pub fn each<T: Serialize + DeserializeOwned>(
        &self,
        sources: &[Source],
        work: impl Fn(&Source) -> Parsed<T>,
    ) -> Parsed<Vec<T>> {
        let mine = Vec::from_iter(sources.iter().skip(self.rank).step_by(self.size).map(work));
        let mut all = Vec::from_iter(self.share(mine).into_iter().map(Vec::into_iter));
        let found = |(at, source): (usize, &Source)| {
            let outcome = all[at % self.size].next().expect("its rank has done it");
            outcome.map_err(|cause| source.blame(cause))
        };
        sources.iter().enumerate().map(found).collect()
    }

    /// The same for work that several ranks can share, as they do if there are few files.
    pub fn each_together<T: Serialize + DeserializeOwned>(
        &self,
        sources: &[Source],
        work: impl Fn(&Source, &Self) -> Parsed<T>,
    ) -> Parsed<Vec<T>> {
        if sources.len() < self.size && sources.iter().all(Source::is_seekable) {
            let together =
                |source: &Source| work(source, self).map_err(|cause| source.blame(cause));
            return sources.iter().map(together).collect();
        }
        let alone = Self { ranks: None, announces: false, rank: 0, size: 1 };
        self.each(sources, |source| work(source, &alone))
    }

    /// Where a rank's even part of `len` starts.
    pub fn bound(&self, rank: usize, len: u64) -> u64 {
        (u128::from(len) * rank as u128 / self.size as u128) as u64
    }

    /// This rank's part of the lines from the byte `first` on, and how far apart an index should
    /// mark places in it, at an offset. A stream has one reader.
    pub fn own_lines(
        &self,
        source: &Source,
        first: u64,
    ) -> (Range<u64>, impl Fn(u64) -> u64 + Copy + use<>) {
        let bound = |rank: usize| match source.is_seekable() {
            true => first + self.bound(rank, source.file_bytes().saturating_sub(first)),
            false if rank == 0 => first,
            false => u64::MAX,
        };
        let spacing = (source.input.bytes / MARKS.max(FEWEST_MARKS * self.size as u64)).max(256);
        // A stream may be far longer than its file.
        let spacing_at = move |offset: u64| spacing.max(offset / MARKS / 8);
        (line_start(source, bound(self.rank), first)..bound(self.rank + 1), spacing_at)
    }

    pub fn announce(&self, what: &dyn Display) {
        if self.announces {
            console::note(format!("read {what}"));
        }
    }
}

/// The start of the first line from `offset` on. A fault here is met again by the scan.
fn line_start(source: &Source, offset: u64, first_row: u64) -> u64 {
    if offset == first_row || offset == u64::MAX {
        return offset;
    }
    let after_line = |mut records: Records| records.next().map(drop).map(|()| records.offset);
    Records::new(source, offset - 1..offset, None).and_then(after_line).unwrap_or(offset)
}
