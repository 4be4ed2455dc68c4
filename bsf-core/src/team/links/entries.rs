//! Links that are made of entries which any rank may hold, and which go straight to their rows.

use super::Links;
use super::pattern::Pattern;
use crate::engine::reads::Survey;
use crate::error::Result;
use crate::process::huge_pages;
use crate::team::gauge::Sight;
use crate::team::list::List;
use crate::team::mail::{Outbox, Stretches, deliver};
use crate::wire::{TypedWire, Wire};
use std::panic::Location;

/// On its way, besides its weight: its target, and its row twice.
pub(super) const BYTES_A_LINK: usize = 16;

/// Links that are on their way to their rows. Numbers travel raw, and a pair of them would not.
pub(super) struct Entries<W> {
    targets: Outbox<usize>,
    weights: Outbox<W>,
}

impl<W: Wire> Entries<W> {
    /// For a list of so many rows.
    pub fn new(rows: usize) -> Self {
        let stretches = Stretches::of(rows);
        Self { targets: Outbox::new(stretches), weights: Outbox::new(stretches) }
    }

    #[inline]
    pub fn push(&mut self, row: usize, target: usize, weight: W) {
        self.targets.push(row, target);
        self.weights.push(row, weight);
    }

    /// Every rank calls this at once. A row gets its entries in the list order of the ranks, and
    /// those of one rank in the order of its `parts`.
    pub fn into_links(parts: Vec<Self>, rows: &List, to: &List) -> Result<Links<W>> {
        let (mut targets, mut weights): (Vec<_>, Vec<_>) =
            parts.into_iter().map(|part| (part.targets, part.weights)).unzip();
        let sorted = deliver(rows, &mut targets)?;
        drop(targets);
        let mut survey = Survey::new(std::slice::from_ref(&to.0.own));
        for row in sorted.bounds.windows(2) {
            survey.add(&sorted.values[row[0]..row[1]])?;
        }
        drop(sorted);
        let weights = deliver(rows, &mut weights)?.values;
        Ok(Links { pattern: Pattern::new(rows, to, vec![survey.finish()])?, weights })
    }
}

impl<W: Wire> Links<W> {
    /// The same links the other way. Each element has them in the list order of their sources.
    #[track_caller]
    #[must_use]
    pub fn transpose(&self) -> Self {
        let Pattern { from, to, id, reads, .. } = &self.pattern;
        let (wire, mut bytes, mut copies) = (TypedWire::of(), Vec::new(), Vec::new());
        let transpose = || {
            let bytes_a_link = BYTES_A_LINK + size_of::<W>();
            from.0.crew.show(|| Sight::Need((bytes_a_link * self.weights.len()) as f64))?;
            if let Some(gauge) = from.0.crew.surveyor() {
                gauge.see(Sight::Transposed { reads, to: &to.0.weights, bytes_a_link })?;
            }
            let mut entries = Entries::new(to.len());
            for (offset, source) in from.0.own.clone().enumerate() {
                let row = reads.bounds[offset]..reads.bounds[offset + 1];
                // A weight need not be `Clone`.
                bytes.clear();
                wire.encode_onto(&self.weights[row.clone()], &mut bytes)?;
                wire.append(&bytes, row.len(), &mut copies)?;
                for (place, weight) in reads.places[row].iter().zip(copies.drain(..)) {
                    entries.push(reads.index_of(*place, to.0.own.start), source, weight);
                }
            }
            Entries::into_links(vec![entries], to, from)
        };
        from.pass(Location::caller(), *id, || huge_pages::backing(transpose))
    }
}
