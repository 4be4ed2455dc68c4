//! Turns a panic in user code into an [`Error`] that names the hook.

use super::console;
use crate::error::{Error, Kind, Result};
use std::any::Any;
use std::backtrace::Backtrace;
use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

thread_local! {
    static CATCHING: Cell<bool> = const { Cell::new(false) };
    static BLAMED: Cell<Option<&'static str>> = const { Cell::new(None) };
    static ORIGIN: Cell<Option<(String, Backtrace)>> = const { Cell::new(None) };
}

/// Records the hook's name only if a panic unwinds through it, so it costs the kernel nothing.
pub(crate) struct Blame(&'static str);

impl Blame {
    #[inline(always)]
    pub fn on(hook: &'static str) -> Self {
        Self(hook)
    }

    #[inline(always)]
    pub fn lift(self) {
        std::mem::forget(self);
    }
}

impl Drop for Blame {
    #[inline(always)]
    fn drop(&mut self) {
        record(self.0);
    }
}

#[cold]
fn record(hook: &'static str) {
    BLAMED.set(Some(hook));
}

/// Runs `body`, and gives its panic back as an error without printing it.
#[inline]
pub(crate) fn catch<T>(body: impl FnOnce() -> Result<T>) -> Result<T> {
    let (mut body, mut outcome) = (Some(body), None);
    catch_in(&mut || outcome = body.take().map(|body| body()))?;
    outcome.expect("a body that has not panicked has returned")
}

fn catch_in(body: &mut dyn FnMut()) -> Result<()> {
    install_hook();
    let outer = CATCHING.replace(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(body));
    CATCHING.set(outer);
    outcome.map_err(|payload| to_error(&*payload))
}

/// Whether this thread is inside a [`catch`].
pub(crate) fn is_catching() -> bool {
    CATCHING.get()
}

/// Unwinds through the user's code to the nearest [`catch`], which gives `error` as it is.
pub(crate) fn raise(error: Error) -> ! {
    if cfg!(panic = "abort") {
        crate::process::fatal::exit(&error);
    }
    panic::resume_unwind(Box::new(error))
}

/// Panics outside [`catch`] still reach the hook that was there before.
fn install_hook() {
    static INSTALLED: Once = Once::new();
    INSTALLED.call_once(|| {
        let earlier = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            if !CATCHING.get() {
                return earlier(info);
            }
            let place = info.location().map_or_else(String::new, ToString::to_string);
            ORIGIN.set(Some((place, Backtrace::capture())));
            if cfg!(panic = "abort") {
                // Nothing will unwind, so this is the last chance to say why.
                crate::process::fatal::exit(&to_error(info.payload()));
            }
        }));
    });
}

fn to_error(payload: &(dyn Any + Send)) -> Error {
    if let Some(raised) = payload.downcast_ref::<Error>() {
        BLAMED.take();
        return raised.clone();
    }
    let text = payload.downcast_ref::<String>().map(String::as_str);
    let text = text.or(payload.downcast_ref().copied()).unwrap_or("a panic without a message");
    if let Some(cause) = text.strip_prefix("failed printing to stdout: ") {
        // `println!` panics for it, but it is no fault of the hook.
        BLAMED.take();
        ORIGIN.take();
        return match cause.starts_with("Broken pipe") {
            true => Error::of_kind(Kind::ClosedStdout, "standard output was closed"),
            false => console::unwritable(cause),
        };
    }
    let kind = if text.starts_with("not yet implemented") || text.starts_with("not implemented") {
        Kind::Unwritten
    } else {
        Kind::Panic
    };
    let error = match ORIGIN.take() {
        Some((place, backtrace)) => {
            Error::of_kind(kind, format!("{text} (at {place})")).with_backtrace(backtrace)
        }
        None => Error::of_kind(kind, text),
    };
    match BLAMED.take() {
        Some(hook) => error.in_hook(hook),
        None => error,
    }
}
