//! The first message of a run, which tells every rank where the list is cut.

use super::config::FarmConfig;
use crate::algorithm::Hooks;
use crate::engine::messages::broadcast;
use crate::engine::messages::link::Link;
use crate::error::Result;
use crate::schedule::{Level, Topology};
use crate::wire::Wire;
use serde::{Deserialize, Serialize};

#[derive(Serialize, Deserialize)]
pub(crate) struct Plan {
    /// The iterations before a resume.
    pub done: u64,
    pub bounds: Vec<usize>,
    /// Of each job's blocks before a resume, if the checkpoint has them.
    pub levels: Vec<Level>,
}

impl Plan {
    pub fn announce<A: Hooks>(&self, farm: FarmConfig<A>, link: &Link) -> Result<()> {
        broadcast::send_once(
            link,
            &Topology::unloaded(farm.ranks, farm.layout),
            Wire::serde(),
            self,
        )
    }

    pub fn receive<A: Hooks>(farm: FarmConfig<A>, link: &Link) -> Result<Self> {
        broadcast::receive_once(link, &Topology::unloaded(farm.ranks, farm.layout), Wire::serde())
    }
}
