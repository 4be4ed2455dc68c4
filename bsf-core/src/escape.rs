//! Keeps the user's text from acting as anything but text.

/// Keeps line breaks and terminal escapes in the user's text from acting as such.
pub(crate) fn printable(text: &str) -> String {
    text.replace(char::is_control, " ")
}

/// For HTML and XML, in content or a quoted attribute.
pub(crate) fn escaped(text: &str) -> String {
    printable(text)
        .replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
}
