//! Counts exactly what crosses between shares, for each of many numbers of workers.

use crate::cost::{Coding, Crossings, MOST_WORKERS};
use crate::engine::reads::Reads;
use crate::schedule::{Layout, Weights};
use crate::sort;
use crate::team::Posted;
use std::ops::Range;

/// The offsets of so many elements, and the sizes of so many values, stand for all.
pub(super) const ELEMENTS: usize = 4096;
const OFFSETS: usize = 256;
/// A list is scattered if a quarter of it reads this part as many values from outside as it has.
const SCATTERED: f64 = 0.5;

/// Of what goes between the elements of a list and those of an `other`, which may be the same.
pub(super) struct Census {
    cuts: Vec<Cut>,
    lens: [usize; 2],
    /// From a receiver to a sender, in the indices of the first list.
    offsets: Vec<f64>,
}

/// Both lists, in shares for so many workers.
struct Cut {
    workers: usize,
    bounds: Vec<usize>,
    other_bounds: Vec<usize>,
    /// Bytes, by each worker.
    received: Vec<f64>,
}

impl Census {
    /// For the [`ladder`] of `counts`.
    pub fn new(list: &Weights, other: &Weights, layout: Layout, counts: &[usize]) -> Self {
        let lens = [list.range().end, other.range().end];
        let cut = |workers: usize| {
            let [bounds, other_bounds] = [list, other].map(|list| {
                list.cut(list.range(), workers, layout.grouping(list.range().end).unit())
            });
            let received = vec![0.0; bounds.len().max(other_bounds.len())];
            Cut { workers, bounds, other_bounds, received }
        };
        let cuts = ladder(lens[0].max(lens[1]), counts).into_iter().map(cut).collect();
        Self { cuts, lens, offsets: Vec::new() }
    }

    /// The first list `reads` all of the other. A value crosses once to each share that reads it.
    pub fn add_reads(&mut self, reads: &Reads, bytes_of: &dyn Fn(usize) -> f64) {
        let mut last_reader = vec![0_u32; reads.place_count()];
        for cut in &mut self.cuts {
            last_reader.fill(u32::MAX);
            for (share, bounds) in cut.bounds.windows(2).enumerate() {
                let own = held_by(&cut.other_bounds, share);
                for place in reads.of(bounds[0]..bounds[1]).iter().map(|place| *place as usize) {
                    if !own.contains(&place)
                        && std::mem::replace(&mut last_reader[place], share as u32) != share as u32
                    {
                        cut.received[share] += bytes_of(place);
                    }
                }
            }
        }
        for reader in evenly(reads.len(), ELEMENTS) {
            let places = reads.of(reader..reader + 1);
            evenly(places.len(), OFFSETS).for_each(|at| {
                self.offsets.push(self.offset(reader, places[at] as usize));
            });
        }
    }

    /// From the first list to the other, by rising senders.
    pub fn add_messages(&mut self, messages: &[Posted]) {
        for cut in &mut self.cuts {
            let (mut senders, mut own) = (0..0, 0..0);
            for &Posted { sender, receiver, bytes } in messages {
                if !senders.contains(&sender) {
                    let share = share_of(&cut.bounds, sender);
                    (senders, own) =
                        (held_by(&cut.bounds, share), held_by(&cut.other_bounds, share));
                }
                if !own.contains(&receiver) {
                    cut.received[share_of(&cut.other_bounds, receiver)] += bytes as f64;
                }
            }
        }
        let senders = messages.last().map_or(0, |last| last.sender + 1 - messages[0].sender);
        for at in evenly(messages.len(), (ELEMENTS * senders).div_ceil(self.lens[0]).max(8)) {
            self.offsets.push(-self.offset(messages[at].sender, messages[at].receiver));
        }
    }

    fn offset(&self, index: usize, other: usize) -> f64 {
        other as f64 * (self.lens[0] as f64 / self.lens[1] as f64) - index as f64
    }

    pub fn finish(self, coding: Coding) -> Crossings {
        let busiest =
            |cut: &Cut| (cut.workers as f64, cut.received.iter().copied().fold(0.0, f64::max));
        let by_workers = self.cuts.iter().map(busiest).collect();
        Crossings {
            by_workers,
            is_scattered: false,
            is_exact: true,
            offsets: typical(self.offsets),
            coding,
        }
    }
}

/// Whether each quarter of a list of `len` reads nearly as many `values` from outside as it has.
pub(super) fn is_scattered(values: f64, len: usize) -> bool {
    len >= OFFSETS && values >= SCATTERED * (len / 4) as f64
}

/// 2, 3, the powers of two and `counts`, as far as a list of `len` can be cut.
pub(super) fn ladder(len: usize, counts: &[usize]) -> Vec<usize> {
    let powers = (1..=MOST_WORKERS.ilog2() + 1).map(|power| 1 << power);
    let all = powers.chain([3]).chain(counts.iter().copied());
    sort::distinct(Vec::from_iter(all.filter(|shares| (2..=2 * len).contains(shares))))
}

/// A few that stand for all, in order.
pub(super) fn typical(mut offsets: Vec<f64>) -> Vec<f64> {
    offsets.retain(|offset| *offset != 0.0);
    if offsets.is_empty() {
        return vec![-1.0, 1.0];
    }
    sort::by_key(&mut offsets, |offset| *offset);
    evenly(offsets.len(), OFFSETS).map(|at| offsets[at]).collect()
}

/// At most `most` of the numbers below `count`: one from the middle of each of equal stretches.
pub(super) fn evenly(count: usize, most: usize) -> impl Iterator<Item = usize> {
    let drawn = count.min(most);
    (0..drawn).map(move |stretch| (2 * stretch + 1) * count / (2 * drawn))
}

/// It is empty if the list is too short to have such a share.
fn held_by(bounds: &[usize], share: usize) -> Range<usize> {
    bounds.get(share..share + 2).map_or(0..0, |ends| ends[0]..ends[1])
}

fn share_of(bounds: &[usize], index: usize) -> usize {
    let shares = bounds.len() - 1;
    let if_even = (index as f64 * (shares as f64 / bounds[shares] as f64)) as usize;
    match held_by(bounds, if_even).contains(&index) {
        true => if_even,
        false => bounds.partition_point(|bound| *bound <= index) - 1,
    }
}
