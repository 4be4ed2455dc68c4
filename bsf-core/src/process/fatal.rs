//! Prints the error that ends the process, once, and sees that the process does end.

use crate::error::{Error, ErrorKind};
use crate::process::console;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;
use std::{process, thread};

/// How long a failure waits for other threads to come back from their hooks.
const GRACE: Duration = Duration::from_secs(2);

static OWNS_PROCESS: AtomicBool = AtomicBool::new(false);
static CLAIMED: AtomicBool = AtomicBool::new(false);

/// Lets [`hasten`] end the process. A library run leaves that to its caller.
pub(crate) fn own_process() {
    OWNS_PROCESS.store(true, Ordering::Relaxed);
}

/// Takes the right to report this process's failure; false if another thread has it.
pub(crate) fn claim() -> bool {
    !CLAIMED.swap(true, Ordering::Relaxed)
}

pub(crate) fn print(error: &Error) {
    match error.backtrace() {
        Some(backtrace) => console::note(format!("error: {error}\n{backtrace}")),
        None => console::note(format!("error: {error}")),
    }
}

pub(crate) fn exit_code(error: &Error) -> u8 {
    if error.kind() == ErrorKind::Options { 2 } else { 1 }
}

pub(crate) fn exit(error: &Error) -> ! {
    print(error);
    process::exit(exit_code(error).into())
}

/// A thread can't be interrupted, so one in an hour-long hook would hold up the failure of
/// another. Ends the process if `error` has not reached `main` in time.
pub(crate) fn hasten(error: &Error) {
    if !OWNS_PROCESS.load(Ordering::Relaxed) {
        return;
    }
    let error = error.clone();
    // If no thread can be spawned the error still arrives, only later.
    let _ = thread::Builder::new().spawn(move || {
        thread::sleep(GRACE);
        if claim() {
            exit(&error);
        }
    });
}
