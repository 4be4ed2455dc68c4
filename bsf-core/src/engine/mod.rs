//! Passes over a list, on the threads of a process and between ranks.

mod backlog;
pub(crate) mod column;
mod forest;
pub(crate) mod location;
pub(crate) mod loose;
pub(crate) mod messages;
pub(crate) mod neighbors;
pub(crate) mod partials;
pub(crate) mod pass;
pub(crate) mod reads;
pub(crate) mod router;
pub(crate) mod share;
pub(crate) mod stealer;
mod thread_pool;
mod trace;
