//! The paper's Algorithm 2: one master and its workers, over any transport.

mod backend;
mod config;
mod location;
mod messages;
mod roles;
mod share;
mod start;
mod trace;

pub(crate) use backend::Backend;
pub(crate) use config::Limits;
pub(crate) use roles::job_runner::{JobRunner, runners};
pub(crate) use roles::master::{Master, Pause, Startup, Timings};
pub(crate) use roles::rehearsal::Rehearsal;
pub(crate) use roles::turn::Next;
pub(crate) use share::board::{Board, Reads, Survey, with_neighborhoods};
pub(crate) use share::elements::Elements;
pub(crate) use share::mapping::Errand;
pub(crate) use share::pieces::Share;
pub(crate) use start::run;
