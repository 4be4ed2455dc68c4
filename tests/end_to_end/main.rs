//! Runs the examples and the fixture as real processes, on threads and under real `mpirun`.
//!
//! Ignored tests need something that `scripts/test` provides, or that it leaves to be asked for.

mod applications;
mod balance;
mod booking;
mod check;
mod checkpoints;
mod clusters;
mod command_line;
mod cost;
mod driven;
mod examples;
mod failures;
mod field;
#[cfg(any(feature = "parquet", feature = "hdf5"))]
mod formats;
mod graph;
mod gray_scott;
#[cfg(feature = "mpi")]
mod hosts;
mod inputs;
mod journals;
mod krylov;
mod launchers;
mod layouts;
#[cfg(feature = "ecosystem")]
mod lbfgs;
mod locals;
mod measuring;
mod memory;
mod neighbors;
#[path = "../paper.rs"]
mod paper;
mod passes;
mod pilots;
mod process;
mod program_checkpoints;
mod programs;
mod public_data;
mod readers;
mod replicas;
mod results;
#[cfg(feature = "mpi")]
mod slurm;
mod sparse;
mod stages;
mod units;
mod wayward;
