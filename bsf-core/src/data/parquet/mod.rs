//! Parquet, through the `parquet` crate. Only the pages that hold wanted rows and columns are read.

mod arrow_schema;
mod column;
mod pages;
mod schema;

use super::classes::{Labels, label_of};
use super::readers::Readers;
use super::source::{Source, explained};
use super::stored::{BLOCK, Stored, Strided, Visit, Wanted, numeric_labels};
use super::{MOST_COLUMNS, Parsed};
use crate::process::inputs::{CHANGED, Inputs};
use crate::process::panics;
use crate::schedule::overlap;
use column::{Column, Meaning};
use parquet::errors::ParquetError;
use parquet::file::metadata::{ParquetMetaData, ParquetMetaDataReader, RowGroupMetaData};
use schema::{Origin, Schema};
use serde::{Deserialize, Serialize};
use std::collections::BTreeSet;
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
    schema: Schema,
    row_groups: usize,
    footer_checksum: u32,
    /// One rank reads it for all. Those of a folder's parts are read again by whoever needs them.
    footer: Option<Vec<u8>>,
    #[serde(skip)]
    metadata: AssertUnwindSafe<OnceLock<Parsed<ParquetMetaData>>>,
}

impl Parquet {
    pub fn open_all(sources: &[Source], readers: &Readers) -> Parsed<Vec<Self>> {
        let mut all = readers.each(sources, Self::open)?;
        Schema::align(
            all.iter_mut().filter(|part| part.rows > 0).map(|part| &mut part.schema).collect(),
        );
        Ok(all)
    }

    fn open(source: &Source) -> Parsed<Self> {
        let footer = read_footer(source)?;
        let metadata =
            guarded(|| ParquetMetaDataReader::decode_metadata(&footer).map_err(corrupt))?;
        let (rows, mut schema) =
            (count_rows(&metadata, source.file_bytes())?, Schema::of(&metadata, source.keys()));
        for (at, leaf) in schema.leaves.iter_mut().enumerate() {
            // Whatever is wrong with a column matters only if it is chosen.
            leaf.list_len = Inputs::default()
                .watch(|| guarded(|| first_list_len(source, &metadata, at)))
                .unwrap_or(0);
        }
        Ok(Self {
            rows,
            schema,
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
        let leaf = match self.schema.origin(column) {
            Origin::Key(value) if value.is_empty() || value.parse::<f64>().is_ok() => {
                return Ok(Meaning::Themselves);
            }
            Origin::Key(_) => return Ok(Meaning::Text),
            Origin::Leaf(leaf, _) => leaf,
        };
        let descriptor = self.metadata(source)?.file_metadata().schema_descr().column(leaf);
        let has_lists = descriptor.max_rep_level() > 0;
        match (&self.schema.leaves[leaf].disguised, Meaning::of(&descriptor)) {
            (Some(what), _) => Err(what.as_str()),
            (_, Ok(_)) if has_lists && column == leaf => {
                Err("lists that are empty, too long or not of numbers")
            }
            (_, Ok(_)) if !has_lists && column != leaf => {
                Err("single values, where the first part has lists")
            }
            (_, meaning) => meaning,
        }
        .map_err(|what| self.no_numbers(leaf, what))
    }

    fn no_numbers(&self, column: usize, what: &str) -> String {
        let name = super::numbers::shortened(self.schema.names[0][column].as_bytes());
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
        let len_of = |column: &usize| self.schema.leaves[*column].list_len;
        let width: usize = columns.iter().map(|column| len_of(column).max(1)).sum();
        let (batch, mut start) = ((2 * BLOCK / width.max(1)).clamp(64, BLOCK), 0);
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
                    decoders[at].decode(count, number_of)?;
                    let len @ 1.. = len_of(column) else { return Ok(()) };
                    decoders[at].square_up(len).map_err(|(row, found)| {
                        let what = format!(
                            "lists of unequal lengths, {len} at first and {found} in row {}",
                            from + row + 1
                        );
                        self.no_numbers(*column, &what)
                    })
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
        self.schema.width()
    }

    fn headers(&self) -> &[Vec<String>] {
        &self.schema.names
    }

    fn is_index(&self, column: usize) -> bool {
        self.schema.leaves.get(column).is_some_and(|leaf| leaf.is_index)
    }

    fn items_of(&self, column: usize) -> Option<Range<usize>> {
        self.schema.items.get(column).filter(|items| !items.is_empty()).cloned()
    }

    fn visit(
        &self,
        source: &Source,
        rows: Range<usize>,
        mut wanted: Wanted,
        visit: Visit,
    ) -> Parsed<()> {
        let mut positive = None;
        for column in wanted.distinct().0 {
            if self.meaning(source, column)? == Meaning::Text {
                let labels = wanted.positive.take_if(|(labelled, _)| *labelled == column);
                positive =
                    Some(labels.ok_or_else(|| self.no_numbers(column, "text or raw bytes"))?.1);
            }
        }
        let mut class_of = |cell: &[u8]| {
            label_of(cell).map_or(f64::NAN, |label| f64::from(Some(&*label) == positive))
        };
        let origins =
            Vec::from_iter(wanted.columns.iter().map(|column| self.schema.origin(*column)));
        let leaf_of =
            |origin: &Origin| if let Origin::Leaf(leaf, _) = origin { Some(*leaf) } else { None };
        let leaves = Vec::from_iter(BTreeSet::from_iter(origins.iter().filter_map(leaf_of)));
        let number = |origin: &Origin| match origin {
            Origin::Key(value) => {
                vec![value.parse().unwrap_or_else(|_| class_of(value.as_bytes())); BLOCK]
            }
            Origin::Leaf(..) => Vec::new(),
        };
        let keys = Vec::from_iter(origins.iter().map(number));
        self.decode(source, rows, &leaves, &mut class_of, |rows, decoded| {
            let strided = |at: usize| match origins[at] {
                Origin::Key(_) => Strided { values: &keys[at], step: 1 },
                Origin::Leaf(leaf, item) => Strided {
                    values: &decoded[leaves.partition_point(|other| *other < leaf)].values[item..],
                    step: self.schema.leaves[leaf].list_len.max(1),
                },
            };
            wanted.deliver(rows, &Vec::from_iter((0..origins.len()).map(strided)), visit)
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
        match self.schema.origin(column) {
            Origin::Key(value) => _ = add(value.as_bytes()),
            Origin::Leaf(leaf, _) => self.decode(source, rows, &[leaf], &mut add, |_, _| Ok(()))?,
        }
        Ok(labels)
    }

    fn outline(&self) -> Vec<u8> {
        self.footer_checksum.to_le_bytes().into()
    }
}

impl fmt::Display for Parquet {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "Parquet of {}", crate::units::count(self.row_groups, "row group"))?;
        let has_index = self.schema.leaves.iter().any(|leaf| leaf.is_index);
        f.write_str(if has_index { ", without pandas' index" } else { "" })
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
    // Some old writers leave the total at 0.
    let rows = rows.filter(|rows| [*rows, 0].contains(&metadata.file_metadata().num_rows()));
    rows.map(|rows| rows as usize).ok_or("it is corrupt: the counts in its footer disagree".into())
}

/// The items in the first row of a column. 0 unless it holds lists of numbers.
fn first_list_len(source: &Source, metadata: &ParquetMetaData, leaf: usize) -> Parsed<usize> {
    let descriptor = metadata.file_metadata().schema_descr().column(leaf);
    let holds_lists = descriptor.max_rep_level() == 1 && Meaning::of(&descriptor)? != Meaning::Text;
    let first = metadata.row_groups().iter().find(|group| group.num_rows() > 0);
    let Some(group) = first.filter(|_| holds_lists) else { return Ok(0) };
    let file = Arc::new(File::open(source.path()).map_err(explained)?);
    let mut column = Column::open(source, &file, group, leaf, 0)?;
    // The first few may be null.
    for _ in 0..group.num_rows().min(BLOCK as i64) {
        column.decode(1, &mut |_| f64::NAN)?;
        if !matches!(column.values[..], [item] if item.is_nan()) {
            return Ok(Some(column.values.len()).filter(|len| *len <= MOST_COLUMNS).unwrap_or(0));
        }
    }
    Ok(0)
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
