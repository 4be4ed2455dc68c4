//! The cost model: pure arithmetic, which knows nothing of MPI, threads or printing.

mod annotation;
mod booking;
mod const_math;
mod equation;
mod footprint;
mod halo;
mod key;
mod loading;
mod machine;
mod network;
mod pass;
mod peak;
mod predict;
mod priced;
mod scales_to;
mod slowdown;
mod term;
mod workload;

pub use annotation::{Annotation, Cost, Formula};
pub(crate) use booking::{
    Allocation, Bend, Booking, Correction, Deployment, Evidence, Forecast, JobLimit, NodeUse,
    Offer, Refusal, Request,
};
pub(crate) use equation::{Params, Point, prediction_error};
pub(crate) use footprint::Footprint;
pub(crate) use halo::Crossings;
pub(crate) use key::Key;
pub use key::PerKey;
pub(crate) use loading::{LOADED_BY_A_NODE, LOADED_BY_A_THREAD, Loading};
pub use machine::Machine;
pub(crate) use machine::{Nodes, Rates, interpolate};
pub(crate) use network::{Coding, EAGER_BYTES, Network, Price, Way};
pub(crate) use pass::{PassCost, Sizes};
pub(crate) use peak::{Limit, MOST_WORKERS, Peak};
pub(crate) use priced::PricedPass;
pub use scales_to::scales_to;
pub(crate) use slowdown::{Part, Slowdown};
pub use term::Term;
pub(crate) use workload::Workload;
