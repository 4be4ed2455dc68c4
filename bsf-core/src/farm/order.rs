//! What the master tells its workers at a safe point.

use crate::engine::messages::broadcast::{self, Empty};
use crate::engine::messages::link::Link;
use crate::error::Result;
use crate::schedule::{Cargo, Topology, Whose};
use crate::transport::{Envelope, Tag};

/// It comes down the tree as a notice.
#[derive(Clone, Copy, Debug)]
pub(super) enum Order {
    Dismiss,
    /// A state follows, from which every rank iterates until all have a reason to halt.
    Replicate,
    /// For a checkpoint.
    SendLocals,
    /// From one.
    ReceiveLocals,
    /// What `to_broadcast` makes of the final state follows.
    SendResults,
    /// Say how long a map takes.
    TallyTimes,
    /// Say that of each block, and how many more would fit. The level of the blocks follows.
    ReportBlocks,
    /// The times so far no longer count.
    ForgetTimes,
    /// The new bounds of the shares follow.
    Move,
    /// Say whether a local value has one.
    LookForNan,
}

impl Order {
    const ALL: [Self; 10] = [
        Self::Dismiss,
        Self::Replicate,
        Self::SendLocals,
        Self::ReceiveLocals,
        Self::SendResults,
        Self::TallyTimes,
        Self::ReportBlocks,
        Self::ForgetTimes,
        Self::Move,
        Self::LookForNan,
    ];

    pub fn of(tag: Tag) -> Self {
        Self::ALL[tag.order()]
    }

    /// For one that something follows.
    pub fn spread_with(self, link: &Link, topology: &Topology, enclosure: &[u8]) -> Result<()> {
        self.spread(link, topology)?;
        broadcast::send_once(link, topology, enclosure)
    }

    /// The master gives the order, and a worker takes it and passes it on.
    pub fn spread(self, link: &Link, topology: &Topology) -> Result<()> {
        link.trace(|print| print(format_args!("order {self:?}")));
        let shipment = topology.downwards(Cargo::Notice, Whose::Rank(link.location.rank));
        link.once(
            &shipment,
            &Empty::Notice,
            Envelope { tag: Tag::for_order(self as usize), note: None },
        )
    }
}
