//! The few numbers that the ranks combine besides their partials.

use super::link::{Fill, Link, Payload, Script, Transmit};
use crate::error::Result;
use crate::schedule::{Cargo, Message, Topology, Whose};
use crate::transport::Envelope;
use bytemuck::{Pod, Zeroable};
use std::cell::Cell;

/// Of one number from each rank that has a share.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Tally {
    pub count: u64,
    pub sum: f64,
    pub least: f64,
    pub greatest: f64,
}

impl Tally {
    /// It is complete only on the master.
    pub fn gather(link: &Link, topology: &Topology, mine: Option<f64>) -> Result<Self> {
        let mine = Self {
            count: mine.is_some().into(),
            sum: mine.unwrap_or(0.0),
            least: mine.unwrap_or(f64::INFINITY),
            greatest: mine.unwrap_or(f64::NEG_INFINITY),
        };
        let pass = topology.upwards(Cargo::Notice, Whose::Rank(link.location.rank));
        let script = Script::new(&pass, link.location.rank);
        Combined::over(link, &script, &mut Envelope::default(), mine, |ours, theirs| Self {
            count: ours.count + theirs.count,
            sum: ours.sum + theirs.sum,
            least: ours.least.min(theirs.least),
            greatest: ours.greatest.max(theirs.greatest),
        })
    }
}

/// A few numbers, which each rank combines with those that it receives.
pub(crate) struct Combined<T> {
    value: Cell<T>,
    combine: fn(T, T) -> T,
}

impl<T: Pod> Combined<T> {
    pub fn over(
        link: &Link,
        script: &Script,
        envelope: &mut Envelope,
        mine: T,
        combine: fn(T, T) -> T,
    ) -> Result<T> {
        let payload = Self { value: Cell::new(mine), combine };
        link.carry_out(script, &payload, envelope).map(|()| payload.value.get())
    }
}

impl<T: Pod> Payload for Combined<T> {
    fn is_short(&self) -> bool {
        true
    }

    fn send(&self, _: &Message, transmit: &mut Transmit) -> Result<()> {
        transmit(Some(bytemuck::bytes_of(&self.value.get())))
    }

    fn receive(&self, _: &Message, _: Option<usize>, fill: &mut Fill) -> Result<()> {
        let mut theirs = T::zeroed();
        fill(bytemuck::bytes_of_mut(&mut theirs))?;
        self.value.update(|ours| (self.combine)(ours, theirs));
        Ok(())
    }
}
