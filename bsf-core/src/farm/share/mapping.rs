//! One job's map of a share. Each thread starts on its own piece, and then takes blocks from the
//! others. Their partials are folded where the blocks are, whoever has mapped them.

use super::backlog::Claim;
use super::piece::Piece;
use super::pieces::Share;
use crate::algorithm::{self, Job, hooks};
use crate::engine::forest::{Forest, Tree};
use crate::engine::location::Location;
use crate::error::Result;
use crate::process::fatal;
use crate::process::locks::Unpoisoned;
use crate::schedule::{Grouping, Level, Making};
use std::ops::Range;
use std::sync::Mutex;
use std::time::Instant;

/// How to map in one iteration.
#[derive(Clone, Copy)]
pub(crate) struct Errand {
    pub location: Location,
    pub level: Level,
    /// If not, iterations are too quick for a look at the other pieces to pay.
    pub is_timed: bool,
    pub times_blocks: bool,
}

impl Default for Errand {
    fn default() -> Self {
        Self {
            location: Location::default(),
            level: Level::WHOLE,
            is_timed: false,
            times_blocks: false,
        }
    }
}

pub(crate) struct Mapper<A: Job<J>, const J: usize> {
    /// Of the whole list.
    grouping: Grouping,
    /// One for each thread, which is the only one to lock it.
    desks: Vec<Mutex<Desk<A::Partial>>>,
    /// The partials of blocks, in no order, until they are settled.
    pub loose: Vec<Tree<A::Partial>>,
}

#[repr(align(128))]
struct Desk<P> {
    /// Of the piece that the thread is working on.
    forest: Forest<P>,
    times: ThreadTimes,
}

/// What one thread's clock says of a timed map.
#[derive(Default)]
pub(crate) struct ThreadTimes {
    /// When it found nothing more to do.
    pub finished_at: Option<Instant>,
    /// The first element and the seconds of each block, if they were asked for.
    pub blocks: Vec<(usize, f64)>,
}

impl<A: Job<J>, const J: usize> Mapper<A, J> {
    pub fn new(grouping: Grouping) -> Self {
        Self { grouping, desks: Vec::new(), loose: Vec::new() }
    }

    /// Leaves the share's partials for [`Self::settle`], unless they can go straight to `forest`.
    #[inline]
    pub fn map(
        &mut self,
        algorithm: &A,
        input: &A::Input,
        share: &Share<A>,
        errand: Errand,
        forest: &mut Forest<A::Partial>,
    ) -> Result<()> {
        let work = Work::<A, J> { algorithm, input, errand };
        if let ([only], false) = (&share.pieces[..], errand.level.has_blocks()) {
            return work.map_block(only, only.range.clone(), self.grouping, forest);
        }
        let threads = share.threads.count();
        self.desks.resize_with(threads, || {
            Desk { forest: Forest::default(), times: ThreadTimes::default() }.into()
        });
        let desks = &self.desks;
        share.threads.run(errand.location, &|thread| {
            let desk = &mut *desks[thread].lock().unpoisoned();
            desk.times.blocks.clear();
            work.on_thread(share, thread, desk)?;
            desk.times.finished_at = errand.is_timed.then(Instant::now);
            Ok(())
        })?;
        share.pieces.iter().try_for_each(|piece| {
            piece.backlog.collect(
                piece.block_count(errand.level),
                share.threads.polls,
                &mut self.loose,
            )
        })
    }

    /// Shows `read` the times of each thread, after a timed map.
    pub fn report_times(&mut self, read: &mut dyn FnMut(usize, &ThreadTimes)) {
        for (thread, desk) in self.desks.iter_mut().flat_map(Mutex::get_mut).enumerate() {
            if desk.times.finished_at.is_some() {
                read(thread, &desk.times);
                desk.times.finished_at = None;
            }
        }
    }

    /// Folds the loose partials into `forest`: those of each piece first, and then the pieces.
    #[inline]
    pub fn settle(
        &mut self,
        share: &Share<A>,
        level: Level,
        forest: &mut Forest<A::Partial>,
    ) -> Result<()> {
        if self.loose.is_empty() {
            return Ok(());
        }
        self.loose.sort_unstable_by_key(|(span, _)| span.start);
        let mut loose = self.loose.drain(..).peekable();
        let of_piece = &mut self.desks[0].get_mut().unpoisoned().forest;
        for blocks in &share.home {
            let grouping = blocks.grouping(level, algorithm::making::<A, J>());
            while let Some(tree) = loose.next_if(|(span, _)| span.start < blocks.piece.end) {
                insert::<A, J>(of_piece, grouping, tree)?;
            }
            debug_assert_eq!(of_piece.elements(), blocks.piece.len(), "a block is missing");
            of_piece.drain().try_for_each(|tree| insert::<A, J>(forest, self.grouping, tree))?;
        }
        Ok(())
    }
}

struct Work<'w, A: Job<J>, const J: usize> {
    algorithm: &'w A,
    input: &'w A::Input,
    errand: Errand,
}

impl<A: Job<J>, const J: usize> Work<'_, A, J> {
    fn on_thread(
        &self,
        share: &Share<A>,
        thread: usize,
        desk: &mut Desk<A::Partial>,
    ) -> Result<()> {
        let steals = self.errand.is_timed && self.errand.level.has_blocks();
        let claim = if steals { Claim::First } else { Claim::All };
        for own in share.pieces.iter().skip(thread).step_by(share.threads.count()) {
            self.map_piece(own, claim, desk)?;
        }
        if steals {
            let (before, after) = share.pieces.split_at(share.pieces.len().min(thread + 1));
            for other in after.iter().chain(before).chain(&share.others) {
                // The failure is its holder's to report, who would otherwise wait for the block.
                let location = Location { rank: other.holder, ..self.errand.location };
                if let Err(error) = location.catch(|| self.map_piece(other, Claim::Last, desk)) {
                    fatal::hasten(&error);
                    other.backlog.fail(error);
                    break;
                }
            }
        }
        Ok(())
    }

    /// Maps the blocks of `piece` until none is left.
    fn map_piece(
        &self,
        piece: &Piece<A>,
        claim: Claim,
        Desk { forest, times }: &mut Desk<A::Partial>,
    ) -> Result<()> {
        let (Errand { level, location, .. }, making) = (self.errand, algorithm::making::<A, J>());
        let (grouping, count) = (piece.blocks.grouping(level, making), piece.block_count(level));
        let (mut mapped, mut clock) =
            (0, (A::__MOVABLE && self.errand.times_blocks).then(Instant::now));
        while let Some(numbers) = piece.backlog.claim(location.iteration, J as u8, count, claim)? {
            mapped += numbers.len();
            for block in piece.blocks_at(level, numbers) {
                self.map_block(piece, block.clone(), grouping, forest)?;
                if let Some(clock) = &mut clock {
                    let started = std::mem::replace(clock, Instant::now());
                    times.blocks.push((block.start, (*clock - started).as_secs_f64()));
                }
            }
            // Joined backwards, a list would be copied again for every block.
            if making == Making::Collected && claim == Claim::Last {
                piece.backlog.deliver(std::mem::take(&mut mapped), forest.drain());
            }
        }
        if mapped > 0 {
            piece.backlog.deliver(mapped, forest.drain());
        }
        Ok(())
    }

    #[inline]
    fn map_block(
        &self,
        piece: &Piece<A>,
        block: Range<usize>,
        grouping: Grouping,
        forest: &mut Forest<A::Partial>,
    ) -> Result<()> {
        grouping.runs(block).try_for_each(|run| {
            let partial = piece.fold_run::<J>(self.algorithm, self.input, &run, self.errand.level);
            insert::<A, J>(forest, grouping, (run, partial))
        })
    }
}

#[inline]
pub(crate) fn insert<A: Job<J>, const J: usize>(
    forest: &mut Forest<A::Partial>,
    grouping: Grouping,
    tree: Tree<A::Partial>,
) -> Result<()> {
    forest.insert(grouping, tree, |left, right| Ok(hooks::fold::<A, J>(left, right)))
}
