//! What the user says about a file, where it can't be told or was told wrongly.

use serde::{Deserialize, Serialize};
use std::fmt;
use std::str::FromStr;

/// How to read a [`Table`](super::Table) or a [`Matrix`](super::Matrix). What is not given is found
/// from the file, and what does not apply to the file's format is ignored.
///
/// As a field under `#[bsf(flatten)]`, it gives a program every flag that a message may ask for:
/// `--separator`, `--header`, `--decimal`, `--footer` and `--symmetry`.
#[derive(Clone, Copy, Debug, Default)]
#[must_use]
pub struct Format {
    pub(crate) separator: Option<Separator>,
    pub(crate) header: Option<Header>,
    pub(crate) decimal: Option<Decimal>,
    pub(crate) footer: Option<Footer>,
    pub(crate) symmetry: Option<Symmetry>,
    pub(crate) has_classes: bool,
    pub(crate) keeps_missing: bool,
    pub(crate) purpose: Purpose,
}

/// What a file is opened as, which decides what its text may be.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Purpose {
    #[default]
    Table,
    /// Text may also be Matrix Market without its banner.
    Matrix,
    /// Text is a list of edges.
    Graph,
}

impl Format {
    /// The values of fields that are named `separator` and `header`, as messages assume.
    pub fn new(separator: Option<Separator>, header: Option<Header>) -> Self {
        Self { separator, header, ..Self::default() }
    }

    /// The decimal mark of a text file, which messages call `--decimal`.
    pub fn with_decimal(self, decimal: Option<Decimal>) -> Self {
        Self { decimal, ..self }
    }

    /// Whether a text table ends in a row of totals, which messages call `--footer`.
    pub fn with_footer(self, footer: Option<Footer>) -> Self {
        Self { footer, ..self }
    }

    /// What a square Matrix Market file without a banner holds, which messages call `--symmetry`.
    pub fn with_symmetry(self, symmetry: Symmetry) -> Self {
        Self { symmetry: Some(symmetry), ..self }
    }

    /// A missing value is read as NaN, and not refused: an empty cell, a word such as `NA` or
    /// `NaN`, or a null.
    pub fn with_missing_as_nan(self) -> Self {
        Self { keeps_missing: true, ..self }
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

/// Whether a table's last row holds totals. As a flag it is `yes` or `no`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Footer {
    /// It does, and is left out.
    Yes,
    /// It is data, even if it looks like totals.
    No,
}

/// What stands before a number's fraction. The other mark may group its thousands. As a flag it is
/// `point` or `comma`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Decimal {
    /// As in `12,480.50`.
    Point,
    /// As in `12.480,50`.
    Comma,
}

/// Which entries a Matrix Market file lists. As a flag it is `general`, `symmetric` or
/// `skew-symmetric`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Symmetry {
    /// All of them.
    General,
    /// One triangle, which the other mirrors.
    Symmetric,
    /// One triangle, which the other mirrors with the opposite sign.
    SkewSymmetric,
}

macro_rules! spelt {
    ($name:ident, $expected:literal: $($word:literal => $variant:ident),*) => {
        impl FromStr for $name {
            type Err = &'static str;

            fn from_str(text: &str) -> Result<Self, Self::Err> {
                match text {
                    $($word => Ok(Self::$variant),)*
                    _ => Err($expected),
                }
            }
        }
    };
}

spelt!(Header, "expected yes or no": "yes" => Yes, "no" => No);
spelt!(Footer, "expected yes or no": "yes" => Yes, "no" => No);
spelt!(Decimal, "expected point or comma": "point" => Point, "comma" => Comma);
spelt!(Symmetry, "expected general, symmetric or skew-symmetric":
    "general" => General, "symmetric" => Symmetric, "skew-symmetric" => SkewSymmetric);
