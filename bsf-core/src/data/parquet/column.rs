//! Decodes one column of one row group, of whatever type, into `f64`.

use super::corrupt;
use super::pages::Pages;
use crate::data::Parsed;
use crate::data::npy::half_float;
use crate::data::source::Source;
use parquet::basic::{ConvertedType, LogicalType, Type};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl, get_column_reader};
use parquet::data_type::DataType;
use parquet::errors::ParquetError;
use parquet::file::metadata::RowGroupMetaData;
use parquet::file::serialized_reader::SerializedPageReader;
use parquet::schema::types::ColumnDescriptor;
use std::fs::File;
use std::sync::Arc;

/// What a column's physical values stand for.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Meaning {
    Themselves,
    Unsigned,
    /// They are to be divided by this.
    Decimal(f64),
    HalfFloat,
    Text,
}

impl Meaning {
    /// Or else what the column holds.
    pub fn of(column: &ColumnDescriptor) -> Result<Self, &'static str> {
        use ConvertedType::*;
        let is_bytes =
            matches!(column.physical_type(), Type::BYTE_ARRAY | Type::FIXED_LEN_BYTE_ARRAY);
        match (column.logical_type_ref(), column.converted_type()) {
            _ if column.max_rep_level() > 1 => Err("lists of lists"),
            (Some(LogicalType::Float16), _) => Ok(Self::HalfFloat),
            (_, DECIMAL) => Ok(Self::Decimal(10_f64.powi(column.type_scale()))),
            _ if is_bytes => Ok(Self::Text),
            (_, UINT_8 | UINT_16 | UINT_32 | UINT_64) => Ok(Self::Unsigned),
            (
                None | Some(LogicalType::Integer(_) | LogicalType::Unknown),
                NONE | INT_8 | INT_16 | INT_32 | INT_64,
            ) if column.physical_type() != Type::INT96 => Ok(Self::Themselves),
            _ => Err("dates or times"),
        }
    }
}

/// One column of one row group.
pub(super) struct Column {
    reader: ColumnReader,
    meaning: Meaning,
    /// A value whose level is below this is null.
    present: i16,
    levels: Vec<i16>,
    /// For a column of lists, 0 where each starts.
    pub repeats: Vec<i16>,
    /// The last batch, with NaN for a null, and for a list that is null or empty.
    pub values: Vec<f64>,
}

impl Column {
    /// At the row that has `skipped` before it in the group.
    pub fn open(
        source: &Source,
        file: &Arc<File>,
        group: &RowGroupMetaData,
        column: usize,
        skipped: usize,
    ) -> Parsed<Self> {
        let (chunk, descriptor) = (group.column(column), group.schema_descr().column(column));
        let pages = Pages {
            source: source.clone(),
            file: file.clone(),
            unpacked_bytes: chunk.uncompressed_size() as u64,
        };
        let pages = SerializedPageReader::new(pages.into(), chunk, group.num_rows() as usize, None)
            .map_err(corrupt)?;
        let (meaning, present) = (Meaning::of(&descriptor)?, descriptor.max_def_level());
        let mut reader = get_column_reader(descriptor, Box::new(pages));
        let passed = match &mut reader {
            ColumnReader::BoolColumnReader(reader) => reader.skip_records(skipped),
            ColumnReader::Int32ColumnReader(reader) => reader.skip_records(skipped),
            ColumnReader::Int64ColumnReader(reader) => reader.skip_records(skipped),
            ColumnReader::Int96ColumnReader(reader) => reader.skip_records(skipped),
            ColumnReader::FloatColumnReader(reader) => reader.skip_records(skipped),
            ColumnReader::DoubleColumnReader(reader) => reader.skip_records(skipped),
            ColumnReader::ByteArrayColumnReader(reader) => reader.skip_records(skipped),
            ColumnReader::FixedLenByteArrayColumnReader(reader) => reader.skip_records(skipped),
        };
        passed.map_err(corrupt).map(|_| Self {
            reader,
            meaning,
            present,
            levels: Vec::new(),
            repeats: Vec::new(),
            values: Vec::new(),
        })
    }

    pub fn decode(&mut self, count: usize, number_of: &mut dyn FnMut(&[u8]) -> f64) -> Parsed<()> {
        let Self { reader, meaning, present, levels, repeats, values } = self;
        levels.clear();
        repeats.clear();
        values.clear();
        let is_unsigned = *meaning == Meaning::Unsigned;
        let mut of_bytes = |bytes: &[u8]| match (*meaning, bytes) {
            (Meaning::Text, _) => number_of(bytes),
            (Meaning::HalfFloat, &[low, high]) => half_float([low, high]),
            _ => twos_complement(bytes),
        };
        let mut batch = Batch { count, levels, repeats, values };
        let rows = match reader {
            ColumnReader::DoubleColumnReader(reader) => reader
                .read_records(count, Some(batch.levels), Some(batch.repeats), batch.values)
                .map(|(rows, ..)| rows),
            ColumnReader::FloatColumnReader(reader) => {
                batch.read(reader, |value| f64::from(*value))
            }
            ColumnReader::BoolColumnReader(reader) => batch.read(reader, |value| f64::from(*value)),
            ColumnReader::Int32ColumnReader(reader) if is_unsigned => {
                batch.read(reader, |value| f64::from(*value as u32))
            }
            ColumnReader::Int32ColumnReader(reader) => {
                batch.read(reader, |value| f64::from(*value))
            }
            ColumnReader::Int64ColumnReader(reader) if is_unsigned => {
                batch.read(reader, |value| *value as u64 as f64)
            }
            ColumnReader::Int64ColumnReader(reader) => batch.read(reader, |value| *value as f64),
            ColumnReader::ByteArrayColumnReader(reader) => {
                batch.read(reader, |value| of_bytes(value.data()))
            }
            ColumnReader::FixedLenByteArrayColumnReader(reader) => {
                batch.read(reader, |value| of_bytes(value.data()))
            }
            ColumnReader::Int96ColumnReader(_) => Ok(0),
        };
        if rows.map_err(corrupt)? != count {
            return Err("it is corrupt: a column ends before its row group does".into());
        } else if let Meaning::Decimal(divisor) = *meaning {
            values.iter_mut().for_each(|value| *value /= divisor);
        }
        if values.len() < levels.len() {
            let mut listed = std::mem::take(values).into_iter();
            let value_at = |level: &i16| {
                (level == present).then(|| listed.next()).flatten().unwrap_or(f64::NAN)
            };
            values.extend(levels.iter().map(value_at));
        }
        Ok(())
    }

    /// Gives each row of the last batch `len` values, which are all missing if its list is. Or else
    /// gives the first row that has another number of them, and that number.
    pub fn square_up(&mut self, len: usize) -> Result<(), (usize, usize)> {
        let (listed, mut start) = (std::mem::take(&mut self.values), 0);
        for (row, list) in self.repeats.chunk_by(|_, next| *next > 0).enumerate() {
            match &listed[start..start + list.len()] {
                items if items.len() == len => self.values.extend(items),
                [item] if item.is_nan() => self.values.extend(std::iter::repeat_n(f64::NAN, len)),
                items => return Err((row, items.len())),
            }
            start += list.len();
        }
        Ok(())
    }
}

struct Batch<'a> {
    count: usize,
    levels: &'a mut Vec<i16>,
    repeats: &'a mut Vec<i16>,
    values: &'a mut Vec<f64>,
}

impl Batch<'_> {
    /// Gives the number of rows, nulls included.
    fn read<T: DataType>(
        &mut self,
        reader: &mut ColumnReaderImpl<T>,
        widen: impl FnMut(&T::T) -> f64,
    ) -> Result<usize, ParquetError> {
        let mut raw = Vec::with_capacity(self.count);
        let (rows, ..) =
            reader.read_records(self.count, Some(self.levels), Some(self.repeats), &mut raw)?;
        self.values.extend(raw.iter().map(widen));
        Ok(rows)
    }
}

/// Of a big-endian integer of any length.
fn twos_complement(bytes: &[u8]) -> f64 {
    let (high, low) = bytes.split_at(bytes.len().saturating_sub(15));
    let sign = -i128::from(bytes.first().is_some_and(|byte| *byte >= 0x80));
    let shifted_in = |sum: i128, byte: &u8| sum.wrapping_shl(8) | i128::from(*byte);
    match high.iter().all(|byte| *byte == sign as u8) {
        true => low.iter().fold(sign, shifted_in) as f64,
        false => low.iter().fold(high.iter().fold(sign, shifted_in) as f64, |sum, byte| {
            256.0 * sum + f64::from(*byte)
        }),
    }
}
