//! Finds out that the ranks of a team have parted ways.
//!
//! Each rank counts its calls, and keeps a digest of their lines and of what they were given.
//!
//! - Every message carries the digest, so none is taken for that of another call.
//! - A rank that has waited long for another sends it a [`Query`]. The other judges it once it has
//!   made as many calls: by the digest if it is in that call, and if it is beyond, by whether it has
//!   sent and taken all that the first is waiting for.
//!
//! Why that ends every hang: of the ranks that wait, take those with the fewest calls. Ranks with the
//! same digest follow one schedule, which can't deadlock. So one of them waits for a rank that is
//! either still at work on an earlier call, or else can judge the query, and finds it wanting.

use crate::error::{Error, Site};
use serde::{Deserialize, Serialize};
use std::cmp::Ordering;

/// The lines that a message shows for each rank. They may have parted some calls before they meet.
const LINES_SHOWN: usize = 4;

pub(super) struct Trail {
    rank: usize,
    pub calls: u64,
    digest: u64,
    /// Of the latest calls, each at its number modulo the length.
    lines: [Option<Site>; LINES_SHOWN],
    /// The latest call's file, and a checksum of its name.
    file: (&'static str, u32),
    /// How many messages have gone to each rank, and have come from it.
    pub sent: Vec<u64>,
    pub heard: Vec<u64>,
    /// From ranks that are further on.
    open: Vec<Query>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Query {
    from: usize,
    /// Where that rank is, in words.
    place: String,
    calls: u64,
    digest: u64,
    /// The messages that it has sent to this rank, and those that it needs to have had from it.
    sent: u64,
    needed: u64,
}

/// What a rank waits for another to do.
#[derive(Clone, Copy)]
pub(super) enum Awaited {
    /// To send its next message.
    Message,
    /// To finish one that has begun, in either direction.
    Transfer,
    /// To end the job, since its message had another digest.
    Abort,
}

impl Trail {
    pub fn new(rank: usize, ranks: usize) -> Self {
        Self {
            rank,
            calls: 0,
            digest: 0,
            lines: [None; LINES_SHOWN],
            file: ("", 0),
            sent: vec![0; ranks],
            heard: vec![0; ranks],
            open: Vec::new(),
        }
    }

    /// As [`Peers::begin`](super::Peers::begin). Fails if that shows that the ranks have parted.
    #[inline]
    pub fn begin(&mut self, call: Option<Site>, details: u64) -> Result<(), Error> {
        self.calls += 1;
        self.lines[self.calls as usize % LINES_SHOWN] = call;
        let line = call.map_or(0, |call| {
            if !std::ptr::eq(call.file(), self.file.0) {
                self.file = (call.file(), crc32fast::hash(call.file().as_bytes()));
            }
            u64::from(self.file.1) << 32 ^ u64::from(call.line()) << 12 ^ u64::from(call.column())
        });
        self.digest = mixed(mixed(self.digest, line), details);
        if self.open.is_empty() {
            return Ok(());
        }
        std::mem::take(&mut self.open).into_iter().try_for_each(|query| self.judge(query))
    }

    /// What the messages of the present call carry.
    #[inline]
    pub fn stamp(&self) -> [u8; 4] {
        ((self.digest >> 32) as u32).to_le_bytes()
    }

    pub fn query(&self, to: usize, awaited: Awaited) -> Query {
        let (calls, needed) = match awaited {
            Awaited::Message => (self.calls, self.heard[to] + 1),
            Awaited::Transfer => (self.calls, self.heard[to]),
            // Every rank is beyond that call, and none has sent so much.
            Awaited::Abort => (0, u64::MAX),
        };
        let (from, digest, sent) = (self.rank, self.digest, self.sent[to]);
        Query { from, place: self.place(), calls, digest, sent, needed }
    }

    /// Fails if the ranks have parted.
    pub fn judge(&mut self, query: Query) -> Result<(), Error> {
        let Query { from, sent, needed, .. } = query;
        let is_in_step = match self.calls.cmp(&query.calls) {
            Ordering::Less => {
                self.open.push(query);
                return Ok(());
            }
            Ordering::Equal => self.digest == query.digest,
            Ordering::Greater => self.heard[from] >= sent && self.sent[from] >= needed,
        };
        if is_in_step { Ok(()) } else { Err(self.parted_from(from, &query.place)) }
    }

    pub fn parted_from(&self, other: usize, its_place: &str) -> Error {
        let mut both = [(self.rank, self.place()), (other, its_place.to_owned())];
        both.rotate_left(usize::from(other < self.rank));
        let [one, other] = both.map(|(rank, place)| format!("rank {rank} {place}"));
        Error::new(format!(
            "the ranks have parted ways. All must make the same calls on the same columns, so branch \
             only on values that all have, such as totals and what `once` gives\n  {one}\n  {other}"
        ))
    }

    fn place(&self) -> String {
        let calls = (1..=self.calls).rev().take(LINES_SHOWN);
        let lines =
            Vec::from_iter(calls.map(|call| match self.lines[call as usize % LINES_SHOWN] {
                Some(call) => format!("{}:{}", call.file(), call.line()),
                None => "its end".to_owned(),
            }));
        match &lines[..] {
            [] => "has made no call".to_owned(),
            [only] => format!("has reached {only}"),
            [last, earlier @ ..] => {
                format!("has reached {last}, after {}", earlier.join(" after "))
            }
        }
    }
}

/// A digest of both, in this order. Its upper bits depend on all of theirs.
#[inline]
pub(crate) fn mixed(digest: u64, next: u64) -> u64 {
    (digest.rotate_left(29) ^ next).wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::panic::Location;

    fn after(rank: usize, calls: &[Option<Site>]) -> Trail {
        let mut trail = Trail::new(rank, 2);
        calls.iter().for_each(|call| trail.begin(*call, 0).unwrap());
        trail
    }

    #[test]
    fn a_slow_rank_is_judged_only_once_it_has_made_as_many_calls() {
        let one = Some(Location::caller());
        let other = Some(Location::caller());
        for (next, is_in_step) in [(other, true), (one, false), (None, false)] {
            let mut slow = after(1, &[one]);
            slow.judge(after(0, &[one, other]).query(1, Awaited::Message)).unwrap();
            assert_eq!(slow.begin(next, 0).is_ok(), is_in_step);
        }
    }

    #[test]
    fn a_rank_that_is_further_on_must_have_sent_what_is_awaited() {
        let call = Location::caller();
        let (waiting, mut ahead) = (after(0, &[Some(call)]), after(1, &[Some(call), None]));
        let error = ahead.judge(waiting.query(1, Awaited::Message)).unwrap_err().to_string();
        let line = format!("{}:{}", file!(), call.line());
        assert!(
            error.ends_with(&format!("reached {line}\n  rank 1 has reached its end, after {line}"))
        );
        ahead.sent[0] = 1;
        assert!(ahead.judge(waiting.query(1, Awaited::Message)).is_ok());
        assert!(ahead.judge(waiting.query(1, Awaited::Abort)).is_err());
    }
}
