//! The messages of shares that move: local values one way, and the partials of blocks the other.

use crate::algorithm::Hooks;
use crate::engine::forest::Tree;
use crate::engine::messages::link::{Link, Script};
use crate::engine::messages::parcels::Parcels;
use crate::error::Result;
use crate::farm::share::locals::LooseLocals;
use crate::schedule::{Message, Shipment};
use crate::transport::Envelope;
use crate::wire::Wire;
use std::cell::RefCell;
use std::ops::Range;

/// Local values travel in so many parts, so that few are held both encoded and not.
const PARTS: usize = 16;

/// Sends the local values that a rank loses out of `locals`, and adds those that it gains.
pub(crate) fn hand_over_locals<A: Hooks>(
    link: &Link,
    shipment: &Shipment,
    locals: &mut LooseLocals<A::Local>,
) -> Result<()> {
    let (wire, locals) = (A::__locals_wire(), RefCell::new(locals));
    let script = Script::new(shipment, link.location.rank);
    (0..PARTS).rev().try_for_each(|part| {
        let part_of = |span: &Range<usize>| {
            let bound = |part: usize| span.end.min(span.start + part * span.len().div_ceil(PARTS));
            bound(part)..bound(part + 1)
        };
        let parcels = Parcels {
            pack: &|Message { span, .. }| wire.to_bytes(&locals.borrow_mut().take(part_of(span))),
            unpack: &|Message { span, .. }, bytes| {
                wire.decode(bytes)
                    .map(|values| locals.borrow_mut().put(part_of(span).start, values))
            },
        };
        link.carry_out(&script, &parcels, &mut Envelope::default())
    })
}

/// Takes the trees of other ranks' shares out of `loose`, and adds those of this rank's.
pub(crate) fn return_blocks<P>(
    link: &Link,
    shipment: &Script,
    envelope: &mut Envelope,
    wire: &Wire<P>,
    loose: &mut Vec<Tree<P>>,
) -> Result<()> {
    let (loose, list) = (RefCell::new(loose), Wire::<Vec<Tree<Vec<u8>>>>::serde());
    let parcels = Parcels {
        pack: &|Message { span, .. }| {
            let mut loose = loose.borrow_mut();
            let leaving = loose.extract_if(.., |(tree, _)| span.contains(&tree.start));
            let encode = |(tree, partial): Tree<P>| {
                Ok((tree, partial.map(|partial| wire.to_bytes(&partial)).transpose()?))
            };
            list.to_bytes(&leaving.map(encode).collect::<Result<_>>()?)
        },
        unpack: &|_, bytes| {
            for (tree, partial) in list.decode(bytes)? {
                let partial = partial.map(|bytes| wire.decode(&bytes)).transpose()?;
                loose.borrow_mut().push((tree, partial));
            }
            Ok(())
        },
    };
    link.carry_out(shipment, &parcels, envelope)
}
