//! Threads that all call one borrowed function, again and again.
//!
//! rayon's broadcast allocates for every call, and puts its threads to sleep between two.

#![allow(unsafe_code)]

use super::{polling, stacks};
use std::io;
use std::sync::Arc;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicUsize};
use std::thread::{self, JoinHandle, Thread};

pub(crate) struct Helpers {
    threads: Vec<JoinHandle<()>>,
    summons: Arc<Summons>,
    is_in_use: AtomicBool,
    polls: bool,
}

#[derive(Default)]
#[repr(align(128))]
struct Summons {
    /// Goes up by one for each call of [`Helpers::run`], and once more to end the threads.
    number: AtomicUsize,
    /// Null when they are to end.
    task: AtomicPtr<Task<'static>>,
}

struct Task<'a> {
    work: &'a (dyn Fn(usize) + Sync),
    /// The helpers that may still look at this task.
    busy: AtomicUsize,
    caller: Thread,
}

impl Helpers {
    /// With `polls`, they stay awake for a moment whenever they wait.
    pub fn start(count: usize, polls: bool) -> io::Result<Self> {
        let (summons, is_in_use) = (Arc::default(), AtomicBool::new(false));
        let mut helpers = Self { threads: Vec::new(), summons, is_in_use, polls };
        let stack = stacks::bytes();
        for number in 1..=count {
            let summons = helpers.summons.clone();
            let serve = move || summons.serve(number, polls);
            helpers.threads.push(thread::Builder::new().stack_size(stack).spawn(serve)?);
        }
        Ok(helpers)
    }

    pub fn count(&self) -> usize {
        self.threads.len()
    }

    /// Calls `work` with 0 on this thread, and with its own number on each helper. If it panics,
    /// the process aborts.
    pub fn run(&self, work: &(dyn Fn(usize) + Sync)) {
        assert!(!self.is_in_use.swap(true, Acquire), "the helpers take one task at a time");
        let task = Task { work, busy: AtomicUsize::new(self.count()), caller: thread::current() };
        self.summon(std::ptr::from_ref(&task).cast_mut().cast());
        task.do_part(0);
        wait_until(self.polls, || task.busy.load(Acquire) == 0);
        self.is_in_use.store(false, Release);
    }

    fn summon(&self, task: *mut Task<'static>) {
        self.summons.task.store(task, Relaxed);
        self.summons.number.fetch_add(1, Release);
        self.threads.iter().for_each(|helper| helper.thread().unpark());
    }
}

impl Drop for Helpers {
    fn drop(&mut self) {
        self.summon(std::ptr::null_mut());
        self.threads.drain(..).for_each(|helper| _ = helper.join());
    }
}

impl Summons {
    fn serve(&self, own_number: usize, polls: bool) {
        let mut caller = thread::current();
        for done in 0.. {
            wait_until(polls, || self.number.load(Acquire) != done);
            // SAFETY: `run` keeps the task, and all that it borrows, until `busy` is 0. It can't
            // unwind before that, and this thread leaves the task alone once it has counted down.
            let Some(task) = (unsafe { self.task.load(Relaxed).as_ref() }) else { return };
            if caller.id() != task.caller.id() {
                caller = task.caller.clone();
            }
            task.do_part(own_number);
            if task.busy.fetch_sub(1, AcqRel) == 1 {
                caller.unpark();
            }
        }
    }
}

impl Task<'_> {
    /// Unwinding would leave the other threads waiting, or with a task that is gone.
    fn do_part(&self, number: usize) {
        let work = std::panic::AssertUnwindSafe(|| (self.work)(number));
        std::panic::catch_unwind(work).unwrap_or_else(|_| std::process::abort());
    }
}

/// Whoever makes `is_ready` true unparks this thread.
fn wait_until(polls: bool, is_ready: impl Fn() -> bool) {
    if polls {
        polling::until(&is_ready);
    }
    while !is_ready() {
        thread::park();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_thread_has_done_its_part_when_a_run_returns() {
        for polls in [false, true] {
            let helpers = Helpers::start(3, polls).unwrap();
            for round in 0..200 {
                let seen = [const { AtomicUsize::new(0) }; 4];
                helpers.run(&|number| _ = seen[number].fetch_add(round + number, Relaxed));
                assert_eq!(seen.map(AtomicUsize::into_inner), [0, 1, 2, 3].map(|n| round + n));
            }
        }
    }
}
