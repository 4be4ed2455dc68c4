//! The laws that one job's hooks must obey.

use super::neighbors::Outcome;
use super::{Case, Findings, STATE_SURVIVES, Verdict};
use crate::algorithm::lens::Type;
use crate::algorithm::{AnyJob, Elements, Method, Stock};
use crate::value::{Erased, Partial, Ref, Values};
use std::ops::Range;
use std::time::{Duration, Instant};

/// Lengths of the runs that are tried, shortest first so that a counterexample is small.
const RUNS: [usize; 6] = [1, 2, 3, 5, 9, 21];
/// How many places along the list each length is tried at, if there is time.
const PLACES: usize = 24;
const TIME_FOR_EACH_LENGTH: Duration = Duration::from_millis(25);

type Law = fn(&Laws, Run) -> Verdict;

pub(super) fn test(case: &Case, findings: &mut Findings) {
    let job = &*case.sample.jobs[case.job];
    let (laws, facts) = (Laws { case, job, partials: job.partial_type() }, case.method.facts());
    let prefix = if case.job == 0 { String::new() } else { format!("job {}: ", case.job) };
    let mut test = |claim: &str, parts: usize, law: Law| {
        let claim = format!("{prefix}{claim}");
        if parts <= case.sample.windows[0].len() {
            findings.test(&claim, &|| laws.search(parts, law));
        } else {
            findings.skip(&claim);
        }
    };
    if !job.facts().collects() {
        test("fold is associative", 3, |laws, run| laws.associates(run));
    }
    if job.facts().commutative {
        test("fold is commutative", 2, |laws, run| laws.commutes(run));
    }
    if job.facts().elementwise {
        test("fold is elementwise", 2, |laws, run| laws.folds_in_slices(run));
    }
    if job.facts().accumulates() {
        test("accumulate equals map then fold", 2, |laws, run| laws.accumulates(run));
    }
    test("load gives the same elements however the list is cut", 2, |laws, run| {
        let [_, part] = run.parts();
        laws.loads_alike(laws.case.method, part)
    });
    if facts.movable && !facts.is_indices {
        test("load gives the same elements again, on any rank", 1, |laws, run| {
            let mut ranks = [laws.case.method].into_iter().chain(laws.case.twin);
            ranks.try_fold(None, |fault, rank| Ok(fault.or(laws.loads_alike(rank, run)?)))
        });
    }
    if facts.has_local() {
        test("local values survive the wire", 1, |laws, run| laws.locals_travel(run));
    }
    if facts.has_results && case.job == 0 {
        test("results survive the wire", 1, |laws, run| laws.results_travel(run));
    }
    test("partials survive the wire", 1, |laws, run| laws.travels(run));
    findings.test(STATE_SURVIVES, &|| laws.search(1, |laws, run| laws.maps_alike_on_a_worker(run)));
}

struct Laws<'a> {
    case: &'a Case<'a>,
    job: &'a dyn AnyJob,
    partials: Type<Partial>,
}

/// Consecutive elements of the sample.
#[derive(Clone, Copy)]
struct Run {
    /// The index of the first in the list.
    start: usize,
    /// Its place in the sample.
    at: usize,
    len: usize,
}

impl Run {
    fn range(self) -> Range<usize> {
        self.start..self.start + self.len
    }

    fn parts<const N: usize>(self) -> [Self; N] {
        std::array::from_fn(|part| self.part(part * (self.len / N), self.len / N))
    }

    fn part(self, offset: usize, len: usize) -> Self {
        Self { start: self.start + offset, at: self.at + offset, len }
    }
}

fn view<V: Erased>(value: &Option<V>) -> Option<Ref<'_>> {
    value.as_ref().map(V::view)
}

fn locals_of(stock: &Stock) -> Box<dyn Values> {
    stock.local_values().copy(stock.range.clone())
}

impl Laws<'_> {
    /// Tries `law` on runs that divide into `parts`.
    fn search(&self, parts: usize, law: Law) -> Verdict {
        let windows = &self.case.sample.windows;
        let width = windows[0].len();
        for len in RUNS.map(|len| len * parts).into_iter().filter(|len| *len <= width) {
            let started = Instant::now();
            // A stride with no factor in common visits the ends early, and every place in the end.
            for place in (0..PLACES).map(|step| step * 11 % PLACES) {
                let window = place * windows.len() / PLACES;
                let whole = Run { start: windows[window].start, at: window * width, len: width };
                if let Some(fault) =
                    law(self, whole.part((width - len) * place / (PLACES - 1), len))?
                {
                    return Ok(Some(fault));
                }
                if started.elapsed() > TIME_FOR_EACH_LENGTH {
                    break;
                }
            }
        }
        Ok(None)
    }

    fn stock(&self, run: Run) -> Stock {
        self.case.sample.stock(run.at..run.at + run.len)
    }

    /// `map` then `fold` by a plain loop, with none of the kernel's liberties.
    fn map_all(&self, input: Ref, stock: &Stock) -> Option<Partial> {
        let partials = stock.range.clone().map(|index| self.job.map_one(input, stock, index));
        partials.fold(None, |total, partial| self.job.merge(total, partial))
    }

    fn partial(&self, run: Run) -> Option<Partial> {
        self.map_all(self.case.input, &self.stock(run))
    }

    /// With the local values that its maps leave.
    fn mapped(&self, run: Run) -> Stock {
        let stock = self.stock(run);
        self.map_all(self.case.input, &stock);
        stock
    }

    /// Compares two results that came from `operands`, and lays all of them out if they differ.
    fn compare(&self, operands: &[Run], results: [(&str, Option<Partial>); 2]) -> Verdict {
        let partials = Vec::from_iter(operands.iter().map(|run| self.partial(*run)));
        let present = Vec::from_iter(partials.iter().filter_map(view));
        let [(_, one), (_, other)] = &results;
        let Some(difference) = self.partials.difference(view(one), view(other), &present)? else {
            return Ok(None);
        };
        let mut text = String::new();
        for ((run, partial), name) in operands.iter().zip(&partials).zip('a'..) {
            let shown = self.partials.show(view(partial));
            text += &format!("{name} = {shown}, from elements {:?}\n", run.range());
        }
        for (name, result) in &results {
            text += &format!("{name} = {}\n", self.partials.show(view(result)));
        }
        Ok(Some(text + &difference))
    }

    fn associates(&self, run: Run) -> Verdict {
        let parts @ [a, b, c] = run.parts();
        let (of, fold) = (|run| self.partial(run), |left, right| self.job.merge(left, right));
        let results = [
            ("fold(fold(a, b), c)", fold(fold(of(a), of(b)), of(c))),
            ("fold(a, fold(b, c))", fold(of(a), fold(of(b), of(c)))),
        ];
        self.compare(&parts, results)
    }

    fn commutes(&self, run: Run) -> Verdict {
        let parts @ [a, b] = run.parts();
        let fold = |left, right| self.job.merge(self.partial(left), self.partial(right));
        self.compare(&parts, [("fold(a, b)", fold(a, b)), ("fold(b, a)", fold(b, a))])
    }

    /// Slices of one item show a fold that looks at positions, and wider ones one that looks at neighbours.
    fn folds_in_slices(&self, run: Run) -> Verdict {
        let parts @ [left, right] = run.parts();
        let (Some(slicer), Some(a), Some(b)) =
            (self.job.slicer(), self.partial(left), self.partial(right))
        else {
            return Ok(None);
        };
        let (len, other_len) = ((slicer.len)(a.view()), (slicer.len)(b.view()));
        if len != other_len {
            let (one, other) = (left.range(), right.range());
            return Ok(Some(format!(
                "elements {one:?} give {len} items, and {other:?} give {other_len}"
            )));
        }
        for width in [1, len / 2 + 1] {
            let mut slices = Vec::new();
            for start in (0..len).step_by(width) {
                let slice = |list: &Partial| {
                    slicer.slice(&self.partials.wire, list.view(), start..len.min(start + width))
                };
                slices.push(self.job.fold(slice(&a)?, slice(&b)?));
            }
            let results = [
                ("fold(a, b)", self.job.merge(self.partial(left), self.partial(right))),
                ("the same, a slice at a time", Some((slicer.concatenate)(slices))),
            ];
            if let Some(fault) = self.compare(&parts, results)? {
                return Ok(Some(fault));
            }
        }
        Ok(None)
    }

    fn accumulates(&self, run: Run) -> Verdict {
        let parts @ [a, b] = run.parts();
        let Some(mut total) = self.partial(a) else { return Ok(None) };
        let stock = self.stock(b);
        self.job.accumulate(self.case.input, &stock, 0..b.len, &mut total);
        let results = [
            ("accumulate of b's elements into a", Some(total)),
            ("map then fold", self.partial(run)),
        ];
        let in_total = self.compare(&parts, results)?;
        let (None, Some(locals)) = (&in_total, self.case.method.locals_type()) else {
            return Ok(in_total);
        };
        let (accumulated, mapped) = (Some(locals_of(&stock)), Some(locals_of(&self.mapped(b))));
        Ok(locals.difference(view(&accumulated), view(&mapped), &[])?.map(|difference| {
            let (accumulated, mapped) = (locals.show(view(&accumulated)), locals.show(view(&mapped)));
            format!("accumulate leaves the local values {accumulated}\nand map leaves {mapped}\n{difference}")
        }))
    }

    fn results_travel(&self, run: Run) -> Verdict {
        let Case { method, input, .. } = *self.case;
        let results = method.to_results(input, &self.mapped(run), 0..run.len);
        method.results_type().map_or(Ok(None), |of_type| of_type.changed_by_wire(results.view()))
    }

    fn locals_travel(&self, run: Run) -> Verdict {
        let Some(locals) = self.case.method.locals_type() else { return Ok(None) };
        // The maps show a loss even in a value that has neither `PartialEq` nor `Debug`.
        let restored = self.stock(run);
        restored.local_values().overwrite(0, locals.wire.round_trip(locals_of(&restored).view())?);
        let results = [
            ("map with the local value as it is", self.partial(run)),
            ("map with it as a checkpoint restores it", self.map_all(self.case.input, &restored)),
        ];
        Ok(locals
            .changed_by_wire(locals_of(&self.mapped(run)).view())?
            .or(self.compare(&[], results)?))
    }

    /// Elements need not be comparable, so they are told apart by what the hooks make of them.
    fn loads_alike(&self, loader: &dyn Method, part: Run) -> Verdict {
        let range = part.range();
        let reloaded = loader.load(range.clone())?;
        for (offset, index) in part.range().enumerate() {
            let twins =
                [self.case.sample.elements.skipping(part.at + offset), reloaded.skipping(offset)];
            if let Some(difference) = self.tell_apart(loader, part.part(offset, 1), &twins)? {
                return Ok(Some(format!(
                    "element {index}, in the sample and then from load({range:?}):\n{difference}"
                )));
            }
        }
        Ok(None)
    }

    /// Two loads of the one element of `run`, by every hook that is shown it.
    fn tell_apart(&self, loader: &dyn Method, run: Run, [one, other]: &[Elements; 2]) -> Verdict {
        let case @ Case { method, input, .. } = self.case;
        if loader.unchecked_neighbors(one, 0) != loader.unchecked_neighbors(other, 0) {
            return Ok(Some("it has other neighbours".into()));
        }
        let partial = |elements: &Elements| {
            self.map_all(*input, &Stock { elements: elements.clone(), ..self.stock(run) })
        };
        let mut difference =
            self.partials.tell_apart("it maps to", [view(&partial(one)), view(&partial(other))])?;
        if method.facts().publishes && difference.is_none() {
            let outcome = |elements| Outcome::of(case, run.at, elements, None);
            difference = outcome(one)?.difference_in_value(&outcome(other)?, case)?;
        }
        if let (None, 0, Some(results)) = (&difference, case.job, method.results_type()) {
            let result = |elements: &Elements| {
                Some(method.to_results(
                    *input,
                    &Stock { elements: elements.clone(), ..self.mapped(run) },
                    0..1,
                ))
            };
            difference =
                results.tell_apart("its result is", [view(&result(one)), view(&result(other))])?;
        }
        Ok(difference)
    }

    fn travels(&self, run: Run) -> Verdict {
        self.partial(run).map_or(Ok(None), |partial| self.partials.changed_by_wire(partial.view()))
    }

    /// Shows a loss even in a state that has neither `PartialEq` nor `Debug`.
    fn maps_alike_on_a_worker(&self, run: Run) -> Verdict {
        let Case { method, state, .. } = *self.case;
        let received =
            method.broadcast_type().wire.round_trip(method.to_broadcast(state).view())?;
        let on_a_worker = self.map_all(method.prepare(received.view())?.view(), &self.stock(run));
        let results = [
            ("map with the master's state", self.partial(run)),
            ("map with the state as a worker receives it", on_a_worker),
        ];
        self.compare(&[], results)
    }
}
