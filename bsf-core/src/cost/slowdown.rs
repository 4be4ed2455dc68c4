//! Makes the parts of a workload slower or quicker, each by a factor of its own.

use super::Workload;
use std::ops::{Index, IndexMut, Mul};

/// What an iteration's time is made of.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Part {
    Map,
    /// Of the elements, from a node's memory.
    Reading,
    Merges,
    Compute,
    /// Messages between the ranks of one host.
    InsideHost,
    /// The part of a message between hosts that does not grow with its size.
    Latency,
    /// The part that does.
    Transfer,
}

impl Part {
    pub const ALL: [Self; 7] = [
        Self::Map,
        Self::Reading,
        Self::Merges,
        Self::Compute,
        Self::InsideHost,
        Self::Latency,
        Self::Transfer,
    ];

    pub fn is_work(self) -> bool {
        matches!(self, Self::Map | Self::Reading)
    }

    pub fn is_message(self) -> bool {
        matches!(self, Self::InsideHost | Self::Latency | Self::Transfer)
    }
}

/// How many times as long each part takes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Slowdown([f64; Part::ALL.len()]);

impl Slowdown {
    pub const NONE: Self = Self([1.0; Part::ALL.len()]);

    pub fn from_fn(factor: impl Fn(Part) -> f64) -> Self {
        Self(Part::ALL.map(factor))
    }

    pub fn inverse(self) -> Self {
        Self(self.0.map(f64::recip))
    }
}

impl Mul for Slowdown {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        Self::from_fn(|part| self[part] * other[part])
    }
}

impl Index<Part> for Slowdown {
    type Output = f64;

    fn index(&self, part: Part) -> &f64 {
        &self.0[part as usize]
    }
}

impl IndexMut<Part> for Slowdown {
    fn index_mut(&mut self, part: Part) -> &mut f64 {
        &mut self.0[part as usize]
    }
}

impl Workload {
    pub fn slowed(mut self, by: Slowdown) -> Self {
        for pass in &mut self.passes {
            pass.run.iter_mut().for_each(|(_, seconds)| *seconds *= by[Part::Map]);
            pass.merge.iter_mut().for_each(|(_, seconds)| *seconds *= by[Part::Merges]);
            pass.compute *= by[Part::Compute];
        }
        self.nodes.memory_bandwidth =
            self.nodes.memory_bandwidth.map(|rate| rate / by[Part::Reading]);
        self.network.slow_down(by[Part::Latency], by[Part::Transfer]);
        self.network.slow_down_inside_hosts(by[Part::InsideHost]);
        self
    }
}
