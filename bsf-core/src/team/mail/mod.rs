//! Values that any element addresses to any other, with no plan made in advance.

mod inbox;
mod letters;
mod outbox;
mod sending;
mod sorting;

pub use inbox::Inbox;
pub use outbox::Outbox;
pub(super) use outbox::Stretches;
pub(super) use sending::{SpareOutboxes, send};
pub(super) use sorting::deliver;
