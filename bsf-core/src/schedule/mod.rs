//! Who holds which elements and who talks to whom.
//!
//! Described once: the farm runs it, the predictor prices it and the simulator replays it.
//!
//! # Adding a schedule
//!
//! 1. Write its pattern as one file in `schedule/`, as `tree.rs` is: a function that lists
//!    everyone's transfers.
//! 2. In `route.rs`, give it a variant, a name, and a price on the nominal network.
//! 3. In `topology.rs`, turn that variant into its shipment.
//! 4. Add its name to the property test in `schedule/tests.rs`, which plays every rank's steps.
//!
//! The farm, the predictor and the simulator need no change.

mod blocks;
mod doubling;
mod gather;
mod grouping;
mod halo;
mod halving;
mod layout;
mod member;
mod moves;
mod partition;
mod phases;
mod pipeline;
mod placement;
mod recut;
mod route;
mod step;
#[cfg(test)]
mod tests;
mod topology;
mod transfers;
mod tree;
mod weights;

pub(crate) use blocks::{Blocking, Blocks, DEAR_BLOCKS, Level};
pub(crate) use grouping::{Grouping, Traversal};
pub(crate) use halo::{Border, Halo, Relay};
pub use layout::{Balance, Schedule};
pub(crate) use layout::{Layout, Making};
pub(crate) use moves::overlap;
pub(crate) use partition::Partition;
pub(crate) use phases::{Phase, TimeSplit};
pub(crate) use placement::Placement;
pub(crate) use recut::{Recut, Stretch, recut};
pub(crate) use route::{Extent, Reduction, Route};
pub(crate) use step::{Cargo, Message, Round, Shipment, Step, Steps, Who};
pub(crate) use topology::{Agenda, Ranks, Topology};
pub(crate) use transfers::Whose;
pub(crate) use weights::Weights;
