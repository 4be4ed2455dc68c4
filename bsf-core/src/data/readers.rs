//! The ranks that open one file together, or a lone process.

use super::Parsed;
use super::source::Source;
use crate::process::console;
use crate::process::setup::{Exchange, SetupContext};
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::fmt::Display;
use std::path::Path;
use std::rc::Rc;

pub(super) struct Readers {
    ranks: Option<Rc<dyn Exchange>>,
    announces: bool,
    pub rank: usize,
    pub size: usize,
}

impl Readers {
    /// Ranks work together only if all have come to open the same file. Otherwise each goes it alone.
    pub fn open(path: &Path) -> Parsed<(Self, Source)> {
        let (SetupContext { ranks, announces }, source) =
            (SetupContext::current(), Source::open(path));
        let identity = format!(
            "{path:?} {:?}",
            source.as_ref().map(|source| (source.file_bytes, &source.start))
        );
        let all = ranks.as_ref().map_or_else(Vec::new, |ranks| ranks.exchange(&identity));
        let ranks = ranks.filter(|_| all.iter().all(|other| *other == identity));
        let (rank, size) = ranks.as_ref().map_or((0, 1), |ranks| (ranks.rank(), all.len()));
        Ok((Self { ranks, announces, rank, size }, source?))
    }

    /// Gives every rank the value of every rank. Errors are values too, so that all fail alike.
    pub fn share<T: Serialize + DeserializeOwned>(&self, mine: T) -> Vec<T> {
        let Some(ranks) = &self.ranks else { return vec![mine] };
        let texts = ranks.exchange(&serde_json::to_string(&mine).expect("it is plain data"));
        texts.iter().map(|text| serde_json::from_str(text).expect("all run this program")).collect()
    }

    /// One rank does `work` for all.
    pub fn once<T: Serialize + DeserializeOwned>(
        &self,
        work: impl FnOnce() -> Parsed<T>,
    ) -> Parsed<T> {
        self.share((self.rank == 0).then(work)).swap_remove(0).expect("rank 0 has done it")
    }

    /// Where a rank's even part of `len` starts.
    pub fn bound(&self, rank: usize, len: u64) -> u64 {
        (u128::from(len) * rank as u128 / self.size as u128) as u64
    }

    pub fn announce(&self, what: &dyn Display) {
        if self.announces {
            console::note(format!("read {what}"));
        }
    }
}
