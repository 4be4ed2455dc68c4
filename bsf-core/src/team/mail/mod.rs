//! Values that any element addresses to any other, with no plan made in advance.

mod letters;
mod outbox;
mod sorting;

pub use outbox::Outbox;
pub(super) use outbox::Stretches;
pub(super) use sorting::deliver;
