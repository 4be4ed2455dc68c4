//! What `published` takes on trust: that neighbours are in the list, and that a buffer is no memory.

use super::inspector::Inspector;
use super::{Case, Findings, Verdict, survives};
use crate::algorithm::{Hooks, Job, hooks};
use std::time::{Duration, Instant};

pub(super) const IN_THE_LIST: &str = "neighbors names only elements of the list";
/// How many places along the sample are tried, besides its ends, if there is time.
const PLACES: usize = 200;
const TIME: Duration = Duration::from_millis(100);
const MOST_AT_AN_END: usize = 1 << 16;

/// The ends of the list are where an index goes wrong, and a sample that is not whole lacks them.
pub(super) fn ends_stay_in_the_list<A: Hooks>(algorithm: &A, len: usize, width: usize) -> Verdict {
    let width = width.min(MOST_AT_AN_END);
    for end in [0..width, len - width..len] {
        for (index, element) in end.clone().zip(hooks::load(algorithm, end)?) {
            hooks::neighbors(algorithm, &element, index, len)?;
        }
    }
    Ok(None)
}

pub(super) fn test<A: Job<J>, const J: usize>(case: &Case<A>, findings: &mut Findings) {
    let Some(board) = case.sample.board() else { return };
    let inspector = Inspector { lens: A::__published_lens(), wire: A::__published_wire() };
    let (values, sampled) = (board.values(), case.sample.elements.len());
    findings.test("published values survive the wire", || {
        search(sampled, |at| survives(&inspector, &values[at]))
    });
    findings.test("nothing depends on what the buffer of publish held", || {
        search(sampled, |at| {
            let clean = Outcome::<A, J>::of(case, at, A::Published::default());
            let mut others = [at, 0, sampled / 2, sampled - 1, (at + 1) % sampled].into_iter();
            others.try_fold(None, |fault, other| {
                let used = Outcome::<A, J>::of(case, at, inspector.wire.round_trip(&values[other])?);
                Ok(fault.or(clean.difference(&used, &inspector)?.map(|difference| {
                    let (index, held) = (case.sample.index_at(at), inspector.show(Some(&values[other])));
                    format!("element {index}, with the default in its buffer and with {held}:\n{difference}")
                })))
            })
        })
    });
}

/// The ends first, and then by a stride that has no factor in common with the number of places.
fn search(sampled: usize, law: impl Fn(usize) -> Verdict) -> Verdict {
    let started = Instant::now();
    let inner = (0..PLACES).map(|step| step * 77 % PLACES * sampled / PLACES);
    let inner = inner.take_while(|_| started.elapsed() < TIME);
    [0, sampled - 1].into_iter().chain(inner).find_map(|at| law(at).transpose()).transpose()
}

/// All that one element's iteration leaves.
struct Outcome<A: Job<J>, const J: usize> {
    value: A::Published,
    partial: Option<A::Partial>,
    local: Vec<A::Local>,
}

impl<A: Job<J>, const J: usize> Outcome<A, J> {
    fn of(case: &Case<A>, at: usize, mut value: A::Published) -> Self {
        let Case { algorithm, sample, input, .. } = *case;
        let (element, mut local) = (&sample.elements[at], sample.locals_at_start(at..at + 1));
        hooks::publish(algorithm, input, element, &mut local[0], &mut value);
        let partial = sample.with_neighborhoods(at..at + 1, |neighborhoods| {
            algorithm.__map_one(input, element, neighborhoods.of(0), &mut local[0])
        });
        Self { value, partial, local }
    }

    fn difference(&self, other: &Self, values: &Inspector<A::Published>) -> Verdict {
        let partials = Inspector { lens: A::__partial_lens(), wire: A::__partial_wire() };
        let locals = Inspector { lens: A::__locals_lens(), wire: A::__locals_wire() };
        let published = [&self.value, &other.value].map(Some);
        let left = [&self.local, &other.local].map(Some);
        Ok(values
            .tell_apart("it publishes", published)?
            .or(partials
                .tell_apart("it maps to", [self.partial.as_ref(), other.partial.as_ref()])?)
            .or(locals.tell_apart("map leaves the local value", left)?))
    }
}
