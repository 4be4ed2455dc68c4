//! A validated algorithm: everything that expansion needs, and nothing that can still be wrong.

use crate::field::Field;
use crate::formula::Formula;
use crate::hook::Callee;
use syn::{Expr, Ident, ItemStruct, Path, Type};

pub struct Algorithm {
    pub item: ItemStruct,
    pub fields: Vec<Field>,
    pub runtime: Path,
    pub emits_main: bool,
    pub element: Type,
    pub state: Type,
    /// The type that workers receive and the hook that makes it, if it is not the state.
    pub broadcast: Option<(Type, Callee)>,
    pub len: Callee,
    pub load: Callee,
    pub init: Callee,
    pub stop: Callee,
    pub setup: Option<Callee>,
    pub output: Option<Callee>,
    pub observe: Option<Callee>,
    pub weight: Option<Callee>,
    pub main_job: Job,
    /// Each `job(...)`, with its `when` hook.
    pub side_jobs: Vec<(Callee, Job)>,
    pub cost: Cost,
    pub scales_to: Vec<ScalesTo>,
}

impl Algorithm {
    /// The type that `map` receives.
    pub fn broadcast_type(&self) -> &Type {
        self.broadcast.as_ref().map_or(&self.state, |(ty, _)| ty)
    }
}

/// One way to map and fold the list.
pub struct Job {
    pub partial: Type,
    /// `map` or `filter_map`.
    pub map: Callee,
    pub reduction: Reduction,
    pub compute: Callee,
}

pub enum Reduction {
    Fold(Box<Fold>),
    Collect,
}

pub struct Fold {
    pub fold: Callee,
    pub accumulate: Option<Callee>,
    pub commutative: bool,
}

impl Job {
    pub fn collects(&self) -> bool {
        matches!(self.reduction, Reduction::Collect)
    }
}

/// The formulas, in the order of [`crate::keys::COST_KEYS`].
#[derive(Default)]
pub struct Cost(pub [Option<Formula>; 6]);

impl Cost {
    /// The fields that the formulas name, each once.
    pub fn fields(&self) -> Vec<&Ident> {
        crate::formula::fields_of(self.0.iter().flatten())
    }
}

pub struct ScalesTo {
    pub key: Ident,
    pub workers: Expr,
    pub machine: Option<Expr>,
    pub values: Vec<(Ident, Expr)>,
}
