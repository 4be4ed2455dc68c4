//! The steps of an iteration that depend on the type of the partial.

use super::forest::Forest;
use super::inbox::Inbox;
use super::share::Share;
use crate::algorithm::{Hooks, Job, JobVisitor, hooks};
use crate::error::{Error, Result};
use crate::process::{fatal, panics};
use crate::schedule::Partition;
use crate::transport::{Tag, Transport};
use std::sync::{Mutex, OnceLock};

/// One job on one rank. `map` and `gather` add partials in list order; `reply` or `compute`
/// takes them.
pub(crate) trait JobRunner<A: Hooks> {
    fn map(
        &mut self,
        algorithm: &A,
        input: &A::Broadcast,
        share: &Share<A::Element>,
        location: Location,
    ) -> Result<()>;
    /// Folds in the children's replies. True if any of them was interrupted.
    fn gather(&mut self, transport: &dyn Transport, partition: &Partition) -> Result<bool>;
    fn reply(&mut self, transport: &dyn Transport, parent: usize, tag: Tag) -> Result<()>;
    fn compute(&mut self, algorithm: &A, state: &A::State) -> Result<A::State>;
    fn discard(&mut self);
}

/// For the errors of helper threads, which may have to be reported from there.
#[derive(Clone, Copy, Default)]
pub(crate) struct Location {
    pub rank: usize,
    pub iteration: u64,
}

/// Fresh buffers for each job.
pub(crate) fn runners<A: Hooks>() -> Vec<Box<dyn JobRunner<A>>> {
    A::__visit_jobs(Vec::new())
}

impl<A: Hooks> JobVisitor<A> for Vec<Box<dyn JobRunner<A>>> {
    fn visit<const J: usize>(&mut self)
    where
        A: Job<J>,
    {
        self.push(runner::<A, J>());
    }
}

pub(crate) fn runner<A: Job<J>, const J: usize>() -> Box<dyn JobRunner<A>> {
    Box::new(Buffers::<A, J> {
        forest: Forest::new(),
        pieces: Vec::new(),
        inbox: Inbox::new(A::__partial_wire()),
    })
}

struct Buffers<A: Job<J>, const J: usize> {
    forest: Forest<A, J>,
    /// A forest for each thread, which is the only one to lock it.
    pieces: Vec<Mutex<Forest<A, J>>>,
    inbox: Inbox<A::Partial>,
}

impl<A: Job<J>, const J: usize> JobRunner<A> for Buffers<A, J> {
    fn map(
        &mut self,
        algorithm: &A,
        input: &A::Broadcast,
        share: &Share<A::Element>,
        location: Location,
    ) -> Result<()> {
        let map_piece = |piece: usize, forest: &mut Forest<A, J>| {
            for run in share.grouping.runs(share.bounds[piece]..share.bounds[piece + 1]) {
                let partial = algorithm.__fold_run(input, share.get(&run));
                forest.push(share.grouping, (run, partial));
            }
            Ok(())
        };
        let Some(pool) = &share.pool else {
            return map_piece(0, &mut self.forest);
        };
        let failure = OnceLock::<Error>::new();
        self.pieces.resize_with(share.bounds.len() - 1, || Mutex::new(Forest::new()));
        let pieces = &self.pieces;
        pool.run(&|piece| {
            let mut forest = pieces[piece].lock().expect("panics are caught while it is held");
            if let Err(error) = panics::catch(|| map_piece(piece, &mut forest)) {
                fatal::hasten(
                    failure.get_or_init(|| {
                        error.on_rank(location.rank).in_iteration(location.iteration)
                    }),
                );
            }
        });
        if let Some(error) = failure.into_inner() {
            return Err(error);
        }
        for tree in self.pieces.iter_mut().flat_map(Mutex::get_mut).flat_map(Forest::drain) {
            self.forest.push(share.grouping, tree);
        }
        Ok(())
    }

    fn gather(&mut self, transport: &dyn Transport, partition: &Partition) -> Result<bool> {
        let mut interrupted = false;
        for child in super::collectives::children(transport, partition.ranks()) {
            for span in partition.replies(child) {
                let tag = self.inbox.receive(transport, child)?;
                interrupted |= tag.has(Tag::INTERRUPTED);
                let partial = if tag.has(Tag::NOTHING) {
                    None
                } else {
                    self.inbox.open()?;
                    self.inbox.slot.take()
                };
                self.forest.push(partition.grouping(), (span, partial));
            }
        }
        Ok(interrupted)
    }

    fn reply(&mut self, transport: &dyn Transport, parent: usize, tag: Tag) -> Result<()> {
        let Inbox { wire, slot, scratch } = &mut self.inbox;
        for (_, partial) in self.forest.drain() {
            match &partial {
                Some(partial) => {
                    transport.send(parent, tag, wire.encode(partial, scratch)?, None)?
                }
                None => transport.send(parent, tag.with(Tag::NOTHING, true), &[], None)?,
            }
            // A rank that receives partials can have the next one land in this memory.
            if wire.is_raw() && transport.rank().is_multiple_of(2) {
                *slot = partial;
            }
        }
        Ok(())
    }

    fn compute(&mut self, algorithm: &A, state: &A::State) -> Result<A::State> {
        hooks::compute::<A, J>(algorithm, state, self.forest.total())
    }

    fn discard(&mut self) {
        self.forest.drain().for_each(drop);
    }
}
