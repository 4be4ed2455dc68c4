//! Rows of numbers, as lines of CSV or as their own bytes.

#![cfg_attr(not(feature = "data"), allow(dead_code))]

use sealed::{Cells, Number};
use std::io::{self, Write};

pub(crate) fn write_line(file: &mut dyn Write, cells: &[impl Number]) -> io::Result<()> {
    cells
        .iter()
        .enumerate()
        .try_for_each(|(at, cell)| write!(file, "{}{cell:?}", if at > 0 { "," } else { "" }))?;
    writeln!(file)
}

/// Nothing, if there are no `names`.
pub(crate) fn write_header(file: &mut dyn Write, names: &[&str]) -> io::Result<()> {
    let names = Vec::from_iter(names.iter().map(|name| quoted(name)));
    if names.is_empty() { Ok(()) } else { writeln!(file, "{}", names.join(",")) }
}

fn quoted(name: &str) -> String {
    let is_plain = name.chars().all(|c| c.is_alphanumeric() || c == '_');
    if is_plain { name.to_owned() } else { format!("\"{}\"", name.replace('"', "\"\"")) }
}

/// A primitive number, which gives an `.npy` of shape `(n,)`; or an array, a slice or a `Vec` of
/// them, or a reference to any of these.
pub trait Row: Cells {}

impl<T: Cells> Row for T {}

pub(crate) mod sealed {
    pub trait Number: std::fmt::Debug {
        const DESCR: &'static str;

        fn write_bytes(&self, file: &mut impl std::io::Write) -> std::io::Result<()>;
    }

    pub trait Cells {
        type Number: Number;
        const IS_LIST: bool = true;

        fn cells(&self) -> &[Self::Number];
    }
}

macro_rules! numbers {
    ($($number:ty, $stored:ty, $descr:literal;)*) => {$(
        impl Number for $number {
            const DESCR: &'static str = $descr;

            fn write_bytes(&self, file: &mut impl Write) -> io::Result<()> {
                file.write_all(&(*self as $stored).to_le_bytes())
            }
        }

        impl Cells for $number {
            type Number = Self;
            const IS_LIST: bool = false;

            fn cells(&self) -> &[Self] {
                std::slice::from_ref(self)
            }
        }
    )*};
}

numbers! {
    f32, f32, "<f4"; f64, f64, "<f8";
    i8, i8, "|i1"; i16, i16, "<i2"; i32, i32, "<i4"; i64, i64, "<i8";
    u8, u8, "|u1"; u16, u16, "<u2"; u32, u32, "<u4"; u64, u64, "<u8"; usize, u64, "<u8";
}

macro_rules! lists {
    ($([$($generics:tt)*] $list:ty;)*) => {$(
        impl<T: Number, $($generics)*> Cells for $list {
            type Number = T;

            fn cells(&self) -> &[T] {
                self
            }
        }
    )*};
}

lists! { [] [T]; [] Vec<T>; [const N: usize] [T; N]; }

impl<T: Cells + ?Sized> Cells for &T {
    type Number = T::Number;
    const IS_LIST: bool = T::IS_LIST;

    fn cells(&self) -> &[T::Number] {
        (**self).cells()
    }
}
