//! Which way through the kernel the attribute's own job takes, and why not a quicker one.

use super::by_tiles::{self, SMALL_ELEMENT, SMALL_PARTIAL};
use crate::algorithm::{Job, Partial};
use serde::Serialize;

#[derive(Clone, Serialize)]
pub(crate) struct Way {
    pub instruction_set: &'static str,
    pub tiled: bool,
    pub interleaved: bool,
    /// The first condition that fails.
    pub not_tiled_because: Option<String>,
    pub not_interleaved_because: Option<String>,
}

impl Way {
    pub fn of<A: Job<0>>() -> Self {
        let unordered = (!A::__COMMUTATIVE).then(|| "`commutative` is not declared".to_owned());
        let not_tiled_because = bar_to_tiles::<A>().or_else(bar_to_tiled_elements::<A>);
        let not_interleaved_because = bar_to_tiles::<A>().or(unordered);
        Self {
            instruction_set: instruction_set(),
            tiled: not_tiled_because.is_none(),
            interleaved: not_interleaved_because.is_none(),
            not_tiled_because,
            not_interleaved_because,
        }
    }
}

fn bar_to_tiles<A: Job<0>>() -> Option<String> {
    let bytes = size_of::<Partial<A, 0>>();
    Some(match () {
        () if by_tiles::maps_tiles::<A, 0>() => return None,
        () if A::__COLLECTS => "the job has `collect`".into(),
        () if A::__ACCUMULATES => "the job has `accumulate`, whose own loop is what runs".into(),
        () if A::__FILTERS => "the job has `filter_map`".into(),
        () if A::__HAS_LOCAL => "there are `local` values".into(),
        () if A::__PARTIAL_TILING.is_none() => "the partial is not `Copy`".into(),
        () => format!("the partial has {bytes} bytes, more than {SMALL_PARTIAL}"),
    })
}

fn bar_to_tiled_elements<A: Job<0>>() -> Option<String> {
    let bytes = size_of::<A::Element>();
    Some(match () {
        () if !A::__ELEMENT_IS_POD => "the element is not `Pod`".into(),
        () if A::__ELEMENT_TILING.is_some() || by_tiles::is_one_word::<A::Element>() => return None,
        () if bytes > SMALL_ELEMENT => format!("the element has {bytes} bytes, more than {SMALL_ELEMENT}"),
        () => "another job has `collect`, `accumulate`, `filter_map`, or a partial that is large or not `Copy`".into(),
    })
}

fn instruction_set() -> &'static str {
    #[cfg(target_arch = "x86_64")]
    match super::x86::instruction_set() {
        super::x86::Set::Avx512 => return "avx512",
        super::x86::Set::Avx2 => return "avx2",
        super::x86::Set::Portable => {}
    }
    "portable"
}
