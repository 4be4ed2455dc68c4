//! The few numbers that the ranks combine besides their partials.

use super::link::{Fill, Link, Payload, Script, Transmit};
use crate::error::Result;
use crate::schedule::{Cargo, Message, Topology, Whose};
use crate::transport::Envelope;
use bytemuck::{Pod, Zeroable};
use std::cell::{Cell, RefCell};

/// Of a few numbers from each rank.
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
    pub fn gather(link: &Link, topology: &Topology, mine: &[f64]) -> Result<Self> {
        let none = Self { count: 0, sum: 0.0, least: f64::INFINITY, greatest: f64::NEG_INFINITY };
        let of_one = |number| Self { count: 1, sum: number, least: number, greatest: number };
        let mine = mine.iter().copied().map(of_one).fold(none, Self::with);
        let shipment = topology.upwards(Cargo::Notice, Whose::Rank(link.location.rank));
        let script = Script::new(&shipment, link.location.rank);
        Combined::over(link, &script, &mut Envelope::default(), mine, Self::with)
    }

    /// By how much the greatest exceeds the mean.
    pub fn excess(self) -> f64 {
        (self.greatest - self.mean()).max(0.0)
    }

    pub fn mean(self) -> f64 {
        self.sum / self.count as f64
    }

    fn with(self, other: Self) -> Self {
        Self {
            count: self.count + other.count,
            sum: self.sum + other.sum,
            least: self.least.min(other.least),
            greatest: self.greatest.max(other.greatest),
        }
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
    fn is_short(&self, _: &Message) -> bool {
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

/// Gives the master the rows of all ranks, in no order.
pub(crate) fn gather_rows<T: Pod>(
    link: &Link,
    topology: &Topology,
    mine: Vec<T>,
) -> Result<Vec<T>> {
    let (shipment, rows) =
        (topology.upwards(Cargo::Notice, Whose::Rank(link.location.rank)), Rows(mine.into()));
    link.once(&shipment, &rows, Envelope::default()).map(|()| rows.0.into_inner())
}

/// Those of this rank and of the ranks below it.
struct Rows<T>(RefCell<Vec<T>>);

impl<T: Pod> Payload for Rows<T> {
    fn is_short(&self, _: &Message) -> bool {
        false
    }

    fn send(&self, _: &Message, transmit: &mut Transmit) -> Result<()> {
        transmit(Some(bytemuck::cast_slice(&self.0.borrow())))
    }

    fn receive(&self, _: &Message, len: Option<usize>, fill: &mut Fill) -> Result<()> {
        let mut theirs = vec![T::zeroed(); len.unwrap_or(0) / size_of::<T>()];
        fill(bytemuck::cast_slice_mut(&mut theirs)).map(|()| self.0.borrow_mut().extend(theirs))
    }
}
