//! The laws that one job's hooks must obey.

use super::inspector::Inspector;
use super::{Case, Findings, STATE_SURVIVES, Verdict, survives};
use crate::algorithm::{Hooks, Job, hooks};
use crate::error::Result;
use std::ops::Range;
use std::time::{Duration, Instant};

/// Lengths of the runs that are tried, shortest first so that a counterexample is small.
const RUNS: [usize; 6] = [1, 2, 3, 5, 9, 21];
/// How many places along the list each length is tried at, if there is time.
const PLACES: usize = 24;
const TIME_FOR_EACH_LENGTH: Duration = Duration::from_millis(25);

pub(super) fn test<A: Job<J>, const J: usize>(case: &Case<A>, findings: &mut Findings) {
    let inspector = Inspector { lens: A::__partial_lens(), wire: A::__partial_wire() };
    let laws = Laws::<A, J> { case, input: case.input, inspector };
    let job = if J == 0 { String::new() } else { format!("job {J}: ") };
    let mut test = |claim: &str, parts: usize, law: fn(&Laws<A, J>, Run<A>) -> Verdict| {
        let claim = format!("{job}{claim}");
        if parts <= case.sample.windows[0].len() {
            findings.test(&claim, || laws.search(parts, law));
        } else {
            findings.untested.insert(claim);
        }
    };
    if !A::__COLLECTS {
        test("fold is associative", 3, |laws, run| laws.associates(run));
    }
    if A::__COMMUTATIVE {
        test("fold is commutative", 2, |laws, run| laws.commutes(run));
    }
    if A::__ELEMENTWISE {
        test("fold is elementwise", 2, |laws, run| laws.folds_in_slices(run));
    }
    if A::__ACCUMULATES {
        test("accumulate equals map then fold", 2, |laws, run| laws.accumulates(run));
    }
    test("load gives the same elements however the list is cut", 2, |laws, run| {
        let [_, part] = run.parts();
        laws.loads_alike(laws.case.algorithm, part)
    });
    if A::__MOVABLE && A::__FROM_INDEX.is_none() {
        test("load gives the same elements again, on any rank", 1, |laws, run| {
            let mut ranks = [laws.case.algorithm].into_iter().chain(laws.case.twin);
            ranks.try_fold(None, |fault, rank| {
                Ok(fault.or(laws.loads_alike(rank, run.part(0..run.elements.len()))?))
            })
        });
    }
    if A::__HAS_LOCAL {
        test("local values survive the wire", 1, |laws, run| laws.locals_travel(run));
    }
    if A::__HAS_RESULTS && J == 0 {
        test("results survive the wire", 1, |laws, run| laws.results_travel(run));
    }
    test("partials survive the wire", 1, |laws, run| laws.travels(run));
    findings.test(STATE_SURVIVES, || laws.search(1, |laws, run| laws.maps_alike_on_a_worker(run)));
}

struct Laws<'a, A: Job<J>, const J: usize> {
    case: &'a Case<'a, A>,
    input: &'a A::Input,
    inspector: Inspector<A::Partial>,
}

/// Consecutive elements, their local values, and the list index of the first.
struct Run<'a, A: Hooks> {
    start: usize,
    /// The place of the first in the sample.
    at: usize,
    elements: &'a [A::Element],
    locals: &'a [A::Local],
}

impl<A: Hooks> Run<'_, A> {
    fn range(&self) -> Range<usize> {
        self.start..self.start + self.elements.len()
    }

    fn parts<const N: usize>(&self) -> [Self; N] {
        let len = self.elements.len() / N;
        std::array::from_fn(|part| self.part(part * len..(part + 1) * len))
    }

    fn part(&self, within: Range<usize>) -> Self {
        Self {
            start: self.start + within.start,
            at: self.at + within.start,
            elements: &self.elements[within.clone()],
            locals: &self.locals[within],
        }
    }
}

impl<A: Job<J>, const J: usize> Laws<'_, A, J> {
    /// Tries `law` on runs that divide into `parts`.
    fn search(&self, parts: usize, law: fn(&Self, Run<A>) -> Verdict) -> Verdict {
        let sample = self.case.sample;
        let width = sample.windows[0].len();
        for len in RUNS.map(|len| len * parts).into_iter().filter(|len| *len <= width) {
            let started = Instant::now();
            // A stride with no factor in common visits the ends early, and every place in the end.
            for place in (0..PLACES).map(|step| step * 11 % PLACES) {
                let window = place * sample.windows.len() / PLACES;
                let offset = (width - len) * place / (PLACES - 1);
                let within = window * width + offset..window * width + offset + len;
                let (at, elements) = (within.start, &sample.elements[within.clone()]);
                let locals = &sample.locals(within);
                if let Some(fault) = law(
                    self,
                    Run { start: sample.windows[window].start + offset, at, elements, locals },
                )? {
                    return Ok(Some(fault));
                }
                if started.elapsed() > TIME_FOR_EACH_LENGTH {
                    break;
                }
            }
        }
        Ok(None)
    }

    /// `map` then `fold` by a plain loop, with none of the kernel's liberties.
    fn partial(&self, run: &Run<A>) -> Option<A::Partial> {
        self.partial_at(self.input, run).0
    }

    /// Also gives the local values after it.
    fn partial_at(&self, input: &A::Input, run: &Run<A>) -> (Option<A::Partial>, Vec<A::Local>) {
        let mut locals = run.locals.to_vec();
        let Case { algorithm, sample, .. } = self.case;
        let partial = sample.with_neighborhoods(run.at..run.at + locals.len(), |neighborhoods| {
            let map = |(at, (element, local))| {
                algorithm.__map_one(input, element, neighborhoods.of(at), local)
            };
            run.elements
                .iter()
                .zip(&mut locals)
                .enumerate()
                .filter_map(map)
                .reduce(hooks::fold::<A, J>)
        });
        (partial, locals)
    }

    /// Compares two results that came from `operands`, and lays all of them out if they differ.
    fn compare(&self, operands: &[Run<A>], results: [(&str, Option<A::Partial>); 2]) -> Verdict {
        let partials: Vec<_> = operands.iter().map(|run| self.partial(run)).collect();
        let present: Vec<&A::Partial> = partials.iter().flatten().collect();
        let [(_, one), (_, other)] = &results;
        let Some(difference) = self.inspector.difference(one.as_ref(), other.as_ref(), &present)?
        else {
            return Ok(None);
        };
        let show = |partial: &Option<A::Partial>| self.inspector.show(partial.as_ref());
        let operands = operands.iter().zip(&partials).zip('a'..);
        let operands = operands.map(|((run, partial), name)| {
            format!("{name} = {}, from elements {:?}", show(partial), run.range())
        });
        let results = results.iter().map(|(name, result)| format!("{name} = {}", show(result)));
        Ok(Some(Vec::from_iter(operands.chain(results).chain([difference])).join("\n")))
    }

    fn associates(&self, run: Run<A>) -> Verdict {
        let (parts, fold) = (run.parts::<3>(), hooks::merge::<A, J>);
        let operands = || parts.each_ref().map(|part| self.partial(part));
        let ([a, b, c], [x, y, z]) = (operands(), operands());
        let results = [
            ("fold(fold(a, b), c)", fold(fold(a, b), c)),
            ("fold(a, fold(b, c))", fold(x, fold(y, z))),
        ];
        self.compare(&parts, results)
    }

    fn commutes(&self, run: Run<A>) -> Verdict {
        let (parts, fold) = (run.parts::<2>(), hooks::merge::<A, J>);
        let operands = || parts.each_ref().map(|part| self.partial(part));
        let ([a, b], [x, y]) = (operands(), operands());
        self.compare(&parts, [("fold(a, b)", fold(a, b)), ("fold(b, a)", fold(y, x))])
    }

    /// Slices of one item show a fold that looks at positions, and wider ones one that looks at neighbours.
    fn folds_in_slices(&self, run: Run<A>) -> Verdict {
        let parts = run.parts::<2>();
        let operands = || parts.each_ref().map(|part| self.partial(part));
        let (Some(slicer), [Some(a), Some(b)]) = (A::__slicer(), operands()) else {
            return Ok(None);
        };
        let (len, other_len) = ((slicer.len)(&a), (slicer.len)(&b));
        if len != other_len {
            let [one, other] = parts.each_ref().map(Run::range);
            return Ok(Some(format!(
                "elements {one:?} give {len} items, and {other:?} give {other_len}"
            )));
        }
        let fold_slice = |items: Range<usize>| {
            let [a, b] =
                [&a, &b].map(|list| slicer.slice(&self.inspector.wire, list, items.clone()));
            Ok(hooks::fold::<A, J>(a?, b?))
        };
        for width in [1, len / 2 + 1] {
            let slices =
                (0..len).step_by(width).map(|start| fold_slice(start..len.min(start + width)));
            let in_slices = (slicer.concatenate)(slices.collect::<Result<_>>()?);
            let [x, y] = operands();
            let results = [
                ("fold(a, b)", hooks::merge::<A, J>(x, y)),
                ("the same, a slice at a time", Some(in_slices)),
            ];
            if let Some(fault) = self.compare(&parts, results)? {
                return Ok(Some(fault));
            }
        }
        Ok(None)
    }

    fn accumulates(&self, run: Run<A>) -> Verdict {
        let parts = run.parts::<2>();
        let Some(mut total) = self.partial(&parts[0]) else {
            return Ok(None);
        };
        let mut locals = parts[1].locals.to_vec();
        hooks::accumulate::<A, J>(
            self.case.algorithm,
            self.input,
            parts[1].elements,
            &mut locals,
            &mut total,
        );
        let results = [
            ("accumulate of b's elements into a", Some(total)),
            ("map then fold", self.partial(&run)),
        ];
        let (inspector, mapped) =
            (locals_inspector::<A>(), self.partial_at(self.input, &parts[1]).1);
        let difference = inspector.difference(Some(&locals), Some(&mapped), &[])?.map(|difference| {
            let [accumulated, mapped] = [&locals, &mapped].map(|locals| inspector.show(Some(locals)));
            format!("accumulate leaves the local values {accumulated}\nand map leaves {mapped}\n{difference}")
        });
        Ok(self.compare(&parts, results)?.or(difference))
    }

    fn results_travel(&self, run: Run<A>) -> Verdict {
        let results = hooks::to_results(
            self.case.algorithm,
            self.input,
            run.elements.iter(),
            &self.partial_at(self.input, &run).1,
        );
        survives(&Inspector { lens: A::__results_lens(), wire: A::__results_wire() }, &results)
    }

    fn locals_travel(&self, run: Run<A>) -> Verdict {
        // The maps show a loss even in a value that has neither `PartialEq` nor `Debug`.
        let restored = A::__locals_wire().round_trip(&run.locals.to_vec())?;
        let results = [
            ("map with the local value as it is", self.partial(&run)),
            (
                "map with it as a checkpoint restores it",
                self.partial(&Run { locals: &restored, ..run }),
            ),
        ];
        Ok(survives(&locals_inspector::<A>(), &self.partial_at(self.input, &run).1)?
            .or(self.compare(&[], results)?))
    }

    /// Elements need not be comparable, so they are told apart by what the hooks make of them.
    fn loads_alike(&self, loader: &A, part: Run<A>) -> Verdict {
        let reloaded = hooks::load(loader, part.range())?;
        let reloaded = Run { elements: &reloaded, ..part };
        for (at, index) in part.range().enumerate() {
            let twins = [&part, &reloaded].map(|run| run.part(at..at + 1));
            if let Some(difference) = self.tell_apart(loader, twins.each_ref())? {
                let range = part.range();
                return Ok(Some(format!(
                    "element {index}, in the sample and then from load({range:?}):\n{difference}"
                )));
            }
        }
        Ok(None)
    }

    /// Two runs of one element, by every hook that is shown it.
    fn tell_apart(&self, loader: &A, twins: [&Run<A>; 2]) -> Verdict {
        let (algorithm, input) = (self.case.algorithm, self.input);
        let [named, named_again] = twins.map(|run| loader.__neighbors(&run.elements[0]));
        if named != named_again {
            return Ok(Some("it has other neighbours".into()));
        }
        let partials = twins.map(|run| self.partial(run));
        let partials = partials.each_ref().map(Option::as_ref);
        let mut difference = self.inspector.tell_apart("it maps to", partials)?;
        if A::__PUBLISHES && difference.is_none() {
            let values = twins.map(|run| {
                let mut local = self.case.sample.locals_at_start(run.at..run.at + 1);
                let mut value = A::Published::default();
                hooks::publish(algorithm, input, &run.elements[0], &mut local[0], &mut value);
                value
            });
            let inspector = Inspector { lens: A::__published_lens(), wire: A::__published_wire() };
            difference = inspector.tell_apart("it publishes", values.each_ref().map(Some))?;
        }
        if A::__HAS_RESULTS && J == 0 && difference.is_none() {
            let locals = self.partial_at(input, twins[0]).1;
            let results =
                twins.map(|run| hooks::to_results(algorithm, input, run.elements.iter(), &locals));
            let inspector = Inspector { lens: A::__results_lens(), wire: A::__results_wire() };
            difference = inspector.tell_apart("its result is", results.each_ref().map(Some))?;
        }
        Ok(difference)
    }

    fn travels(&self, run: Run<A>) -> Verdict {
        self.partial(&run).map_or(Ok(None), |partial| survives(&self.inspector, &partial))
    }

    /// Shows a loss even in a state that has neither `PartialEq` nor `Debug`.
    fn maps_alike_on_a_worker(&self, run: Run<A>) -> Verdict {
        let Case { algorithm, state, .. } = *self.case;
        let received = A::__broadcast_wire().round_trip(&hooks::to_broadcast(algorithm, state))?;
        let received = self.partial_at(&*hooks::prepare(algorithm, &received)?, &run).0;
        self.compare(
            &[],
            [
                ("map with the master's state", self.partial(&run)),
                ("map with the state as a worker receives it", received),
            ],
        )
    }
}

fn locals_inspector<A: Hooks>() -> Inspector<Vec<A::Local>> {
    Inspector { lens: A::__locals_lens(), wire: A::__locals_wire() }
}
