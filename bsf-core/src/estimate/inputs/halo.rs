//! The published values that a worker receives, and their part in t_p.

use super::{Input, Inputs, Param, Source, params_of};
use crate::cost::{Coding, Crossings, Way};

impl Inputs<'_> {
    /// More workers don't divide the published values that each receives, so they count in t_p.
    pub(super) fn with_halo(&self, compute: Input) -> Input {
        let plus =
            |seconds: Option<f64>, bytes: Option<f64>| Some(seconds? + self.halo_seconds(bytes?));
        let declared = plus(compute.declared, self.declared_halo_bytes());
        match (compute.source, plus(compute.value, self.halo_bytes())) {
            (Source::Flag, _) => Input { declared, ..compute },
            (_, None) => Input { source: Source::Hole, value: None, declared, ..compute },
            (_, value) => Input { value, declared, ..compute },
        }
    }

    pub fn halo_seconds(&self, bytes: f64) -> f64 {
        let price = self.profile.network.price(Way::Streamed, bytes, Coding::default());
        if bytes > 0.0 { price.total() } else { 0.0 }
    }

    /// What one of K_BSF workers receives from the others.
    pub fn halo_bytes(&self) -> Option<f64> {
        let others = params_of(|param| (param != Param::TP).then(|| self.input(param).value)?);
        Some(self.halo()?.0.bytes(others.map_or(2, |params| params.k_best().max(2))))
    }

    /// For the list that is priced, and how it is known.
    pub fn halo(&self) -> Option<(Crossings, Source)> {
        let (halo, source) = self.halo_at_hand()?;
        Some((
            if self.overrides.scale_to.is_some() { halo.scaled(self.growth()?) } else { halo },
            source,
        ))
    }

    pub(super) fn halo_at_hand(&self) -> Option<(Crossings, Source)> {
        match &self.measurement {
            Some(measurement) => Some((measurement.halo()?, Source::Measured)),
            None => Some((Crossings::declared(self.declared_halo_bytes()?), Source::Declared)),
        }
    }

    /// Whether anything is known to cross between shares, or is yet to be declared.
    pub fn has_halo(&self) -> bool {
        self.lacks_halo() || self.halo_at_hand().is_some()
    }

    fn declared_halo_bytes(&self) -> Option<f64> {
        self.cost.halo_bytes.map(|formula| formula.value(&self.fields))
    }

    pub(super) fn lacks_halo(&self) -> bool {
        self.cost.publishes
            && self.measurement.is_none()
            && self.cost.halo_bytes.is_none()
            && self.overrides.t_p.is_none()
    }
}
