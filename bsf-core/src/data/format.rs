//! What the user says about a table, where it can't be told or was told wrongly.

use std::fmt;
use std::str::FromStr;

/// How to read a [`Table`](super::Table). What is left as `None` is found from the file.
#[derive(Clone, Copy, Debug, Default)]
#[must_use]
pub struct Format {
    pub(super) separator: Option<Separator>,
    pub(super) header: Option<Header>,
    pub(super) has_classes: bool,
    pub(super) keeps_missing: bool,
}

impl Format {
    /// The values of fields that are named `separator` and `header`, as messages assume.
    pub fn new(separator: Option<Separator>, header: Option<Header>) -> Self {
        Self { separator, header, ..Self::default() }
    }

    /// The last column holds two labels, of any spelling, which are read as 0 and 1. The greater
    /// number is 1, or else `yes` or `true`, or else the later in the alphabet.
    pub fn with_two_classes(self) -> Self {
        Self { has_classes: true, ..self }
    }
}

/// What stands between the cells of a row. As a flag it is one character, `tab` or `blank`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Separator(pub(super) u8);

impl Separator {
    /// Any run of blanks and tabs.
    pub(super) const BLANKS: Self = Self(b' ');
}

impl FromStr for Separator {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text.as_bytes() {
            b"tab" | b"\\t" | b"\t" => Ok(Self(b'\t')),
            b"blank" | b"space" | b" " => Ok(Self::BLANKS),
            &[byte] if byte.is_ascii_punctuation() && !b"\".+-#".contains(&byte) => Ok(Self(byte)),
            _ => Err("expected one character such as , or ; or else `tab` or `blank`"),
        }
    }
}

impl fmt::Display for Separator {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self.0 {
            b' ' => f.write_str("blanks"),
            b'\t' => f.write_str("tabs"),
            other => write!(f, "`{}`", char::from(other)),
        }
    }
}

/// Whether a table's first row names its columns. As a flag it is `yes` or `no`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Header {
    /// It does, even if the names are numbers.
    Yes,
    /// It is data.
    No,
}

impl FromStr for Header {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text {
            "yes" => Ok(Self::Yes),
            "no" => Ok(Self::No),
            _ => Err("expected yes or no"),
        }
    }
}
