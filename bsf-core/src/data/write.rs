//! Writes rows as they come, as CSV or `.npy`.

use super::npy::MAGIC;
use crate::error::Error;
use crate::process::atomic_file::write_atomically;
use sealed::{Cells, Number};
use std::io::{self, Write};
use std::path::Path;

/// Writes `rows` whole or not at all: as `.npy` if the name ends so, and otherwise as CSV, with
/// every digit, under a header of `names` unless there are none. Only one row is held at a time.
///
/// # Errors
///
/// If the file can't be written, or the rows differ in length from each other or from `names`.
pub fn write<R: Row>(
    path: impl AsRef<Path>,
    names: &[&str],
    rows: impl IntoIterator<Item = R, IntoIter: ExactSizeIterator>,
) -> Result<(), Error> {
    let (path, mut rows) = (path.as_ref(), rows.into_iter().peekable());
    let (len, width) = (rows.len(), rows.peek().map_or(names.len(), |row| row.cells().len()));
    let is_npy = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("npy"));
    let written = write_atomically(path, |file| {
        if is_npy {
            let shape = if R::IS_LIST { format!("{len}, {width}") } else { format!("{len},") };
            let header = format!(
                "{{'descr': '{}', 'fortran_order': False, 'shape': ({shape}), }}",
                R::Number::DESCR
            );
            // Version 1.0, padded so that the numbers start at byte 128.
            file.write_all(
                &[MAGIC, &[1, 0, 118, 0], format!("{header:117}\n").as_bytes()].concat(),
            )?;
        } else if !names.is_empty() {
            writeln!(file, "{}", Vec::from_iter(names.iter().map(|name| quoted(name))).join(","))?;
        }
        rows.try_for_each(|row| match row.cells() {
            cells if cells.len() != width || ![0, width].contains(&names.len()) => {
                Err(io::Error::other("its rows and names are not all of one length"))
            }
            cells if is_npy => cells.iter().try_for_each(|cell| cell.write_bytes(file)),
            cells => write_line(file, cells),
        })
    });
    written.map_err(|cause| Error::file("write", path, cause))
}

fn write_line(file: &mut dyn Write, cells: &[impl Number]) -> io::Result<()> {
    cells
        .iter()
        .enumerate()
        .try_for_each(|(at, cell)| write!(file, "{}{cell:?}", if at > 0 { "," } else { "" }))?;
    writeln!(file)
}

fn quoted(name: &str) -> String {
    let is_plain = name.chars().all(|c| c.is_alphanumeric() || c == '_');
    if is_plain { name.to_owned() } else { format!("\"{}\"", name.replace('"', "\"\"")) }
}

/// A primitive number, which gives an `.npy` of shape `(n,)`; or an array, a slice or a `Vec` of
/// them, or a reference to any of these.
pub trait Row: Cells {}

impl<T: Cells> Row for T {}

mod sealed {
    pub trait Number: std::fmt::Debug {
        const DESCR: &'static str;

        fn write_bytes(&self, file: &mut dyn std::io::Write) -> std::io::Result<()>;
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

            fn write_bytes(&self, file: &mut dyn Write) -> io::Result<()> {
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
