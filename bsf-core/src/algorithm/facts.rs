//! What the attribute says of an algorithm and of each job, as plain data.

use super::flags::Flag;
use super::{Algorithm, Job, kernel};
use crate::cost::Cost;
use crate::schedule::Making;
use std::mem::needs_drop;

pub(crate) struct Facts {
    pub name: &'static str,
    pub about: &'static str,
    pub cost: Cost,
    flags: &'static [&'static [Flag]],
    /// As the user spelt it, since `type_name` may change with the compiler.
    pub state_type: &'static str,
    /// Likewise, if there is a `local`.
    pub local_type: Option<&'static str>,
    pub replicated: bool,
    pub movable: bool,
    pub weighted: bool,
    pub prepares: bool,
    pub publishes: bool,
    pub drives: bool,
    pub is_program: bool,
    pub has_results: bool,
    /// The elements are their own indices, and so need not be stored.
    pub is_indices: bool,
    /// The kernel takes them in tiles.
    pub tiles_elements: bool,
    pub element: TypeFacts,
    pub element_is_pod: bool,
    pub local: TypeFacts,
    pub published: TypeFacts,
    type_names: fn() -> [&'static str; 4],
}

#[derive(Clone, Copy)]
pub(crate) struct TypeFacts {
    /// Besides anything that a value owns.
    pub bytes: usize,
    pub alignment: usize,
    pub owns_memory: bool,
}

impl TypeFacts {
    const fn of<T>() -> Self {
        Self { bytes: size_of::<T>(), alignment: align_of::<T>(), owns_memory: needs_drop::<T>() }
    }
}

impl Facts {
    pub fn of<A: Algorithm>() -> &'static Self {
        use std::any::type_name;
        const {
            &Self {
                name: A::__NAME,
                about: A::__ABOUT,
                cost: A::__COST,
                flags: A::__FLAGS,
                state_type: A::__STATE_TYPE,
                local_type: A::__LOCAL_TYPE,
                replicated: A::__REPLICATED,
                movable: A::__MOVABLE,
                weighted: A::__WEIGHTED,
                prepares: A::__PREPARES,
                publishes: A::__PUBLISHES,
                drives: A::__DRIVES,
                is_program: A::__IS_PROGRAM,
                has_results: A::__HAS_RESULTS,
                is_indices: A::__FROM_INDEX.is_some(),
                tiles_elements: A::__ELEMENT_TILING.is_some(),
                element: TypeFacts::of::<A::Element>(),
                element_is_pod: A::__ELEMENT_IS_POD,
                local: TypeFacts::of::<A::Local>(),
                published: TypeFacts::of::<A::Published>(),
                type_names: || {
                    let (state, broadcast) = (type_name::<A::State>(), type_name::<A::Broadcast>());
                    [type_name::<A>(), state, broadcast, type_name::<A::Partial>()]
                },
            }
        }
    }

    /// Those of the struct's fields.
    pub fn flags(&self) -> Vec<Flag> {
        self.flags.concat()
    }

    /// A field wins over a built-in flag of the same name, which is always also `--bsf-NAME`.
    pub fn built_in_name(&self, name: &str) -> String {
        let is_shadowed = self.flags().iter().any(|field| field.name == name);
        if is_shadowed { format!("bsf-{name}") } else { name.to_owned() }
    }

    pub fn has_local(&self) -> bool {
        self.local_type.is_some()
    }

    /// Tells apart programs that must not be ranks of one job.
    pub fn identity(&self) -> String {
        let [name, types @ ..] = (self.type_names)();
        let described = format!("{} {types:?}", env!("CARGO_PKG_VERSION"));
        format!("{name} (types {:08x})", crc32fast::hash(described.as_bytes()))
    }

    /// What so many elements and their local values take, besides anything that they own.
    pub fn least_bytes(&self, len: usize) -> f64 {
        let element = if self.is_indices { 0 } else { self.element.bytes };
        (element + self.local.bytes) as f64 * len as f64
    }
}

#[derive(Clone, Copy)]
pub(crate) struct JobFacts {
    /// `file:line`.
    pub line: &'static str,
    pub making: Making,
    pub filters: bool,
    pub commutative: bool,
    /// As declared. The ready-made folds are elementwise without it.
    pub elementwise: bool,
    pub partial: TypeFacts,
    pub partial_is_copy: bool,
    /// Its partials are made a tile at a time.
    pub maps_tiles: bool,
}

impl JobFacts {
    pub const fn of<A: Job<J>, const J: usize>() -> Self {
        Self {
            making: match (A::__COLLECTS, A::__ACCUMULATES, A::__FUSES) {
                (true, ..) => Making::Collected,
                (_, true, _) => Making::Accumulated,
                (.., true) => Making::Fused,
                _ => Making::Mapped,
            },
            line: A::__LINE,
            filters: A::__FILTERS,
            commutative: A::__COMMUTATIVE,
            elementwise: A::__ELEMENTWISE,
            partial: TypeFacts::of::<A::Partial>(),
            partial_is_copy: A::__PARTIAL_TILING.is_some(),
            maps_tiles: kernel::maps_tiles::<A, J>(),
        }
    }

    pub fn collects(&self) -> bool {
        self.making == Making::Collected
    }

    pub fn accumulates(&self) -> bool {
        self.making == Making::Accumulated
    }
}
