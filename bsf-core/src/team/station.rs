//! What a rank keeps for the passes that one call makes over one list, so that none allocates.

use crate::engine::messages::link::Script;
use crate::engine::partials::Partials;
use crate::error::Site;
use crate::schedule::{Grouping, Reduction, Route, Topology, Whose};
use crate::value::{Partial, Ref};
use crate::wire::{AnyWire, Slicer, TypedWire, Wire};
use std::any::TypeId;

/// What the driver needs of the type of a pass's partials.
pub(super) struct PartialType {
    pub id: fn() -> TypeId,
    pub wire: fn() -> AnyWire<Partial>,
    /// For `check`.
    pub json: fn(Ref) -> serde_json::Value,
}

impl PartialType {
    pub const fn of<P: Wire>() -> &'static Self {
        const {
            &Self {
                id: TypeId::of::<P>,
                wire: || TypedWire::<P>::of().erased(),
                json: |partial| serde_json::to_value(partial.get::<P>()).unwrap_or_default(),
            }
        }
    }
}

/// Tells stations apart. A call in a generic function may have several types.
#[derive(Clone, Copy)]
pub(super) struct Sign {
    pub site: Site,
    pub partial: &'static PartialType,
    /// The type name of the fold, if its partials may be long.
    pub fold: &'static str,
}

impl Sign {
    #[inline]
    pub fn is(&self, other: &Self) -> bool {
        std::ptr::eq(self.site, other.site)
            && (std::ptr::eq(self.partial, other.partial)
                || (self.partial.id)() == (other.partial.id)())
            && (std::ptr::eq(self.fold, other.fold) || self.fold == other.fold)
    }
}

pub(super) struct Station {
    pub sign: Sign,
    pub partials: Partials,
    pub reduction: Reduction,
    /// The size of total that the route was chosen for.
    routed: Option<(usize, Route, Script)>,
}

impl Station {
    /// Partials are cut into slices only if `all_have_shares`.
    pub fn new(sign: Sign, grouping: Grouping, all_have_shares: bool) -> Self {
        let slicer = Slicer::if_elementwise((sign.partial.id)(), sign.fold);
        let slicer = slicer.filter(|_| all_have_shares);
        let reduction = if slicer.is_some() { Reduction::Elementwise } else { Reduction::Whole };
        let partials = Partials::new(grouping, (sign.partial.wire)(), slicer);
        Self { sign, partials, reduction, routed: None }
    }

    /// The partials, and the messages that give every rank their total of so many `bytes`.
    #[inline]
    pub fn route(
        &mut self,
        topology: &Topology,
        rank: usize,
        bytes: usize,
    ) -> (&mut Partials, &Script) {
        if self.routed.as_ref().is_none_or(|(routed, ..)| *routed != bytes) {
            self.choose_route(topology, rank, bytes);
        }
        (&mut self.partials, &self.routed.as_ref().expect("it has been chosen").2)
    }

    #[cold]
    fn choose_route(&mut self, topology: &Topology, rank: usize, bytes: usize) {
        let route = topology.route(0, self.reduction, bytes);
        let script = match self.routed.take() {
            Some((_, earlier, script)) if earlier == route => script,
            _ => Script::new(&topology.total_for_all(route, Whose::Rank(rank)), rank),
        };
        self.routed = Some((bytes, route, script));
    }
}
