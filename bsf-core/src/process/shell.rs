//! Words for the command lines that we suggest.

/// `words` as one command.
pub(crate) fn joined(words: &[String]) -> String {
    Vec::from_iter(words.iter().map(|word| quoted(word))).join(" ")
}

/// Quotes `word` for a POSIX shell, if it needs it.
pub(crate) fn quoted(word: &str) -> String {
    // Only a NUL can't be quoted, and no argument holds one.
    shlex::try_quote(word).map_or_else(|_| "''".to_owned(), Into::into)
}
