//! The first message of a run, which tells every rank where the list is cut.

use crate::error::Result;
use crate::farm::config::FarmConfig;
use crate::farm::messages::broadcast;
use crate::farm::messages::link::Link;
use crate::schedule::Topology;
use crate::wire::Wire;
use serde::{Deserialize, Serialize};

#[derive(Serialize, Deserialize)]
pub(crate) struct Plan {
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
