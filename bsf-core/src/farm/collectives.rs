//! The messages around the iterations: the plan at the start, and a number from each rank.

use super::inbox::Inbox;
use crate::error::Result;
use crate::schedule::tree;
use crate::transport::{Tag, Transport};
use crate::wire::Wire;

/// The children that this rank exchanges messages with, in list order.
pub(super) fn children(
    transport: &dyn Transport,
    ranks: usize,
) -> impl DoubleEndedIterator<Item = usize> + use<> {
    let stands_in = transport.master_stands_in();
    tree::children(transport.rank(), ranks).filter(move |child| !(stands_in && *child == 1))
}

/// Sends `bytes` to this rank's children, the largest subtree first.
pub(super) fn pass_down(
    transport: &dyn Transport,
    ranks: usize,
    tag: Tag,
    bytes: &[u8],
) -> Result<()> {
    children(transport, ranks).rev().try_for_each(|child| transport.send(child, tag, bytes, None))
}

/// Tells every rank how many iterations are already done, and where the shares are cut.
pub(super) fn announce_plan(
    transport: &dyn Transport,
    ranks: usize,
    done: u64,
    bounds: &[usize],
) -> Result<()> {
    let plan: Vec<u64> =
        std::iter::once(done).chain(bounds.iter().map(|bound| *bound as u64)).collect();
    pass_down(transport, ranks, Tag::default(), bytemuck::cast_slice(&plan))
}

pub(super) fn await_plan(transport: &dyn Transport, ranks: usize) -> Result<(u64, Vec<usize>)> {
    let parent = tree::parent(transport.rank());
    let plan: Vec<u64> = receive_list(transport, parent)?;
    let bounds: Vec<usize> = plan[1..].iter().map(|bound| *bound as usize).collect();
    announce_plan(transport, ranks, plan[0], &bounds)?;
    Ok((plan[0], bounds))
}

/// Gives the master the number of each rank that has one, in rank order.
pub(super) fn gather(
    transport: &dyn Transport,
    ranks: usize,
    mine: Option<f64>,
) -> Result<Vec<f64>> {
    let rank = transport.rank();
    let mut numbers = Vec::from_iter(mine);
    for child in children(transport, ranks) {
        numbers.extend(receive_list::<f64>(transport, child)?);
    }
    if rank > 0 {
        transport.send(tree::parent(rank), Tag::default(), bytemuck::cast_slice(&numbers), None)?;
    }
    Ok(numbers)
}

fn receive_list<T: bytemuck::Pod>(transport: &dyn Transport, from: usize) -> Result<Vec<T>> {
    let mut inbox = Inbox::new(Wire::pods());
    inbox.receive(transport, from)?;
    inbox.open().cloned()
}
