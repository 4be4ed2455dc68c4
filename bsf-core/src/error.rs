//! Why a run failed, and where.

use serde::{Deserialize, Serialize};
use std::backtrace::{Backtrace, BacktraceStatus};
use std::fmt;
use std::path::Path;
use std::sync::Arc;

pub(crate) type Result<T> = std::result::Result<T, Error>;

/// Where a program makes a call.
pub(crate) type Site = &'static std::panic::Location<'static>;

/// A failed hook, a bad file or a bad option. Its `Display` names the cause, and the rank,
/// hook and iteration where they apply. To tell failures apart in code, match on [`Error::kind`].
#[derive(Clone)]
pub struct Error(Box<Details>);

/// What went wrong, for a caller that handles some failures and not others.
///
/// Later releases may add kinds, and may give one to a failure that is [`Other`](Self::Other)
/// today. So end a `match` with `_`, and don't match on `Other`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A hook returned an `Err`, or a value that it must not return, such as an empty list or a
    /// negative weight. A hook's own error is kept as text, so a file that `setup` can't open
    /// ends the run with this kind.
    Hook,
    /// A hook panicked, which includes reaching a `todo!()`.
    Panic,
    /// A flag is missing, or has a value that can't be used. The command line exits with code 2
    /// for this kind. The methods of [`Run`](crate::Run) accept every value.
    Options,
    /// A checkpoint or a data file can't be read or written, or does not hold what it should.
    File,
    /// A value that must travel between ranks can't be encoded or decoded.
    Encoding,
    /// The run has reached a limit or had a signal. Only [`Farm::evaluate`](crate::Farm::evaluate)
    /// and [`MainLoop::next`](crate::MainLoop::next) give this kind, to make their hook return.
    Stopping,
    /// Any other failure, such as a list that does not fit in memory.
    Other,
}

#[derive(Clone)]
struct Details {
    kind: Kind,
    message: String,
    rank: Option<usize>,
    hook: Option<&'static str>,
    call: Option<Site>,
    iteration: Option<u64>,
    backtrace: Option<Arc<Backtrace>>,
}

/// Finer than [`ErrorKind`], for the failures that the runtime itself treats differently.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) enum Kind {
    Failure,
    /// A closure of a program has returned an error.
    Closure,
    /// The flags are wrong.
    Usage,
    Panic,
    /// The hook is still `todo!()`.
    Unwritten,
    /// `neighbors` named an index outside the list.
    StrayNeighbor,
    /// A program is too large to be measured whole.
    OverBudget,
    ClosedStdout,
    File,
    Encoding,
    Stopping,
}

impl Kind {
    fn public(self) -> ErrorKind {
        match self {
            Self::Failure | Self::OverBudget => ErrorKind::Other,
            Self::Usage => ErrorKind::Options,
            Self::Panic | Self::Unwritten | Self::ClosedStdout => ErrorKind::Panic,
            Self::Closure | Self::StrayNeighbor => ErrorKind::Hook,
            Self::File => ErrorKind::File,
            Self::Encoding => ErrorKind::Encoding,
            Self::Stopping => ErrorKind::Stopping,
        }
    }
}

impl Error {
    /// What went wrong. [`Run`](crate::Run) has an example.
    pub fn kind(&self) -> ErrorKind {
        match self.0.kind {
            Kind::Failure if self.0.hook.is_some() || self.0.call.is_some() => ErrorKind::Hook,
            kind => kind.public(),
        }
    }

    pub(crate) fn new(message: impl fmt::Display) -> Self {
        Self::of_kind(Kind::Failure, message)
    }

    /// The alternate form is how `anyhow` and its kin show the chain of causes.
    pub(crate) fn of_user(error: impl fmt::Display) -> Self {
        Self::of_kind(Kind::Closure, format!("{error:#}"))
    }

    /// For the other ranks of a team, from the one that has failed. A lower rank's sort first.
    pub(crate) fn to_bytes(&self, rank: usize) -> Vec<u8> {
        let told = (rank.to_be_bytes(), self.0.kind, self.to_string());
        postcard::to_stdvec(&told).expect("it is plain data")
    }

    pub(crate) fn from_bytes(bytes: &[u8]) -> Self {
        let (rank, kind, text): (_, _, &str) =
            postcard::from_bytes(bytes).expect("all run this program");
        Self::of_kind(kind, text).on_rank(usize::from_be_bytes(rank))
    }

    pub(crate) fn usage(message: impl fmt::Display) -> Self {
        Self::of_kind(Kind::Usage, message)
    }

    /// `action` completes "can't ...", as in "write the summary".
    pub(crate) fn file(action: &str, path: &Path, cause: impl fmt::Display) -> Self {
        Self::of_kind(Kind::File, format!("can't {action} {}: {cause}", path.display()))
    }

    pub(crate) fn of_kind(kind: Kind, message: impl fmt::Display) -> Self {
        let message = message.to_string();
        Self(Box::new(Details {
            kind,
            message,
            rank: None,
            hook: None,
            call: None,
            iteration: None,
            backtrace: None,
        }))
    }

    pub(crate) fn in_hook(mut self, hook: &'static str) -> Self {
        self.0.hook = Some(hook);
        self
    }

    pub(crate) fn at(mut self, call: Option<Site>) -> Self {
        self.0.call = self.0.call.or(call);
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

    pub(crate) fn is_unwritten_hook(&self) -> bool {
        self.0.kind == Kind::Unwritten
    }

    pub(crate) fn is_stray_neighbor(&self) -> bool {
        self.0.kind == Kind::StrayNeighbor
    }

    pub(crate) fn is_over_budget(&self) -> bool {
        self.0.kind == Kind::OverBudget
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
        let Details { kind, message, rank, hook, call, iteration, .. } = &*self.0;
        match (call, hook, rank) {
            (Some(call), ..) => write!(f, "the call at {}:{}", call.file(), call.line())?,
            (_, Some(hook), _) => write!(f, "hook `{hook}`")?,
            (.., Some(rank @ 1..)) => return write!(f, "rank {rank}: {message}"),
            _ => return f.write_str(message),
        }
        let panicked = matches!(kind, Kind::Panic | Kind::Unwritten);
        f.write_str(if panicked { " panicked" } else { " failed" })?;
        if let Some(rank) = rank {
            write!(f, " on rank {rank}")?;
        }
        match iteration {
            Some(0) => f.write_str(" before the first iteration")?,
            Some(last) if matches!(hook, Some("output" | "to_result")) => {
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
