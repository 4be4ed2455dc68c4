//! The elements that one rank holds, and the threads that map them.

pub(super) mod elements;
pub(super) mod forest;
pub(super) mod pieces;
pub(super) mod thread_pool;
