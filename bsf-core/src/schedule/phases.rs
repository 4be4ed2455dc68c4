//! The four phases of an iteration, as a run reports them and the predictor prices them.

use serde::Serialize;
use std::ops::{Index, IndexMut};

#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(crate) enum Phase {
    Broadcast,
    Map,
    Reduce,
    Compute,
}

impl Phase {
    pub const ALL: [Self; 4] = [Self::Broadcast, Self::Map, Self::Reduce, Self::Compute];

    pub fn name(self) -> &'static str {
        match self {
            Self::Broadcast => "broadcast",
            Self::Map => "map",
            Self::Reduce => "reduce",
            Self::Compute => "compute",
        }
    }
}

/// Seconds in each phase, along the path that the master waits for.
#[derive(Clone, Copy, Debug, Default, Serialize)]
pub(crate) struct TimeSplit {
    pub broadcast: f64,
    pub map: f64,
    pub reduce: f64,
    pub compute: f64,
}

impl TimeSplit {
    pub fn total(&self) -> f64 {
        self.broadcast + self.map + self.reduce + self.compute
    }

    /// Gives the reduction what the other phases leave of `total`. Where ranks share a core the
    /// master is still sending while a worker maps, so the broadcast gives way to the others.
    pub fn within(self, total: f64) -> Self {
        let compute = self.compute.min(total);
        let map = self.map.min(total - compute);
        let broadcast = self.broadcast.min(total - compute - map);
        Self { broadcast, map, compute, reduce: total - compute - map - broadcast }
    }

    pub fn scaled(mut self, factor: f64) -> Self {
        Phase::ALL.into_iter().for_each(|phase| self[phase] *= factor);
        self
    }
}

impl Index<Phase> for TimeSplit {
    type Output = f64;

    fn index(&self, phase: Phase) -> &f64 {
        match phase {
            Phase::Broadcast => &self.broadcast,
            Phase::Map => &self.map,
            Phase::Reduce => &self.reduce,
            Phase::Compute => &self.compute,
        }
    }
}

impl IndexMut<Phase> for TimeSplit {
    fn index_mut(&mut self, phase: Phase) -> &mut f64 {
        match phase {
            Phase::Broadcast => &mut self.broadcast,
            Phase::Map => &mut self.map,
            Phase::Reduce => &mut self.reduce,
            Phase::Compute => &mut self.compute,
        }
    }
}
