//! The elements that one rank holds, and the threads that map them.

pub(super) mod board;
pub(super) mod elements;
pub(super) mod forest;
mod lane;
pub(super) mod locals;
pub(super) mod mapping;
pub(super) mod piece;
pub(super) mod pieces;
mod publishing;
mod thread_pool;
