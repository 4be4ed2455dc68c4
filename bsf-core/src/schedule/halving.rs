//! Recursive halving (Rabenseifner), nearest neighbours first so that list order is kept. Groups
//! merge until each rank holds one slice of the total; the same transfers reversed then spread it.
//!
//! When groups merge, each rank keeps a part of its slice and sends the rest away. Groups differ by
//! one rank at most, so no number of ranks is much dearer than a power of two.

use super::member::{Member, stretches};
use super::transfers::Transfers;
use crate::sort;
use std::ops::Range;

/// Ranks that share the fold of `span` between them.
struct Group {
    /// The holder of each of so many equal slices.
    holders: Vec<usize>,
    span: Range<usize>,
    /// The first level after those that formed it.
    level: usize,
}

/// Inside each host first, so that a slice leaves it only once it holds the whole host's fold.
/// No message carries more of a wave than `longest`.
pub(super) fn reduce_scatter(ranks_of: &[&[Member]], longest: f64, transfers: &mut Transfers) {
    let alone = |member: &Member| Group {
        holders: vec![member.rank],
        span: member.share.clone(),
        level: 0,
    };
    let host =
        |ranks: &&[Member]| gather(&Vec::from_iter(ranks.iter().map(alone)), longest, transfers);
    let hosts = Vec::from_iter(ranks_of.iter().map(host));
    gather(&hosts, longest, transfers);
}

pub(super) fn depth(groups: usize) -> usize {
    match branches(groups) {
        1 => usize::from(groups > 1),
        branches => 1 + depth(groups.div_ceil(branches)),
    }
}

/// How many larger groups to make of so many, before those merge. Each level costs a latency, and
/// groups of one or two beside larger ones would leave links idle.
fn branches(groups: usize) -> usize {
    match groups {
        ..=8 => 1,
        9..12 => 2,
        _ => 4,
    }
}

fn gather(groups: &[Group], longest: f64, transfers: &mut Transfers) -> Group {
    let idle = usize::from(groups[0].span.is_empty());
    match branches(groups.len() - idle) {
        1 => merge(groups, longest, transfers),
        branches => {
            let larger =
                stretches(groups, idle, branches).map(|groups| gather(groups, longest, transfers));
            merge(&Vec::from_iter(larger), longest, transfers)
        }
    }
}

fn merge(groups: &[Group], longest: f64, transfers: &mut Transfers) -> Group {
    // In the order of their old slices' middles, the ranks' new slices lie inside those.
    let mut seats = Vec::from_iter(groups.iter().flat_map(|group| {
        group.slices().map(|(slice, rank)| (slice.start.midpoint(slice.end), rank))
    }));
    sort::by_key(&mut seats, |(middle, _)| *middle);
    let level = groups.iter().map(|group| group.level).max().unwrap_or(0);
    let merged = Group {
        holders: seats.into_iter().map(|(_, rank)| rank).collect(),
        span: groups[0].span.start..groups[groups.len() - 1].span.end,
        level: level + usize::from(groups.len() > 1),
    };
    let slices = groups.iter().chain([&merged]).flat_map(Group::slices);
    let cuts = sort::distinct(Vec::from_iter(slices.map(|(slice, _)| slice.start).chain([1.0])));
    let parts = cuts.windows(2).flat_map(|cuts| evenly(cuts[0]..cuts[1], longest));
    for part in parts.filter(|_| groups.len() > 1) {
        for group in groups {
            transfers.add(
                level,
                group.holder(&part),
                merged.holder(&part),
                group.span.clone(),
                part.clone(),
            );
        }
    }
    merged
}

fn evenly(Range { start, end }: Range<f64>, longest: f64) -> impl Iterator<Item = Range<f64>> {
    let parts = ((end - start) / longest).ceil() as usize;
    let cut = move |part| {
        if part == parts { end } else { start + (end - start) * part as f64 / parts as f64 }
    };
    (0..parts).map(move |part| cut(part)..cut(part + 1))
}

impl Group {
    /// Division rounds correctly, so a cut that two groups share is the same number in both.
    fn slices(&self) -> impl Iterator<Item = (Range<f64>, usize)> {
        let cut = |index: usize| index as f64 / self.holders.len() as f64;
        self.holders
            .iter()
            .enumerate()
            .map(move |(index, rank)| (cut(index)..cut(index + 1), *rank))
    }

    fn holder(&self, part: &Range<f64>) -> usize {
        self.holders[(part.start.midpoint(part.end) * self.holders.len() as f64) as usize]
    }
}
