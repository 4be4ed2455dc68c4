//! Elementwise partials on their way through the ranks, a slice at a time.

use super::codec::Codec;
use super::link::{Fill, Payload, Transmit};
use crate::engine::forest::Forest;
use crate::engine::pass::Fold;
use crate::error::{Error, Result};
use crate::schedule::Message;
use crate::value::{Erased, Partial};
use crate::wire::Slicer;
use std::cell::RefCell;
use std::ops::Range;
use std::rc::Rc;

/// Whatever its length, a partial has no items beyond these.
const ALL: Range<usize> = 0..usize::MAX;

pub(crate) struct PartialSlices<'a> {
    codec: &'a Codec,
    slicer: &'a Slicer,
    fold: Fold<'a>,
    /// The length that all ranks cut by. If the partials prove longer, so is their last slice.
    expected_len: usize,
    /// In order, and without overlap.
    bands: RefCell<Vec<Band>>,
}

/// What this rank holds at some positions.
struct Band {
    items: Range<usize>,
    forest: Forest<View>,
}

/// Some items of a list, so that cutting it and sending it copy nothing.
#[derive(Clone)]
struct View {
    list: Rc<Partial>,
    items: Range<usize>,
}

impl Band {
    fn split_off(&mut self, at: usize) -> Self {
        let offset = at - self.items.start;
        let tail = |view: &mut View| {
            let cut = view.items.end.min(view.items.start + offset);
            View {
                list: view.list.clone(),
                items: cut..std::mem::replace(&mut view.items.end, cut),
            }
        };
        let trees =
            self.forest.0.iter_mut().map(|(span, view)| (span.clone(), view.as_mut().map(tail)));
        Self {
            forest: Forest(trees.collect()),
            items: at..std::mem::replace(&mut self.items.end, at),
        }
    }
}

impl<'a> PartialSlices<'a> {
    pub fn new(
        codec: &'a Codec,
        slicer: &'a Slicer,
        fold: Fold<'a>,
        expected_len: usize,
        own: &mut Forest<Partial>,
    ) -> Self {
        let slices = Self { codec, slicer, fold, expected_len, bands: RefCell::default() };
        let trees =
            own.drain().map(|(span, partial)| (span, partial.map(|list| slices.view(list))));
        slices.put(ALL, Forest(trees.collect()));
        slices
    }

    /// The whole partials, on a rank that has come to hold every slice.
    pub fn join(self) -> Result<Forest<Partial>> {
        let trees = self.take(&ALL)?.0.into_iter();
        let owned =
            |(span, view): (_, Option<_>)| Ok((span, view.map(|view| self.own(view)).transpose()?));
        trees.map(owned).collect::<Result<_>>().map(Forest)
    }

    fn items_of(&self, message: &Message) -> Range<usize> {
        let at = |part: f64| {
            if part < 1.0 { (part * self.expected_len as f64) as usize } else { ALL.end }
        };
        at(message.part.start)..at(message.part.end)
    }

    fn put(&self, items: Range<usize>, forest: Forest<View>) {
        let mut bands = self.bands.borrow_mut();
        let at = bands.partition_point(|band| band.items.start < items.start);
        if !items.is_empty() {
            bands.insert(at, Band { items, forest });
        }
    }

    fn remove(&self, items: &Range<usize>) -> Vec<Band> {
        let mut bands = self.bands.borrow_mut();
        let [first, end] = [items.start, items.end].map(|cut| {
            let at = bands.partition_point(|band| band.items.start < cut);
            if let Some(band) = bands[..at].last_mut().filter(|band| band.items.end > cut) {
                let tail = band.split_off(cut);
                bands.insert(at, tail);
            }
            at
        });
        bands.drain(first..end).collect()
    }

    /// A schedule leaves a rank with the same spans at all the positions of a message, or none.
    fn take(&self, items: &Range<usize>) -> Result<Forest<View>> {
        let mut bands = self.remove(items);
        if bands.len() < 2 {
            return Ok(bands.pop().map(|band| band.forest).unwrap_or_default());
        }
        let spans = Vec::from_iter(bands[0].forest.0.iter().map(|(span, _)| span.clone()));
        let joined = |(tree, span)| {
            let views =
                bands.iter_mut().filter_map(|band| band.forest.0.get_mut::<usize>(tree)?.1.take());
            let slices = views.map(|view| self.own(view)).collect::<Result<Vec<_>>>()?;
            Ok((span, (!slices.is_empty()).then(|| self.view((self.slicer.concatenate)(slices)))))
        };
        spans.into_iter().enumerate().map(joined).collect::<Result<_>>().map(Forest)
    }

    fn view(&self, list: Partial) -> View {
        View { items: 0..(self.slicer.len)(list.view()), list: Rc::new(list) }
    }

    fn own(&self, View { list, items }: View) -> Result<Partial> {
        let is_whole = items.len() == (self.slicer.len)(list.view());
        let unshared = if is_whole { Rc::try_unwrap(list) } else { Err(list) };
        unshared.or_else(|list| self.slicer.slice(&self.codec.wire, list.view(), items))
    }

    fn fold_views(&self, left: View, right: View) -> Result<View> {
        let (len, refuse) = (left.items.len(), |message| Err(Error::new(message).in_hook("fold")));
        if right.items.len() != len {
            return refuse("can't fold vectors of unequal lengths");
        }
        let folded = self.view((self.fold)(self.own(left)?, self.own(right)?));
        if folded.items.len() != len {
            return refuse("it changed the length of a slice, so it is not `elementwise`");
        }
        Ok(folded)
    }
}

impl Payload for PartialSlices<'_> {
    fn is_short(&self, _: &Message) -> bool {
        false
    }

    fn send(&self, message: &Message, transmit: &mut Transmit) -> Result<()> {
        let items = self.items_of(message);
        let forest = self.take(&items)?;
        if message.is_total {
            self.put(items, forest.clone());
        }
        self.codec.send(
            &forest.0,
            |view, scratch| (self.slicer.encode)(view.list.view(), view.items.clone(), scratch),
            transmit,
        )
    }

    fn receive(&self, message: &Message, len: Option<usize>, fill: &mut Fill) -> Result<()> {
        self.codec.receive(message, len, fill)
    }

    fn fold(&self, message: &Message) -> Result<()> {
        let items = self.items_of(message);
        if message.is_total {
            self.remove(&items);
        }
        let mut forest = self.take(&items)?;
        for (span, slice) in self.codec.arrived(message) {
            let tree = (span, slice.map(|slice| self.view(slice)));
            forest.insert(self.codec.grouping, tree, |left, right| self.fold_views(left, right))?;
        }
        self.put(items, forest);
        Ok(())
    }
}
