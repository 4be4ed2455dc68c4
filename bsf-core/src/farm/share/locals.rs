//! The local values of consecutive elements, under a lock for each block.

use crate::process::locks::Unpoisoned;
use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::{Mutex, RwLock};

/// Indices count from the first of them. A panic in a map ends the run, so poison is ignored.
pub(super) struct Locals<L>(RwLock<Chunks<L>>);

struct Chunks<L> {
    /// Of every chunk but the last.
    len: usize,
    values: Vec<Mutex<Vec<L>>>,
}

/// Values that are changing hands, in stretches that are each known by their first index. They
/// stay in the memory that they have, as far as they are taken in the same stretches.
pub(crate) struct LooseLocals<L>(BTreeMap<usize, Vec<L>>);

impl<L> Default for LooseLocals<L> {
    fn default() -> Self {
        Self(BTreeMap::new())
    }
}

impl<L> LooseLocals<L> {
    pub fn put(&mut self, start: usize, values: Vec<L>) {
        if !values.is_empty() {
            self.0.insert(start, values);
        }
    }

    /// Of a long stretch, take the end first: only what is taken is then copied.
    pub fn take(&mut self, span: Range<usize>) -> Vec<L> {
        [span.end, span.start].into_iter().for_each(|index| self.split_at(index));
        let starts = Vec::from_iter(self.0.range(span.clone()).map(|(start, _)| *start));
        let join = |mut all: Vec<L>, stretch| {
            all.reserve_exact(span.len() - all.len());
            all.extend(stretch);
            all
        };
        starts.iter().filter_map(|start| self.0.remove(start)).reduce(join).unwrap_or_default()
    }

    fn split_at(&mut self, index: usize) {
        if let Some((start, values)) = self.0.range_mut(..index).next_back()
            && index < start + values.len()
        {
            let rest = values.split_off(index - start);
            values.shrink_to_fit();
            self.0.insert(index, rest);
        }
    }
}

impl<L> Locals<L> {
    pub fn new(values: Vec<L>) -> Self {
        Self(RwLock::new(Chunks { len: values.len().max(1), values: vec![values.into()] }))
    }

    /// Those of `span`, ready for blocks of `block_len` elements.
    pub fn from_loose(loose: &mut LooseLocals<L>, span: Range<usize>, block_len: usize) -> Self {
        Self(Chunks::from_loose(loose, span, block_len).into())
    }

    /// Leaves none here. `start` is the index that the first is to have there.
    pub fn loosen(&self, start: usize, loose: &mut LooseLocals<L>) {
        self.0.write().unpoisoned().loosen(start, loose);
    }

    /// `run` lies in one block of `block_len` elements. Other blocks can be had meanwhile.
    #[inline]
    pub fn with_run<R>(
        &self,
        run: Range<usize>,
        block_len: usize,
        work: impl FnOnce(&mut [L]) -> R,
    ) -> R {
        loop {
            let chunks = self.0.read().unpoisoned();
            if chunks.len == block_len {
                let (chunk, start) = (&chunks.values[run.start / block_len], run.start % block_len);
                let mut chunk = chunk.lock().unpoisoned();
                return work(&mut chunk[start..start + run.len()]);
            }
            drop(chunks);
            self.0.write().unpoisoned().cut(block_len);
        }
    }

    /// Calls `visit` with the parts of `range`, in order.
    pub fn visit(&self, mut range: Range<usize>, mut visit: impl FnMut(&mut [L])) {
        let chunks = self.0.read().unpoisoned();
        while !range.is_empty() {
            let (chunk, start) =
                (&chunks.values[range.start / chunks.len], range.start % chunks.len);
            let count = range.len().min(chunks.len - start);
            visit(&mut chunk.lock().unpoisoned()[start..start + count]);
            range.start += count;
        }
    }
}

impl<L> Chunks<L> {
    fn from_loose(loose: &mut LooseLocals<L>, span: Range<usize>, len: usize) -> Self {
        let chunk = |start: usize| Mutex::new(loose.take(start..span.end.min(start + len)));
        let mut values = Vec::from_iter(span.clone().step_by(len).rev().map(chunk));
        values.reverse();
        Self { len, values }
    }

    /// Gives the index after the last.
    fn loosen(&mut self, start: usize, loose: &mut LooseLocals<L>) -> usize {
        self.values.drain(..).fold(start, |start, chunk| {
            let values = chunk.into_inner().unpoisoned();
            let end = start + values.len();
            loose.put(start, values);
            end
        })
    }

    #[cold]
    fn cut(&mut self, len: usize) {
        if self.len != len {
            let mut loose = LooseLocals::default();
            let count = self.loosen(0, &mut loose);
            *self = Self::from_loose(&mut loose, 0..count, len);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::{Locals, LooseLocals};

    #[test]
    fn values_keep_their_places_when_the_blocks_change_length() {
        let locals = Locals::new(Vec::from_iter(0..10));
        for (run, block_len) in [(3..6, 3), (8..10, 4), (0..10, 10), (9..10, 3)] {
            locals.with_run(run.clone(), block_len, |values| assert!(run.eq(values.to_vec())));
        }
        let mut seen = Vec::new();
        locals.visit(2..10, |values| seen.extend_from_slice(values));
        let mut loose = LooseLocals::default();
        locals.loosen(20, &mut loose);
        assert!((2..10).eq(seen) && (4..8).eq(loose.take(24..28)));
        assert!((0..4).eq(loose.take(20..24)) && loose.take(24..28).is_empty());
        assert!((8..10).eq(loose.take(28..30)));
    }

    #[test]
    fn a_block_that_is_kept_stays_in_its_memory() {
        let (locals, mut loose) = (Locals::new(vec![0; 9]), LooseLocals::default());
        let before = locals.with_run(3..6, 3, |values| values.as_ptr());
        locals.loosen(0, &mut loose);
        let kept = Locals::from_loose(&mut loose, 3..9, 3);
        assert_eq!(kept.with_run(0..3, 3, |values| values.as_ptr()), before);
    }
}
