//! Carries out a program's pass on the engine. Nothing here knows the user's types.

use super::audit::{Regrouping, Seen};
use super::column::Column;
use super::crew::Crew;
use super::gauge::{Gauge, Sight};
use super::list::{List, Region};
use super::station::{PartialType, Sign, Station};
use super::surveys::{self, STRETCHES};
use crate::engine::column::Crossing;
use crate::engine::messages::halo::Correspondents;
use crate::engine::messages::link::Script;
use crate::engine::pass::{Fold, Pass, Runs};
use crate::engine::reads::Reads;
use crate::engine::stealer::{Errand, Stealer, Timing};
use crate::error::{Error, Result, Site};
use crate::process::locks::Unpoisoned;
use crate::schedule::{Extent, Level, Making, Phase};
use crate::transport::mixed;
use crate::value::{Erased, Partial, Ref};
use std::cell::{Cell, RefCell, RefMut};
use std::ops::Range;
use std::sync::Mutex;

/// A longer partial costs more to make for the rim than overlapping can save.
const LONGEST_OVERLAPPED_PARTIAL: usize = 4096;
/// `check` regroups the partials of a call so many times.
const REGROUPINGS: usize = 4;

/// One of the things that a pass is given.
pub struct Operand<'a> {
    pub(super) list: &'a List,
    /// The same on every rank.
    pub(super) id: u64,
    pub(super) role: Role<'a>,
}

pub(super) enum Role<'a> {
    Read,
    Written(&'a dyn Checked),
    /// A column that is read through links.
    Linked(&'a Halo, &'a dyn Crossing, Reach<'a>),
}

/// Where some links lead.
#[derive(Clone, Copy)]
pub(super) struct Reach<'a> {
    pub id: u64,
    pub reads: &'a Reads,
    pub to: &'a List,
}

/// What one rank does to get the values that some links lead to.
pub(super) struct Halo {
    pub correspondents: Correspondents,
    pub script: Script,
    /// The elements that need none of them, and the others. `None` if this rank has no border.
    pub inner_and_rim: Option<[Region; 2]>,
}

pub(super) trait Checked {
    /// Lets `check` see the values, if they are numbers.
    fn show_to_check(&self);
}

impl<T> Checked for Column<T> {
    fn show_to_check(&self) {
        let crew = &self.list.0.crew;
        if let Some(bytes) = crew.audit.as_ref().and_then(|_| self.cells.as_bytes()) {
            crew.note(Seen::Column(self.made_at), crc32fast::hash(bytes));
        }
    }
}

/// All that a pass is given.
pub trait Operands {
    /// Shows `visit` each in turn.
    #[doc(hidden)]
    fn each<'s>(&'s self, visit: &mut dyn FnMut(Operand<'s>));
}

/// Visits some runs of elements, and gives their partial. They count from the start of the list.
pub(super) type Work<'a> = &'a (dyn Fn(Runs) -> Option<Partial> + Sync);

/// What a folding pass adds to its [`Work`].
pub(super) struct Folding<'a> {
    pub partial: &'static PartialType,
    pub fold: Fold<'a>,
    /// For `accumulate`: what it starts from, and the type name of the fold.
    pub zero: Option<(Ref<'a>, &'static str)>,
}

/// A pass that is about to be made.
pub(super) struct Call<'a> {
    pub list: &'a List,
    pub site: Site,
    operands: &'a dyn Operands,
    /// A digest of what they are.
    details: u64,
    /// How many are read through links.
    linked: usize,
}

impl<'a> Call<'a> {
    /// Ends the job unless the `operands` are all of one list.
    pub fn new(site: Site, operands: &'a dyn Operands) -> Self {
        let (mut list, mut details, mut linked) = (None::<&List>, 0, 0);
        operands.each(&mut |operand| {
            let first = *list.get_or_insert(operand.list);
            if !first.is(operand.list) {
                let [one, other] = [first, operand.list].map(List::in_words);
                let mistake =
                    format!("a pass visits one list, and this one is given {one} and {other}");
                first.0.crew.refuse(site, mistake);
            }
            details = mixed(details, operand.id);
            linked += usize::from(matches!(operand.role, Role::Linked(..)));
        });
        let Some(list) = list else {
            panic!(
                "the pass at {site} is given only an empty slice of columns; give it their list too"
            )
        };
        Self { list, site, operands, details, linked }
    }

    fn crew(&self) -> &'a Crew {
        &self.list.0.crew
    }

    /// Every rank makes the call. `more` tells apart what it is given besides its operands.
    #[inline]
    pub fn make<T>(&self, more: u64, body: impl FnOnce() -> Result<T>) -> T {
        self.list.pass(self.site, mixed(self.details, more), || {
            if let Some(gauge) = self.crew().surveyor() {
                self.show_links(gauge)?;
            }
            let made = body()?;
            if self.crew().audit.is_some() {
                self.show_to_check();
            }
            Ok(made)
        })
    }

    #[cold]
    fn show_links(&self, gauge: &dyn Gauge) -> Result<()> {
        let mut outcome = Ok(());
        self.operands.each(&mut |operand| {
            if let (Role::Linked(_, values, Reach { id, reads, to }), Ok(())) =
                (operand.role, &outcome)
            {
                outcome = gauge.see(Sight::Linked { id, reads, to: &to.0.weights, values });
            }
        });
        outcome
    }

    #[cold]
    fn show_to_check(&self) {
        self.operands.each(&mut |operand| {
            if let Role::Written(column) = operand.role {
                column.show_to_check();
            }
        });
    }

    /// The body of a pass that folds nothing.
    pub fn visit_each(&self, work: &(dyn Fn(Range<usize>) + Sync)) -> Result<()> {
        if let Some(gauge) = self.crew().surveyor() {
            return gauge.in_stretches(STRETCHES, &mut |stretch| {
                work(stretch);
                Ok(())
            });
        }
        let mut station = self.station(PartialType::of::<()>(), "");
        let errand = self.errand(self.list.0.blocking.level(Making::Mapped, Some(0)));
        self.on_regions(&mut station.partials.stealer, true, &|stealer, region| {
            stealer.for_each(&|(), elements| work(elements), &mut region.borrow_mut(), errand)
        })
    }

    /// The body of one in which each thread makes something of its whole piece.
    pub fn map_pieces<T: Send>(
        &self,
        make: &(dyn Fn(Range<usize>) -> Result<T> + Sync),
    ) -> Result<Vec<T>> {
        self.exchange_halos(self.linked)?;
        let (crew, pieces) = (self.crew(), self.list.pieces());
        crew.threads.make(pieces.len(), crew.location.get(), &|piece| make(pieces[piece].clone()))
    }

    /// A whole folding pass. Every rank gets the total.
    pub fn fold(&self, work: Work, folding: Folding) -> Partial {
        let (crew, list, fold_name) =
            (self.crew(), &self.list.0, folding.zero.map_or("", |zero| zero.1));
        let extent = folding.zero.map_or(Ok(Extent::default()), |(zero, _)| {
            self.station(folding.partial, fold_name).partials.extent_of(zero)
        });
        // The route depends on the size.
        self.make(extent.as_ref().map_or(0, |extent| extent.items as u64), || {
            let (extent, mut station) = (extent?, self.station(folding.partial, fold_name));
            let making = if folding.zero.is_some() { Making::Accumulated } else { Making::Mapped };
            crew.show(|| Sight::Total { site: self.site, bytes: 0 })?;
            if let Some(gauge) = crew.surveyor() {
                return surveys::fold(
                    gauge,
                    work,
                    (folding.fold, (folding.partial.wire)()),
                    (making, station.reduction),
                    extent.bytes,
                );
            }
            let errand = self.errand(list.blocking.level(making, Some(extent.bytes)));
            let overlaps = extent.bytes <= LONGEST_OVERLAPPED_PARTIAL;
            let mut fold_share = |work: Work, errand: Errand| {
                let pass = Pass { work: &|(), runs| work(runs), fold: folding.fold, making };
                self.on_regions(&mut station.partials.stealer, overlaps, &|stealer, region| {
                    let share = &mut *region.borrow_mut();
                    stealer.run(&pass, share, errand)?;
                    stealer.settle(pass.fold, making, share, errand.level);
                    Ok(())
                })
            };
            match crew.audit {
                None => fold_share(work, errand)?,
                Some(_) => self.regrouping(work, &folding, &mut |work| {
                    fold_share(work, Errand { timing: Timing::Blocks, ..errand })
                })?,
            }
            let (partials, script) = station.route(&list.topology, crew.rank(), extent.bytes);
            if !script.is_empty() {
                crew.with_alarm(|envelope| {
                    partials.exchange(&crew.link(), script, envelope, folding.fold, (extent, true))
                })?;
                crew.stopwatch.borrow_mut().charge(Phase::Reduce);
            }
            let total = partials.stealer.forest.take_total().expect("a list is never empty");
            if crew.audit.is_some() {
                let wire = (folding.partial.wire)();
                crew.note(Seen::Total, wire.digest(&wire.to_bytes(total.view())?));
            }
            Ok(total)
        })
    }

    fn station(&self, partial: &'static PartialType, fold: &'static str) -> RefMut<'a, Station> {
        let (list, sign) = (&self.list.0, Sign { site: self.site, partial, fold });
        RefMut::map(list.stations.borrow_mut(), |stations| {
            let at =
                stations.iter().position(|station| station.sign.is(&sign)).unwrap_or_else(|| {
                    let all_have_shares = list.relay.0.iter().all(|(_, share)| !share.is_empty());
                    stations.push(Station::new(sign, list.blocking.grouping, all_have_shares));
                    stations.len() - 1
                });
            &mut stations[at]
        })
    }

    fn errand(&self, level: Level) -> Errand {
        let crew = self.crew();
        let is_timed = crew.threads.count() > 1 && !crew.stopwatch.borrow().skips_this_iteration();
        let timing = if is_timed { Timing::Threads } else { Timing::Off };
        Errand { location: crew.location.get(), job: 0, level, timing }
    }

    /// Gets the values that the pass reads through links, and has `run` cover the rank's share. If
    /// it `overlaps`, the elements that need none of the last links' values don't wait for them.
    fn on_regions(
        &self,
        stealer: &mut Stealer,
        overlaps: bool,
        run: &dyn Fn(&mut Stealer, &Region) -> Result<()>,
    ) -> Result<()> {
        let (crew, stealer) = (self.crew(), RefCell::new(stealer));
        let run = |region: &Region| {
            if !region.borrow().home.is_empty() {
                run(&mut stealer.borrow_mut(), region)?;
                crew.stopwatch.borrow_mut().end_pass(&mut stealer.borrow_mut(), None);
            }
            Ok(())
        };
        let last = self.exchange_halos(self.linked.saturating_sub(overlaps.into()))?;
        let Some((Halo { correspondents, script, inner_and_rim: Some([inner, rim]) }, values)) =
            last
        else {
            return run(&self.list.0.whole);
        };
        let inner = Cell::new(Some(inner));
        let meanwhile = || {
            let Some(inner) = inner.take() else { return Ok(()) };
            crew.stopwatch.borrow_mut().charge(Phase::Broadcast);
            run(inner)
        };
        correspondents.exchange(&crew.link().doing(&meanwhile), script, values)?;
        crew.stopwatch.borrow_mut().charge(Phase::Broadcast);
        run(rim)
    }

    /// Those of the first `count` operands that are read through links. Gives any that is left.
    fn exchange_halos(&self, count: usize) -> Result<Option<(&'a Halo, &'a dyn Crossing)>> {
        let (mut outcome, mut left_to_do) = (Ok::<_, Error>(None), count);
        if self.linked == 0 {
            return outcome;
        }
        self.operands.each(&mut |operand| match (operand.role, &outcome) {
            (Role::Linked(halo, values, _), Ok(_)) if left_to_do == 0 => {
                outcome = Ok(Some((halo, values)))
            }
            (Role::Linked(halo, values, _), Ok(_)) => {
                left_to_do -= 1;
                let link = self.crew().link();
                outcome = halo.correspondents.exchange(&link, &halo.script, values).map(|()| None);
                self.crew().stopwatch.borrow_mut().charge(Phase::Broadcast);
            }
            _ => {}
        });
        outcome
    }

    /// For `check`: runs the pass, and folds the first three of its partials in both ways.
    #[cold]
    fn regrouping(
        &self,
        work: Work,
        folding: &Folding,
        run: &mut dyn FnMut(Work) -> Result<()>,
    ) -> Result<()> {
        let (audit, wire) =
            (self.crew().audit.as_ref().expect("it is watched"), (folding.partial.wire)());
        let done = audit.borrow().regroupings.iter().filter(|done| done.call == self.site).count();
        if done >= REGROUPINGS {
            return run(work);
        }
        let first = Mutex::new(Vec::new());
        run(&|runs| {
            let (start, partial) = (runs.elements.start, work(runs)?);
            let first = &mut *first.lock().unpoisoned();
            first.extend(wire.to_bytes(partial.view()).map(|bytes| (start, bytes)));
            crate::sort::by_key(first, |(start, _)| *start);
            first.truncate(3);
            Some(partial)
        })?;
        let Ok(first) = <[_; 3]>::try_from(first.into_inner().unpoisoned()) else { return Ok(()) };
        let copy = |at: usize| wire.decode(&first[at].1);
        let (fold, json) =
            (folding.fold, |partial: Partial| (folding.partial.json)(partial.view()));
        let totals =
            [fold(fold(copy(0)?, copy(1)?), copy(2)?), fold(copy(0)?, fold(copy(1)?, copy(2)?))];
        let partials = [copy(0)?, copy(1)?, copy(2)?].map(json);
        let regrouping = Regrouping { call: self.site, partials, totals: totals.map(json) };
        audit.borrow_mut().regroupings.push(regrouping);
        Ok(())
    }
}
