//! The paper's Algorithm 2: one master and its workers, over any transport.

mod backend;
mod balancer;
mod block_times;
mod config;
mod job_runner;
mod loading;
mod master;
mod messages;
mod moves;
mod order;
mod plan;
mod rank;
mod rehearsal;
mod share;
mod start;
mod steps;
mod timing;
mod turn;
mod weighing;
mod worker;

pub(crate) use crate::engine::reads::{Reads, Survey};
pub(crate) use backend::Backend;
pub(crate) use config::Limits;
pub(crate) use job_runner::{JobRunner, runners};
pub(crate) use master::{Master, Pause, Startup, Timings};
pub(crate) use rehearsal::Rehearsal;
pub(crate) use share::board::{Board, with_neighborhoods};
pub(crate) use share::elements::Elements;
pub(crate) use share::mapping::Errand;
pub(crate) use share::pieces::Share;
pub(crate) use start::run;
pub(crate) use turn::Next;
