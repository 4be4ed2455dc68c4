//! How much memory the whole list takes, found without loading it.

use super::{Sample, SampleLimits};
use crate::algorithm::Method;
use crate::error::Result;
use crate::process::resident_bytes;
use std::time::Instant;

/// A growth of the process that dwarfs the allocator's own, and one that can just be told from it.
const AMPLE_BYTES: usize = 32 << 20;
const LEAST_BYTES: usize = 1 << 20;
const WINDOWS: usize = 8;

/// Bytes, or `None` if too little could be loaded to tell. An element that owns nothing has just
/// its size. Of any other, more and more are loaded and kept, while the process is weighed.
pub(crate) fn footprint(method: &dyn Method, limits: &SampleLimits) -> Result<Option<f64>> {
    let len = method.list_len()?;
    let facts = method.facts();
    let least = facts.least_bytes(len);
    if !facts.element.owns_memory && !facts.local.owns_memory {
        return Ok(Some(least));
    }
    let (started, mut kept, mut count) = (Instant::now(), Vec::new(), 1);
    loop {
        let before = resident_bytes();
        kept.push(Sample::load(method, len, count, count.min(WINDOWS))?);
        let grown = resident_bytes().saturating_sub(before);
        let can_go_on =
            grown < AMPLE_BYTES.min(limits.bytes / 6) && 4 * started.elapsed() < limits.load;
        if count == len || !can_go_on {
            let bytes = least.max(grown as f64 / count as f64 * len as f64);
            return Ok((before > 0 && (count == len || grown >= LEAST_BYTES)).then_some(bytes));
        }
        count = len.min(4 * count);
    }
}
