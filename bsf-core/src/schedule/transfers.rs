//! Where a pattern lists its transfers. It lists everyone's, so that no send lacks its receive.

use super::step::{Cargo, Shipment, Transfer};
use crate::sort;
use std::ops::Range;

/// Whose steps are wanted.
#[derive(Clone, Copy)]
pub(crate) enum Whose {
    Rank(usize),
    Everyones,
}

/// Each has a level, and comes after those of its two ranks that have lower ones.
#[derive(Clone)]
pub(super) struct Transfers {
    whose: Whose,
    /// Their rounds are levels, until the cargo is known.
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

    /// `span` is the elements whose fold it carries, and `part` its fraction of each wave.
    pub fn add(
        &mut self,
        level: usize,
        from: usize,
        to: usize,
        span: Range<usize>,
        part: Range<f64>,
    ) {
        self.levels = self.levels.max(level + 1);
        let is_wanted = match self.whose {
            Whose::Rank(rank) => rank == from || rank == to,
            Whose::Everyones => true,
        };
        if is_wanted && from != to {
            self.kept.push(Transfer { from, to, span, part, is_total: false, round: level });
        }
    }

    /// The same transfers the other way, last first: a reduction for a broadcast, and back.
    pub fn reversed(mut self) -> Self {
        for Transfer { from, to, round, .. } in &mut self.kept {
            std::mem::swap(from, to);
            *round = self.levels - 1 - *round;
        }
        self
    }

    /// Follows a reduction with transfers that spread its total, the fold of `list`.
    pub fn then_spreading(mut self, spreading: Self, list: Range<usize>) -> Self {
        let later = |transfer: Transfer| Transfer {
            span: list.clone(),
            is_total: true,
            round: self.levels + transfer.round,
            ..transfer
        };
        self.kept.extend(spreading.kept.into_iter().map(later));
        self.levels += spreading.levels;
        self
    }

    pub fn carrying(mut self, cargo: Cargo, waves: usize) -> Shipment {
        // A rank starts with its next neighbour, or all would queue at one receiver after another.
        let wraps_round = |transfer: &Transfer| matches!(self.whose, Whose::Rank(rank) if transfer.to < rank && transfer.from == rank);
        sort::by_key(&mut self.kept, |transfer| (transfer.round, wraps_round(transfer)));
        if cargo.is_folded() {
            // What arrives in one round is folded in the next, and only then passed on.
            self.kept.iter_mut().for_each(|transfer| transfer.round *= 2);
        }
        Shipment { cargo, waves, transfers: self.kept }
    }
}
