//! The messages of shares that move: local values one way, and the partials of blocks the other.

use super::link::{Link, Script};
use super::parcels::Parcels;
use crate::algorithm::Hooks;
use crate::error::Result;
use crate::farm::share::forest::Tree;
use crate::farm::share::pieces::{LocalsOf, Share};
use crate::schedule::{Message, Pass};
use crate::transport::Envelope;
use crate::wire::Wire;
use std::cell::RefCell;

/// Sends the local values that `share` loses, and gives those that it gains.
pub(crate) fn hand_over_locals<A: Hooks>(
    link: &Link,
    pass: &Pass,
    share: &Share<A>,
) -> Result<Vec<LocalsOf<A>>> {
    let (wire, arrived) = (A::__locals_wire(), RefCell::new(Vec::new()));
    let parcels = Parcels {
        pack: &|Message { span, .. }| {
            let parts = share.pieces_of(span.clone());
            wire.to_bytes(&parts.flat_map(|(piece, part)| piece.copy_locals(&part)).collect())
        },
        unpack: &|Message { span, .. }, bytes| {
            wire.decode(bytes).map(|locals| arrived.borrow_mut().push((span.clone(), locals)))
        },
    };
    link.once(pass, &parcels, Envelope::default())?;
    Ok(arrived.into_inner())
}

/// Takes the trees of other ranks' shares out of `loose`, and adds those of this rank's.
pub(crate) fn return_blocks<P>(
    link: &Link,
    pass: &Script,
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
    link.carry_out(pass, &parcels, envelope)
}
