//! The steps of an iteration that depend on the type of the partial.

use crate::algorithm::{self, Hooks, Job, JobVisitor, hooks};
use crate::engine::forest::Forest;
use crate::engine::messages::codec::Codec;
use crate::engine::messages::link::{Fill, Link, Payload, Script, Transmit};
use crate::error::Result;
use crate::farm::messages::moving;
use crate::farm::messages::slices::PartialSlices;
use crate::farm::share::mapping::{Errand, Mapper, ThreadTimes, insert};
use crate::farm::share::pieces::Share;
use crate::schedule::{Blocking, Extent, Grouping, Level, Message, Reduction};
use crate::transport::Envelope;
use crate::wire::Slicer;
use std::cell::RefCell;

/// One job on one rank. It holds partials from `map` until `compute` or `discard`.
pub(crate) trait JobRunner<A: Hooks> {
    fn map(
        &mut self,
        algorithm: &A,
        input: &A::Input,
        share: &Share<A>,
        errand: Errand,
    ) -> Result<()>;
    /// Shows `read` the times of each thread, after a timed map.
    fn report_times(&mut self, read: &mut dyn FnMut(usize, &ThreadTimes));
    /// Sends the partials of other ranks' blocks back to them, and gets this rank's.
    fn return_blocks(
        &mut self,
        link: &Link,
        shipment: &Script,
        envelope: &mut Envelope,
    ) -> Result<()>;
    /// Folds the partials of the share's blocks, once they are all here.
    fn settle(&mut self, share: &Share<A>, level: Level) -> Result<()>;
    /// For a total of so many bytes, if there has been one.
    fn level(&self, blocking: Blocking, total_bytes: Option<usize>) -> Level;
    /// `keeps` says that this rank ends the shipment with the total, and wants it.
    fn exchange(
        &mut self,
        link: &Link,
        shipment: &Script,
        envelope: &mut Envelope,
        expected: Extent,
        keeps: bool,
    ) -> Result<()>;
    fn reduction(&self) -> Reduction;
    /// That of a partial that this rank holds, if there is one.
    fn extent(&mut self) -> Result<Option<Extent>>;
    fn compute(&mut self, algorithm: &A, state: &A::State) -> Result<A::State>;
    /// In place of `compute`, for the `drive` hook.
    fn total(&mut self) -> A::Total;
    fn discard(&mut self);
}

/// A runner for each job.
pub(crate) fn runners<A: Hooks>(grouping: Grouping) -> Vec<Box<dyn JobRunner<A>>> {
    A::__visit_jobs(Runners { grouping, all: Vec::new() }).all
}

struct Runners<A> {
    grouping: Grouping,
    all: Vec<Box<dyn JobRunner<A>>>,
}

impl<A: Hooks> JobVisitor<A> for Runners<A> {
    fn visit<const J: usize>(&mut self)
    where
        A: Job<J>,
    {
        self.all.push(Box::new(Partials::<A, J> {
            forest: RefCell::default(),
            mapper: Mapper::new(self.grouping),
            slicer: A::__slicer(),
            codec: Codec::new(A::__partial_wire(), self.grouping),
        }));
    }
}

struct Partials<A: Job<J>, const J: usize> {
    forest: RefCell<Forest<A::Partial>>,
    mapper: Mapper<A, J>,
    codec: Codec<A::Partial>,
    slicer: Option<Slicer<A::Partial>>,
}

impl<A: Job<J>, const J: usize> JobRunner<A> for Partials<A, J> {
    fn map(
        &mut self,
        algorithm: &A,
        input: &A::Input,
        share: &Share<A>,
        errand: Errand,
    ) -> Result<()> {
        self.mapper.map(algorithm, input, share, errand, self.forest.get_mut())
    }

    fn report_times(&mut self, read: &mut dyn FnMut(usize, &ThreadTimes)) {
        self.mapper.report_times(read);
    }

    fn return_blocks(
        &mut self,
        link: &Link,
        shipment: &Script,
        envelope: &mut Envelope,
    ) -> Result<()> {
        moving::return_blocks(link, shipment, envelope, &self.codec.wire, &mut self.mapper.loose)
    }

    fn settle(&mut self, share: &Share<A>, level: Level) -> Result<()> {
        self.mapper.settle(share, level, self.forest.get_mut())
    }

    fn level(&self, blocking: Blocking, total_bytes: Option<usize>) -> Level {
        // A partial that owns nothing is as long as its type.
        let fixed = (!std::mem::needs_drop::<A::Partial>()).then_some(size_of::<A::Partial>());
        blocking.level(algorithm::making::<A, J>(), fixed.or(total_bytes))
    }

    fn exchange(
        &mut self,
        link: &Link,
        shipment: &Script,
        envelope: &mut Envelope,
        expected: Extent,
        keeps: bool,
    ) -> Result<()> {
        let Some(slicer) = self.slicer.as_ref().filter(|_| !shipment.is_whole) else {
            return link.carry_out(shipment, self, envelope);
        };
        let slices =
            PartialSlices::<A, J>::new(&self.codec, slicer, expected.items, self.forest.get_mut());
        link.carry_out(shipment, &slices, envelope)?;
        if keeps {
            *self.forest.get_mut() = slices.join()?;
        }
        Ok(())
    }

    fn reduction(&self) -> Reduction {
        algorithm::reduction::<A, J>()
    }

    fn extent(&mut self) -> Result<Option<Extent>> {
        let Some(total) = self.forest.get_mut().0.iter().find_map(|(_, partial)| partial.as_ref())
        else {
            return Ok(None);
        };
        let items = self.slicer.as_ref().map_or(0, |slicer| (slicer.len)(total));
        Ok(Some(Extent { items, bytes: self.codec.wire.size(total)? }))
    }

    fn compute(&mut self, algorithm: &A, state: &A::State) -> Result<A::State> {
        hooks::compute::<A, J>(algorithm, state, self.forest.get_mut().take_total())
    }

    fn total(&mut self) -> A::Total {
        A::__total(self.forest.get_mut().take_total())
    }

    fn discard(&mut self) {
        self.forest.get_mut().drain().for_each(|(_, partial)| self.codec.recycle(partial));
    }
}

impl<A: Job<J>, const J: usize> Payload for Partials<A, J> {
    fn is_short(&self, _: &Message) -> bool {
        self.codec.is_short()
    }

    fn send(&self, message: &Message, transmit: &mut Transmit) -> Result<()> {
        debug_assert_eq!(
            self.forest.borrow().elements(),
            message.span.len(),
            "a partial is incomplete"
        );
        let Codec { wire, .. } = &self.codec;
        self.codec.send(
            &self.forest.borrow().0,
            |partial, scratch| wire.encode(partial, scratch),
            transmit,
        )
    }

    fn receive(&self, message: &Message, len: Option<usize>, fill: &mut Fill) -> Result<()> {
        self.codec.receive(message, len, fill)
    }

    fn fold(&self, message: &Message) -> Result<()> {
        let forest = &mut *self.forest.borrow_mut();
        if message.is_total {
            forest.0.clear();
        }
        self.codec
            .arrived(message)
            .try_for_each(|tree| insert::<A, J>(forest, self.codec.grouping, tree))
    }
}
