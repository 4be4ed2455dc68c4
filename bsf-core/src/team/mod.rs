//! The driver of a `program`: every rank runs the user's code, which calls the engine's passes.

mod audit;
mod cells;
mod column;
mod crew;
mod gauge;
mod journal;
mod links;
mod list;
mod mail;
mod main_loop;
mod making;
mod passes;
mod saved;
mod scan;
mod station;
mod streams;
mod surveys;
#[allow(clippy::module_inception)]
mod team;
mod unshared;
mod zip;

pub(crate) use audit::{Audit, Event, Regrouping, Seen};
pub use column::Column;
pub(crate) use crew::Crew;
pub(crate) use gauge::{Apart, Gauge, Posted, Sight, TrialLoad};
pub use journal::Journal;
pub use links::{Linked, LinkedColumn, Links, OwnLinks};
pub use list::List;
pub use mail::{Inbox, Outbox};
pub use main_loop::MainLoop;
pub(crate) use main_loop::{Conductor, Verdict};
pub use saved::Saved;
pub(crate) use saved::{Variable, Variables};
pub(crate) use team::Performance;
pub use team::Team;
pub use zip::{Across, Zip};
