//! Reads sizes such as `96GB`, in flags and in machine profiles.

use bytesize::ByteSize;
use serde::de::{Deserializer, Error, Unexpected, Visitor};
use std::fmt;

/// The bytes in a size such as `96GB` or `1.5 GiB`; `None` for a bare number.
pub(crate) fn with_unit(text: &str) -> Option<f64> {
    let size = text.parse::<ByteSize>().ok()?;
    text.ends_with(char::is_alphabetic).then_some(size.0 as f64)
}

/// For `#[serde(deserialize_with)]`, as are the next two.
pub(crate) fn bytes<'de, D: Deserializer<'de>>(from: D) -> Result<f64, D::Error> {
    from.deserialize_any(Quantity::Bytes)
}

pub(crate) fn optional_bytes<'de, D: Deserializer<'de>>(from: D) -> Result<Option<f64>, D::Error> {
    bytes(from).map(Some)
}

pub(crate) fn optional_rate<'de, D: Deserializer<'de>>(from: D) -> Result<Option<f64>, D::Error> {
    from.deserialize_any(Quantity::BytesASecond).map(Some)
}

/// What a file gives either as a plain number or as text with a unit.
enum Quantity {
    Bytes,
    BytesASecond,
}

impl Visitor<'_> for Quantity {
    type Value = f64;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let example = match self {
            Self::Bytes => "96GB",
            Self::BytesASecond => "12.5GB/s",
        };
        write!(f, "a number, or text with a unit that has B for bytes, such as \"{example}\"")
    }

    fn visit_i64<E: Error>(self, number: i64) -> Result<f64, E> {
        Ok(number as f64)
    }

    fn visit_f64<E: Error>(self, number: f64) -> Result<f64, E> {
        Ok(number)
    }

    fn visit_str<E: Error>(self, text: &str) -> Result<f64, E> {
        let size = match self {
            Self::Bytes => text,
            Self::BytesASecond => text.strip_suffix("/s").unwrap_or(text),
        };
        // Networks are sold in bits, so reading `100Gb/s` as bytes would be wrong eightfold.
        let bytes = with_unit(size).filter(|_| size.ends_with('B'));
        bytes.ok_or_else(|| E::invalid_value(Unexpected::Str(text), &self))
    }
}
