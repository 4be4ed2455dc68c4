//! Parquet, through the `parquet` crate. Only the pages that hold wanted rows and columns are read.

mod column;
mod pages;

use super::Parsed;
use super::classes::{Labels, label_of};
use super::source::{Source, explained};
use super::stored::{BLOCK, Stored, Strided, Visit, Wanted, numeric_labels};
use crate::process::inputs::CHANGED;
use crate::process::panics;
use crate::schedule::overlap;
use column::{Column, Meaning};
use parquet::errors::ParquetError;
use parquet::file::metadata::{ParquetMetaData, ParquetMetaDataReader, RowGroupMetaData};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use std::fmt;
use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::ops::Range;
use std::panic::AssertUnwindSafe;
use std::sync::{Arc, OnceLock};

/// The footer's length and the signature end the file.
const TAIL_BYTES: u64 = 8;

#[derive(Serialize, Deserialize)]
pub(super) struct Parquet {
    rows: usize,
    names: [Vec<String>; 1],
    index_columns: Vec<usize>,
    /// To Parquet these are plain integers, in a unit that it does not know.
    duration_columns: Vec<usize>,
    row_groups: usize,
    footer_checksum: u32,
    /// One rank reads it for all. Those of a folder's parts are read again by whoever needs them.
    footer: Option<Vec<u8>>,
    #[serde(skip)]
    metadata: AssertUnwindSafe<OnceLock<Parsed<ParquetMetaData>>>,
}

impl Parquet {
    pub fn open(source: &Source) -> Parsed<Self> {
        let footer = read_footer(source)?;
        let metadata =
            guarded(|| ParquetMetaDataReader::decode_metadata(&footer).map_err(corrupt))?;
        let columns = metadata.file_metadata().schema_descr().columns();
        let names = Vec::from_iter(columns.iter().map(|column| column.path().string()));
        let pandas = pandas_notes(&metadata);
        let listed = |key: &str| pandas[key].as_array().into_iter().flatten();
        let durations = listed("columns").filter(|column| {
            column["numpy_type"].as_str().is_some_and(|kind| kind.starts_with("timedelta"))
        });
        let place = |name: &Value| names.iter().position(|own| name == own);
        Ok(Self {
            rows: count_rows(&metadata, source.file_bytes())?,
            index_columns: listed("index_columns").filter_map(place).collect(),
            duration_columns: durations.filter_map(|column| place(&column["field_name"])).collect(),
            names: [names],
            row_groups: metadata.num_row_groups(),
            footer_checksum: crc32fast::hash(&footer),
            footer: (!source.input.is_folder).then_some(footer),
            metadata: AssertUnwindSafe::default(),
        })
    }

    fn metadata(&self, source: &Source) -> Parsed<&ParquetMetaData> {
        let decode = || {
            let footer = self.footer.clone().map_or_else(|| read_footer(source), Ok)?;
            match crc32fast::hash(&footer) == self.footer_checksum {
                true => ParquetMetaDataReader::decode_metadata(&footer).map_err(corrupt),
                false => Err(CHANGED.into()),
            }
        };
        self.metadata.get_or_init(decode).as_ref().map_err(String::clone)
    }

    fn meaning(&self, source: &Source, column: usize) -> Parsed<Meaning> {
        if self.duration_columns.contains(&column) {
            return Err(self.no_numbers(column, "durations"));
        }
        let descriptor = self.metadata(source)?.file_metadata().schema_descr().column(column);
        Meaning::of(&descriptor).map_err(|what| self.no_numbers(column, what))
    }

    fn no_numbers(&self, column: usize, what: &str) -> String {
        let name = super::numbers::shortened(self.names[0][column].as_bytes());
        format!(
            "column {}, `{name}`, holds {what}, and not numbers; choose others with --columns",
            column + 1
        )
    }

    /// Decodes `rows` of `columns` a batch at a time, and shows each batch to `read`. `number_of`
    /// gives the value of a cell of text.
    fn decode(
        &self,
        source: &Source,
        rows: Range<usize>,
        columns: &[usize],
        number_of: &mut dyn FnMut(&[u8]) -> f64,
        mut read: impl FnMut(Range<usize>, &[Column]) -> Parsed<()>,
    ) -> Parsed<()> {
        let file = Arc::new(File::open(source.path()).map_err(explained)?);
        let (batch, mut start) = ((2 * BLOCK / columns.len()).clamp(64, BLOCK), 0);
        let mut decoders: Vec<Column> = Vec::new();
        for group in self.metadata(source)?.row_groups() {
            let first = start;
            start += group.num_rows() as usize;
            let held = overlap(&(first..start), &rows);
            if held.is_empty() {
                continue;
            }
            for from in held.clone().step_by(batch) {
                let count = batch.min(held.end - from);
                // Each is replaced only when its turn comes. If all were dropped at once, the
                // allocator would give their pages back to the system, and then ask for them again.
                let decode = |(at, column): (usize, &usize)| {
                    if from == held.start {
                        let opened = Column::open(source, &file, group, *column, from - first)?;
                        decoders.splice(at..decoders.len().min(at + 1), [opened]);
                    }
                    decoders[at].decode(count, number_of)
                };
                guarded(|| columns.iter().enumerate().try_for_each(decode))?;
                read(from..from + count, &decoders)?;
            }
        }
        Ok(())
    }
}

impl Stored for Parquet {
    fn len(&self) -> usize {
        self.rows
    }

    fn width(&self) -> usize {
        self.names[0].len()
    }

    fn headers(&self) -> &[Vec<String>] {
        &self.names
    }

    fn is_index(&self, column: usize) -> bool {
        self.index_columns.contains(&column)
    }

    fn visit(
        &self,
        source: &Source,
        rows: Range<usize>,
        mut wanted: Wanted,
        visit: Visit,
    ) -> Parsed<()> {
        let ((distinct, places), mut positive) = (wanted.distinct(), None);
        for &column in &distinct {
            if self.meaning(source, column)? == Meaning::Text {
                let labels = wanted.positive.take_if(|(labelled, _)| *labelled == column);
                positive =
                    Some(labels.ok_or_else(|| self.no_numbers(column, "text or raw bytes"))?.1);
            }
        }
        let mut class_of = |cell: &[u8]| {
            label_of(cell).map_or(f64::NAN, |label| f64::from(Some(&*label) == positive))
        };
        self.decode(source, rows, &distinct, &mut class_of, |rows, decoded| {
            let strided = |place: &usize| Strided { values: &decoded[*place].values, step: 1 };
            wanted.deliver(rows, &Vec::from_iter(places.iter().map(strided)), visit)
        })
    }

    fn labels(&self, source: &Source, rows: Range<usize>, column: usize) -> Parsed<Labels> {
        if self.meaning(source, column)? != Meaning::Text {
            return numeric_labels(self, source, rows, column);
        }
        let mut labels = Labels::default();
        let mut add = |cell: &[u8]| {
            label_of(cell).into_iter().for_each(|label| labels.add(label));
            0.0
        };
        self.decode(source, rows, &[column], &mut add, |_, _| Ok(())).map(|()| labels)
    }

    fn outline(&self) -> Vec<u8> {
        self.footer_checksum.to_le_bytes().into()
    }
}

impl fmt::Display for Parquet {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "Parquet of {}", crate::units::count(self.row_groups, "row group"))?;
        f.write_str(if self.index_columns.is_empty() { "" } else { ", without pandas' index" })
    }
}

fn read_footer(source: &Source) -> Parsed<Vec<u8>> {
    const CUT_OFF: &str = "it starts as Parquet and does not end so: it is cut off or corrupt";
    let file = File::open(source.path()).map_err(explained)?;
    let end = source.file_bytes().checked_sub(TAIL_BYTES).ok_or(CUT_OFF)?;
    let [a, b, c, d, b'P', b'A', b'R', b'1'] = read_at(&file, end, TAIL_BYTES as usize)?[..] else {
        return Err(CUT_OFF.into());
    };
    let len = u32::from_le_bytes([a, b, c, d]);
    read_at(&file, end.checked_sub(len.into()).ok_or(CUT_OFF)?, len as usize)
}

fn read_at(mut file: &File, offset: u64, len: usize) -> Parsed<Vec<u8>> {
    let mut bytes = Vec::with_capacity(len);
    file.seek(SeekFrom::Start(offset))
        .and_then(|_| file.take(len as u64).read_to_end(&mut bytes))
        .map_err(explained)?;
    if bytes.len() == len { Ok(bytes) } else { Err("it is cut off".into()) }
}

/// Memory is set aside for the rows before any is read, so all that counts them must agree.
fn count_rows(metadata: &ParquetMetaData, file_bytes: u64) -> Parsed<usize> {
    let is_sound = |group: &RowGroupMetaData| {
        group.num_rows() >= 0
            && group.columns().iter().all(|chunk| {
                chunk.num_values() >= group.num_rows()
                    && (0..file_bytes as i64).contains(&chunk.compressed_size())
            })
    };
    let mut groups = metadata.row_groups().iter();
    let rows = groups.try_fold(0_i64, |rows, group| {
        rows.checked_add(group.num_rows()).filter(|_| is_sound(group))
    });
    let rows = rows.filter(|rows| *rows == metadata.file_metadata().num_rows());
    rows.map(|rows| rows as usize).ok_or("it is corrupt: the counts in its footer disagree".into())
}

/// What pandas has noted of its index and of its types; null in other files.
fn pandas_notes(metadata: &ParquetMetaData) -> Value {
    let pairs = metadata.file_metadata().key_value_metadata().into_iter().flatten();
    let text = pairs.filter(|pair| pair.key == "pandas").find_map(|pair| pair.value.as_deref());
    text.and_then(|text| serde_json::from_str(text).ok()).unwrap_or_default()
}

fn corrupt(error: ParquetError) -> String {
    match error {
        ParquetError::External(cause) if cause.to_string() == CHANGED => CHANGED.into(),
        ParquetError::NYI(what) => {
            format!("it uses what the `parquet` crate does not read: {what}")
        }
        other => format!("it is corrupt: {other}"),
    }
}

/// The crate panics on some kinds of corruption.
fn guarded<T>(decode: impl FnOnce() -> Parsed<T>) -> Parsed<T> {
    panics::catch(|| Ok(decode()))
        .unwrap_or_else(|_| Err("it is corrupt: its bytes can't be decoded as Parquet".into()))
}
