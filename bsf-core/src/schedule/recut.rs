//! Cuts the list again from measured times.

use bytemuck::{Pod, Zeroable};

/// A cut that takes this much longer than the best is as good, and may move far fewer elements.
const SLACK: f64 = 1.01;
const BISECTIONS: usize = 24;

/// Whole blocks, from the end of the stretch before.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Stretch {
    pub end: usize,
    /// Of an iteration, on the rank that has them now.
    pub seconds: f64,
}

#[derive(Debug)]
pub(crate) struct Recut {
    /// Share `i` is `bounds[i]..bounds[i + 1]`.
    pub bounds: Vec<usize>,
    /// That the slowest share should take.
    pub seconds: f64,
}

/// The cut nearest to `bounds` whose slowest share is about as quick as can be, where share `i` has
/// from one stretch to `most[i]` elements. `stretches` cover the list in order.
pub(crate) fn recut(stretches: &[Stretch], bounds: &[usize], most: &[usize]) -> Option<Recut> {
    let marks = Marks::of(stretches, most);
    let (mut too_quick, mut enough) = (0.0, marks.seconds[stretches.len()]);
    for _ in 0..BISECTIONS {
        let middle = f64::midpoint(too_quick, enough);
        *(if marks.can_cut(middle) { &mut enough } else { &mut too_quick }) = middle;
    }
    let cuts = marks.nearest(bounds, enough * SLACK)?;
    let seconds = cuts.windows(2).map(|cuts| marks.seconds[cuts[1]] - marks.seconds[cuts[0]]);
    Some(Recut {
        seconds: seconds.fold(0.0, f64::max),
        bounds: cuts.iter().map(|cut| marks.elements[*cut]).collect(),
    })
}

/// The places where the list may be cut, with what lies before each.
struct Marks<'a> {
    elements: Vec<usize>,
    seconds: Vec<f64>,
    most: &'a [usize],
}

impl<'a> Marks<'a> {
    fn of(stretches: &[Stretch], most: &'a [usize]) -> Self {
        let (mut elements, mut seconds) = (vec![0], vec![0.0]);
        for stretch in stretches {
            elements.push(stretch.end);
            seconds.push(seconds[seconds.len() - 1] + stretch.seconds);
        }
        Self { elements, seconds, most }
    }

    fn last(&self) -> usize {
        self.elements.len() - 1
    }

    /// The last mark that `share` can reach from `start`, and leave a stretch to each later share.
    fn reach(&self, share: usize, start: usize, seconds: f64) -> usize {
        let by_time = self.seconds.partition_point(|end| end - self.seconds[start] <= seconds);
        let furthest = self.elements[start].saturating_add(self.most[share]);
        let by_memory = self.elements.partition_point(|end| *end <= furthest);
        (by_time.min(by_memory) - 1).min(self.last() + share + 1 - self.most.len())
    }

    /// The same backwards.
    fn reach_back(&self, share: usize, end: usize, seconds: f64) -> usize {
        let by_time = self.seconds.partition_point(|start| self.seconds[end] - start > seconds);
        let furthest = self.elements[end].saturating_sub(self.most[share]);
        by_time.max(self.elements.partition_point(|start| *start < furthest)).max(share)
    }

    fn can_cut(&self, seconds: f64) -> bool {
        let step =
            |start, share| Some(self.reach(share, start, seconds)).filter(|end| *end > start);
        (0..self.most.len()).try_fold(0, step) == Some(self.last())
    }

    fn nearest(&self, bounds: &[usize], seconds: f64) -> Option<Vec<usize>> {
        let mut earliest = vec![self.last(); bounds.len()];
        for share in (1..self.most.len()).rev() {
            earliest[share] = self.reach_back(share, earliest[share + 1], seconds);
        }
        let mut cuts = vec![0];
        for share in 0..self.most.len() {
            let (start, present) =
                (cuts[share], self.elements.partition_point(|end| *end < bounds[share + 1]));
            let (low, high) =
                (earliest[share + 1].max(start + 1), self.reach(share, start, seconds));
            cuts.push((low <= high).then(|| present.clamp(low, high))?);
        }
        Some(cuts)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    fn stretches(seconds: &[f64]) -> Vec<Stretch> {
        (1..).zip(seconds).map(|(end, &seconds)| Stretch { end, seconds }).collect()
    }

    /// By trying every cut.
    fn quickest(seconds: &[f64], most: &[usize]) -> f64 {
        let Some((first, others)) = most.split_first() else {
            return if seconds.is_empty() { 0.0 } else { f64::INFINITY };
        };
        let with = |len: usize| quickest(&seconds[len..], others).max(seconds[..len].iter().sum());
        (1..=seconds.len().min(*first)).map(with).fold(f64::INFINITY, f64::min)
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn the_cut_is_as_quick_as_any_that_fits(
            seconds in prop::collection::vec(prop_oneof![Just(0.001), 0.1..10.0], 12),
            most in prop::collection::vec(3..12_usize, 4),
        ) {
            let cut = recut(&stretches(&seconds), &[0, 3, 6, 9, 12], &most).unwrap();
            prop_assert_eq!([cut.bounds[0], cut.bounds[4]], [0, 12]);
            for (share, most) in cut.bounds.windows(2).zip(&most) {
                prop_assert!((1..=*most).contains(&(share[1] - share[0])));
                prop_assert!(seconds[share[0]..share[1]].iter().sum::<f64>() <= cut.seconds + 1e-9);
            }
            prop_assert!(cut.seconds <= 1.011 * quickest(&seconds, &most));
        }
    }

    #[test]
    fn a_bound_stays_where_moving_it_would_gain_nothing() {
        let seconds = [4.0, 4.0, 0.0, 0.0, 1.0, 1.0, 1.0, 1.0];
        let cut = recut(&stretches(&seconds), &[0, 2, 4, 6, 8], &[8; 4]).unwrap();
        assert_eq!((cut.bounds, cut.seconds), (vec![0, 1, 4, 6, 8], 4.0));
    }
}
