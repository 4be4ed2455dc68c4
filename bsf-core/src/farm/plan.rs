//! The first message of a run, which tells every rank where the list is cut.

use super::config::FarmConfig;
use crate::engine::messages::broadcast;
use crate::engine::messages::link::Link;
use crate::error::Result;
use crate::schedule::{Level, Topology};
use crate::wire;
use serde::{Deserialize, Serialize};

#[derive(Serialize, Deserialize)]
pub(super) struct Plan {
    /// The iterations before a resume.
    pub done: u64,
    pub bounds: Vec<usize>,
    /// Of each job's blocks before a resume, if the checkpoint has them.
    pub levels: Vec<Level>,
}

impl Plan {
    pub fn announce(&self, farm: FarmConfig, link: &Link) -> Result<()> {
        broadcast::send_once(link, &Topology::unloaded(farm.ranks, farm.layout), &wire::pack(self)?)
    }

    pub fn receive(farm: FarmConfig, link: &Link) -> Result<Self> {
        wire::unpack(&broadcast::receive_once(link, &Topology::unloaded(farm.ranks, farm.layout))?)
    }
}
