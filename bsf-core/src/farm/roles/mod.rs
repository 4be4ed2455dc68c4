//! What the master and its workers do, step by step.

pub(super) mod job_runner;
pub(super) mod master;
pub(super) mod plan;
pub(super) mod rank;
pub(super) mod rehearsal;
pub(super) mod router;
pub(super) mod timing;
pub(super) mod turn;
pub(super) mod weighing;
pub(super) mod worker;
