//! Reads sizes such as `96GB`, in flags and in machine profiles.

use bytesize::ByteSize;

/// The bytes in a size such as `96GB` or `1.5 GiB`; `None` for a bare number.
pub(crate) fn with_unit(text: &str) -> Option<f64> {
    let size = text.parse::<ByteSize>().ok()?;
    text.ends_with(char::is_alphabetic).then_some(size.0 as f64)
}
