//! The passes of a program as a [`Gauge`] surveys them.

use super::gauge::{Apart, Gauge, Sight};
use crate::engine::pass::Runs;
use crate::error::Result;
use crate::schedule::{Making, Reduction};
use crate::value::{Erased, Partial};
use crate::wire::AnyWire;

/// So many show how the work lies along a list.
pub(super) const STRETCHES: usize = 64;
/// Each stretch costs a partial and a fold, so there are few if a partial is longer than this.
const SHORT_PARTIAL: usize = 64 << 10;

/// `zero_bytes` is the size of what `accumulate` starts from.
pub(super) fn fold(
    gauge: &dyn Gauge,
    work: &dyn Fn(Runs) -> Option<Partial>,
    (merge, wire): (&dyn Fn(Partial, Partial) -> Partial, AnyWire<Partial>),
    (making, reduction): (Making, Reduction),
    zero_bytes: usize,
) -> Result<Partial> {
    let mut total = None;
    let stretches = match making {
        Making::Accumulated if zero_bytes > SHORT_PARTIAL => 2,
        Making::Accumulated => 8,
        _ => STRETCHES,
    };
    gauge.in_stretches(stretches, &mut |stretch| {
        let elements = stretch.end;
        let mut partial = work(Runs::one(stretch)).expect("a stretch is never empty");
        if let Some(earlier) = total.take() {
            partial = gauge.doing(Apart::Merge, || merge(earlier, partial));
        }
        let bytes = gauge.doing(Apart::Counting, || wire.size(partial.view()))?;
        total = Some(partial);
        gauge.see(Sight::Partial { elements, bytes, making, reduction })
    })?;
    Ok(total.expect("a list is never empty"))
}
