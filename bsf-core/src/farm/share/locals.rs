//! The local values of consecutive elements, under a lock for each block.

use std::ops::Range;
use std::sync::{Mutex, PoisonError, RwLock};

/// Indices count from the first of them. A panic in a map ends the run, so poison is ignored.
pub(super) struct Locals<L>(RwLock<Chunks<L>>);

struct Chunks<L> {
    /// Of every chunk but the last.
    len: usize,
    values: Vec<Mutex<Vec<L>>>,
}

impl<L> Locals<L> {
    pub fn new(values: Vec<L>) -> Self {
        Self(RwLock::new(Chunks { len: values.len().max(1), values: vec![values.into()] }))
    }

    pub fn take(&self) -> Vec<L> {
        self.0.write().unwrap_or_else(PoisonError::into_inner).take()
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
            let chunks = self.0.read().unwrap_or_else(PoisonError::into_inner);
            if chunks.len == block_len {
                let (chunk, start) = (&chunks.values[run.start / block_len], run.start % block_len);
                let mut chunk = chunk.lock().unwrap_or_else(PoisonError::into_inner);
                return work(&mut chunk[start..start + run.len()]);
            }
            drop(chunks);
            self.0.write().unwrap_or_else(PoisonError::into_inner).cut(block_len);
        }
    }

    /// Calls `visit` with the parts of `range`, in order.
    pub fn visit(&self, mut range: Range<usize>, mut visit: impl FnMut(&mut [L])) {
        let chunks = self.0.read().unwrap_or_else(PoisonError::into_inner);
        while !range.is_empty() {
            let (chunk, start) =
                (&chunks.values[range.start / chunks.len], range.start % chunks.len);
            let count = range.len().min(chunks.len - start);
            visit(&mut chunk.lock().unwrap_or_else(PoisonError::into_inner)[start..start + count]);
            range.start += count;
        }
    }
}

impl<L> Chunks<L> {
    fn take(&mut self) -> Vec<L> {
        let chunks = self.values.drain(..);
        let chunks = chunks.map(|chunk| chunk.into_inner().unwrap_or_else(PoisonError::into_inner));
        let join = |mut all: Vec<L>, chunk| {
            all.extend(chunk);
            all
        };
        chunks.reduce(join).unwrap_or_default()
    }

    #[cold]
    fn cut(&mut self, len: usize) {
        if std::mem::replace(&mut self.len, len) == len {
            return;
        }
        let mut all = self.take();
        // From the end, so that no more than one chunk is held twice.
        for start in (0..all.len()).step_by(len).skip(1).rev() {
            self.values.push(all.split_off(start).into());
            all.shrink_to_fit();
        }
        self.values.push(all.into());
        self.values.reverse();
    }
}

#[cfg(test)]
mod tests {
    use super::Locals;

    #[test]
    fn values_keep_their_places_when_the_blocks_change_length() {
        let locals = Locals::new(Vec::from_iter(0..10));
        for (run, block_len) in [(3..6, 3), (8..10, 4), (0..10, 10), (9..10, 3)] {
            locals.with_run(run.clone(), block_len, |values| assert!(run.eq(values.to_vec())));
        }
        let mut seen = Vec::new();
        locals.visit(2..10, |values| seen.extend_from_slice(values));
        assert!((2..10).eq(seen) && (0..10).eq(locals.take()));
    }
}
