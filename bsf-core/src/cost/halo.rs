//! What published values, links or messages add to a pass: the bytes that a worker receives, and from whom.

use super::{Coding, interpolate};
use crate::schedule::Border;
use crate::sort;
use std::ops::Range;

/// A rank is taken to read from at most so many others. More would only cut the same bytes finer.
const MOST_SOURCES: usize = 16;

#[derive(Clone)]
pub(crate) struct Crossings {
    /// The bytes that the busiest worker receives, by the number of shares.
    pub by_workers: Vec<(f64, f64)>,
    /// Nearly every value is read by some other worker, however few there are.
    pub is_scattered: bool,
    /// Every element has been asked, and not only a sample.
    pub is_exact: bool,
    /// From an element to its neighbours, in list indices: equally many lie around each, in order.
    pub offsets: Vec<f64>,
    pub coding: Coding,
}

impl Crossings {
    /// A formula says only how many, so they are taken to come from the two next shares.
    pub fn declared(bytes: f64) -> Self {
        let (offsets, coding) = (vec![-1.0, 1.0], Coding::default());
        Self {
            by_workers: vec![(2.0, bytes)],
            is_scattered: false,
            is_exact: false,
            offsets,
            coding,
        }
    }

    pub fn bytes(&self, shares: usize) -> f64 {
        let [fewest, most] = [0, self.by_workers.len() - 1].map(|at| self.by_workers[at].0);
        if shares < 2 {
            0.0
        } else {
            interpolate(&self.by_workers, (shares as f64).clamp(fewest, most))
        }
    }

    /// For a list `growth` times as long. A share of the same length reads as much as before,
    /// unless its neighbours are scattered over the list.
    pub fn scaled(mut self, growth: f64) -> Self {
        if self.is_scattered {
            self.offsets.iter_mut().for_each(|offset| *offset *= growth);
            return self.times(growth);
        }
        // Of two shares neither has others on both sides, so they say nothing of three or more.
        self.by_workers.iter_mut().skip(1).for_each(|(shares, _)| *shares *= growth);
        self.by_workers.retain(|(shares, _)| *shares == 2.0 || *shares > 3.0);
        if let Some(&(_, bytes)) = self.by_workers.get(1) {
            self.by_workers.insert(1, (3.0, bytes));
        }
        self
    }

    /// With `other` too, as if both crossed at once.
    pub fn plus(self, other: &Self) -> Self {
        let is_larger = |one: &Self, than: &Self| one.bytes(3) >= than.bytes(3);
        let counts =
            self.by_workers.iter().chain(&other.by_workers).map(|(shares, _)| *shares as usize);
        let sum = |shares: usize| (shares as f64, self.bytes(shares) + other.bytes(shares));
        let by_workers = sort::distinct(Vec::from_iter(counts)).into_iter().map(sum).collect();
        Self { by_workers, ..if is_larger(&self, other) { self } else { other.clone() } }
    }

    pub fn times(mut self, factor: f64) -> Self {
        self.by_workers.iter_mut().for_each(|(_, bytes)| *bytes *= factor);
        self
    }

    /// Among `holders`, as if they were a part of so many `shares` of a list of `len`. Each byte
    /// counts as one value.
    pub fn borders(
        &self,
        holders: &[(usize, Range<usize>)],
        shares: usize,
        len: usize,
    ) -> Vec<Border> {
        let sources = &self.sources(len as f64 / shares as f64, holders.len());
        let sources_of = |place: usize| {
            let holder = move |distance| Some(holders.get(place.checked_add_signed(distance)?)?.0);
            sources.iter().filter_map(move |(distance, part)| Some((holder(*distance)?, *part)))
        };
        let received = |place| sources_of(place).map(|(_, part)| part).sum::<usize>();
        let a_part =
            self.bytes(shares) / (0..holders.len()).map(received).max().unwrap_or(1) as f64;
        let borders = holders.iter().enumerate().flat_map(|(place, (to, _))| {
            let border = move |(from, part)| Border {
                from,
                to: *to,
                values: (part as f64 * a_part) as usize,
            };
            sources_of(place).map(border)
        });
        borders.filter(|border| border.values > 0).collect()
    }

    /// How many shares away the values come from, and how many of [`MOST_SOURCES`] equal parts.
    fn sources(&self, share_len: f64, shares: usize) -> Vec<(isize, usize)> {
        // An offset of 2.3 shares lands 2 away for 70% of the elements, and else 3 away.
        let landings = self.offsets.iter().flat_map(|offset| {
            let (nearer, further) =
                ((offset / share_len).trunc(), (offset / share_len).fract().abs());
            [(nearer, 1.0 - further), (nearer + offset.signum(), further)]
        });
        let most = shares as f64 - 1.0;
        let landings = landings.filter(|(distance, _)| *distance != 0.0);
        let mut landings = Vec::from_iter(
            landings.map(|(distance, weight)| (distance.clamp(-most, most) as isize, weight)),
        );
        sort::by_key(&mut landings, |(distance, _)| *distance as f64);
        let a_part = landings.iter().map(|(_, weight)| weight).sum::<f64>() / MOST_SOURCES as f64;
        let (mut weight, mut given) = (0.0, 0);
        let parts = landings.chunk_by(|one, other| one.0 == other.0).map(|alike| {
            weight += alike.iter().map(|(_, weight)| weight).sum::<f64>();
            let before = std::mem::replace(&mut given, (weight / a_part).round() as usize);
            (alike[0].0, given - before)
        });
        parts.filter(|(_, parts)| *parts > 0).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_come_from_as_far_as_the_offsets_reach() {
        let holders = Vec::from_iter((0..10).map(|rank| (rank, 100 * rank..100 * rank + 100)));
        let received_by = |rank, crossings: &Crossings| {
            let borders = crossings.borders(&holders, 10, 1000).into_iter();
            Vec::from_iter(
                borders
                    .filter(|border| border.to == rank)
                    .map(|border| (border.from, border.values)),
            )
        };
        let declared = Crossings::declared(1600.0);
        assert_eq!(received_by(4, &declared), [(3, 800), (5, 800)]);
        assert_eq!(received_by(0, &declared), [(1, 800)]);
        let far = Crossings { offsets: vec![-300.0, 225.0], ..declared };
        assert_eq!(received_by(4, &far), [(1, 800), (6, 600), (7, 200)]);
    }
}
