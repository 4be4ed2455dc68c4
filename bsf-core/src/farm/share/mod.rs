//! The elements that one rank holds, and the threads that map them.

mod backlog;
pub(super) mod board;
pub(super) mod elements;
pub(super) mod locals;
pub(super) mod mapping;
pub(super) mod piece;
pub(super) mod pieces;
mod publishing;
