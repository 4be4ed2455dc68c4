//! The engine's unit of work: one visit to each element of a list.

use crate::schedule::Making;
use crate::value::Partial;
use arrayvec::ArrayVec;
use std::ops::Range;

/// All that the engine is told of the user's code. `D` is what each piece of the list holds.
pub(crate) struct Pass<'a, D> {
    /// Visits the elements of some runs of one piece, and gives their partial, if they have one.
    /// Any thread of the process may call it, for any piece.
    pub work: &'a (dyn Fn(&D, Runs) -> Option<Partial> + Sync),
    pub fold: Fold<'a>,
    pub making: Making,
}

/// Folds the partials of two adjacent spans of the list, the earlier one first.
pub(crate) type Fold<'a> = &'a (dyn Fn(Partial, Partial) -> Partial + Sync);

/// Consecutive elements, cut into runs. The kernel folds each run in one go.
#[doc(hidden)]
#[derive(Clone)]
pub struct Runs {
    /// In the list's indices.
    pub(crate) elements: Range<usize>,
    /// Of each run but the last.
    pub(crate) run_len: usize,
    /// They are cut for balance alone, so their bits need not be those of any release.
    pub(crate) are_blocks: bool,
}

/// Enough for 2³² runs.
const MOST_TREES: usize = 32;

impl Runs {
    pub(crate) fn one(elements: Range<usize>) -> Self {
        Self { run_len: elements.len().max(1), elements, are_blocks: false }
    }

    /// Folds the partials that `of_run` makes, with the parentheses that a
    /// [`Forest`](super::forest::Forest) would give them if they came one by one: into the largest
    /// perfect binary trees, and those from the left. It is generic so that a short run costs little.
    #[inline(always)]
    pub(crate) fn fold<P>(
        &self,
        mut of_run: impl FnMut(Range<usize>) -> Option<P>,
        fold: impl Fn(P, P) -> P,
    ) -> Option<P> {
        let Range { mut start, end } = self.elements;
        let (mut trees, mut done) = (ArrayVec::<_, MOST_TREES>::new(), 0_usize);
        while start < end {
            let run = start..end.min(start + self.run_len);
            (start, done) = (run.end, done + 1);
            let mut tree = of_run(run);
            // The trees have as many runs as the bits of `done` say, so they join as those carry.
            for _ in 0..done.trailing_zeros() {
                tree = merged(trees.pop().flatten(), tree, &fold);
            }
            if start == end && trees.is_empty() {
                return tree;
            }
            trees.push(tree);
        }
        trees.iter_mut().filter_map(Option::take).reduce(fold)
    }
}

/// Folds partials that may be absent.
#[inline(always)]
pub(crate) fn merged<P>(left: Option<P>, right: Option<P>, fold: impl Fn(P, P) -> P) -> Option<P> {
    match (left, right) {
        (Some(left), Some(right)) => Some(fold(left, right)),
        (left, right) => left.or(right),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::forest::Forest;
    use crate::schedule::Grouping;

    #[test]
    fn runs_get_the_same_parentheses_at_once_as_one_by_one() {
        let name = |run: Range<usize>| (!run.contains(&20)).then(|| format!("{run:?}"));
        let fold = |left, right| format!("({left} {right})");
        for (len, run_len) in (1..70).flat_map(|len| [(len, 1), (len, 3), (len, 8)]) {
            let grouping = Grouping::FixedTree { start: 5, block: run_len, len };
            let mut forest = Forest::default();
            for start in (5..5 + len).step_by(run_len) {
                let run = start..(5 + len).min(start + run_len);
                forest.insert(grouping, (run.clone(), name(run)), |a, b| Ok(fold(a, b))).unwrap();
            }
            let at_once = Runs { run_len, ..Runs::one(5..5 + len) }.fold(name, fold);
            assert_eq!(forest.0, [(5..5 + len, at_once)]);
        }
    }
}
