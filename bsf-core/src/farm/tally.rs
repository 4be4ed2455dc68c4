//! Sums up one number from each rank that has a share, on the way to the master.

use super::link::{Fill, Link, Payload, Post};
use crate::error::Result;
use crate::schedule::{Cargo, Message, Topology, Whose};
use bytemuck::{Pod, Zeroable};
use std::cell::Cell;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Tally {
    pub count: u64,
    pub sum: f64,
    pub least: f64,
    pub greatest: f64,
}

impl Tally {
    /// It is complete only on the master.
    pub fn gather(link: &Link, topology: &Topology, mine: Option<f64>) -> Result<Self> {
        let tally = Cell::new(Self {
            count: mine.is_some().into(),
            sum: mine.unwrap_or(0.0),
            least: mine.unwrap_or(f64::INFINITY),
            greatest: mine.unwrap_or(f64::NEG_INFINITY),
        });
        link.carry_out(&topology.upwards(Cargo::Notice, Whose::Rank(link.location.rank)), &tally)?;
        Ok(tally.get())
    }
}

impl Payload for Cell<Tally> {
    fn is_short(&self) -> bool {
        true
    }

    fn send(&self, _: &Message, post: &mut Post) -> Result<()> {
        post(Some(bytemuck::bytes_of(&self.get())))
    }

    fn receive(&self, _: &Message, _: Option<usize>, fill: &mut Fill) -> Result<()> {
        let mut theirs = Tally::zeroed();
        fill(bytemuck::bytes_of_mut(&mut theirs))?;
        self.update(|ours| Tally {
            count: ours.count + theirs.count,
            sum: ours.sum + theirs.sum,
            least: ours.least.min(theirs.least),
            greatest: ours.greatest.max(theirs.greatest),
        });
        Ok(())
    }
}
