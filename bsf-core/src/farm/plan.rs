//! The first message of a run, which tells every rank where the list is cut.

use super::FarmConfig;
use super::broadcast;
use super::link::Link;
use crate::error::Result;
use crate::schedule::Topology;
use crate::wire::Wire;
use serde::{Deserialize, Serialize};

#[derive(Serialize, Deserialize)]
pub(super) struct Plan {
    /// The iterations before a resume.
    pub done: u64,
    pub bounds: Vec<usize>,
}

impl Plan {
    pub fn announce<A>(&self, farm: FarmConfig<A>, link: &Link) -> Result<()> {
        broadcast::send_once(
            link,
            &Topology::unloaded(farm.ranks, farm.layout),
            Wire::serde(),
            self,
        )
    }

    pub fn receive<A>(farm: FarmConfig<A>, link: &Link) -> Result<Self> {
        broadcast::receive_once(link, &Topology::unloaded(farm.ranks, farm.layout), Wire::serde())
    }
}
