//! The partials of one kind of pass on one rank, from the threads that make them to the total.

use super::forest::Forest;
use super::messages::codec::Codec;
use super::messages::link::{Fill, Link, Payload, Script, Transmit};
use super::messages::moving;
use super::messages::slices::PartialSlices;
use super::pass::Fold;
use super::stealer::Stealer;
use crate::error::Result;
use crate::schedule::{Extent, Grouping, Message};
use crate::transport::Envelope;
use crate::value::{Erased, Partial, Ref};
use crate::wire::{AnyWire, Slicer};
use std::cell::RefCell;

pub(crate) struct Partials {
    pub stealer: Stealer,
    codec: Codec,
    slicer: Option<Slicer>,
}

impl Partials {
    /// With a `slicer`, they may be folded a slice at a time.
    pub fn new(grouping: Grouping, wire: AnyWire<Partial>, slicer: Option<Slicer>) -> Self {
        Self { stealer: Stealer::new(grouping), codec: Codec::new(wire, grouping), slicer }
    }

    /// Sends the partials of other ranks' blocks back to them, and gets this rank's.
    pub fn return_blocks(
        &mut self,
        link: &Link,
        script: &Script,
        envelope: &mut Envelope,
    ) -> Result<()> {
        moving::return_blocks(link, script, envelope, &self.codec.wire, &mut self.stealer.loose)
    }

    /// Folds them with those of other ranks. `expected` is what all take the total to be like, and
    /// `keeps` says that this rank ends with the total, and wants it.
    #[inline]
    pub fn exchange(
        &mut self,
        link: &Link,
        script: &Script,
        envelope: &mut Envelope,
        fold: Fold,
        (expected, keeps): (Extent, bool),
    ) -> Result<()> {
        let (codec, forest) = (&self.codec, &mut self.stealer.forest);
        let Some(slicer) = self.slicer.as_ref().filter(|_| !script.is_whole) else {
            return link.carry_out(script, &Whole { codec, fold, forest: forest.into() }, envelope);
        };
        let slices = PartialSlices::new(codec, slicer, fold, expected.items, forest);
        link.carry_out(script, &slices, envelope)?;
        if keeps {
            *forest = slices.join()?;
        }
        Ok(())
    }

    /// That of a partial that this rank holds, if there is one.
    pub fn extent(&self) -> Result<Option<Extent>> {
        let held = self.stealer.forest.0.iter().find_map(|(_, partial)| partial.as_ref());
        held.map(|partial| self.extent_of(partial.view())).transpose()
    }

    pub fn extent_of(&self, partial: Ref) -> Result<Extent> {
        let items = self.slicer.as_ref().map_or(0, |slicer| (slicer.len)(partial));
        Ok(Extent { items, bytes: self.codec.wire.size(partial)? })
    }

    /// On a rank that has sent its partials on.
    #[inline]
    pub fn discard(&mut self) {
        while let Some((_, partial)) = self.stealer.forest.0.pop() {
            self.codec.recycle(partial);
        }
    }
}

/// Partials that each travel in one message.
struct Whole<'a> {
    codec: &'a Codec,
    fold: Fold<'a>,
    forest: RefCell<&'a mut Forest<Partial>>,
}

impl Payload for Whole<'_> {
    fn is_short(&self, _: &Message) -> bool {
        self.codec.is_short()
    }

    fn send(&self, message: &Message, transmit: &mut Transmit) -> Result<()> {
        let (forest, wire) = (self.forest.borrow(), &self.codec.wire);
        debug_assert_eq!(forest.elements(), message.span.len(), "a partial is incomplete");
        self.codec.send(
            &forest.0,
            |partial, scratch| wire.encode(partial.view(), scratch),
            transmit,
        )
    }

    fn receive(&self, message: &Message, len: Option<usize>, fill: &mut Fill) -> Result<()> {
        self.codec.receive(message, len, fill)
    }

    fn fold(&self, message: &Message) -> Result<()> {
        let forest = &mut **self.forest.borrow_mut();
        if message.is_total {
            forest.0.clear();
        }
        self.codec
            .arrived(message)
            .for_each(|tree| forest.add(self.codec.grouping, tree, self.fold));
        Ok(())
    }
}
