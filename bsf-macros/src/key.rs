//! The keys of the attribute, as types, so that a misspelt one in this crate can't compile.

use crate::hook::Hook;

/// Declares an enum whose variants are keys of one kind.
macro_rules! keys {
    ($(#[$doc:meta])* $kind:ident { $($variant:ident = $name:literal),* $(,)? }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, PartialEq, Eq)]
        pub enum $kind { $($variant),* }

        impl $kind {
            pub fn name(self) -> &'static str {
                match self { $(Self::$variant => $name),* }
            }
        }

        impl From<$kind> for Key {
            fn from(key: $kind) -> Self {
                Self::$kind(key)
            }
        }
    };
}

keys! {
    /// `key = SomeType`
    TypeKey {
        Element = "element",
        State = "state",
        Broadcast = "broadcast",
        Prepared = "prepared",
        Local = "local",
        Published = "published",
        Result = "result",
        Partial = "partial",
    }
}

keys! {
    /// `key`, or `key = false`
    Switch {
        Collect = "collect",
        Commutative = "commutative",
        Elementwise = "elementwise",
        Replicated = "replicated",
        Movable = "movable",
        Indices = "indices",
        Main = "main",
    }
}

keys! {
    /// `key(...)`
    Group { Cost = "cost", ScalesTo = "scales_to", Job = "job" }
}

keys! {
    /// `key = formula`, inside `cost(...)`
    CostKey {
        Len = "len",
        Map = "map",
        Fold = "fold",
        Folds = "folds",
        Compute = "compute",
        SendBytes = "send_bytes",
        ReplyBytes = "reply_bytes",
        HaloBytes = "halo_bytes",
        Memory = "memory",
    }
}

/// Its variant says what follows it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Key {
    TypeKey(TypeKey),
    Hook(Hook),
    Switch(Switch),
    Group(Group),
    CostKey(CostKey),
    /// `crate = some::path`
    Crate,
}

impl From<Hook> for Key {
    fn from(hook: Hook) -> Self {
        Self::Hook(hook)
    }
}

impl Key {
    pub fn name(self) -> &'static str {
        match self {
            Self::TypeKey(key) => key.name(),
            Self::Hook(hook) => hook.key(),
            Self::Switch(key) => key.name(),
            Self::Group(key) => key.name(),
            Self::CostKey(key) => key.name(),
            Self::Crate => "crate",
        }
    }

    pub fn of_attribute() -> Vec<Self> {
        use TypeKey::{Broadcast, Element, Local, Prepared, Published, Result, State};
        let mut keys = Vec::from(
            [Element, State, Broadcast, Prepared, Local, Published, Result].map(Self::from),
        );
        keys.extend(Self::of_map_and_fold());
        keys.extend(Hook::OF_ALGORITHM.map(Self::from));
        keys.extend([Group::Cost, Group::ScalesTo, Group::Job].map(Self::from));
        keys.extend(
            [Switch::Replicated, Switch::Movable, Switch::Indices, Switch::Main].map(Self::from),
        );
        keys.push(Self::Crate);
        keys
    }

    pub fn of_job() -> Vec<Self> {
        Self::of_map_and_fold().chain([Hook::When.into()]).collect()
    }

    pub fn of_cost() -> Vec<Self> {
        use CostKey::{Compute, Fold, Folds, HaloBytes, Len, Map, Memory, ReplyBytes, SendBytes};
        [Len, Map, Fold, Folds, Compute, SendBytes, ReplyBytes, HaloBytes, Memory]
            .map(Self::from)
            .into()
    }

    fn of_map_and_fold() -> impl Iterator<Item = Self> {
        let switches = [Switch::Collect, Switch::Commutative, Switch::Elementwise].map(Self::from);
        [TypeKey::Partial.into()].into_iter().chain(Hook::OF_JOB.map(Self::from)).chain(switches)
    }
}
