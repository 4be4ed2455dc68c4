//! The flags that come from the struct's fields.

use crate::algorithm::lens::Describe;
use crate::error::{Error, Result};

pub type Parser<T> = fn(&str) -> std::result::Result<T, String>;

/// One field, as the attribute describes it.
#[doc(hidden)]
#[derive(Clone, Copy)]
pub struct Flag {
    pub name: &'static str,
    pub help: &'static str,
    /// Empty if there is none to show.
    pub default: &'static str,
    pub required: bool,
    pub list: bool,
    pub switch: bool,
}

/// A type that is several flags.
#[doc(hidden)]
#[diagnostic::on_unimplemented(
    message = "`{Self}` can't be flattened into flags",
    label = "`#[bsf(flatten)]` goes on a field of type `bsf_core::data::Format`"
)]
pub trait FlagGroup: Sized {
    const FLAGS: &'static [Flag];

    fn from_flags(flags: &FlagValues) -> Result<Self>;
    fn texts(&self) -> Vec<FlagText>;
}

/// Whether no two of these have one name.
#[doc(hidden)]
pub const fn are_distinct(mut groups: &[&[Flag]]) -> bool {
    while let [group, later @ ..] = groups {
        let mut flags = *group;
        while let [flag, rest @ ..] = flags {
            if is_among(flag.name, later) {
                return false;
            }
            flags = rest;
        }
        groups = later;
    }
    true
}

const fn is_among(name: &str, mut groups: &[&[Flag]]) -> bool {
    while let [group, later @ ..] = groups {
        let mut flags = *group;
        while let [flag, rest @ ..] = flags {
            if flag.name.as_bytes().eq_ignore_ascii_case(name.as_bytes()) {
                return true;
            }
            flags = rest;
        }
        groups = later;
    }
    false
}

/// The field flags that were given, as they were typed.
#[derive(Clone, Default)]
pub struct FlagValues(pub(crate) Vec<(&'static str, Vec<String>)>);

#[doc(hidden)]
impl FlagValues {
    /// `default` is used, and parsed, if the flag was not given.
    pub fn one<T>(&self, flag: &str, default: Option<&str>, parse: Parser<T>) -> Result<Option<T>> {
        let text = self.given(flag).and_then(<[_]>::last).map(String::as_str).or(default);
        text.map(|text| parsed(flag, text, parse)).transpose()
    }

    /// Values may be separated by commas, or the flag repeated.
    pub fn list<T>(
        &self,
        flag: &str,
        default: Option<&str>,
        parse: Parser<T>,
    ) -> Result<Option<Vec<T>>> {
        let joined = self.given(flag).map(|texts| texts.join(","));
        let items = |text: &str| {
            text.split_terminator(',').map(|item| parsed(flag, item.trim(), parse)).collect()
        };
        joined.as_deref().or(default).map(items).transpose()
    }

    pub fn missing(flag: &str) -> Error {
        Error::usage(format!("--{flag} is required"))
    }

    fn given(&self, flag: &str) -> Option<&[String]> {
        self.0.iter().find(|(name, _)| *name == flag).map(|(_, texts)| &texts[..])
    }

    pub(crate) fn with(&self, flag: &'static str, text: String) -> Self {
        let others = self.0.iter().filter(|(name, _)| *name != flag).cloned();
        Self(others.chain([(flag, vec![text])]).collect())
    }

    /// The words that would give these flags again.
    pub(crate) fn words(&self) -> impl Iterator<Item = String> {
        let words = |flag: &str, text: &String| match text.starts_with('-') {
            true => vec![format!("--{flag}={text}")],
            false => vec![format!("--{flag}"), text.clone()],
        };
        self.0
            .iter()
            .flat_map(move |(flag, texts)| texts.iter().flat_map(move |text| words(flag, text)))
    }
}

fn parsed<T>(flag: &str, text: &str, parse: Parser<T>) -> Result<T> {
    parse(text)
        .map_err(|cause| Error::usage(format!("invalid value '{text}' for '--{flag}': {cause}")))
}

/// A field's value as text, if its type has `Debug` or `Display`.
pub type FlagText = Option<String>;

#[doc(hidden)]
pub fn flag_text<'a, T: 'a>(
    items: impl IntoIterator<Item = &'a T>,
    describe: Describe<T>,
) -> FlagText {
    let texts = items.into_iter().map(describe?);
    let unquoted = |text: String| serde_json::from_str(&text).unwrap_or(text);
    Some(Vec::from_iter(texts.map(unquoted)).join(","))
}

/// Each field flag and its value, whether given or default.
pub(crate) fn describe_flags(
    flags: &[Flag],
    texts: Vec<FlagText>,
    typed: &FlagValues,
) -> Vec<(String, String)> {
    let describe = |(flag, text): (&Flag, FlagText)| {
        let text = text.or_else(|| typed.given(flag.name).map(|texts| texts.join(",")));
        (flag.name.to_owned(), text.unwrap_or_else(|| flag.default.to_owned()))
    };
    flags.iter().zip(texts).map(describe).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_flag_of_a_group_clashes_with_a_field_of_its_name() {
        let flag = |name| Flag {
            name,
            help: "",
            default: "",
            required: false,
            list: false,
            switch: false,
        };
        let group = [flag("separator"), flag("header")];
        assert!(are_distinct(&[&[flag("n")], &group, &[flag("head")]]));
        assert!(!are_distinct(&[&[flag("n")], &group, &[flag("header")]]));
    }
}
