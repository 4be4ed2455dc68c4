//! Links that are made of entries which any rank may hold, and which go straight to their rows.

use super::Links;
use super::pattern::Pattern;
use crate::engine::messages::post::{self, Letter};
use crate::engine::reads::Survey;
use crate::error::{Error, Result};
use crate::process::huge_pages;
use crate::team::list::List;
use crate::wire::{TypedWire, Wire};
use bytemuck::{bytes_of, pod_read_unaligned};
use std::panic::Location;

/// A row, as an offset in its rank's share, and the index that its link leads to.
const ENTRY_BYTES: usize = size_of::<u32>() + size_of::<usize>();

impl<W: Wire> Links<W> {
    /// The same links the other way. Each element has them in the list order of their sources.
    #[track_caller]
    #[must_use]
    pub fn transpose(&self) -> Self {
        let Pattern { from, to, id, reads, .. } = &self.pattern;
        let transpose = || {
            let mut ends = Vec::with_capacity(self.weights.len());
            for (offset, source) in from.0.own.clone().enumerate() {
                let places = reads.of(offset..offset + 1).iter();
                ends.extend(places.map(|place| [reads.index_of(*place, to.0.own.start), source]));
            }
            let letters = letters(to, &ends, &self.weights)?;
            drop(ends);
            from_letters(to, from, letters)
        };
        from.0.crew.call(Location::caller(), *id, || huge_pages::backing(transpose))
    }
}

/// For each rank, the entries of its `rows`. Each of `ends` is a row and the index that it links to.
/// A letter has the number of its entries, then their ends, and then their weights.
pub(super) fn letters<W: Wire>(
    rows: &List,
    ends: &[[usize; 2]],
    weights: &[W],
) -> Result<Vec<Letter>> {
    let wire = TypedWire::of();
    pack(rows, ends, &|entries, bytes| wire.gather_onto(weights, entries, bytes))
}

type Gather<'a> = &'a dyn Fn(&[u32], &mut Vec<u8>) -> Result<()>;

fn pack(rows: &List, ends: &[[usize; 2]], gather_weights: Gather) -> Result<Vec<Letter>> {
    let relay = &rows.0.relay;
    let longest_share = relay.0.iter().map(|(_, share)| share.len()).fold(ends.len(), usize::max);
    if u32::try_from(longest_share).is_err() {
        return Err(Error::new("a rank can sort at most 2³² links or rows; run on more ranks"));
    }
    let mut by_holder = vec![Vec::new(); relay.0.len()];
    for (entry, [row, _]) in ends.iter().enumerate() {
        by_holder[relay.place_of(*row)].push(entry as u32);
    }
    let letter = |(holder, entries): (usize, Vec<u32>)| {
        let mut bytes = Vec::with_capacity(size_of::<usize>() + entries.len() * ENTRY_BYTES);
        bytes.extend_from_slice(bytes_of(&entries.len()));
        for [row, target] in entries.iter().map(|entry| ends[*entry as usize]) {
            bytes.extend_from_slice(bytes_of(&((row - relay.0[holder].1.start) as u32)));
            bytes.extend_from_slice(bytes_of(&target));
        }
        gather_weights(&entries, &mut bytes).map(|()| (holder, bytes))
    };
    by_holder
        .into_iter()
        .enumerate()
        .filter(|(_, entries)| !entries.is_empty())
        .map(letter)
        .collect()
}

/// Every rank calls this at once. A row gets its entries in the list order of the ranks that send
/// them, and those of one rank in their order there.
pub(super) fn from_letters<W: Wire>(
    rows: &List,
    to: &List,
    letters: Vec<Letter>,
) -> Result<Links<W>> {
    let letters = post::direct(&rows.0.crew.link(), &rows.0.relay, letters)?;
    let (pattern, mut places) = pattern_of(rows, to, &letters)?;
    let (wire, mut weights) = (TypedWire::of(), Vec::with_capacity(places.len()));
    for (_, letter) in letters {
        let (ends, encoded) = opened(&letter);
        wire.append(encoded, ends.len() / ENTRY_BYTES, &mut weights)?;
    }
    // Each swap takes one weight to its place, so they need be neither `Clone` nor held twice.
    for entry in 0..places.len() {
        while let place = places[entry]
            && place != entry
        {
            weights.swap(entry, place);
            places.swap(entry, place);
        }
    }
    Ok(Links { pattern, weights })
}

/// The ends of a letter's entries, and their weights.
fn opened(letter: &[u8]) -> (&[u8], &[u8]) {
    let (count, rest) = letter.split_at(size_of::<usize>());
    rest.split_at(pod_read_unaligned::<usize>(count) * ENTRY_BYTES)
}

/// Sorts the entries by row, and also gives the place that each of them gets.
fn pattern_of(rows: &List, to: &List, letters: &[Letter]) -> Result<(Pattern, Vec<usize>)> {
    let entries = letters.iter().flat_map(|(_, letter)| opened(letter).0.chunks_exact(ENTRY_BYTES));
    let entries = entries.map(|entry| {
        let (row, target) = entry.split_at(size_of::<u32>());
        (pod_read_unaligned::<u32>(row) as usize, pod_read_unaligned::<usize>(target))
    });
    // Each row's next free place: at first where it starts, and at last where it ends.
    let (mut next, mut count) = (vec![0; rows.0.own.len()], 0);
    entries.clone().for_each(|(row, _)| next[row] += 1);
    next.iter_mut().for_each(|next| count += std::mem::replace(next, count));
    let (mut targets, mut places) = (vec![0; count], Vec::with_capacity(count));
    for (row, target) in entries {
        targets[next[row]] = target;
        places.push(next[row]);
        next[row] += 1;
    }
    let (mut survey, mut start) = (Survey::new(std::slice::from_ref(&to.0.own)), 0);
    for end in next {
        survey.add(&targets[std::mem::replace(&mut start, end)..end])?;
    }
    drop(targets);
    Ok((Pattern::new(rows, to, vec![survey.finish()])?, places))
}
