//! The attribute's driver on the engine, which is the paper's Algorithm 2: a master and its workers.

mod backend;
mod balancer;
mod block_folds;
mod block_times;
mod config;
mod holding;
mod job;
mod master;
mod moves;
mod order;
mod plan;
mod rank;
mod start;
mod steps;
mod weighing;
mod worker;

pub(crate) use crate::engine::stopwatch::Timings;
pub(crate) use backend::Backend;
pub(crate) use config::Limits;
pub(crate) use master::{Master, Pause, Startup};
pub(crate) use start::run;
