//! What a sample needs under `published`: the elements around it, and everyone's values.

use super::Sample;
use crate::algorithm::{Hooks, Neighborhoods, hooks};
use crate::error::Result;
use crate::farm::{Board, Reads, Survey, with_neighborhoods};
use std::ops::Range;
use std::sync::{Arc, Mutex};

/// The elements that the sample reads and does not hold. They are never mapped, so they always
/// publish from their first local values.
pub(super) struct Rim<A: Hooks> {
    reads: Arc<Reads>,
    elements: Vec<A::Element>,
}

/// The sample between `publish` and `map`.
pub(super) struct Published<A: Hooks> {
    pub board: Arc<Board<A::Published>>,
    pub locals: Mutex<Vec<A::Local>>,
}

impl<A: Hooks> Sample<A> {
    /// One `load` spans any gap that costs less than a call, as far as is known to fit in memory.
    pub(super) fn load_rim(&self, algorithm: &A) -> Result<Rim<A>> {
        let (gap, longest) =
            (self.load_price.cheap_gap(), self.load_price.width.max(self.elements.len()));
        let mut survey = Survey::new(&self.windows);
        for (index, element) in self.windows.iter().cloned().flatten().zip(&self.elements) {
            survey.add(&hooks::neighbors(algorithm, element, index, self.len)?)?;
        }
        let reads = Reads::join(vec![survey.finish()])?;
        let (mut elements, mut rest) = (Vec::new(), &reads.foreign[..]);
        while let [first, ..] = *rest {
            let goes_on =
                |pair: &&[usize]| pair[1] - pair[0] <= 1 + gap && pair[1] - first < longest;
            let wanted;
            (wanted, rest) = rest.split_at(1 + rest.windows(2).take_while(goes_on).count());
            let stretch = first..wanted[wanted.len() - 1] + 1;
            let loaded = stretch.clone().zip(hooks::load(algorithm, stretch)?);
            let kept = loaded.filter(|(index, _)| wanted.binary_search(index).is_ok());
            elements.extend(kept.map(|(_, element)| element));
        }
        Ok(Rim { reads: reads.into(), elements })
    }

    /// Until the next call, [`Self::locals`] and the neighbours' values are those that `map` finds
    /// with this `input`.
    pub fn publish(&mut self, algorithm: &A, input: &A::Input) {
        self.published = None;
        self.published = self.published_with(algorithm, input);
    }

    pub(super) fn published_with(&self, algorithm: &A, input: &A::Input) -> Option<Published<A>> {
        let Rim { reads, elements: around } = self.rim.as_ref().filter(|_| A::__PUBLISHES)?;
        let (board, mut locals) = (Board::new(reads.clone()), self.locals_at_start(0..reads.len()));
        let mut values = board.values_mut();
        let (own, foreign) = values.split_at_mut(reads.len());
        algorithm.__publish_run(input, &self.elements, &mut locals, own);
        algorithm.__publish_run(input, around, &mut hooks::init_locals(algorithm, around), foreign);
        drop(values);
        Some(Published { board: board.into(), locals: locals.into() })
    }

    /// After [`Self::publish`], if the algorithm does.
    pub fn board(&self) -> Option<&Arc<Board<A::Published>>> {
        self.published.as_ref().filter(|_| A::__PUBLISHES).map(|published| &published.board)
    }

    /// Lends `read` the neighbours of these of the sample's elements.
    pub fn with_neighborhoods<R>(
        &self,
        run: Range<usize>,
        read: impl FnOnce(Neighborhoods<A::Published>) -> R,
    ) -> R {
        with_neighborhoods(self.board().map(Arc::as_ref), run, read)
    }

    /// The list index of the element whose value has this place on the board.
    pub fn index_at(&self, place: usize) -> usize {
        let width = self.windows[0].len();
        match (self.windows.get(place / width), &self.rim) {
            (Some(window), _) => window.start + place % width,
            (None, rim) => {
                rim.as_ref().expect("it is on the rim").reads.foreign[place - self.elements.len()]
            }
        }
    }
}
