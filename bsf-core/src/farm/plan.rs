//! The first message of a run, which tells every rank where the list is cut.

use super::FarmConfig;
use super::broadcast::{Bytes, Inbox};
use super::link::Link;
use crate::error::Result;
use crate::schedule::{Cargo, Topology, Whose};
use crate::wire::Wire;
use serde::{Deserialize, Serialize};

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Plan {
    /// The iterations before a resume.
    pub done: u64,
    pub bounds: Vec<usize>,
}

/// Gives every rank the master's plan, and ignores the others'.
pub(super) fn share<A>(farm: FarmConfig<A>, link: &Link, plan: Plan) -> Result<Plan> {
    let (rank, mut inbox) = (link.location.rank, Inbox::new(Wire::serde()));
    let pass = Topology::unloaded(farm.ranks, farm.layout.schedule)
        .downwards(Cargo::State, Whose::Rank(rank));
    let Some(parent) = pass.first_sender(rank) else {
        inbox.carry_out(link, &pass, Bytes::Held(&inbox.wire.to_bytes(&plan)?))?;
        return Ok(plan);
    };
    let (_, len) = inbox.probe(link, parent)?;
    inbox.carry_out(link, &pass, Bytes::Awaited(len.unwrap_or(0)))?;
    inbox.open().cloned()
}
