//! The engine's unit of work: one visit to each element of a list.

use crate::schedule::Making;
use crate::value::Partial;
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
#[derive(Clone)]
pub(crate) struct Runs {
    /// In the list's indices.
    pub elements: Range<usize>,
    /// Of each run but the last.
    pub run_len: usize,
}

impl Runs {
    pub fn one(elements: Range<usize>) -> Self {
        Self { run_len: elements.len().max(1), elements }
    }

    /// Folds the partials that `of_run` makes, with the parentheses that a
    /// [`Forest`](super::forest::Forest) would give them if they came one by one: into the largest
    /// perfect binary trees, and those from the left. It is generic so that a short run costs little.
    #[inline]
    pub fn fold<P>(
        self,
        mut of_run: impl FnMut(Range<usize>) -> Option<P>,
        fold: impl Fn(P, P) -> P,
    ) -> Option<P> {
        let (mut rest, mut total) = (self.elements, None);
        if rest.len() <= self.run_len {
            return of_run(rest);
        }
        while !rest.is_empty() {
            let tree_len = self.run_len << rest.len().div_ceil(self.run_len).ilog2();
            let tree = Tree { start: rest.start, len: tree_len, end: rest.end };
            total = merged(total, tree.fold(self.run_len, &mut of_run, &fold), &fold);
            rest.start = rest.end.min(rest.start + tree_len);
        }
        total
    }
}

/// A power of two of runs, the last of which `end` may cut short.
#[derive(Clone, Copy)]
struct Tree {
    start: usize,
    len: usize,
    end: usize,
}

impl Tree {
    fn fold<P>(
        self,
        run_len: usize,
        of_run: &mut impl FnMut(Range<usize>) -> Option<P>,
        fold: &impl Fn(P, P) -> P,
    ) -> Option<P> {
        if self.len == run_len {
            return of_run(self.start..self.end.min(self.start + run_len));
        }
        let len = self.len / 2;
        let left = Self { len, ..self }.fold(run_len, of_run, fold);
        let right = Self { start: self.start + len, len, ..self }.fold(run_len, of_run, fold);
        merged(left, right, fold)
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
            let at_once = Runs { elements: 5..5 + len, run_len }.fold(name, fold);
            assert_eq!(forest.0, [(5..5 + len, at_once)]);
        }
    }
}
