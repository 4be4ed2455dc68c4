//! The messages of shares that move: a column's values one way, and the partials of blocks the other.

use super::link::{Link, Script};
use super::parcels::Parcels;
use crate::engine::forest::{self, Tree};
use crate::engine::loose::Loose;
use crate::error::Result;
use crate::schedule::{Message, Shipment};
use crate::transport::Envelope;
use crate::value::{Erased, Partial, Values};
use crate::wire::{self, AnyWire};
use std::cell::RefCell;
use std::ops::Range;

/// Values travel in so many parts, so that few are held both encoded and not.
const PARTS: usize = 16;

/// Sends the values that a rank loses out of `loose`, and adds those that it gains.
pub(crate) fn hand_over(
    link: &Link,
    shipment: &Shipment,
    wire: &AnyWire<Box<dyn Values>>,
    loose: &mut Loose,
) -> Result<()> {
    let (script, loose) = (Script::new(shipment, link.location.rank), RefCell::new(loose));
    (0..PARTS).rev().try_for_each(|part| {
        let part_of = |span: &Range<usize>| {
            let bound = |part: usize| span.end.min(span.start + part * span.len().div_ceil(PARTS));
            bound(part)..bound(part + 1)
        };
        let parcels = Parcels {
            pack: &|Message { span, .. }| match loose.borrow_mut().take(part_of(span)) {
                Some(values) => wire.to_bytes(values.view()),
                None => Ok(Vec::new()),
            },
            unpack: &|Message { span, .. }, bytes| {
                if !part_of(span).is_empty() {
                    loose.borrow_mut().put(part_of(span).start, wire.decode(bytes)?);
                }
                Ok(())
            },
        };
        link.carry_out(&script, &parcels, &mut Envelope::default())
    })
}

/// Takes the trees of other ranks' shares out of `loose`, and adds those of this rank's.
pub(in crate::engine) fn return_blocks(
    link: &Link,
    script: &Script,
    envelope: &mut Envelope,
    wire: &AnyWire<Partial>,
    loose: &mut Vec<Tree<Partial>>,
) -> Result<()> {
    let loose = RefCell::new(loose);
    let parcels = Parcels {
        pack: &|Message { span, .. }| {
            let (mut loose, mut leaving) = (loose.borrow_mut(), Vec::new());
            for (tree, partial) in loose.extract_if(.., |(tree, _)| span.contains(&tree.start)) {
                let bytes = partial.map(|partial| wire.to_bytes(partial.view())).transpose()?;
                leaving.push((tree.start, tree.end, bytes));
            }
            wire::pack(&leaving)
        },
        unpack: &|_, bytes| {
            for (start, end, bytes) in wire::unpack::<Vec<(_, _, Option<Vec<u8>>)>>(bytes)? {
                let partial = bytes.map(|bytes| wire.decode(&bytes)).transpose()?;
                forest::place(&mut loose.borrow_mut(), (start..end, partial));
            }
            Ok(())
        },
    };
    link.carry_out(script, &parcels, envelope)
}
