//! Where the parentheses go in the fold of the whole list.

use std::ops::Range;

/// How the kernel goes through a run, which decides how much it costs to start one.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) enum Traversal {
    #[default]
    InOrder,
    Fused,
    Interleaved,
}

#[derive(Clone, Copy)]
pub(crate) enum Grouping {
    /// Wherever the shares happen to end.
    Free,
    /// The `len` elements from `start` on are cut into blocks, which are the leaves of a binary
    /// tree. It does not depend on who maps which.
    FixedTree { start: usize, block: usize, len: usize },
}

impl Grouping {
    /// Results under `--reproducible` depend on this rule, so it never changes.
    ///
    /// Short blocks can be shared among more workers, and long ones cost fewer starts and merges.
    /// Both their length and their number grow as √len, as K_BSF commonly does.
    pub fn fixed_tree(len: usize, traversal: Traversal) -> Self {
        let block = match traversal {
            Traversal::InOrder => len.isqrt() / 4,
            Traversal::Fused => len.isqrt(),
            Traversal::Interleaved => len.isqrt() * 4,
        };
        Self::FixedTree { start: 0, block: block.min(len / 32).next_power_of_two(), len }
    }

    /// Shares start at multiples of this.
    pub fn unit(self) -> usize {
        match self {
            Self::Free => 1,
            Self::FixedTree { block, .. } => block,
        }
    }

    /// Of each of the runs in `span` that the kernel folds in one go.
    pub fn run_len(self, span: &Range<usize>) -> usize {
        match self {
            Self::Free => span.len(),
            Self::FixedTree { block, .. } => block,
        }
    }

    /// The fewest pieces that `range` can be folded into without its neighbours.
    pub fn spans(self, range: Range<usize>) -> impl Iterator<Item = Range<usize>> {
        cover(range, move |rest| match self {
            Self::Free => rest.len(),
            Self::FixedTree { len, .. } if rest.len() == len => len,
            Self::FixedTree { start, block, .. } => {
                let fits = rest.len().div_ceil(block).ilog2();
                block << fits.min(((rest.start - start) / block).trailing_zeros())
            }
        })
    }

    /// Whether spans that hold so many elements in all may be folded whatever [`Self::joins`]
    /// says, from the left, because they are the whole list.
    pub fn is_complete(self, elements: impl FnOnce() -> usize) -> bool {
        matches!(self, Self::FixedTree { len, .. } if elements() == len)
    }

    /// Whether the partials of two spans may be folded now.
    pub fn joins(self, left: &Range<usize>, right: &Range<usize>) -> bool {
        match self {
            _ if left.end != right.start => false,
            Self::Free => true,
            Self::FixedTree { start, block, .. } => {
                let siblings = left.len() == right.len().next_multiple_of(block);
                siblings && (left.start - start).is_multiple_of(2 * left.len())
            }
        }
    }
}

/// Cuts `rest` into consecutive pieces, each as long as `step` says for what is left.
fn cover(
    mut rest: Range<usize>,
    step: impl Fn(&Range<usize>) -> usize,
) -> impl Iterator<Item = Range<usize>> {
    std::iter::from_fn(move || {
        let start = (!rest.is_empty()).then_some(rest.start)?;
        rest.start = rest.end.min(start + step(&rest));
        Some(start..rest.start)
    })
}
