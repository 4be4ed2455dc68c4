//! Links between the elements of lists: a sparse matrix, a graph or a mesh.

mod building;
mod entries;
#[cfg(feature = "data")]
mod matrix;
mod pattern;
mod views;

pub(super) use building::from_pass;
pub use views::{Linked, LinkedColumn, OwnLinks};

use pattern::Pattern;
use std::fmt;
use std::mem::take;

/// Fixed links from the elements of one list to those of another, or of the same, each with a weight.
///
/// They are compressed rows with 32-bit places. Who needs which values is worked out once, so a pass
/// exchanges only the columns that it reads through them, and only the values that they lead to.
///
/// ```
/// use bsf_core::{Run, Zip};
///
/// let team = Run::new().team()?;
/// let ring = team.list(5);
/// let next = ring.links(&ring, |i, links| links.push((i + 1) % 5, 10.0));
/// let x = ring.map(|i| i as f64);
/// assert_eq!(next.of(&x).map(|row| row.dot()).to_vec(), [10.0, 20.0, 30.0, 40.0, 0.0]);
/// assert_eq!(next.transpose().of(&x).map(|row| row.dot()).get(0), 40.0);
/// # Ok::<(), bsf_core::Error>(())
/// ```
pub struct Links<W> {
    pattern: Pattern,
    /// One for each of the pattern's places.
    weights: Vec<W>,
}

impl<W> fmt::Debug for Links<W> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Pattern { from, to, .. } = &self.pattern;
        f.debug_struct("Links").field("from", from).field("to", to).finish_non_exhaustive()
    }
}

impl<W> Drop for Links<W> {
    fn drop(&mut self) {
        let Pattern { from, reads, .. } = &mut self.pattern;
        from.0
            .crew
            .free(|| (take(&mut self.weights), take(&mut reads.places), take(&mut reads.bounds)));
    }
}
