//! Passes over a list, on the threads of a process and between ranks.
//!
//! # Adding a kind of pass
//!
//! `Rank::publish` in `farm/steps.rs` is the shortest example.
//!
//! 1. Write its loop over one run of elements in the kernel, generic over the user's code.
//!    `dispatched!` compiles it for each instruction set.
//! 2. Call that from a closure that takes what a piece holds and a range. It borrows the range of
//!    any column that it writes.
//! 3. If the pass folds nothing, give the closure to `Stealer::for_each`. Otherwise make a `Pass`,
//!    call `Stealer::run` and `settle`, and then `Partials::exchange`. Keep the stealer for the
//!    next time, so that the pass does not allocate.
//! 4. If it sends anything else, add a `Cargo`, its transfers in `schedule/`, and a `Payload`. As a
//!    `Step` of `Topology::iteration`, it is also priced and simulated.
//!
//! Threads, balancing, the order of the folds and the reporting of failures need no change.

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
