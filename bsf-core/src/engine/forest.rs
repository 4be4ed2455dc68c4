//! Partials of spans of the list, folded as far as the grouping allows.

use super::pass::Fold;
use crate::error::Result;
use crate::schedule::Grouping;
use crate::value::Partial;
use std::ops::Range;

/// A span of the list and its partial, if it has one.
pub(crate) type Tree<P> = (Range<usize>, Option<P>);

/// Adds `tree` to others that are in list order, and gives its place among them.
pub(crate) fn place<P>(trees: &mut Vec<Tree<P>>, tree: Tree<P>) -> usize {
    let at = trees.partition_point(|(span, _)| span.start < tree.0.start);
    trees.insert(at, tree);
    at
}

/// In list order. Adjacent spans make one tree, or under `--reproducible` a logarithmic number.
#[derive(Clone)]
pub(crate) struct Forest<P>(pub Vec<Tree<P>>);

impl<P> Default for Forest<P> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<P> Forest<P> {
    #[inline]
    pub fn insert(
        &mut self,
        grouping: Grouping,
        tree: Tree<P>,
        fold: impl Fn(P, P) -> Result<P>,
    ) -> Result<()> {
        let trees = &mut self.0;
        let mut at = place(trees, tree);
        loop {
            let joins = |left: usize| matches!(&trees[left..], [(left, _), (right, _), ..] if grouping.joins(left, right));
            let held = || trees.iter().map(|(span, _)| span.len()).sum();
            // To the left first, so that partials that arrive in order are folded in order.
            at = match at.checked_sub(1) {
                Some(before) if joins(before) => before,
                _ if joins(at) => at,
                _ if trees.len() > 1 && grouping.is_complete(held) => 0,
                _ => return Ok(()),
            };
            let (right_span, right) = trees.remove(at + 1);
            let (span, left) = &mut trees[at];
            span.end = right_span.end;
            *left = match (left.take(), right) {
                (Some(left), Some(right)) => Some(fold(left, right)?),
                (left, right) => left.or(right),
            };
        }
    }

    /// How many have been folded in.
    pub fn elements(&self) -> usize {
        self.0.iter().map(|(span, _)| span.len()).sum()
    }

    /// Once it holds the whole list.
    pub fn take_total(&mut self) -> Option<P> {
        debug_assert!(self.0.len() == 1 && self.0[0].0.start == 0, "the total is incomplete");
        self.0.pop().and_then(|(_, total)| total)
    }

    pub fn drain(&mut self) -> impl Iterator<Item = Tree<P>> {
        self.0.drain(..)
    }
}

impl Forest<Partial> {
    #[inline]
    pub fn add(&mut self, grouping: Grouping, tree: Tree<Partial>, fold: Fold) {
        if self.0.is_empty() {
            return self.0.push(tree);
        }
        self.insert(grouping, tree, |left, right| Ok(fold(left, right)))
            .expect("it can only panic");
    }
}
