//! Passes over a list, on the threads of a process and between ranks.

mod backlog;
pub(crate) mod column;
pub(crate) mod dispatch;
pub(crate) mod forest;
pub(crate) mod location;
pub(crate) mod loose;
pub(crate) mod messages;
pub(crate) mod neighbors;
pub(crate) mod partials;
pub(crate) mod pass;
pub(crate) mod reads;
pub(crate) mod results;
pub(crate) mod router;
pub(crate) mod share;
pub(crate) mod stealer;
pub(crate) mod stopwatch;
pub(crate) mod thread_pool;
pub(crate) mod trace;
