//! Consecutive elements, laid out as the kernel takes them.

use crate::algorithm::kernel::LANES;
use crate::algorithm::{Derived, Hooks};

pub(crate) enum Elements<'a, A: Hooks> {
    Loaded(Vec<A::Element>),
    Lent(&'a [A::Element]),
    Tiled(Vec<A::Element>),
}

impl<'a, A: Hooks> Elements<'a, A> {
    /// For runs of `run_len` elements, each of which either holds no tile or starts where one does.
    pub fn new(mut loaded: Vec<A::Element>, run_len: usize) -> Self {
        match (A::__ELEMENT_TILING, run_len) {
            (None, _) | (_, ..LANES) => Self::Loaded(loaded),
            (Some(tiling), _) => {
                tiling.arrange(&mut loaded);
                Self::Tiled(loaded)
            }
        }
    }

    /// Copies only those that the kernel takes in tiles.
    pub fn lent(elements: &'a [A::Element], run_len: usize) -> Self {
        match A::__ELEMENT_TILING {
            Some(tiling) => Self::new(elements.iter().map(tiling.copy).collect(), run_len),
            None => Self::Lent(elements),
        }
    }

    /// For the kernel alone, since the words of tiled elements are mixed.
    pub fn arranged(&self) -> &[A::Element] {
        match self {
            Self::Loaded(elements) | Self::Tiled(elements) => elements,
            Self::Lent(elements) => elements,
        }
    }

    #[inline]
    pub fn get(&self, index: usize) -> Derived<'_, A::Element> {
        let tile = self.arranged().as_chunks().0.get(index / LANES);
        match (self, A::__ELEMENT_TILING, tile) {
            (Self::Tiled(_), Some(tiling), Some(tile)) => {
                Derived::Owned((tiling.get)(tile, index % LANES))
            }
            _ => Derived::Borrowed(&self.arranged()[index]),
        }
    }
}
