//! A validated algorithm: everything that expansion needs, and nothing that can still be wrong.

use crate::field::Field;
use crate::formula::Formula;
use crate::hook::{Callee, Hook};
use crate::key::CostKey;
use syn::{Expr, Ident, ItemStruct, Path, Type};

pub struct Algorithm {
    pub item: ItemStruct,
    pub fields: Vec<Field>,
    pub runtime: Path,
    pub emits_main: bool,
    pub replicated: bool,
    pub movable: bool,
    pub element: Type,
    pub state: Type,
    /// The type that workers receive and the hook that makes it, if it is not the state.
    pub broadcast: Option<(Type, Callee)>,
    /// What each worker makes of that, if `map` is to receive something else.
    pub prepared: Option<(Type, Callee)>,
    /// What each element keeps, and the hook that starts it in place of `Default`.
    pub local: Option<(Type, Option<Callee>)>,
    pub published: Option<Published>,
    /// What each element gives `output`, and the hook that makes it.
    pub result: Option<(Type, Callee)>,
    pub len: Callee,
    /// `None` if the elements are their own indices.
    pub load: Option<Callee>,
    pub init: Callee,
    pub stop: Callee,
    /// Owns the loop, and then neither `stop` nor the job's `compute` is called.
    pub drive: Option<Callee>,
    /// Makes its own passes, and then only `setup` is called besides.
    pub program: Option<Callee>,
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
    pub fn input_type(&self) -> &Type {
        self.prepared.as_ref().map_or(self.broadcast_type(), |(ty, _)| ty)
    }

    pub fn local_type(&self) -> Type {
        self.local.as_ref().map_or(syn::parse_quote!(()), |(ty, _)| ty.clone())
    }

    pub fn published_type(&self) -> Type {
        self.published.as_ref().map_or(syn::parse_quote!(()), |published| published.ty.clone())
    }

    /// The type that travels to the workers.
    pub fn broadcast_type(&self) -> &Type {
        self.broadcast.as_ref().map_or(&self.state, |(ty, _)| ty)
    }
}

/// What each element shows those that name it.
pub struct Published {
    pub ty: Type,
    pub neighbors: Callee,
    pub publish: Callee,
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
    pub elementwise: bool,
}

impl Job {
    /// What `compute` receives.
    pub fn total_type(&self) -> Type {
        let partial = &self.partial;
        match (self.collects(), self.map.hook) {
            (true, _) => syn::parse_quote!(::std::vec::Vec<#partial>),
            (false, Hook::FilterMap) => syn::parse_quote!(::core::option::Option<#partial>),
            (false, _) => partial.clone(),
        }
    }

    pub fn collects(&self) -> bool {
        matches!(self.reduction, Reduction::Collect)
    }
}

/// The formulas of `cost(...)`.
#[derive(Default)]
pub struct Cost {
    pub len: Option<Formula>,
    pub map: Option<Formula>,
    pub fold: Option<Formula>,
    /// Only for a `program`: how often a turn pays for `fold` and its messages.
    pub folds: Option<Formula>,
    pub compute: Option<Formula>,
    pub send_bytes: Option<Formula>,
    pub reply_bytes: Option<Formula>,
    /// Only under `published` or `program`. `K_BSF` does not depend on it.
    pub halo_bytes: Option<Formula>,
    /// No part of the model, so it is never a hole.
    pub memory: Option<Formula>,
}

pub struct CostEntry<'a> {
    pub key: CostKey,
    pub unit: &'static str,
    pub formula: Option<&'a Formula>,
}

impl Cost {
    pub fn from_fn(mut formula: impl FnMut(CostKey) -> Option<Formula>) -> Self {
        Self {
            len: formula(CostKey::Len),
            map: formula(CostKey::Map),
            fold: formula(CostKey::Fold),
            compute: formula(CostKey::Compute),
            send_bytes: formula(CostKey::SendBytes),
            reply_bytes: formula(CostKey::ReplyBytes),
            halo_bytes: formula(CostKey::HaloBytes),
            memory: formula(CostKey::Memory),
            folds: formula(CostKey::Folds),
        }
    }

    /// The model's formulas. The runtime's `PerKey` has the same fields.
    pub fn entries(&self) -> impl Iterator<Item = CostEntry<'_>> {
        [
            (CostKey::Len, "elements", &self.len),
            (CostKey::Map, "operations, for the whole list", &self.map),
            (CostKey::Fold, "operations, for one fold", &self.fold),
            (CostKey::Compute, "operations, on the master", &self.compute),
            (CostKey::SendBytes, "bytes to one worker", &self.send_bytes),
            (CostKey::ReplyBytes, "bytes from one worker", &self.reply_bytes),
        ]
        .into_iter()
        .map(|(key, unit, formula)| CostEntry { key, unit, formula: formula.as_ref() })
    }

    /// The fields that the model's formulas name, each once.
    pub fn fields(&self) -> Vec<&Ident> {
        crate::formula::fields_of(
            self.entries().filter_map(|entry| entry.formula).chain(&self.folds),
        )
    }

    /// Those, and any that only `halo_bytes` or `memory` names.
    pub fn all_fields(&self) -> Vec<&Ident> {
        crate::formula::fields_of(
            self.entries()
                .filter_map(|entry| entry.formula)
                .chain(&self.folds)
                .chain(&self.halo_bytes)
                .chain(&self.memory),
        )
    }
}

pub struct ScalesTo {
    pub key: Ident,
    pub workers: Expr,
    pub machine: Option<Expr>,
    pub values: Vec<(Ident, Expr)>,
}
