//! What each worker derives from the state once an iteration.

use bsf_core::{Run, bsf_algorithm, fold};
use std::collections::HashSet;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// Counts the elements that are among the broadcast divisors of its step.
#[bsf_algorithm(
    main = false,
    element = u32, state = (u32, u32), broadcast = u32, prepared = HashSet<u32>, partial = u32,
    len = |_| 100,
    load = |_, share| (1..).skip(share.start).take(share.len()).collect(),
    init = |this| (this.first, 0),
    to_broadcast = |_, (step, _)| *step,
    map = |_, divisors, element| u32::from(divisors.contains(element)),
    accumulate = |_, divisors, run, count| *count += run.iter().map(|i| u32::from(divisors.contains(i))).sum::<u32>(),
    fold = fold::sum,
    compute = |_, (step, found), count| (step + 1, found + count),
    stop = |_, _, (step, _)| *step > 6,
)]
struct Divisors {
    first: u32,
    #[bsf(skip)]
    calls: Arc<AtomicUsize>,
}

impl Divisors {
    fn prepare(&self, step: &u32) -> Result<HashSet<u32>, &'static str> {
        self.calls.fetch_add(1, Relaxed);
        if *step == 0 {
            Err("all divide 0")
        } else {
            Ok((1..=*step).filter(|i| step / i * i == *step).collect())
        }
    }
}

#[test]
fn each_worker_prepares_once_an_iteration_whatever_its_threads() {
    let calls = Arc::default();
    let outcome = Run::new()
        .workers(3)
        .threads(2)
        .on_threads(Divisors { first: 1, calls: Arc::clone(&calls) });
    assert_eq!((outcome.unwrap().state, calls.load(Relaxed)), ((7, 1 + 2 + 2 + 3 + 2 + 4), 3 * 6));
}

#[test]
fn a_failure_names_the_hook() {
    let error =
        Run::new().workers(1).on_threads(Divisors { first: 0, calls: Arc::default() }).unwrap_err();
    assert_eq!(error.to_string(), "hook `prepare` failed on rank 1 in iteration 1: all divide 0");
}
