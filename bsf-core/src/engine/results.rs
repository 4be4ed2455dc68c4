//! What `output` reads each element's result from.

use crate::error::Result;
use crate::process::panics;
use std::{fmt, vec};

/// Each element's `to_result`, in list order, for the `output` hook.
///
/// The results arrive as they are read, so all of them need not fit in memory, and `output` may
/// stop at any point. It never ends short: if a worker fails, `next` does not return.
pub struct Results<'a, R> {
    chunk: vec::IntoIter<R>,
    /// Those of `chunk` included.
    left: usize,
    next_chunk: &'a mut dyn FnMut() -> Result<Vec<R>>,
}

impl<'a, R> Results<'a, R> {
    pub(crate) fn new(len: usize, next_chunk: &'a mut dyn FnMut() -> Result<Vec<R>>) -> Self {
        Self { chunk: vec::IntoIter::default(), left: len, next_chunk }
    }
}

impl<R> Iterator for Results<'_, R> {
    type Item = R;

    fn next(&mut self) -> Option<R> {
        self.left = self.left.checked_sub(1)?;
        if self.chunk.len() == 0 {
            self.chunk =
                (self.next_chunk)().unwrap_or_else(|error| panics::raise(error)).into_iter();
        }
        self.chunk.next()
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.left, Some(self.left))
    }
}

impl<R> ExactSizeIterator for Results<'_, R> {}

impl<R> fmt::Debug for Results<'_, R> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Results").field("left", &self.left).finish_non_exhaustive()
    }
}
