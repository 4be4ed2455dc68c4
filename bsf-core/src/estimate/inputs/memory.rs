//! The memory that is booked, which is the larger of what is declared and what is measured.

use super::{Inputs, Source};
use crate::cost::Footprint;

/// Memory that has grown by less than this part of itself may only have varied.
const TELLING_GROWTH: f64 = 0.05;

impl Inputs<'_> {
    /// The bytes of the whole loaded list, and how they are known.
    pub fn memory(&self) -> Option<(f64, Source)> {
        let (memory, source) = self.memory_at_hand()?;
        Some((memory.peak * self.growth()?, source))
    }

    pub(super) fn memory_at_hand(&self) -> Option<(Footprint, Source)> {
        // Neither speaks of a list of another length.
        if self.overrides.len.is_some() {
            return None;
        }
        let (memory, source) = match (self.measured_memory(), self.declared_memory()) {
            (Some(measured), Some(peak)) if peak > measured.peak => {
                (Footprint { peak, ..measured }, Source::Declared)
            }
            (Some(measured), _) => (measured, Source::Measured),
            (None, declared) => (Footprint::of(declared?), Source::Declared),
        };
        Some((Footprint { a_rank: memory.a_rank + self.setup.bytes, ..memory }, source))
    }

    pub fn declared_memory(&self) -> Option<f64> {
        self.cost.memory.map(|formula| formula.value(&self.fields))
    }

    /// What is still growing is taken to go on until the job's last iteration.
    pub fn measured_memory(&self) -> Option<Footprint> {
        let measurement = self.measurement.as_ref()?;
        let to_come = self.iterations.unwrap_or(0).saturating_sub(measurement.iterations as u64);
        Some(measurement.memory.clone().plus(self.swelling().unwrap_or(0.0) * to_come as f64))
    }

    /// The bytes that each iteration was still adding, unless a declaration has room for more.
    pub fn swelling(&self) -> Option<f64> {
        let measurement = self.measurement.as_ref()?;
        let grown = measurement.swelling * measurement.iterations as f64;
        let is_open =
            self.declared_memory().is_none_or(|declared| declared < measurement.memory.kept);
        (is_open && grown > TELLING_GROWTH * measurement.memory.kept)
            .then_some(measurement.swelling)
    }
}
