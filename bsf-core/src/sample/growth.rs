//! How large a partial grows, for more elements than the sample has.
//!
//! A straight line through two sizes overshoots a histogram, whose counts only gain digits. So
//! the sample's partial is folded with itself, which shows what the fold does with twice the
//! elements. That misses new keys, so their growth is taken from the sample's half and quarter.

use super::Sample;
use crate::algorithm::AnyJob;
use crate::error::{Error, Result};
use crate::process::panics;
use crate::value::{Erased, Partial, Ref};
use serde_json::Value;

/// A partial that has doubled to this size is taken to go on as it does.
const LARGEST_DOUBLED: usize = 1 << 20;
/// A smaller growth in parts is taken for chance.
const CHANCE: f64 = 0.02;

impl Sample<'_> {
    /// Encoded bytes by the number of elements, from 1 to the whole list.
    pub fn partial_sizes(&self, job: usize, input: Ref) -> Result<Vec<(f64, f64)>> {
        let (wire, sampled) = (self.jobs[job].partial_type().wire, self.count());
        let mut table = Vec::new();
        for count in self.ladder().into_iter().rev() {
            let partial =
                self.partial(job, input, (sampled - count) / 2..(sampled - count) / 2 + count);
            table.push((
                count as f64,
                partial.map_or(Ok(0), |partial| wire.size(partial.view()))? as f64,
            ));
        }
        if self.jobs[job].facts().collects() {
            let (count, bytes) = table[table.len() - 1];
            table.extend(
                (!self.is_whole()).then(|| (self.len as f64, bytes * self.len as f64 / count)),
            );
        } else if !self.is_whole() {
            self.extend_sizes(job, input, &mut table)?;
        }
        Ok(table)
    }

    /// The sample's partial. A collected one is repeated to the length that `compute` expects, if
    /// that takes at most so many `bytes`.
    pub fn as_if_whole(&self, job: usize, input: Ref, bytes: usize) -> Result<Option<Partial>> {
        let (hooks, sampled) = (&*self.jobs[job], self.count());
        let one = match self.partial(job, input, 0..sampled) {
            Some(one) if hooks.facts().collects() && !self.is_whole() => one,
            partial => return Ok(partial),
        };
        let (wire, repeats) = (hooks.partial_type().wire, self.len / sampled);
        let encoded = wire.to_bytes(one.view())?;
        if encoded.len().saturating_mul(repeats) > bytes {
            return Err(Error::new("the collected list does not fit the memory budget"));
        }
        let mut total = self.partial(job, input, 0..self.len % sampled);
        // Nothing need have been kept, and then there is nothing to repeat.
        for _ in 0..repeats.min(encoded.len() * repeats) {
            total = hooks.merge(total, Some(wire.decode(&encoded)?));
        }
        Ok(total)
    }

    /// The sample's length, and that halved again and again down to 1.
    pub fn ladder(&self) -> Vec<usize> {
        let halved = |count: &usize| (*count > 1).then(|| count.div_ceil(2));
        std::iter::successors(Some(self.count()), halved).collect()
    }

    fn extend_sizes(&self, number: usize, input: Ref, table: &mut Vec<(f64, f64)>) -> Result<()> {
        let job = &*self.jobs[number];
        let [Some(whole), half, quarter] =
            [1, 2, 4].map(|divisor| self.thinned(number, input, divisor))
        else {
            table.push((self.len as f64, 0.0));
            return Ok(());
        };
        let (mut novelty, earlier) = (
            novelty(job, Some(&whole), half.as_ref()),
            novelty(job, half.as_ref(), quarter.as_ref()),
        );
        let fading = if novelty < 0.9 * earlier { novelty / earlier } else { 1.0 };
        let (mut count, mut bytes) = table[table.len() - 1];
        let (mut partial, mut size, mut by_folding) = (Some(whole), bytes, 1.0);
        while count < self.len as f64 {
            partial = partial
                .filter(|_| size < LARGEST_DOUBLED as f64)
                .and_then(|partial| doubled(job, &partial));
            if let Some(partial) = &partial {
                let before = std::mem::replace(
                    &mut size,
                    job.partial_type().wire.size(partial.view())? as f64,
                );
                by_folding = size / before.max(1.0);
            } else if by_folding < 1.9 {
                // Only a concatenation goes on for ever. Digits end with the type.
                by_folding = 1.0;
            }
            novelty *= fading;
            (count, bytes) = (2.0 * count, bytes * (by_folding * (1.0 + novelty)).min(2.0));
            table.push((count, bytes));
        }
        Ok(())
    }

    /// The partial of the first part of each window, which spans the list as the sample does.
    fn thinned(&self, job: usize, input: Ref, divisor: usize) -> Option<Partial> {
        let width = Some(self.windows[0].len()).filter(|width| *width >= 4).unwrap_or(self.count());
        let parts = (0..self.count())
            .step_by(width)
            .map(|start| self.partial(job, input, start..start + width / divisor));
        parts.fold(None, |left, right| self.jobs[job].merge(left, right))
    }
}

/// `None` if the fold refuses, as it may when a count overflows or an element comes twice.
fn doubled(job: &dyn AnyJob, partial: &Partial) -> Option<Partial> {
    let copy = || job.partial_type().wire.round_trip(partial.view());
    panics::catch(|| Ok(job.fold(copy()?, copy()?))).ok()
}

/// By what fraction `whole` has more parts than its `half` would have if it only came twice.
fn novelty(job: &dyn AnyJob, whole: Option<&Partial>, half: Option<&Partial>) -> f64 {
    let (Some(whole), Some(half)) = (whole, half) else { return 0.0 };
    let twice = doubled(job, half);
    let (partials, of_type) = ([whole, twice.as_ref().unwrap_or(half)], job.partial_type());
    let sizes = partials.map(|partial| of_type.wire.size(partial.view()).unwrap_or(0));
    let json = |partial: &Partial| {
        (sizes[0] < LARGEST_DOUBLED).then(|| of_type.lens.json(partial.view()))?
    };
    let [whole, twice] = match partials.map(json) {
        [Some(whole), Some(twice)] => [parts(&whole), parts(&twice)],
        _ => sizes,
    };
    Some(whole as f64 / twice.max(1) as f64 - 1.0).filter(|growth| *growth > CHANCE).unwrap_or(0.0)
}

fn parts(value: &Value) -> usize {
    match value {
        Value::Array(items) => items.iter().map(parts).sum(),
        Value::Object(fields) => fields.values().map(parts).sum(),
        Value::String(text) => text.len(),
        _ => 1,
    }
}
