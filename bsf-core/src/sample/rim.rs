//! What a sample needs under `published`: the elements around it, and everyone's values.

use super::{Locals, Sample};
use crate::algorithm::{Elements, Seat, Stock};
use crate::engine::reads::{Board, Reads, Survey};
use crate::error::Result;
use crate::value::Ref;
use std::sync::Arc;

/// The elements that the sample reads and does not hold. They are never mapped, so they always
/// publish from their first local values.
pub(super) struct Rim {
    reads: Arc<Reads>,
    /// Those of `reads.foreign`, if there are any.
    elements: Option<Elements>,
}

/// The sample between `publish` and `map`.
pub(super) struct Published {
    board: Arc<Board>,
    pub locals: Locals,
}

impl Sample<'_> {
    /// One `load` spans any gap that costs less than a call, as far as is known to fit in memory.
    pub(super) fn load_rim(&self) -> Result<Rim> {
        let (gap, longest) =
            (self.load_price.cheap_gap(), self.load_price.longest.max(self.count()));
        let mut survey = Survey::new(&self.windows);
        for (at, index) in self.windows.iter().cloned().flatten().enumerate() {
            survey.add(&self.method.neighbors(&self.elements, at, index, self.len)?)?;
        }
        let reads = Reads::join(vec![survey.finish()])?;
        let (mut elements, mut rest) = (None::<Elements>, &reads.foreign[..]);
        while let [first, ..] = *rest {
            let goes_on =
                |pair: &&[usize]| pair[1] - pair[0] <= 1 + gap && pair[1] - first < longest;
            let wanted;
            (wanted, rest) = rest.split_at(1 + rest.windows(2).take_while(goes_on).count());
            let mut loaded = self.method.load(first..wanted[wanted.len() - 1] + 1)?;
            loaded.retain(&|offset| wanted.binary_search(&(first + offset)).is_ok());
            match &mut elements {
                Some(earlier) => earlier.append(loaded),
                None => elements = Some(loaded),
            }
        }
        Ok(Rim { reads: reads.into(), elements })
    }

    /// Until the next call, [`Self::stock`] has the local values and the neighbours' values that
    /// `map` finds with this `input`.
    pub fn publish(&mut self, input: Ref) {
        if self.rim.is_some() {
            self.published = None;
            let Stock { seat, locals, .. } =
                self.after_publish(input, self.stock_at_start(0..self.count()));
            self.published = seat.map(|Seat { board, .. }| Published { board, locals });
        }
    }

    /// The whole sample, as `map` finds it with this `input`.
    pub(super) fn after_publish(&self, input: Ref, own: Stock) -> Stock {
        let method = self.method;
        let Some(Rim { reads, elements }) = &self.rim else { return own };
        let board = method.board(reads.clone());
        method.publish(input, &own, own.range.clone(), &*board.values, 0);
        if let Some(elements) = elements.clone() {
            let range = 0..reads.foreign.len();
            let locals = method.init_locals(&elements, range.len());
            let around = Stock { range: range.clone(), elements, locals, seat: None };
            method.publish(input, &around, range, &*board.values, reads.len());
        }
        Stock { seat: Some(Seat { board, first: 0 }), ..own }
    }

    /// After [`Self::publish`], if the algorithm does.
    pub fn board(&self) -> Option<&Arc<Board>> {
        self.published.as_ref().map(|published| &published.board)
    }

    /// The list index of the element whose value has this place on the board.
    pub fn index_at(&self, place: usize) -> usize {
        let width = self.windows[0].len();
        match (self.windows.get(place / width), &self.rim) {
            (Some(window), _) => window.start + place % width,
            (None, rim) => {
                rim.as_ref().expect("it is on the rim").reads.foreign[place - self.count()]
            }
        }
    }
}
