//! Takes typed values out of a TOML table, with errors that show the line.
//!
//! Serde could do this, but its code for a profile would add a tenth to bsf-core's build.

use crate::units::size;
use std::num::NonZeroUsize;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

pub(super) type Result<T> = std::result::Result<T, String>;

#[derive(Clone, Copy)]
pub(super) struct Table<'a> {
    text: &'a str,
    /// `None` for an optional table that is left out.
    entries: Option<&'a DeTable<'a>>,
    /// Where in the text it starts.
    at: usize,
}

/// A key of a [`Table`], which may be missing.
#[derive(Clone, Copy)]
pub(super) struct Field<'a> {
    table: Table<'a>,
    key: &'a str,
    value: Option<&'a Spanned<DeValue<'a>>>,
}

impl<'a> Table<'a> {
    /// `entries` have been parsed from `text`.
    pub fn root(text: &'a str, entries: &'a DeTable<'a>) -> Self {
        Self { text, entries: Some(entries), at: 0 }
    }

    pub fn get(self, key: &'a str) -> Field<'a> {
        Field { table: self, key, value: self.entries.and_then(|entries| entries.get(key)) }
    }

    /// Refuses any other keys than these.
    pub fn with_only(self, keys: &[&str]) -> Result<Self> {
        let Some(entries) = self.entries else { return Ok(self) };
        match entries.keys().find(|key| !keys.contains(&&**key.get_ref())) {
            Some(key) => {
                let known = keys.join("`, `");
                let message =
                    format!("unknown field `{}`, expected one of `{known}`", key.get_ref());
                Err(self.fault(key.span().start, &message))
            }
            None => Ok(self),
        }
    }

    fn fault(self, at: usize, message: &str) -> String {
        let number = self.text[..at].matches('\n').count();
        let line = self.text.lines().nth(number).unwrap_or_default().trim();
        format!("at line {}, `{line}`: {message}", number + 1)
    }
}

impl<'a> Field<'a> {
    pub fn required(self) -> Result<Self> {
        let missing = || self.table.fault(self.table.at, &format!("missing field `{}`", self.key));
        self.value.map(|_| self).ok_or_else(missing)
    }

    /// It may have only these `keys`.
    pub fn table(self, keys: &[&str]) -> Result<Table<'a>> {
        let entries = self.read("a table", &DeValue::as_table)?;
        let at = self.value.map_or(0, |value| value.span().start);
        Table { entries, at, ..self.table }.with_only(keys)
    }

    pub fn items(self, expected: &str) -> Result<Vec<Self>> {
        let items = self.read(expected, &DeValue::as_array)?.map_or(&[][..], |items| items);
        Ok(items.iter().map(|item| Self { value: Some(item), ..self }).collect())
    }

    pub fn integer(self) -> Result<Option<i64>> {
        self.read("a whole number", &integer)
    }

    pub fn count(self) -> Result<Option<NonZeroUsize>> {
        self.read("a whole number, 1 or more", &|value| {
            NonZeroUsize::new(integer(value)?.try_into().ok()?)
        })
    }

    pub fn number(self) -> Result<Option<f64>> {
        self.read("a number", &number)
    }

    pub fn bytes(self) -> Result<Option<f64>> {
        self.quantity("96GB", "")
    }

    pub fn bytes_a_second(self) -> Result<Option<f64>> {
        self.quantity("12.5GB/s", "/s")
    }

    pub fn boolean(self) -> Result<Option<bool>> {
        self.read("true or false", &DeValue::as_bool)
    }

    pub fn string(self, expected: &str) -> Result<String> {
        Ok(self.read(expected, &DeValue::as_str)?.unwrap_or_default().to_owned())
    }

    /// One string stands for a list of one.
    pub fn strings(self) -> Result<Vec<String>> {
        const EXPECTED: &str = "a list of strings, or one string";
        let is_one = self.value.is_some_and(|value| value.get_ref().is_str());
        let mut strings = Vec::new();
        for item in if is_one { vec![self] } else { self.items(EXPECTED)? } {
            strings.push(item.string(EXPECTED)?);
        }
        Ok(strings)
    }

    /// A plain number, or text with a unit, which may end in `suffix`.
    fn quantity(self, example: &str, suffix: &str) -> Result<Option<f64>> {
        let expected =
            format!("a number, or text with a unit that has B for bytes, such as \"{example}\"");
        self.read(&expected, &|value| {
            let Some(text) = value.as_str() else { return number(value) };
            let size = text.strip_suffix(suffix).unwrap_or(text);
            // Networks are sold in bits, so reading `100Gb/s` as bytes would be wrong eightfold.
            size::with_unit(size).filter(|_| size.ends_with('B'))
        })
    }

    fn read<T>(
        self,
        expected: &str,
        read: &dyn Fn(&'a DeValue<'a>) -> Option<T>,
    ) -> Result<Option<T>> {
        let Some(value) = self.value else { return Ok(None) };
        let fault = || self.table.fault(value.span().start, &format!("expected {expected}"));
        read(value.get_ref()).map(Some).ok_or_else(fault)
    }
}

fn integer(value: &DeValue) -> Option<i64> {
    value
        .as_integer()
        .and_then(|integer| i64::from_str_radix(integer.as_str(), integer.radix()).ok())
}

fn number(value: &DeValue) -> Option<f64> {
    match value.as_float() {
        Some(float) => float.as_str().parse().ok(),
        None => integer(value).map(|integer| integer as f64),
    }
}
