//! Carries out a pass on one rank. Each thread starts on its own piece, and then takes blocks from
//! the others of its process. Their partials are folded where the blocks are, whoever made them.

use super::backlog::{Take, Turn};
use super::forest::{Forest, Tree};
use super::location::Location;
use super::pass::{Fold, Pass, Runs};
use super::share::{Piece, Share};
use crate::error::Result;
use crate::process::fatal;
use crate::process::locks::Unpoisoned;
use crate::schedule::{Grouping, Level, Making};
use crate::value::Partial;
use std::ops::Range;
use std::sync::Mutex;
use std::time::Instant;

/// Blocks are taken so many at a time as took this long lately, of which taking them costs 1%.
const SECONDS_A_TAKE: f64 = 15e-6;
/// So much of a slow pass is remembered for the next one, in case they take turns with quick ones.
const MEMORY: f64 = 0.75;

/// How to make one pass.
#[derive(Clone, Copy)]
pub(crate) struct Errand {
    pub location: Location,
    /// Ranks that are at different jobs must not take each other's blocks.
    pub job: usize,
    pub level: Level,
    pub timing: Timing,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Timing {
    /// Passes are too quick for the clock, or for a look at other pieces, to pay.
    Off,
    Threads,
    Blocks,
}

impl Errand {
    /// For a [lone](Share::lone) piece.
    pub const PLAIN: Self = Self {
        location: Location { rank: 0, iteration: 0, call: None },
        job: 0,
        level: Level::WHOLE,
        timing: Timing::Off,
    };
}

/// What a rank keeps for the passes of one kind, so that none has to allocate.
pub(crate) struct Stealer {
    /// Of the whole list.
    grouping: Grouping,
    /// One for each thread, which is the only one to lock it.
    desks: Vec<Mutex<Desk>>,
    /// The partials of blocks, in list order, until they are settled.
    pub(super) loose: Vec<Tree<Partial>>,
    /// The share's partials, folded as far as they can be.
    pub forest: Forest<Partial>,
    /// What such a pass has lately taken.
    seconds: Option<f64>,
}

#[derive(Default)]
#[repr(align(128))]
struct Desk {
    /// Of the piece that the thread is working on.
    forest: Forest<Partial>,
    times: ThreadTimes,
}

/// What one thread's clock says of a timed pass.
#[derive(Default)]
pub(crate) struct ThreadTimes {
    /// When it found nothing more to do.
    pub finished_at: Option<Instant>,
    /// The first element and the seconds of each block, if they were asked for.
    pub blocks: Vec<(usize, f64)>,
}

impl Stealer {
    pub fn new(grouping: Grouping) -> Self {
        Self {
            grouping,
            desks: Vec::new(),
            loose: Vec::new(),
            forest: Forest::default(),
            seconds: None,
        }
    }

    /// Leaves the share's partials for [`Self::settle`], unless they can go straight to the forest.
    #[inline]
    pub fn run<D: Send + Sync>(
        &mut self,
        pass: &Pass<D>,
        share: &mut Share<D>,
        errand: Errand,
    ) -> Result<()> {
        share.passes = share.passes.wrapping_add(1);
        let turn = Turn { number: share.passes, job: errand.job as u8, location: errand.location };
        let shift = Shift { pass, share, errand, turn, seconds: self.seconds };
        match shift.unshared_piece()? {
            Some(piece) => shift.visit(piece, piece.range.clone(), &mut self.forest),
            None => self.run_on_threads(&shift)?,
        }
        Ok(())
    }

    /// For a pass that makes no partials.
    pub fn for_each<D: Send + Sync>(
        &mut self,
        work: &(dyn Fn(&D, Range<usize>) + Sync),
        share: &mut Share<D>,
        errand: Errand,
    ) -> Result<()> {
        let work = &|contents: &D, runs: Runs| {
            work(contents, runs.elements);
            None
        };
        let pass = Pass { work, fold: &|partial, _| partial, making: Making::Mapped };
        self.run(&pass, share, errand)?;
        self.loose.clear();
        self.forest.0.clear();
        Ok(())
    }

    fn run_on_threads<D: Send + Sync>(&mut self, shift: &Shift<D>) -> Result<()> {
        let Shift { share, errand, .. } = *shift;
        let now = || (errand.timing != Timing::Off).then(Instant::now);
        let started = now();
        self.desks.resize_with(share.threads.count(), Mutex::default);
        share.threads.run(errand.location, &|thread| {
            let desk = &mut *self.desks[thread].lock().unpoisoned();
            desk.times.blocks.clear();
            shift.on_thread(thread, desk)?;
            desk.times.finished_at = now();
            Ok(())
        })?;
        for piece in &share.pieces {
            let count = piece.block_count(errand.level);
            piece.backlog.collect(count, share.threads.polls, &mut self.loose)?;
        }
        if let Some(started) = started {
            let remembered = MEMORY * self.seconds.unwrap_or(0.0);
            self.seconds = Some(started.elapsed().as_secs_f64().max(remembered));
        }
        Ok(())
    }

    /// Shows `read` the times of each thread, after a timed pass.
    pub fn report_times(&mut self, read: &mut dyn FnMut(usize, &ThreadTimes)) {
        for (thread, desk) in self.desks.iter_mut().enumerate() {
            let times = &mut desk.get_mut().unpoisoned().times;
            if times.finished_at.is_some() {
                read(thread, times);
                times.finished_at = None;
            }
        }
    }

    /// Folds the loose partials into the forest: those of each piece first, and then the pieces.
    #[inline]
    pub fn settle<D>(&mut self, fold: Fold, making: Making, share: &Share<D>, level: Level) {
        if self.loose.is_empty() {
            return;
        }
        let mut loose = self.loose.drain(..).peekable();
        let of_piece = &mut self.desks[0].get_mut().unpoisoned().forest;
        for blocks in &share.home {
            while let Some(tree) = loose.next_if(|(span, _)| span.start < blocks.piece.end) {
                of_piece.add(blocks.grouping(level, making), tree, fold);
            }
            debug_assert_eq!(of_piece.elements(), blocks.piece.len(), "a block is missing");
            of_piece.drain().for_each(|tree| self.forest.add(self.grouping, tree, fold));
        }
    }
}

/// One pass, as each thread sees it.
struct Shift<'a, D> {
    pass: &'a Pass<'a, D>,
    share: &'a Share<D>,
    errand: Errand,
    turn: Turn,
    seconds: Option<f64>,
}

impl<D: Send + Sync> Shift<'_, D> {
    /// The rank's only piece, if all its blocks are this thread's to do in one go.
    #[inline]
    fn unshared_piece(&self) -> Result<Option<&Piece<D>>> {
        let Errand { level, timing, .. } = self.errand;
        let ([piece], [home]) = (&self.share.pieces[..], &self.share.home[..]) else {
            return Ok(None);
        };
        let is_unshared = match timing {
            _ if piece.range != home.piece => false,
            _ if !level.has_blocks() => true,
            Timing::Blocks => false,
            _ if self.share.others.is_empty() => true,
            Timing::Threads => false,
            Timing::Off => {
                piece.backlog.take(self.turn, piece.block_count(level), Take::AllOrNone)?.is_some()
            }
        };
        Ok(is_unshared.then_some(piece))
    }

    fn on_thread(&self, thread: usize, desk: &mut Desk) -> Result<()> {
        let Share { pieces, others, threads, .. } = self.share;
        for own in pieces.iter().skip(thread).step_by(threads.count()) {
            self.work_off(own, Take::Front, desk)?;
        }
        if self.errand.timing == Timing::Off || !self.errand.level.has_blocks() {
            return Ok(());
        }
        let (before, after) = pieces.split_at(pieces.len().min(thread + 1));
        for other in after.iter().chain(before).chain(others) {
            // The failure is its holder's to report, who would otherwise wait for the block.
            let location = Location { rank: other.holder, ..self.errand.location };
            if let Err(error) = location.catch(|| self.work_off(other, Take::Back, desk)) {
                fatal::hasten(&error);
                other.backlog.fail(error);
                break;
            }
        }
        Ok(())
    }

    /// Takes blocks from one `end` of `piece`, until none is left.
    fn work_off(&self, piece: &Piece<D>, end: fn(usize) -> Take, desk: &mut Desk) -> Result<()> {
        let Errand { level, timing, .. } = self.errand;
        let count = piece.block_count(level);
        let take = end(self.blocks_at_a_time(count));
        let mut clock = (timing == Timing::Blocks).then(Instant::now);
        let mut done = 0;
        while let Some(numbers) = piece.backlog.take(self.turn, count, take)? {
            done += numbers.len();
            let elements = piece.elements_of(level, numbers);
            self.visit(piece, elements.clone(), &mut desk.forest);
            if let Some(clock) = &mut clock {
                let started = std::mem::replace(clock, Instant::now());
                desk.times.blocks.push((elements.start, (*clock - started).as_secs_f64()));
            }
            // Joined backwards, a list would be copied again for every block.
            if self.pass.making == Making::Collected && matches!(take, Take::Back(_)) {
                piece.backlog.deliver(std::mem::take(&mut done), desk.forest.drain());
            }
        }
        if done > 0 {
            piece.backlog.deliver(done, desk.forest.drain());
        }
        Ok(())
    }

    /// Of a piece that has `count`. No bit depends on it, so it may go by the clock.
    fn blocks_at_a_time(&self, count: usize) -> usize {
        match (self.errand.timing, self.seconds) {
            (Timing::Off, _) => count.next_power_of_two(),
            (Timing::Blocks, _) | (_, None) => 1,
            (Timing::Threads, Some(seconds)) => {
                let affordable = count as f64 * SECONDS_A_TAKE / seconds;
                1 << (affordable as usize).min(count / 2).max(1).ilog2()
            }
        }
    }

    /// `elements` are whole blocks.
    #[inline]
    fn visit(&self, piece: &Piece<D>, elements: Range<usize>, forest: &mut Forest<Partial>) {
        let grouping = piece.blocks.grouping(self.errand.level, self.pass.making);
        let are_blocks = self.errand.level.has_blocks() && !piece.blocks.are_reproducible();
        for span in grouping.spans(elements) {
            let runs =
                Runs { run_len: grouping.run_len(&span), elements: span.clone(), are_blocks };
            forest.add(grouping, (span, (self.pass.work)(&piece.contents, runs)), self.pass.fold);
        }
    }
}
