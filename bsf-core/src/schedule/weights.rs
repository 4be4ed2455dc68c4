//! Cuts a range of elements into pieces of equal weight.

use crate::error::{Error, Result};
use std::ops::Range;
use std::sync::Arc;

/// Bounds the table, so that the master's memory does not grow with the list.
const MOST_GRAINS: usize = 1 << 16;

#[derive(Clone)]
pub(crate) struct Weights {
    range: Range<usize>,
    grain: usize,
    /// The weight before each grain, and then the total. Empty if all elements weigh the same.
    before: Arc<[f64]>,
}

impl Weights {
    /// Refuses a list so long that the arithmetic of its bounds would overflow.
    pub fn admit_len(len: usize) -> Result<usize> {
        const LONGEST: usize = usize::MAX / 4;
        let refusal =
            || Error::new(format!("the list has {len} elements, and may have at most {LONGEST}"));
        if len <= LONGEST { Ok(len) } else { Err(refusal()) }
    }

    pub fn even(range: Range<usize>) -> Self {
        Self { range, grain: 1, before: Arc::default() }
    }

    #[cfg(test)]
    pub fn from_fn(range: Range<usize>, weight: &dyn Fn(usize) -> Result<f64>) -> Result<Self> {
        let grains = Self::grains(range.clone()).map(|grain| grain.map(weight).sum());
        Self::from_grains(range, &grains.collect::<Result<Vec<f64>>>()?)
    }

    /// The stretches of `range` whose weights are kept.
    pub fn grains(range: Range<usize>) -> impl ExactSizeIterator<Item = Range<usize>> {
        let grain = range.len().div_ceil(MOST_GRAINS);
        range.clone().step_by(grain).map(move |start| start..range.end.min(start + grain))
    }

    /// Of these elements, or else the first that is no weight, with its index.
    #[inline]
    pub fn sum(
        range: Range<usize>,
        weight: impl Fn(usize) -> f64,
    ) -> std::result::Result<f64, (usize, f64)> {
        let mut sum = 0.0;
        for index in range {
            match weight(index) {
                weight @ 0.0..f64::INFINITY => sum += weight,
                other => return Err((index, other)),
            }
        }
        Ok(sum)
    }

    pub fn refusal((index, weight): (usize, f64)) -> Error {
        Error::new(format!("element {index} weighs {weight}; a weight is finite and not negative"))
    }

    pub fn from_grains(range: Range<usize>, weights: &[f64]) -> Result<Self> {
        let grain = range.len().div_ceil(MOST_GRAINS);
        let (mut before, mut total) = (vec![0.0], 0.0);
        for weight in weights {
            total += weight;
            before.push(total);
        }
        if total.is_infinite() {
            return Err(Error::new("the weights add up to infinity").in_hook("weight"));
        }
        Ok(if total > 0.0 {
            Self { range, grain, before: before.into() }
        } else {
            Self::even(range)
        })
    }

    /// Elements that weigh `steps[i]` each in the `i`th of equal stretches of `0..len`.
    pub fn stepwise(len: usize, steps: &[f64]) -> Self {
        let grain = len.div_ceil(steps.len());
        let mut before = vec![0.0];
        for (start, step) in (0..len).step_by(grain).zip(steps) {
            before.push(before[before.len() - 1] + step * grain.min(len - start) as f64);
        }
        match before[before.len() - 1] {
            total if total.is_normal() => Self { range: 0..len, grain, before: before.into() },
            _ => Self::even(0..len),
        }
    }

    /// The same rise and fall, along a list of another length.
    pub fn stretched(&self, len: usize) -> Self {
        let Some(grains) = self.before.len().checked_sub(1) else { return Self::even(0..len) };
        let bounds = Self::even(self.range()).cut(self.range(), grains.min(len), 1);
        let steps = bounds.windows(2).map(|bounds| self.relative(&(bounds[0]..bounds[1])));
        Self::stepwise(len, &Vec::from_iter(steps))
    }

    pub fn range(&self) -> Range<usize> {
        self.range.clone()
    }

    /// Whether the table gives one weight to all the elements of `range`.
    pub fn is_level(&self, range: &Range<usize>) -> bool {
        let grain_of = |index: usize| (index - self.range.start) / self.grain;
        self.before.is_empty() || grain_of(range.start) == grain_of(range.end - 1)
    }

    /// The weight of `range` over that of as many average elements.
    pub fn relative(&self, range: &Range<usize>) -> f64 {
        let mean = self.before(self.range.end) / self.range.len() as f64;
        (self.before(range.end) - self.before(range.start)) / (mean * range.len() as f64)
    }

    /// The bounds of at most `parts` non-empty pieces, each starting a whole number of `unit`s in.
    pub fn cut(&self, range: Range<usize>, parts: usize, unit: usize) -> Vec<usize> {
        let units = range.len().div_ceil(unit);
        let parts = parts.min(units);
        let index = |units: usize| range.end.min(range.start + units * unit);
        if self.before.is_empty() {
            // The longer pieces come last, where the final unit may be short.
            let longer_from = parts - units % parts;
            let bound = |part: usize| part * (units / parts) + part.saturating_sub(longer_from);
            return (0..=parts).map(|part| index(bound(part))).collect();
        }
        let before = |units: usize| self.before(index(units));
        let (mut bounds, mut taken) = (vec![range.start], 0);
        for parts_left in (2..=parts).rev() {
            // Aiming afresh each time stops one heavy element from starving the next pieces.
            let aim = before(taken) + (before(units) - before(taken)) / parts_left as f64;
            let falls_short = |end: usize| before(end).midpoint(before(end + 1)) < aim;
            let (mut low, mut high) = (taken + 1, units + 1 - parts_left);
            // The predictor cuts a long list millions of times, so the search starts near its end.
            let guess = (self.index_at(aim).saturating_sub(range.start) / unit).clamp(low, high);
            if guess > low && falls_short(guess - 1) {
                low = guess;
            }
            if guess + 1 < high && !falls_short(guess + 1) {
                high = guess + 1;
            }
            while low < high {
                let middle = low.midpoint(high);
                if falls_short(middle) {
                    low = middle + 1;
                } else {
                    high = middle;
                }
            }
            taken = low;
            bounds.push(index(taken));
        }
        bounds.push(range.end);
        bounds
    }

    /// About where the weight so far reaches `weight`.
    fn index_at(&self, weight: f64) -> usize {
        let grain = self.before[1..self.before.len() - 1].partition_point(|end| *end < weight);
        let (low, high) = (self.before[grain], self.before[grain + 1]);
        let within = (weight - low) / (high - low) * self.grain as f64;
        self.range.start + grain * self.grain + (within as usize).min(self.grain)
    }

    fn before(&self, index: usize) -> f64 {
        let offset = index - self.range.start;
        let (grain, within) = (offset / self.grain, offset % self.grain);
        match self.before.get(grain..) {
            Some([low, high, ..]) => {
                let grain_len = self.grain.min(self.range.len() - grain * self.grain);
                low + (high - low) * within as f64 / grain_len as f64
            }
            Some([total]) => *total,
            _ => offset as f64,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn pieces_are_non_empty_aligned_and_balanced(
            weights in prop::collection::vec(0.0..10.0_f64, 1..300),
            parts in 1..20_usize,
            unit in 1..5_usize,
            even: bool,
        ) {
            let weight = |index: usize| if even { 1.0 } else { weights[index - 40] };
            let range = 40..40 + weights.len();
            let table = match even {
                true => Weights::even(range.clone()),
                false => Weights::from_fn(range.clone(), &|index| Ok(weight(index))).unwrap(),
            };
            let bounds = table.cut(range.clone(), parts, unit);
            let pieces = parts.min(weights.len().div_ceil(unit));
            prop_assert_eq!(bounds.len(), pieces + 1);
            prop_assert_eq!(bounds[0]..bounds[pieces], range.clone());
            let fair = range.map(weight).sum::<f64>() / pieces as f64;
            let slack = unit as f64 * if even { 1.0 } else { 20.0 };
            for piece in bounds.windows(2) {
                prop_assert!(piece[0] < piece[1] && (piece[0] - 40) % unit == 0);
                prop_assert!((piece[0]..piece[1]).map(weight).sum::<f64>() <= fair + slack);
            }
        }
    }

    #[test]
    fn a_long_triangular_list_is_halved_by_area() {
        let table = Weights::from_fn(0..1_000_003, &|index| Ok(index as f64)).unwrap();
        let middle = table.cut(table.range(), 2, 1)[1];
        assert!((middle as f64 - 1_000_003.0 / 2_f64.sqrt()).abs() < 2.0, "{middle}");
    }
}
