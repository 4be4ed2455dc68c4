//! Times what happens to partials: folding, merging, encoding and `compute`.

use super::{Bench, Budget, Spread};
use crate::algorithm::{Algorithm, Partial, hooks};
use crate::cost::Coding;
use crate::error::Result;
use crate::wire::Wire;
use std::hint::black_box;
use std::ops::Range;

/// The part of the time budget for each timing here.
const PART: f64 = 0.025;
const FAR_LONGER: f64 = 5.0;

impl<A: Algorithm> Bench<'_, A> {
    pub(super) fn partial(&self, run: Range<usize>) -> Option<Partial<A, 0>> {
        self.sample.partial::<0>(self.algorithm, self.input, run)
    }

    /// The partials of the sample's two halves.
    pub(super) fn merge_time(&self) -> Result<Spread> {
        let (half, all) = (self.sample.elements.len() / 2, self.sample.elements.len());
        match (self.partial(0..half), self.partial(half..all)) {
            (Some(left), Some(right)) => self.fold_time(&left, &right),
            _ => Ok(Spread::default()),
        }
    }

    /// The kernel fuses map and fold, so its time is split as theirs is when they run apart.
    /// `None` if a fold takes far longer than the kernel's `per_element`, which then can't hold one.
    pub(super) fn fold_fraction(&self, per_element: f64) -> Result<Option<f64>> {
        let elements = &self.sample.elements;
        let local = |at: usize| self.sample.locals(at..at + 1).remove(0);
        let map = |at: usize, local: &mut A::Local| {
            self.sample.with_neighborhoods(at..at + 1, |neighborhoods| {
                let (input, element) = (black_box(self.input), black_box(&elements[at]));
                self.algorithm.__map_one(input, element, neighborhoods.of(0), local)
            })
        };
        let mut kept = (elements.len().saturating_sub(1) / 2..elements.len())
            .filter_map(|at| Some((at, map(at, &mut local(at))?)));
        let (false, Some((_, left)), Some((element, right))) =
            (A::__COLLECTS, kept.next(), kept.next())
        else {
            return Ok(Some(0.0));
        };
        let folding = self.fold_time(&left, &right)?.median;
        if A::__ACCUMULATES && folding > FAR_LONGER * per_element {
            return Ok(None);
        }
        let value = local(element);
        let mapping =
            Spread::timing(self.budget.part(PART), || Ok(map(element, &mut value.clone())))?.median;
        Ok(Some(folding / (folding + mapping).max(f64::MIN_POSITIVE)))
    }

    fn fold_time(&self, left: &Partial<A, 0>, right: &Partial<A, 0>) -> Result<Spread> {
        let wire = A::__partial_wire();
        let (left, right) = (wire.to_bytes(left)?, wire.to_bytes(right)?);
        Spread::consuming(
            self.budget.part(PART),
            left.len() + right.len(),
            || Ok((wire.decode(&left)?, wire.decode(&right)?)),
            |(left, right)| Ok(hooks::fold::<A, 0>(left, right)),
        )
    }

    /// All that the master does between the last partial and the next broadcast.
    pub(super) fn compute_time(&self, state: &A::State) -> Result<Spread> {
        let wire = A::__partial_wire();
        let total = self.total()?.map(|total| wire.to_bytes(&total)).transpose()?;
        let bytes = total.as_ref().map_or(0, Vec::len) + A::__state_wire().to_bytes(state)?.len();
        let (broadcast, mut scratch) = (A::__broadcast_wire(), Vec::new());
        let make = || total.as_ref().map(|bytes| wire.decode(bytes)).transpose();
        Spread::consuming(self.budget.part(2.0 * PART), bytes, make, |total| {
            let next = hooks::compute::<A, 0>(self.algorithm, state, total)?;
            black_box(hooks::stop(self.algorithm, state, &next));
            let input = black_box(hooks::to_broadcast(self.algorithm, &next));
            if self.layout.replicates() {
                black_box(broadcast.digest(broadcast.encode(&input, &mut scratch)?));
            }
            drop(input);
            Ok(next)
        })
    }

    /// The sample's partial. A collected one is repeated to the length that `compute` expects.
    fn total(&self) -> Result<Option<Partial<A, 0>>> {
        let (len, sampled) = (self.sample.len, self.sample.elements.len());
        let one = match self.partial(0..sampled) {
            Some(one) if A::__COLLECTS => one,
            folded => return Ok(folded),
        };
        let (wire, mut total) = (A::__partial_wire(), self.partial(0..len % sampled));
        let bytes = wire.to_bytes(&one)?.len().saturating_mul(len / sampled);
        if len > sampled && bytes > self.budget.bytes {
            return Err(crate::error::Error::new(
                "the collected list does not fit the memory budget",
            ));
        }
        // Nothing need have been kept, and then there is nothing to repeat.
        for _ in 0..(len / sampled).min(bytes) {
            total = hooks::merge::<A, 0>(total, Some(wire.round_trip(&one)?));
        }
        Ok(total)
    }
}

/// The size of `value` on the wire, and what encoding and decoding it cost.
pub(super) fn coding<T>(wire: &Wire<T>, value: &T, budget: Budget) -> Result<(f64, Coding)> {
    let (bytes, mut scratch) = (wire.to_bytes(value)?, Vec::new());
    let size = bytes.len() as f64;
    if wire.is_raw() || bytes.is_empty() {
        return Ok((size, Coding::default()));
    }
    let budget = budget.part(PART / 2.0);
    let encode = Spread::timing(budget, || wire.encode(value, &mut scratch).map(<[u8]>::len))?;
    let decode = Spread::timing(budget, || wire.decode(&bytes))?;
    Ok((size, Coding { encode: encode.median / size, decode: decode.median / size }))
}
