//! The hooks, and how the user named each.

use proc_macro2::Span;
use syn::Expr;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Hook {
    Setup,
    Len,
    Load,
    Init,
    Stop,
    Output,
    Observe,
    Weight,
    ToBroadcast,
    Prepare,
    InitLocal,
    Neighbors,
    Publish,
    ToResult,
    Drive,
    Program,
    Map,
    FilterMap,
    Fold,
    Accumulate,
    Compute,
    When,
}

impl Hook {
    pub const OF_ALGORITHM: [Self; 16] = [
        Self::Setup,
        Self::Len,
        Self::Load,
        Self::Init,
        Self::Stop,
        Self::Output,
        Self::Observe,
        Self::Weight,
        Self::ToBroadcast,
        Self::Prepare,
        Self::InitLocal,
        Self::Neighbors,
        Self::Publish,
        Self::ToResult,
        Self::Drive,
        Self::Program,
    ];
    pub const OF_JOB: [Self; 5] =
        [Self::Map, Self::FilterMap, Self::Fold, Self::Accumulate, Self::Compute];

    pub fn key(self) -> &'static str {
        match self {
            Self::Setup => "setup",
            Self::Len => "len",
            Self::Load => "load",
            Self::Init => "init",
            Self::Stop => "stop",
            Self::Output => "output",
            Self::Observe => "observe",
            Self::Weight => "weight",
            Self::ToBroadcast => "to_broadcast",
            Self::Prepare => "prepare",
            Self::InitLocal => "init_local",
            Self::Neighbors => "neighbors",
            Self::Publish => "publish",
            Self::ToResult => "to_result",
            Self::Drive => "drive",
            Self::Program => "program",
            Self::Map => "map",
            Self::FilterMap => "filter_map",
            Self::Fold => "fold",
            Self::Accumulate => "accumulate",
            Self::Compute => "compute",
            Self::When => "when",
        }
    }
}

/// The function that serves as a hook.
pub struct Callee {
    pub hook: Hook,
    /// A path or a closure; `None` for the inherent method named after the hook.
    pub expr: Option<Expr>,
    /// Where a wrong or missing function is reported.
    pub span: Span,
}
