//! What the master and its workers do, step by step.

mod balancer;
pub(super) mod job_runner;
mod loading;
pub(super) mod master;
mod moves;
pub(super) mod plan;
mod profile;
pub(super) mod rank;
pub(super) mod rehearsal;
pub(super) mod router;
mod steps;
pub(super) mod timing;
pub(super) mod turn;
pub(super) mod weighing;
pub(super) mod worker;
