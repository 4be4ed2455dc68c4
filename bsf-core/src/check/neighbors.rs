//! What `published` takes on trust: that neighbours are in the list, and that a buffer is no memory.

use super::{Case, Findings, Verdict};
use crate::algorithm::{Elements, Method};
use crate::engine::column::AnySharedColumn;
use crate::error::Result;
use crate::value::{Erased, Partial, Values};
use std::time::{Duration, Instant};

pub(super) const IN_THE_LIST: &str = "neighbors names only elements of the list";
/// How many places along the sample are tried, besides its ends, if there is time.
const PLACES: usize = 200;
const TIME: Duration = Duration::from_millis(100);
const MOST_AT_AN_END: usize = 1 << 16;

/// The ends of the list are where an index goes wrong, and a sample that is not whole lacks them.
pub(super) fn ends_stay_in_the_list(method: &dyn Method, len: usize, width: usize) -> Verdict {
    let width = width.min(MOST_AT_AN_END);
    for end in [0..width, len - width..len] {
        let elements = method.load(end.clone())?;
        for (offset, index) in end.enumerate() {
            method.neighbors(&elements, offset, index, len)?;
        }
    }
    Ok(None)
}

pub(super) fn test(case: &Case, findings: &mut Findings) {
    let Some((board, of_type)) = case.sample.board().zip(case.method.published_type()) else {
        return;
    };
    let (values, sampled) = (&board.values, case.sample.count());
    findings.test("published values survive the wire", &|| {
        search(sampled, &|at| values.inspect(at, |value| of_type.changed_by_wire(value)))
    });
    findings.test("nothing depends on what the buffer of publish held", &|| {
        search(sampled, &|at| {
            let element = case.sample.elements.skipping(at);
            let clean = Outcome::of(case, at, &element, None)?;
            for other in [at, 0, sampled / 2, sampled - 1, (at + 1) % sampled] {
                let mut buffer = Vec::new();
                values.gather(&[other as u32], &mut buffer)?;
                let used = Outcome::of(case, at, &element, Some(&buffer))?;
                if let Some(difference) = clean.difference(&used, case)? {
                    let index = case.sample.index_at(at);
                    let held = values.inspect(other, |value| of_type.show(Some(value)));
                    return Ok(Some(format!(
                        "element {index}, with the default in its buffer and with {held}:\n{difference}"
                    )));
                }
            }
            Ok(None)
        })
    });
}

/// The ends first, and then by a stride that has no factor in common with the number of places.
fn search(sampled: usize, law: &dyn Fn(usize) -> Verdict) -> Verdict {
    let started = Instant::now();
    let inner = (0..PLACES).map(|step| step * 77 % PLACES * sampled / PLACES);
    let inner = inner.take_while(|_| started.elapsed() < TIME);
    [0, sampled - 1].into_iter().chain(inner).find_map(|at| law(at).transpose()).transpose()
}

/// All that one element's iteration leaves.
pub(super) struct Outcome {
    /// Under `published`, a column of one.
    value: Option<Box<dyn AnySharedColumn>>,
    partial: Option<Partial>,
    local: Option<Box<dyn Values>>,
}

impl Outcome {
    /// Of the first of `elements`, in the place `at` of the sample. `buffer` is an encoded value
    /// for `publish` to find in place of the default.
    pub fn of(case: &Case, at: usize, elements: &Elements, buffer: Option<&[u8]>) -> Result<Self> {
        let Case { method, sample, job, input, .. } = *case;
        let mut stock = sample.stock_at_start(at..at + 1);
        stock.elements = elements.clone();
        let value = method.published_column(1);
        if let Some(value) = &value {
            buffer.map_or(Ok(()), |bytes| value.scatter(bytes, 0..1))?;
            method.publish(input, &stock, 0..1, &**value, 0);
        }
        let partial = sample.jobs[job].map_one(input, &stock, 0);
        Ok(Self { value, partial, local: stock.locals.map(|column| column.into_values()) })
    }

    pub fn difference_in_value(&self, other: &Self, case: &Case) -> Verdict {
        let (Some(one), Some(other), Some(of_type)) =
            (&self.value, &other.value, case.method.published_type())
        else {
            return Ok(None);
        };
        one.inspect(0, |one| {
            other.inspect(0, |other| of_type.tell_apart("it publishes", [Some(one), Some(other)]))
        })
    }

    fn difference(&self, other: &Self, case: &Case) -> Verdict {
        let partials = [self, other].map(|outcome| outcome.partial.as_ref().map(Erased::view));
        let locals = [self, other].map(|outcome| outcome.local.as_ref().map(Erased::view));
        let in_local = case
            .method
            .locals_type()
            .map(|of_type| of_type.tell_apart("map leaves the local value", locals));
        let in_partial =
            case.sample.jobs[case.job].partial_type().tell_apart("it maps to", partials)?;
        Ok(self
            .difference_in_value(other, case)?
            .or(in_partial)
            .or(in_local.transpose()?.flatten()))
    }
}
