//! Why a run failed, and where.

use std::backtrace::{Backtrace, BacktraceStatus};
use std::fmt;
use std::path::Path;
use std::sync::Arc;

pub(crate) type Result<T> = std::result::Result<T, Error>;

/// A failed hook, a bad file or a bad option. Its `Display` names the cause, and the rank,
/// hook and iteration where they apply.
#[derive(Clone)]
pub struct Error(Box<Details>);

#[derive(Clone)]
struct Details {
    kind: Kind,
    message: String,
    rank: Option<usize>,
    hook: Option<&'static str>,
    iteration: Option<u64>,
    backtrace: Option<Arc<Backtrace>>,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Kind {
    Failure,
    /// The flags are wrong.
    Usage,
    Panic,
    /// The hook is still `todo!()`.
    Unwritten,
    /// `neighbors` named an index outside the list.
    StrayNeighbor,
    ClosedStdout,
}

impl Error {
    pub(crate) fn new(message: impl fmt::Display) -> Self {
        Self::of_kind(Kind::Failure, message)
    }

    pub(crate) fn usage(message: impl fmt::Display) -> Self {
        Self::of_kind(Kind::Usage, message)
    }

    /// `action` completes "can't ...", as in "write the summary".
    pub(crate) fn file(action: &str, path: &Path, cause: impl fmt::Display) -> Self {
        Self::new(format!("can't {action} {}: {cause}", path.display()))
    }

    pub(crate) fn of_kind(kind: Kind, message: impl fmt::Display) -> Self {
        let message = message.to_string();
        Self(Box::new(Details {
            kind,
            message,
            rank: None,
            hook: None,
            iteration: None,
            backtrace: None,
        }))
    }

    pub(crate) fn in_hook(mut self, hook: &'static str) -> Self {
        self.0.hook = Some(hook);
        self
    }

    pub(crate) fn on_rank(mut self, rank: usize) -> Self {
        self.0.rank.get_or_insert(rank);
        self
    }

    /// Iterations count from 1; 0 is the start-up.
    pub(crate) fn in_iteration(mut self, iteration: u64) -> Self {
        self.0.iteration.get_or_insert(iteration);
        self
    }

    pub(crate) fn with_backtrace(mut self, backtrace: Backtrace) -> Self {
        let captured = backtrace.status() == BacktraceStatus::Captured;
        self.0.backtrace = captured.then(|| backtrace.into());
        self
    }

    pub(crate) fn kind(&self) -> Kind {
        self.0.kind
    }

    pub(crate) fn is_stray_neighbor(&self) -> bool {
        self.0.kind == Kind::StrayNeighbor
    }

    pub(crate) fn is_closed_stdout(&self) -> bool {
        self.0.kind == Kind::ClosedStdout
    }

    /// Present when `RUST_BACKTRACE` asked for one.
    pub(crate) fn backtrace(&self) -> Option<&Backtrace> {
        self.0.backtrace.as_deref()
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Details { kind, message, rank, hook, iteration, .. } = &*self.0;
        let Some(hook) = hook else {
            return match rank {
                Some(rank @ 1..) => write!(f, "rank {rank}: {message}"),
                _ => f.write_str(message),
            };
        };
        let panicked = matches!(kind, Kind::Panic | Kind::Unwritten);
        write!(f, "hook `{hook}` {}", if panicked { "panicked" } else { "failed" })?;
        if let Some(rank) = rank {
            write!(f, " on rank {rank}")?;
        }
        match iteration {
            Some(0) => f.write_str(" before the first iteration")?,
            Some(last) if ["output", "to_result"].contains(hook) => {
                write!(f, " after iteration {last}")?
            }
            Some(iteration) => write!(f, " in iteration {iteration}")?,
            None => {}
        }
        write!(f, ": {message}")
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Error {}

/// So that `?` works in a hook whose errors are plain text.
impl From<Error> for String {
    fn from(error: Error) -> Self {
        error.to_string()
    }
}
