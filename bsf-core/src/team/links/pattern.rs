//! Where links lead, whatever their weights are.

use crate::engine::messages::halo::Correspondents;
use crate::engine::messages::link::Script;
use crate::engine::reads::{Reads, Survey};
use crate::error::Result;
use crate::schedule::{self, Cargo, Whose};
use crate::team::gauge::Sight;
use crate::team::list::List;
use crate::team::passes::Halo;
use std::ops::Range;

pub(super) struct Pattern {
    pub from: List,
    pub to: List,
    pub id: u64,
    /// Of this rank's share of `from`.
    pub reads: Reads,
    pub halo: Halo,
}

impl Pattern {
    /// Every rank calls this at once. `parts` are those of its pieces.
    pub fn new(from: &List, to: &List, mut parts: Vec<Reads>) -> Result<Self> {
        if parts.is_empty() {
            parts.push(Survey::new(std::slice::from_ref(&to.0.own)).finish());
        }
        let (crew, reads) = (&from.0.crew, Reads::join(parts)?);
        crew.show(|| Sight::Links(&reads))?;
        let correspondents = Correspondents::meet(&crew.link(), &to.0.relay, &reads)?;
        let halo =
            schedule::Halo { borders: correspondents.borders(crew.rank()), is_fenced: false };
        let script =
            Script::new(&halo.shipment(Cargo::Values, Whose::Rank(crew.rank())), crew.rank());
        let inner_and_rim = (!script.is_empty()).then(|| {
            let (own, inner) = (&from.0.own, inner(&reads, from));
            let rim = [own.start..inner.start, inner.end..own.end];
            [from.region(&[inner]), from.region(&rim)]
        });
        let halo = Halo { correspondents, script, inner_and_rim };
        Ok(Self { from: from.clone(), to: to.clone(), id: crew.calls.get(), reads, halo })
    }
}

/// The longest stretch of the share that reads no other rank's values, in whole blocks of
/// `--reproducible`. With the stretches on both sides of it, the fold stays in list order.
fn inner(reads: &Reads, from: &List) -> Range<usize> {
    let (own, unit) = (&from.0.own, from.0.blocking.grouping.unit());
    let (mut longest, mut start) = (0..0, 0);
    for block in (0..own.len()).step_by(unit).map(|start| start..own.len().min(start + unit)) {
        if reads.of(block.clone()).iter().any(|place| *place as usize >= reads.held) {
            start = block.end;
        } else if block.end - start > longest.len() {
            longest = start..block.end;
        }
    }
    own.start + longest.start..own.start + longest.end
}
