//! The gauge on a program. It gives each moment to a pass, to the time between passes, or to nothing.

use super::allowance::{Allowance, Outlay};
use super::crossing::{self, Post};
use super::entry::{Entry, Survey};
use super::log::{Log, NO_LAP, Stage, Visit};
use crate::error::{Result, Site};
use crate::estimate::measure::Conditions;
use crate::estimate::measure::census::Census;
use crate::process::clock::{Clock, RIVALS, threads_take_turns};
use crate::schedule::{Layout, Weights};
use crate::team::{Apart, Gauge, Sight, TrialLoad};
use std::cell::{RefCell, RefMut};
use std::ops::Range;

pub(super) struct Watch {
    layout: Layout,
    counts: Vec<usize>,
    allowance: Allowance,
    may_survey: bool,
    /// Never borrowed while the program's code runs.
    log: RefCell<Option<Log>>,
}

impl Watch {
    pub fn new(Conditions { budget, layout, counts, .. }: Conditions, may_survey: bool) -> Self {
        let (counts, allowance) = (counts.to_vec(), Allowance::of(budget));
        Self { layout, counts, allowance, may_survey, log: Some(Log::new(budget)).into() }
    }

    fn log(&self) -> RefMut<'_, Log> {
        RefMut::map(self.log.borrow_mut(), |log| log.as_mut().expect("the program is running"))
    }

    pub fn begin_loop(&self) {
        let log = &mut *self.log();
        log.charge();
        log.weighing.scale.ignoring(|| log.entries.clear());
        log.weighing.begin_loop();
        (log.stage, log.last, log.turn) = (Stage::Looping, None, NO_LAP);
        log.clock.lap();
    }

    /// Gives whether to go on.
    pub fn end_turn(&self) -> bool {
        let log = &mut *self.log();
        log.end_turn();
        let has_room =
            self.allowance.admits_bytes("", log.weighing.after_turn(&mut log.laps)).is_ok();
        log.clock.lap();
        has_room && log.laps.still_wanted() > 0
    }

    /// A turn that the program has left may be cut short, so it counts only if it is alone.
    pub fn end_loop(&self) {
        let log = &mut *self.log();
        if std::mem::replace(&mut log.stage, Stage::Over) == Stage::Looping
            && log.laps.all.is_empty()
        {
            log.end_turn();
        }
    }

    /// Once the program has returned. Fails if that was for the budget, before any turn had ended.
    pub fn finish(&self) -> Result<Log> {
        let mut log = self.log.take().expect("it finishes once");
        log.entries.retain(|entry| !entry.history.is_empty());
        log.refusal.take().map_or(Ok(log), Err)
    }

    /// A program that has got through a turn is broken off at the end of another, and not refused.
    fn keep_within(&self, admitted: impl FnOnce(Allowance, &Log) -> Result<()>) -> Result<()> {
        let log = &mut *self.log();
        if !self.may_survey || !log.laps.all.is_empty() {
            return Ok(());
        }
        admitted(self.allowance, log).inspect_err(|refusal| log.refusal = Some(refusal.clone()))
    }

    /// Its time and its memory are not the program's.
    fn aside<T>(&self, work: impl FnOnce() -> T) -> T {
        if self.log().is_aside {
            return work();
        }
        self.log().charge();
        self.log().is_aside = true;
        let before = self.log().weighing.scale.pause();
        let outcome = work();
        let log = &mut *self.log();
        log.weighing.scale.resume(before);
        log.is_aside = false;
        log.seconds_aside += log.clock.seconds();
        outcome
    }

    /// Lends `note` the visit that is being surveyed, its entry, and a blank census of what goes to a list.
    fn survey(
        &self,
        note: impl FnOnce(&mut Visit, &mut Entry, &dyn Fn(&Weights) -> Census) -> Result<()>,
    ) -> Result<()> {
        self.aside(|| {
            let Log { visit: Some(visit), entries, stage: Stage::Looping, .. } = &mut *self.log()
            else {
                return Ok(());
            };
            let list = entries[visit.entry].list.clone().expect("a pass has a list");
            note(visit, &mut entries[visit.entry], &|to| {
                Census::new(&list, to, self.layout, &self.counts)
            })
        })
    }

    fn post(&self, to: &Weights, add: impl FnOnce(&mut Post)) -> Result<()> {
        self.survey(|visit, _, census| {
            let blank = || Post { census: census(to), bytes: 0, encoding_seconds: 0.0 };
            add(visit.post.get_or_insert_with(blank));
            Ok(())
        })
    }

    /// The elements of the pass under way.
    fn len(&self) -> usize {
        let log = self.log();
        let list = log.visit.as_ref().and_then(|visit| log.entries[visit.entry].list.as_ref());
        list.expect("a pass is under way").range().end
    }

    /// One call of `load` can't be broken off, so short ones are tried first.
    fn try_loading(&self, load: &TrialLoad) -> Result<()> {
        let (len, mut a_call) = (self.len(), None);
        let widths = std::iter::successors(Some(1), |width| Some(32 * width));
        let mut to_race = None;
        for width in widths.take_while(|width| *width == 1 || *width <= len / 4) {
            let held = || self.log().weighing.scale.held();
            let (before, mut bytes, mut clock) = (held(), 0.0, Clock::start());
            load(0..width, &mut || bytes = held() - before)?;
            let seconds = clock.seconds();
            let for_elements = seconds - *a_call.get_or_insert(seconds);
            let outlay = |in_all, in_this_pass| Outlay {
                in_all,
                in_this_pass,
                to_come: in_this_pass * (len / width) as f64,
            };
            self.keep_within(|allowance, log| {
                // So much is never the doing of a few large elements, and the next trial is longer.
                let memory = outlay(before, bytes);
                allowance.admits(
                    Outlay { in_this_pass: 8.0 * bytes, ..memory },
                    outlay(log.seconds, for_elements),
                )
            })?;
            if self.allowance.admits_bytes("", before + f64::from(RIVALS) * bytes).is_ok() {
                to_race = Some(width);
            }
        }
        let takes_turns = match to_race {
            Some(width) => threads_take_turns(&|| load(0..width, &mut || {}))?,
            None => false,
        };
        let (log, a_call) = (&mut *self.log(), a_call.unwrap_or(0.0));
        log.loading.takes_turns |= takes_turns;
        if log.stage == Stage::Loading {
            (log.loading.a_call, log.loading_passes) =
                (log.loading.a_call + a_call, log.loading_passes - a_call);
        }
        Ok(())
    }
}

impl Gauge for Watch {
    fn enter(&self, site: Site, list: &Weights) {
        let log = &mut *self.log();
        log.charge();
        let entry = log.entry(site, Some(list));
        // The squares become rare, and keep step with no cycle.
        let visits = log.entries[entry].visits;
        let is_due =
            visits.isqrt().pow(2) == visits && (visits == 1 || log.seconds_aside < log.seconds);
        let survey = (self.may_survey && is_due).then(Survey::default);
        log.longest = log.longest.max(list.range().end);
        log.weighing.before_pass(survey.is_some());
        log.visit = Some(Visit { entry, seconds: 0.0, survey, post: None });
        log.clock.lap();
    }

    fn leave(&self) -> Result<()> {
        self.log().charge();
        let Visit { entry, seconds, survey, post } =
            self.log().visit.take().expect("a pass is under way");
        {
            let log = &mut *self.log();
            let tally = &mut log.entries[entry].tally;
            match survey {
                Some(_) => tally.surveyed_work += seconds,
                None => {
                    (tally.timed, tally.timed_work) =
                        (tally.timed + 1.0, tally.timed_work + seconds)
                }
            }
            log.loading_passes += if log.stage == Stage::Loading { seconds } else { 0.0 };
            log.last = Some(entry);
        }
        let mut held = 0.0;
        if let Some(mut survey) = survey {
            held = self.log().weighing.after_pass();
            self.log().clock.lap();
            self.aside(|| {
                post.into_iter().for_each(|post| survey.add_halo(post.finish()));
                self.log().entries[entry].surveys.push(survey);
            });
        }
        self.keep_within(|allowance, log| {
            allowance
                .admits_bytes("needs at least", held)
                .and(allowance.admits_seconds(log.seconds))
        })
    }

    fn surveys(&self) -> bool {
        self.log().visit.as_ref().is_some_and(|visit| visit.survey.is_some())
    }

    fn in_stretches(
        &self,
        count: usize,
        work: &mut dyn FnMut(Range<usize>) -> Result<()>,
    ) -> Result<()> {
        let (len, is_first_turn) = (self.len(), self.log().laps.all.is_empty());
        let grain = len.div_ceil(count);
        let mut costs = self.aside(|| vec![0.0; len.div_ceil(grain)]);
        // Bytes and seconds. The time that weighing takes is not the pass's.
        let spent = || {
            let log = &mut *self.log();
            log.charge();
            let held = if is_first_turn { log.weighing.scale.held() } else { 0.0 };
            log.clock.lap();
            [held, log.seconds]
        };
        let (at_first, mut start) = (spent(), 0);
        while start < len {
            // A first turn starts small, to see early that it would not fit.
            let step = if is_first_turn && count > 2 { (3 * start).clamp(1, grain) } else { grain };
            let stretch = start..len.min(start + step).min((start / grain + 1) * grain);
            let before = spent();
            work(stretch.clone())?;
            let after = spent();
            costs[start / grain] +=
                (after[1] - before[1]) / grain.min(len - start / grain * grain) as f64;
            let [memory, time] = [0, 1].map(|at| Outlay {
                in_all: after[at],
                in_this_pass: after[at] - at_first[at],
                to_come: (after[at] - before[at]) * ((len - stretch.end) / stretch.len()) as f64,
            });
            self.keep_within(|allowance, _| allowance.admits(memory, time))?;
            start = stretch.end;
        }
        self.survey(|visit, _, _| {
            visit.survey.iter_mut().for_each(|survey| survey.costs = std::mem::take(&mut costs));
            Ok(())
        })
    }

    fn see(&self, sight: Sight) -> Result<()> {
        let in_survey = |note: &dyn Fn(&mut Survey)| {
            self.survey(|visit, _, _| {
                visit.survey.iter_mut().for_each(note);
                Ok(())
            })
        };
        match sight {
            Sight::Total { site, bytes } => {
                let log = &mut *self.log();
                let at = log
                    .visit
                    .as_ref()
                    .map(|visit| visit.entry)
                    .unwrap_or_else(|| log.entry(site, None));
                let entry = &mut log.entries[at];
                entry.tally.folds += 1.0;
                entry.total_bytes = entry.total_bytes.max(bytes);
            }
            Sight::Delivery(bytes) => {
                let log = &mut *self.log();
                log.weighing.add_delivery(bytes as f64);
                // Word of the letters takes as many rounds as a fold does.
                log.visit.iter().for_each(|visit| log.entries[visit.entry].tally.folds += 1.0);
            }
            Sight::Partial { elements, bytes, making, reduction } => in_survey(&|survey| {
                survey.fold = Some((making, reduction));
                survey.partials.push((elements as f64, bytes as f64));
            })?,
            Sight::Linked { id, reads, to, values } => self.survey(|visit, entry, census| {
                if entry.linked.iter().all(|(known, _)| *known != id) {
                    entry.linked.push((id, crossing::linked(census(to), reads, values)?));
                }
                let known = entry.linked.iter().find(|(known, _)| *known == id);
                visit
                    .survey
                    .iter_mut()
                    .zip(known)
                    .for_each(|(survey, (_, halo))| survey.add_halo(halo.clone()));
                Ok(())
            })?,
            Sight::Messages { to, messages, encoding_seconds } => {
                self.post(to, |post| post.add(messages, encoding_seconds))?
            }
            Sight::Transposed { reads, to, bytes_a_link } => {
                self.post(to, |post| post.add_links(reads, bytes_a_link))?
            }
            Sight::Links(reads) => self.log().weighing.add_links(reads),
            Sight::Need(bytes) if self.surveys() => self.keep_within(|allowance, log| {
                allowance.admits_bytes("needs at least", log.weighing.scale.held() + bytes)
            })?,
            Sight::Load(load) if self.surveys() => self.aside(|| self.try_loading(load))?,
            Sight::Need(_) | Sight::Load(_) => {}
        }
        Ok(())
    }

    fn apart(&self, kind: Apart, work: &mut dyn FnMut()) {
        match kind {
            Apart::Counting => self.aside(work),
            Apart::Merge => {
                self.log().charge();
                work();
                let seconds = self.log().clock.seconds();
                let _ = self.survey(|visit, _, _| {
                    visit.survey.iter_mut().for_each(|survey| survey.merges.push(seconds));
                    Ok(())
                });
            }
            Apart::Freeing => {
                self.log().charge();
                let before = self.log().weighing.while_freeing();
                self.log().clock.lap();
                work();
                let log = &mut *self.log();
                let seconds = log.clock.seconds();
                log.turn.seconds += seconds;
                log.last.into_iter().for_each(|last| log.entries[last].tally.freeing += seconds);
                if let Some((before, after)) = before.zip(log.weighing.while_freeing()) {
                    log.weighing.has_freed(before - after);
                }
                log.clock.lap();
            }
        }
    }
}
