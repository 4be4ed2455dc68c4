//! Which way through the kernel the attribute's own job takes, and why not a quicker one.

use crate::algorithm::kernel::{self, SMALL_ELEMENT, SMALL_PARTIAL};
use crate::algorithm::{Facts, JobFacts};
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
    pub fn of(facts: &Facts, job: JobFacts) -> Self {
        let unordered = (!job.commutative).then(|| "`commutative` is not declared".to_owned());
        let not_tiled_because = bar_to_tiles(facts, job).or_else(|| bar_to_tiled_elements(facts));
        let not_interleaved_because = bar_to_tiles(facts, job).or(unordered);
        Self {
            instruction_set: crate::engine::dispatch::instruction_set(),
            tiled: not_tiled_because.is_none(),
            interleaved: not_interleaved_because.is_none(),
            not_tiled_because,
            not_interleaved_because,
        }
    }
}

fn bar_to_tiles(facts: &Facts, job: JobFacts) -> Option<String> {
    let bytes = job.partial.bytes;
    Some(match () {
        () if job.maps_tiles => return None,
        () if job.collects() => "the job has `collect`".into(),
        () if job.accumulates() => "the job has `accumulate`, whose own loop is what runs".into(),
        () if job.filters => "the job has `filter_map`".into(),
        () if facts.has_local() => "there are `local` values".into(),
        () if !job.partial_is_copy => "the partial is not `Copy`".into(),
        () => format!("the partial has {bytes} bytes, more than {SMALL_PARTIAL}"),
    })
}

fn bar_to_tiled_elements(facts: &Facts) -> Option<String> {
    let bytes = facts.element.bytes;
    Some(match () {
        () if !facts.element_is_pod => "the element is not `Pod`".into(),
        () if facts.tiles_elements || kernel::is_one_word(bytes, facts.element.alignment) => return None,
        () if bytes > SMALL_ELEMENT => format!("the element has {bytes} bytes, more than {SMALL_ELEMENT}"),
        () => "another job has `collect`, `accumulate`, `filter_map`, or a partial that is large or not `Copy`".into(),
    })
}
