//! NumPy's `.npy`: a header that is a Python literal, and then the numbers as they lay in memory.

use super::source::{Source, explained, skip};
use super::stored::{BLOCK, Stored, Strided, Visit, Wanted};
use super::{MOST_COLUMNS, Parsed};
use serde::{Deserialize, Serialize};
use std::fmt;
use std::io::Read;
use std::ops::Range;

pub(super) const MAGIC: &[u8] = b"\x93NUMPY";
const LONGEST_HEADER: u32 = 1 << 16;
/// Values read at a time where the file lies by columns: enough for long reads.
const BLOCK_OF_COLUMNS: usize = 1 << 22;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Npy {
    rows: usize,
    width: usize,
    /// As NumPy spells them: `f`, `i`, `u` or `b`, and a number of bytes.
    kind: u8,
    size: usize,
    is_big_endian: bool,
    by_columns: bool,
    start: u64,
    long_double: LongDouble,
}

impl Npy {
    pub fn open(source: &Source) -> Parsed<Self> {
        let (prefix, len) = match source.start(12)?[..] {
            [_, _, _, _, _, _, 1, _, a, b, ..] => (10, u32::from_le_bytes([a, b, 0, 0])),
            [_, _, _, _, _, _, 2 | 3, _, a, b, c, d, ..] => (12, u32::from_le_bytes([a, b, c, d])),
            _ => return Err("it is cut off, or of a later version of .npy than 3".into()),
        };
        if len > LONGEST_HEADER {
            return Err(format!(
                "its header claims {len} bytes, and the limit is {LONGEST_HEADER}"
            ));
        }
        let (mut reader, mut header) = (source.at(prefix)?, vec![0; len as usize]);
        reader.read_exact(&mut header).map_err(explained)?;
        let npy = Self::parse(
            &String::from_utf8_lossy(&header).replace([' ', '"', '\''], ""),
            prefix + u64::from(len),
        )?;
        let bytes = (npy.rows as u128) * (npy.width * npy.size) as u128;
        let held = match source.is_seekable() {
            true => source.file_bytes() - npy.start,
            false => std::io::copy(&mut reader, &mut std::io::sink()).map_err(explained)?,
        };
        match bytes == u128::from(held) {
            true if npy.size == 16 => Ok(Self { long_double: npy.long_double_in(source)?, ..npy }),
            true => Ok(npy),
            false => {
                Err(format!("its header claims {bytes} bytes of numbers, and it holds {held}"))
            }
        }
    }

    /// Goes by the first block that holds anything but zeros.
    fn long_double_in(&self, source: &Source) -> Parsed<LongDouble> {
        let (mut reader, count) = (source.at(self.start)?, self.rows * self.width);
        for first in (0..count).step_by(BLOCK) {
            let mut values = vec![0_u128; BLOCK.min(count - first)];
            reader.read_exact(bytemuck::cast_slice_mut(&mut values)).map_err(explained)?;
            let native = if self.is_big_endian { u128::from_be } else { u128::from_le };
            values.iter_mut().for_each(|bits| *bits = native(*bits));
            if values.iter().any(|bits| bits << 1 != 0) {
                return LongDouble::of(&values);
            }
        }
        Ok(LongDouble::Quadruple)
    }

    /// `header` has lost its blanks and quotes.
    fn parse(header: &str, start: u64) -> Parsed<Self> {
        let value = |key: &str, ends: &[char]| {
            let (_, rest) = header.split_once(key).ok_or(format!("its header lacks `{key}`"))?;
            Parsed::Ok(rest.split(ends).next().unwrap_or_default())
        };
        let (descr, order) = (value("descr:", &[',', '}'])?, value("fortran_order:", &[',', '}'])?);
        if descr.starts_with('[') {
            return Err(
                "it is a structured array, which is not read; save it as a plain one, made by \
                        `numpy.lib.recfunctions.structured_to_unstructured`"
                    .into(),
            );
        }
        let (is_big_endian, kind, size) = match (
            descr.as_bytes(),
            descr.get(2..).and_then(|size| size.parse().ok()),
        ) {
            (&[order @ (b'<' | b'>' | b'|'), kind, ..], Some(size))
                if matches!(
                    (kind, size),
                    (b'f', 2 | 4 | 8 | 16) | (b'i' | b'u', 1 | 2 | 4 | 8) | (b'b', 1)
                ) =>
            {
                (order == b'>', kind, size)
            }
            _ => {
                return Err(format!(
                    "its type, `{}`, is neither real nor integer; convert it with `astype(float)`",
                    super::numbers::shortened(descr.as_bytes())
                ));
            }
        };
        let shape = value("shape:(", &[')'])?
            .split_terminator(',')
            .map(|len| len.trim_end_matches('L').parse().ok());
        let (rows, width) = match shape.collect::<Option<Vec<usize>>>().as_deref() {
            Some(&[rows]) => (rows, 1),
            Some(&[rows, width]) => (rows, width),
            _ => return Err("its shape must have one or two dimensions".into()),
        };
        if !(1..=MOST_COLUMNS).contains(&width) || !["True", "False"].contains(&order) {
            return Err(format!(
                "it is {rows} x {width}; it must have an order, and 1 to {MOST_COLUMNS} columns"
            ));
        }
        Ok(Self {
            rows,
            width,
            kind,
            size,
            is_big_endian,
            by_columns: order == "True",
            start,
            long_double: LongDouble::X87,
        })
    }

    /// Fills `values`, from the `first`th in the file.
    fn read(&self, cursor: &mut Cursor, first: usize, values: &mut [f64]) -> Parsed<()> {
        let offset = self.start + first as u64 * self.size as u64;
        if (self.kind, self.size, self.is_big_endian) == (b'f', 8, cfg!(target_endian = "big")) {
            return cursor.read(offset, bytemuck::cast_slice_mut(values));
        }
        let mut bytes = vec![0; values.len() * self.size];
        cursor.read(offset, &mut bytes)?;
        if self.is_big_endian {
            bytes.chunks_exact_mut(self.size).for_each(<[u8]>::reverse);
        }
        macro_rules! widened {
            ($convert:expr) => {
                for (value, bytes) in values.iter_mut().zip(bytes.as_chunks().0) {
                    *value = $convert(*bytes) as f64;
                }
            };
        }
        match (self.kind, self.size) {
            (b'f', 2) => widened!(half_float),
            (b'f', 4) => widened!(f32::from_le_bytes),
            (b'f', 8) => widened!(f64::from_le_bytes),
            (b'f', _) => widened!(|bytes| self.long_double.widen(bytes)),
            (b'i', 1) => widened!(i8::from_le_bytes),
            (b'i', 2) => widened!(i16::from_le_bytes),
            (b'i', 4) => widened!(i32::from_le_bytes),
            (b'i', _) => widened!(i64::from_le_bytes),
            (_, 1) => widened!(u8::from_le_bytes),
            (_, 2) => widened!(u16::from_le_bytes),
            (_, 4) => widened!(u32::from_le_bytes),
            _ => widened!(u64::from_le_bytes),
        }
        Ok(())
    }
}

impl Stored for Npy {
    fn len(&self) -> usize {
        self.rows
    }

    fn width(&self) -> usize {
        self.width
    }

    fn visit(
        &self,
        source: &Source,
        rows: Range<usize>,
        wanted: Wanted,
        visit: Visit,
    ) -> Parsed<()> {
        let mut cursor = Cursor { source, reader: source.at(0)?, offset: 0 };
        let (distinct, places) = wanted.distinct();
        let most_rows = match (self.by_columns, source.is_seekable()) {
            (false, _) => (2 * BLOCK).div_ceil(self.width),
            (true, true) => BLOCK_OF_COLUMNS.div_ceil(distinct.len()),
            // A stream can't go back for the next block.
            (true, false) => rows.len(),
        };
        let mut values = Vec::new();
        for first in rows.clone().step_by(most_rows) {
            let height = most_rows.min(rows.end - first);
            let columns: Vec<Strided> = if self.by_columns {
                values.resize(height * distinct.len(), 0.0);
                for (column, values) in distinct.iter().zip(values.chunks_mut(height)) {
                    self.read(&mut cursor, column * self.rows + first, values)?;
                }
                places
                    .iter()
                    .map(|place| Strided { values: &values[place * height..], step: 1 })
                    .collect()
            } else {
                values.resize(height * self.width, 0.0);
                self.read(&mut cursor, first * self.width, &mut values)?;
                let strided =
                    |column: &usize| Strided { values: &values[*column..], step: self.width };
                wanted.columns.iter().map(strided).collect()
            };
            wanted.deliver(first..first + height, &columns, visit)?;
        }
        Ok(())
    }
}

impl fmt::Display for Npy {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, ".npy of type {}{}", char::from(self.kind), self.size)
    }
}

struct Cursor<'a> {
    source: &'a Source,
    reader: Box<dyn Read>,
    offset: u64,
}

impl Cursor<'_> {
    fn read(&mut self, offset: u64, bytes: &mut [u8]) -> Parsed<()> {
        match offset.checked_sub(self.offset) {
            Some(gap) if gap == 0 || !self.source.is_seekable() => skip(&mut self.reader, gap)?,
            _ => self.reader = self.source.at(offset)?,
        }
        self.offset = offset + bytes.len() as u64;
        self.reader.read_exact(bytes).map_err(explained)
    }
}

pub(super) fn half_float(bytes: [u8; 2]) -> f64 {
    let bits = u16::from_le_bytes(bytes);
    let (exponent, fraction) = (i32::from(bits >> 10 & 31), f64::from(bits & 1023));
    let magnitude = match exponent {
        0 => fraction * 2_f64.powi(-24),
        31 => {
            if fraction == 0.0 {
                f64::INFINITY
            } else {
                f64::NAN
            }
        }
        _ => (1024.0 + fraction) * 2_f64.powi(exponent - 25),
    };
    if bits >> 15 == 1 { -magnitude } else { magnitude }
}

/// NumPy spells two types `f16`, and the file does not say which it holds.
#[derive(Clone, Copy, Serialize, Deserialize)]
enum LongDouble {
    /// 80 bits, and padding that may hold anything.
    X87,
    /// IEEE's binary128, as on ARM.
    Quadruple,
}

impl LongDouble {
    /// The one by which all of these are numbers of `f64`'s range. x87 keeps its leading bit, and
    /// its exponent lies where a quadruple has the middle of its fraction.
    fn of(values: &[u128]) -> Parsed<Self> {
        const IN_RANGE: Range<u128> = 16383 - 1074..16383 + 1024;
        let is_x87 = |bits: &u128| match bits >> 64 & 0x7fff {
            0 => *bits as u64 == 0,
            exponent => bits >> 63 & 1 == 1 && (IN_RANGE.contains(&exponent) || exponent == 0x7fff),
        };
        let is_quadruple = |bits: &u128| match bits >> 112 & 0x7fff {
            0 => bits << 1 == 0,
            exponent => IN_RANGE.contains(&exponent) || exponent == 0x7fff,
        };
        // A quadruple with few digits looks like x87's zero.
        let are_short = values.iter().all(|bits| bits << 49 == 0);
        match (values.iter().all(is_x87) && !are_short, values.iter().all(is_quadruple)) {
            (true, false) => Ok(Self::X87),
            (false, true) => Ok(Self::Quadruple),
            _ => Err("its type is longdouble, and its values don't tell whether that of x86 or \
                      binary128; convert it with `astype(float)` where it was written"
                .into()),
        }
    }

    fn widen(self, bytes: [u8; 16]) -> f64 {
        let bits = u128::from_le_bytes(bytes);
        let (sign, exponent, significand, point) = match self {
            Self::X87 => (bits >> 79 & 1, bits >> 64 & 0x7fff, u128::from(bits as u64), 63),
            Self::Quadruple => {
                (bits >> 127, bits >> 112 & 0x7fff, bits << 16 >> 16 | 1 << 112, 112)
            }
        };
        let power = exponent as i32 - 16383 - point;
        let magnitude = match (exponent, significand >> point) {
            (0, _) if significand << (128 - point) == 0 => 0.0,
            (1..0x7fff, 1) => {
                significand as f64 * 2_f64.powi(power / 2) * 2_f64.powi(power - power / 2)
            }
            _ => f64::NAN,
        };
        if sign == 1 { -magnitude } else { magnitude }
    }
}
