//! Times what happens to partials: folding, merging, encoding and `compute`.

use super::Bench;
use crate::cost::Coding;
use crate::error::Result;
use crate::estimate::{Budget, Spread};
use crate::value::{Erased, Partial, Ref};
use crate::wire::AnyWire;
use std::hint::black_box;
use std::ops::Range;

/// The part of the time budget for each timing here.
const PART: f64 = 0.025;
const FAR_LONGER: f64 = 5.0;

impl Bench<'_> {
    pub(super) fn partial_wire(&self) -> AnyWire<Partial> {
        self.job().partial_type().wire
    }

    pub(super) fn partial(&self, run: Range<usize>) -> Option<Partial> {
        self.sample.partial(self.number, self.input.view(), run)
    }

    /// The partials of the sample's two halves.
    pub(super) fn merge_time(&self) -> Result<Spread> {
        let (half, all) = (self.sample.count() / 2, self.sample.count());
        match (self.partial(0..half), self.partial(half..all)) {
            (Some(left), Some(right)) => self.fold_time(&left, &right),
            _ => Ok(Spread::default()),
        }
    }

    /// The kernel fuses map and fold, so its time is split as theirs is when they run apart.
    /// `None` if a fold takes far longer than the kernel's `per_element`, which then can't hold one.
    pub(super) fn fold_fraction(&self, per_element: f64) -> Result<Option<f64>> {
        let (job, input, count) = (self.job(), self.input.view(), self.sample.count());
        let alone = |at: usize| self.sample.stock(at..at + 1);
        let mut kept = (count.saturating_sub(1) / 2..count)
            .filter_map(|at| Some((at, job.map_one(input, &alone(at), 0)?)));
        let (false, Some((_, left)), Some((element, right))) =
            (job.facts().collects(), kept.next(), kept.next())
        else {
            return Ok(Some(0.0));
        };
        let folding = self.fold_time(&left, &right)?.median;
        if job.facts().accumulates() && folding > FAR_LONGER * per_element {
            return Ok(None);
        }
        let stock = alone(element);
        let maps = &mut |batch| Ok(job.time_maps(input, &stock, 0, batch));
        let mapping =
            Spread::of_batches(self.conditions.budget.part(PART), usize::MAX, maps)?.median;
        Ok(Some(folding / (folding + mapping).max(f64::MIN_POSITIVE)))
    }

    fn fold_time(&self, left: &Partial, right: &Partial) -> Result<Spread> {
        let wire = self.partial_wire();
        let (left, right) = (wire.to_bytes(left.view())?, wire.to_bytes(right.view())?);
        let largest = Spread::batch_in_cache(left.len() + right.len());
        Spread::of_batches(self.conditions.budget.part(PART), largest, &mut |batch| {
            let pairs = (0..batch).map(|_| Ok([wire.decode(&left)?, wire.decode(&right)?]));
            Ok(self.job().time_folds(pairs.collect::<Result<_>>()?))
        })
    }

    /// All that the master does between the last partial and the next broadcast.
    pub(super) fn compute_time(&self, state: Ref) -> Result<Spread> {
        let wire = self.partial_wire();
        let total = self.sample.as_if_whole(
            self.number,
            self.input.view(),
            self.conditions.budget.bytes / 2,
        )?;
        let total = total.map(|total| wire.to_bytes(total.view())).transpose()?;
        let bytes =
            total.as_ref().map_or(0, Vec::len) + self.method.state_type().wire.size(state)?;
        let (broadcast, mut scratch) = (self.method.broadcast_type().wire, Vec::new());
        let make = || total.as_ref().map(|bytes| wire.decode(bytes)).transpose();
        Spread::consuming(self.conditions.budget.part(2.0 * PART), bytes, make, |total| {
            let next = self.job().compute(state, total)?;
            black_box(self.method.stop(state, next.view()));
            let input = black_box(self.method.to_broadcast(next.view()));
            if self.conditions.layout.replicates() {
                black_box(broadcast.digest(broadcast.encode(input.view(), &mut scratch)?));
            }
            drop(input);
            Ok(next)
        })
    }
}

/// The size of `value` on the wire, and what encoding and decoding it cost.
pub(super) fn coding<V>(wire: &AnyWire<V>, value: Ref, budget: Budget) -> Result<(f64, Coding)> {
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
