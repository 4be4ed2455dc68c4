//! The flags that a field of type [`Format`] stands for under `#[bsf(flatten)]`.

use crate::algorithm::flags::{Flag, FlagGroup, FlagText, FlagValues};
use crate::data::Format;
use crate::error::Result;
use std::str::FromStr;

macro_rules! flags {
    ($($field:ident: $help:literal,)*) => {
        impl FlagGroup for Format {
            const FLAGS: &'static [Flag] = &[$(Flag {
                name: stringify!($field),
                help: $help,
                default: "",
                required: false,
                list: false,
                switch: false,
            }),*];

            fn from_flags(flags: &FlagValues) -> Result<Self> {
                Ok(Self { $($field: flags.one(stringify!($field), None, parse)?,)* ..Self::default() })
            }

            /// As a field of the same type would give, since checkpoints hold them.
            fn texts(&self) -> Vec<FlagText> {
                vec![$(Some(self.$field.map_or(String::new(), |value| format!("{value:?}")))),*]
            }
        }
    };
}

flags! {
    separator: "What separates a text file's cells, if that is found wrongly: a character, tab or blank",
    header: "Whether a text file's first row names its columns, if that can't be told: yes or no",
    decimal: "A text file's decimal mark, if a number like 1,234 leaves it open: point or comma",
    footer: "Whether a text file's last row holds totals, if it looks like that: yes or no",
    symmetry: "What a square Matrix Market file lists, if it has no banner: general, symmetric or skew-symmetric",
}

fn parse<T: FromStr<Err = &'static str>>(text: &str) -> std::result::Result<T, String> {
    Ok(text.parse()?)
}
