//! Turns a column of partials into the fold up to and including each.
//!
//! The list is cut into runs, which under `--reproducible` are its fixed blocks. Each is scanned by
//! itself, and then the fold of all that comes before it is folded into each of its values. That
//! has the parentheses of a [`Forest`], and so it too is the same on any layout.

use super::column::Column;
use super::gauge::Sight;
use super::list::List;
use crate::engine::forest::{Forest, Tree};
use crate::engine::messages::parcels::Parcels;
use crate::engine::pass::Fold;
use crate::error::Result;
use crate::schedule::{Cargo, Phase, Whose};
use crate::transport::Envelope;
use crate::value::{Erased, Holds, Partial};
use crate::wire::{self, AnyWire, TypedWire, Wire};
use std::cell::RefCell;
use std::ops::Range;

/// Every rank calls this at once.
pub(super) fn in_place<P: Wire + Clone>(
    column: &mut Column<P>,
    fold: &(impl Fn(P, P) -> P + Sync),
) -> Result<()> {
    let (list, crew) = (&column.list, &column.list.0.crew);
    let (spans, mut rest) = (runs(list), &mut column.cells[..]);
    let cut = |span: &Range<usize>| rest.split_off_mut(..span.len()).expect("runs cover the share");
    let mut runs = Vec::from_iter(spans.iter().map(cut));

    let scan_run = |run: &mut &mut [P]| {
        let mut total = run[0].clone();
        for value in &mut run[1..] {
            total = fold(total, value.clone());
            value.clone_from(&total);
        }
        Ok(Some(Partial::hold(total)))
    };
    let totals = crew.threads.map(runs.iter_mut().collect(), crew.location.get(), &scan_run)?;
    crew.stopwatch.borrow_mut().charge(Phase::Map);

    if let Some(site) = crew.location.get().call {
        crew.show(|| Sight::Total { site, bytes: size_of::<P>() })?;
    }
    let folds = Folds {
        list,
        wire: TypedWire::<P>::of().erased(),
        fold: &|left, right| Partial::hold(fold(left.take(), right.take())),
        copy: &|partial| Partial::hold(partial.view().get::<P>().clone()),
    };
    let befores = folds.before_each(spans.into_iter().zip(totals).collect())?;
    crew.stopwatch.borrow_mut().charge(Phase::Reduce);

    let prefixed = runs.into_iter().zip(befores);
    let prefixed = prefixed.filter_map(|(run, before)| Some((run, before?.take::<P>())));
    crew.threads.map(prefixed.collect(), crew.location.get(), &|(run, before)| {
        run.iter_mut().for_each(|value| *value = fold(before.clone(), value.clone()));
        Ok(())
    })?;
    crew.stopwatch.borrow_mut().charge(Phase::Map);
    Ok(())
}

/// Those of this rank's share. Timing changes none of them.
fn runs(list: &List) -> Vec<Range<usize>> {
    let cut = |piece: Range<usize>| {
        let len = list.0.blocking.grouping.run_len(&piece);
        piece.clone().step_by(len).map(move |start| start..piece.end.min(start + len))
    };
    list.pieces().into_iter().flat_map(cut).collect()
}

/// The part that does not know the type.
struct Folds<'a> {
    list: &'a List,
    wire: AnyWire<Partial>,
    fold: Fold<'a>,
    copy: &'a dyn Fn(&Partial) -> Partial,
}

impl Folds<'_> {
    /// For each of this rank's `runs`, the fold of all of the list that comes before it.
    fn before_each(&self, runs: Vec<Tree<Partial>>) -> Result<Vec<Option<Partial>>> {
        let mut own = Forest::default();
        for (span, total) in &runs {
            self.add(&mut own, (span.clone(), total.as_ref().map(self.copy)));
        }
        let mut earlier = self.of_earlier_ranks(&own)?;
        let before = |run| {
            let trees = earlier.0.iter().filter_map(|(_, partial)| partial.as_ref());
            let before = trees.map(self.copy).reduce(self.fold);
            self.add(&mut earlier, run);
            before
        };
        Ok(runs.into_iter().map(before).collect())
    }

    /// In each of log K rounds a rank passes on all that it has, and so doubles what the next has.
    fn of_earlier_ranks(&self, own: &Forest<Partial>) -> Result<Forest<Partial>> {
        let (crew, relay) = (&self.list.0.crew, &self.list.0.relay);
        let earlier = RefCell::new(Forest::<Partial>::default());
        let parcels = Parcels {
            pack: &|message| {
                // The relay goes round, from the end of the list to its start.
                let goes_on = relay.place_of_rank(message.from) < relay.place_of_rank(message.to);
                let earlier = earlier.borrow();
                let mut all = Forest::default();
                for (span, partial) in earlier.0.iter().chain(&own.0).filter(|_| goes_on) {
                    self.add(&mut all, (span.clone(), partial.as_ref().map(self.copy)));
                }
                let encode = |(span, partial): Tree<Partial>| {
                    let bytes = partial.map(|partial| self.wire.to_bytes(partial.view()));
                    Ok((span, bytes.transpose()?))
                };
                wire::pack(&all.drain().map(encode).collect::<Result<Vec<_>>>()?)
            },
            unpack: &|_, bytes| {
                for (span, bytes) in wire::unpack::<Vec<Tree<Vec<u8>>>>(bytes)? {
                    let partial = bytes.map(|bytes| self.wire.decode(&bytes)).transpose()?;
                    self.add(&mut earlier.borrow_mut(), (span, partial));
                }
                Ok(())
            },
        };
        let shipment = relay.shipment(Cargo::Prefixes, Whose::Rank(crew.rank()));
        crew.link().once(&shipment, &parcels, Envelope::default())?;
        Ok(earlier.into_inner())
    }

    fn add(&self, forest: &mut Forest<Partial>, tree: Tree<Partial>) {
        forest.add(self.list.0.blocking.grouping, tree, self.fold);
    }
}
