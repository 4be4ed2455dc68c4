//! What the ranks combine besides their partials: a few numbers, rows of them, and their ledgers.

use super::link::{Link, Script};
use super::parcels::Parcels;
use crate::error::{Error, Result};
use crate::process::inputs::{CHANGED, Inputs};
use crate::schedule::{Cargo, Topology, Whose};
use crate::transport::Envelope;
use bytemuck::{Pod, Zeroable, bytes_of, cast_slice, pod_collect_to_vec, pod_read_unaligned};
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
        combined(link, &to_master(link, topology), &mut Envelope::default(), mine, Self::with)
    }

    /// By how much the greatest exceeds the mean.
    pub fn excess(self) -> f64 {
        (self.greatest - self.mean()).max(0.0)
    }

    /// That as a fraction of the mean.
    pub fn imbalance(self) -> f64 {
        if self.sum > 0.0 { self.excess() / self.mean() } else { 0.0 }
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

/// Each rank combines its few numbers with those that it receives.
pub(crate) fn combined<T: Pod>(
    link: &Link,
    script: &Script,
    envelope: &mut Envelope,
    mine: T,
    combine: fn(T, T) -> T,
) -> Result<T> {
    let value = Cell::new(mine);
    let parcels = Parcels {
        pack: &|_| Ok(bytes_of(&value.get()).to_vec()),
        unpack: &|_, theirs| {
            value.update(|ours| combine(ours, pod_read_unaligned(theirs)));
            Ok(())
        },
    };
    link.carry_out(script, &parcels, envelope).map(|()| value.get())
}

/// With a `script` that reaches every rank from every other: the least of the bytes that any has.
pub(crate) fn least(
    link: &Link,
    script: &Script,
    mine: Option<Vec<u8>>,
) -> Result<Option<Vec<u8>>> {
    let least = RefCell::new(mine);
    let parcels = Parcels {
        // One more byte tells none from an empty value.
        pack: &|_| {
            Ok(least.borrow().as_ref().map_or_else(Vec::new, |bytes| [bytes, &[0][..]].concat()))
        },
        unpack: &|_, theirs| {
            let least = &mut *least.borrow_mut();
            if let [theirs @ .., _] = theirs
                && least.as_deref().is_none_or(|ours| theirs < ours)
            {
                *least = Some(theirs.to_vec());
            }
            Ok(())
        },
    };
    link.carry_out(script, &parcels, &mut Envelope::default()).map(|()| least.take())
}

/// Gives the master the rows of all ranks, in no order.
pub(crate) fn gather_rows<T: Pod>(link: &Link, topology: &Topology, mine: &[T]) -> Result<Vec<T>> {
    let bytes = RefCell::new(cast_slice(mine).to_vec());
    let parcels = Parcels {
        pack: &|_| Ok(bytes.take()),
        unpack: &|_, theirs| {
            bytes.borrow_mut().extend_from_slice(theirs);
            Ok(())
        },
    };
    link.carry_out(&to_master(link, topology), &parcels, &mut Envelope::default())?;
    Ok(pod_collect_to_vec(&bytes.into_inner()))
}

/// Gives the master what all ranks have read.
pub(crate) fn gather_ledgers(
    link: &Link,
    topology: &Topology,
    inputs: &Inputs,
    must_agree: bool,
) -> Result<()> {
    if !inputs.keeps_a_ledger() {
        return Ok(());
    }
    let differs = format!("{CHANGED}, or differs between hosts");
    let parcels = Parcels {
        pack: &|_| Ok(inputs.to_bytes()),
        unpack: &|_, theirs| match inputs.merge(theirs).filter(|_| must_agree) {
            Some(name) => Err(Error::file("read", name.path.as_ref(), &differs)),
            None => Ok(()),
        },
    };
    link.carry_out(&to_master(link, topology), &parcels, &mut Envelope::default())
}

fn to_master(link: &Link, topology: &Topology) -> Script {
    let rank = link.location.rank;
    Script::new(&topology.upwards(Cargo::Notice, Whose::Rank(rank)), rank)
}
