//! Standard output and error, without the panics of `println!`.

use crate::error::{Error, Result};
use std::fmt::Display;
use std::io::{self, ErrorKind, Write};

/// Writes a result to stdout. A reader that has left is no error.
pub(crate) fn print(text: &str) -> Result<()> {
    let mut stdout = io::stdout().lock();
    match stdout.write_all(text.as_bytes()).and_then(|()| stdout.flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => Err(unwritable(error)),
        _ => Ok(()),
    }
}

pub(super) fn unwritable(cause: impl Display) -> Error {
    Error::new(format!("can't write to standard output: {cause}"))
}

/// Writes a line to stderr in one piece, so that a launcher does not interleave it.
pub(crate) fn note(line: impl Display) {
    // There is nowhere left to report a failure to report.
    let _ = io::stderr().write_all(format!("{line}\n").as_bytes());
}

/// Writes over the line that a terminal shows last.
pub(crate) fn redraw(line: &str) {
    let _ = io::stderr().write_all(format!("\r{line}").as_bytes());
}

pub(crate) fn warn(line: impl Display) {
    note(format!("warning: {line}"));
}
