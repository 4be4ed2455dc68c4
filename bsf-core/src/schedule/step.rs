//! An iteration as data. The farm carries these steps out, the predictor adds them up and the
//! simulator prints them.

use std::ops::Range;

pub(crate) enum Step {
    Pass(Pass),
    /// Each rank that holds a share maps and folds it.
    Map,
    /// The master computes the next state.
    Compute,
}

/// What the messages of a pass carry.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Cargo {
    /// No value, but flags that must get around.
    Notice,
    State,
    /// The receiver folds them into what it holds.
    Partials,
}

/// One kind of cargo on its way through the ranks.
pub(crate) struct Pass {
    pub cargo: Cargo,
    /// By rising level.
    transfers: Vec<Transfer>,
}

#[derive(Clone, Debug)]
pub(crate) struct Transfer {
    pub from: usize,
    pub to: usize,
    /// The elements whose fold it carries, if it carries partials.
    pub span: Range<usize>,
    /// It waits for those transfers of its two ranks that have lower levels.
    level: usize,
}

/// What a rank does at one time: it starts its sends, then its receives, folds while they are
/// under way, and waits for them. Both ends of a message have it in the same round, so the ranks
/// can't deadlock, even if every send waits for its receive.
#[derive(Clone, Copy)]
pub(crate) struct Round<'a> {
    pub messages: &'a [Transfer],
    /// Messages of the round before, which their receivers now fold in.
    pub folds: &'a [Transfer],
}

impl Pass {
    /// The rank that `rank` hears from first.
    pub fn first_sender(&self, rank: usize) -> Option<usize> {
        self.transfers.iter().find(|transfer| transfer.to == rank).map(|transfer| transfer.from)
    }

    pub fn rounds(&self) -> impl Iterator<Item = Round<'_>> {
        let levels = self.transfers.chunk_by(|one, other| one.level == other.level);
        levels.flat_map(|messages| {
            let folding = Round { messages: &[], folds: messages };
            let folding = (self.cargo == Cargo::Partials).then_some(folding);
            [Round { messages, folds: &[] }].into_iter().chain(folding)
        })
    }
}

/// Whose steps are wanted.
#[derive(Clone, Copy)]
pub(crate) enum Whose {
    Rank(usize),
    Everyones,
}

/// Where a pattern lists its transfers. It lists everyone's, so that no send lacks its receive.
pub(super) struct Transfers {
    whose: Whose,
    kept: Vec<Transfer>,
    /// Of all transfers, kept or not.
    levels: usize,
}

impl Transfers {
    pub fn new(whose: Whose) -> Self {
        Self { whose, kept: Vec::new(), levels: 0 }
    }

    /// The first level after all that has been added.
    pub fn levels(&self) -> usize {
        self.levels
    }

    pub fn add(&mut self, level: usize, from: usize, to: usize, span: Range<usize>) {
        self.levels = self.levels.max(level + 1);
        let is_wanted = match self.whose {
            Whose::Rank(rank) => rank == from || rank == to,
            Whose::Everyones => true,
        };
        // A master that stands in for rank 1 is at both ends of a transfer.
        if is_wanted && from != to {
            self.kept.push(Transfer { from, to, span, level });
        }
    }

    /// The same transfers the other way, last first, which turns a reduction into a broadcast.
    pub fn reversed(mut self) -> Self {
        for Transfer { from, to, level, .. } in &mut self.kept {
            std::mem::swap(from, to);
            *level = self.levels - 1 - *level;
        }
        self
    }

    pub fn carrying(mut self, cargo: Cargo) -> Pass {
        self.kept.sort_by_key(|transfer| transfer.level);
        Pass { cargo, transfers: self.kept }
    }
}
