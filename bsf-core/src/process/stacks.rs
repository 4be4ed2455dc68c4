//! Starts threads with so much stack that a hook has the same room wherever it runs.

use super::panics;
use crate::error::{Error, Result};
use std::ops::Range;
use std::sync::OnceLock;
use std::{io, thread};

/// What a main thread commonly gets.
const USUAL: usize = 8 << 20;
/// For `ulimit -s unlimited`. It is only address space until it is used.
const UNLIMITED: usize = 256 << 20;

pub(crate) fn bytes() -> usize {
    of_main_thread().max(asked_for()).max(USUAL)
}

/// Then even the main thread's hooks have to run on another.
pub(crate) fn main_thread_is_too_small() -> bool {
    asked_for() > of_main_thread()
}

fn asked_for() -> usize {
    std::env::var("RUST_MIN_STACK").ok().and_then(|bytes| bytes.parse().ok()).unwrap_or(0)
}

fn of_main_thread() -> usize {
    let limits = std::fs::read_to_string("/proc/self/limits").unwrap_or_default();
    let soft = limits
        .lines()
        .find_map(|line| line.strip_prefix("Max stack size")?.split_whitespace().next());
    soft.map_or(USUAL, |bytes| bytes.parse().unwrap_or(UNLIMITED))
}

/// Calls `other` with each of `numbers` on a thread of its own, and `own` on this one. If a thread
/// can't be started, `own` is told which and why, and the later ones are not tried.
pub(crate) fn side_by_side(
    numbers: Range<usize>,
    other: &(dyn Fn(usize) + Sync),
    own: &mut dyn FnMut(Option<(usize, io::Error)>),
) {
    thread::scope(|scope| {
        own(numbers.into_iter().find_map(|number| {
            let thread = thread::Builder::new().stack_size(bytes());
            thread.spawn_scoped(scope, move || other(number)).err().map(|cause| (number, cause))
        }));
    });
}

/// Gives `make(0)` to `make(count - 1)`, each made on a thread of its own and the first on this one.
pub(crate) fn made_side_by_side<T: Send + Sync>(
    count: usize,
    make: &(dyn Fn(usize) -> Result<T> + Sync),
) -> Result<Vec<T>> {
    let made = Vec::from_iter((0..count).map(|_| OnceLock::new()));
    let make = |number: usize| _ = made[number].set(panics::catch(|| make(number)));
    side_by_side(1..count, &make, &mut |refusal| match refusal {
        None => make(0),
        Some((_, cause)) => {
            _ = made[0].set(Err(Error::new(format!("can't start a thread: {cause}"))))
        }
    });
    made.into_iter().map_while(OnceLock::into_inner).collect()
}
