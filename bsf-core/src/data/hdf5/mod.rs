//! An HDF5 dataset of one or two dimensions, through the system's library.

mod attributes;
mod conventions;
mod find;
mod plain;
mod virtuals;

use super::source::{BEST_COMPRESSION, Source};
use super::stored::{Stored, Strided, Visit, Wanted};
use super::{MOST_COLUMNS, Parsed};
use crate::schedule::overlap;
use conventions::Conventions;
use find::{name_of_dataset, open_file};
use hdf5::types::TypeDescriptor;
use hdf5::{Dataset, H5Type};
use serde::{Deserialize, Serialize};
use std::fmt;
use std::ops::Range;

/// A dataset is read in about so many bands of rows, each of whole chunks and of about so many
/// values. Checkpoints depend on these.
const BANDS: usize = 256;
const BAND_VALUES: Range<usize> = 1 << 12..1 << 16;
/// Chunks that were never written read as the fill value, so a file may be shorter than its
/// dataset. Past this, its shape is taken to be corrupt.
const MOST_UNWRITTEN_VALUES: u64 = 1 << 24;

#[derive(Serialize, Deserialize)]
pub(super) struct Hdf5 {
    name: String,
    /// The rows, and the columns if there are two dimensions.
    shape: Vec<usize>,
    is_boolean: bool,
    is_virtual: bool,
    conventions: Conventions,
    /// The rows and columns that are read at once.
    tile: [usize; 2],
}

impl Hdf5 {
    pub fn open(source: &Source) -> Parsed<Self> {
        let file = open_file(source.path())?;
        let name = name_of_dataset(source, &file)?;
        let in_dataset = |fault: &str| format!("its dataset `{name}` {fault}");
        let dataset = file.dataset(&name).map_err(|cause| {
            let (major, minor, _) = hdf5::library_version();
            in_dataset(&format!(
                "is corrupt, or a broken link, or in a newer format than this program's HDF5 \
                 {major}.{minor}, as `libver='latest'` may be: {cause}"
            ))
        })?;
        let is_boolean = plain::holds_booleans(&dataset).map_err(in_dataset)?;
        let mut shape = dataset.get_shape().map_err(corrupt)?;
        let mut chunk = chunk_shape(&dataset, &shape)
            .ok_or_else(|| in_dataset("is corrupt: its chunks do not fit its shape"))?;
        let conventions = Conventions::of(&dataset, &file).map_err(|fault| in_dataset(&fault))?;
        if conventions.is_transposed {
            shape.reverse();
            chunk.reverse();
        }
        let (rows, width) = match shape[..] {
            [rows] => (rows, 1),
            [rows, width @ 1..=MOST_COLUMNS] => (rows, width),
            _ => {
                let rule =
                    format!("it must have one or two dimensions, and 1 to {MOST_COLUMNS} columns");
                return Err(in_dataset(&format!("has the shape {shape:?}; {rule}")));
            }
        };
        let values = rows.saturating_mul(width);
        let made = dataset.dcpl().map_err(corrupt)?;
        virtuals::try_sources(source.path(), &dataset, 0).map_err(|fault| in_dataset(&fault))?;
        let is_virtual = !virtuals::sources(&dataset).is_empty();
        let is_elsewhere = is_virtual || !made.external().is_empty();
        if values as u64
            > source.file_bytes().saturating_mul(BEST_COMPRESSION).max(MOST_UNWRITTEN_VALUES)
            && !is_elsewhere
        {
            return Err(in_dataset(&format!(
                "claims the shape {shape:?}, and so is corrupt or was never written"
            )));
        }
        let (chunk_rows, tile_width) = (
            chunk.first().copied().unwrap_or(1),
            chunk.get(1).map_or(width, |own| width.min(*own)),
        );
        let band_rows = (values / BANDS).clamp(BAND_VALUES.start, BAND_VALUES.end) / width;
        Ok(Self {
            name,
            shape,
            is_boolean,
            is_virtual,
            conventions,
            tile: [(band_rows / chunk_rows).max(1) * chunk_rows, tile_width],
        })
    }

    fn dataset(&self, source: &Source) -> Parsed<Dataset> {
        open_file(source.path())?.dataset(&self.name).map_err(corrupt)
    }

    /// Through an open `dataset`. If that has used up the files that may be open, it is closed, and
    /// the rows are read in halves.
    fn read_tile(
        &self,
        source: &Source,
        dataset: &mut Option<Dataset>,
        rows: Range<usize>,
        columns: &Range<usize>,
    ) -> Parsed<Vec<f64>> {
        // Under the lock, so that no other thread's sources take the descriptors meanwhile.
        let whole = hdf5::sync::sync(|| {
            let open = dataset.take().map_or_else(|| self.dataset(source), Ok)?;
            let values = self.read(&open, rows.clone(), columns.clone());
            if self.is_virtual && !virtuals::has_descriptors_to_spare(source.path()) {
                return Ok(None);
            }
            let values = values.map_err(|cause| unreadable(&open, cause));
            *dataset = Some(open).filter(|_| !self.is_virtual);
            values.map(Some)
        })?;
        match whole {
            Some(values) => Ok(values),
            None if rows.len() == 1 || self.conventions.is_transposed => Err(
                "it is virtual, and one row has more sources than may be open; raise `ulimit -n`"
                    .into(),
            ),
            None => {
                let middle = rows.start + rows.len() / 2;
                let halves = [rows.start..middle, middle..rows.end].into_iter();
                let halves = halves.map(|half| self.read_tile(source, dataset, half, columns));
                Ok(halves.collect::<Parsed<Vec<_>>>()?.concat())
            }
        }
    }

    fn read(
        &self,
        dataset: &Dataset,
        rows: Range<usize>,
        columns: Range<usize>,
    ) -> hdf5::Result<Vec<f64>> {
        let [first, second] = self.conventions.turned([rows, columns]);
        let second = (self.shape.len() == 2).then_some(second);
        let mut values = match self.is_boolean {
            // As bytes, since a corrupt one may be neither 0 nor 1.
            true => Vec::from_iter(
                slice(dataset, first, second)?.into_iter().map(|Truth(byte)| f64::from(byte)),
            ),
            false => slice(dataset, first, second)?,
        };
        self.conventions.decode(&mut values);
        Ok(values)
    }
}

/// Of the dataset's first dimension, and of its second if it has one.
fn slice<T: H5Type>(
    dataset: &Dataset,
    first: Range<usize>,
    second: Option<Range<usize>>,
) -> hdf5::Result<Vec<T>> {
    Ok(match second {
        Some(second) => dataset.read_slice_2d((first, second))?.into_raw_vec_and_offset().0,
        None => dataset.read_slice_1d(first)?.into_raw_vec_and_offset().0,
    })
}

/// h5py's enum of `FALSE` and `TRUE`.
#[derive(Clone, Copy)]
#[repr(transparent)]
struct Truth(u8);

// SAFETY: that type is one byte, and any byte is a `Truth`.
#[allow(unsafe_code)]
unsafe impl H5Type for Truth {
    fn type_descriptor() -> TypeDescriptor {
        TypeDescriptor::Boolean
    }
}

impl Stored for Hdf5 {
    fn len(&self) -> usize {
        self.shape[0]
    }

    fn width(&self) -> usize {
        self.shape.get(1).copied().unwrap_or(1)
    }

    fn visit(
        &self,
        source: &Source,
        rows: Range<usize>,
        wanted: Wanted,
        visit: Visit,
    ) -> Parsed<()> {
        let mut dataset = None;
        let [height, tile_width] = self.tile;
        let mut lefts =
            Vec::from_iter(wanted.distinct().0.iter().map(|column| column - column % tile_width));
        lefts.dedup();
        let columns_from = |left: usize| left..self.width().min(left + tile_width);
        for top in (rows.start - rows.start % height..rows.end).step_by(height) {
            let band = top..self.len().min(top + height);
            let read = |left: &usize| {
                let values =
                    self.read_tile(source, &mut dataset, band.clone(), &columns_from(*left))?;
                source
                    .note((top * self.width() + left) as u64, bytemuck::cast_slice(&values))
                    .map(|()| values)
            };
            let (tiles, held) =
                (lefts.iter().map(read).collect::<Parsed<Vec<_>>>()?, overlap(&band, &rows));
            let strided = |column: &usize| {
                let tile = lefts.partition_point(|left| left <= column) - 1;
                let [row_step, column_step] = match self.conventions.is_transposed {
                    true => [1, band.len()],
                    false => [columns_from(lefts[tile]).len(), 1],
                };
                let first = (held.start - top) * row_step + (column - lefts[tile]) * column_step;
                Strided { values: &tiles[tile][first..], step: row_step }
            };
            wanted.deliver(
                held.clone(),
                &Vec::from_iter(wanted.columns.iter().map(strided)),
                visit,
            )?;
        }
        Ok(())
    }

    fn outline(&self) -> Vec<u8> {
        self.shape.iter().chain(&self.tile).flat_map(|len| (*len as u64).to_le_bytes()).collect()
    }
}

impl fmt::Display for Hdf5 {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let kind = if self.conventions.is_transposed { "MATLAB array" } else { "HDF5 dataset" };
        write!(f, "{kind} `{}`", self.name)
    }
}

/// Empty if it has no chunks. The library reads past the end of a chunk whose shape is corrupt.
fn chunk_shape(dataset: &Dataset, shape: &[usize]) -> Option<Vec<usize>> {
    let Some(chunk) = dataset.chunk() else { return Some(Vec::new()) };
    let limits = dataset.space().ok()?.maxdims();
    let fits = |(len, limit): (&usize, Option<usize>)| {
        *len > 0 && limit.is_none_or(|limit| *len <= limit || limit == 0)
    };
    let places = || shape.iter().zip(&chunk).map(|(all, each)| all.div_ceil(*each)).product();
    let is_sound = chunk.iter().zip(limits).all(fits)
        && dataset.num_chunks().is_none_or(|stored| stored <= places());
    is_sound.then_some(chunk)
}

fn unreadable(dataset: &Dataset, cause: hdf5::Error) -> String {
    match dataset.filters().into_iter().find(|filter| !filter.is_available()) {
        Some(filter) => format!(
            "it is compressed by the filter {}, which this HDF5 library lacks; set HDF5_PLUGIN_PATH, or \
             convert it with `h5repack -f GZIP=4`",
            filter.id()
        ),
        None => corrupt(cause),
    }
}

fn corrupt(cause: hdf5::Error) -> String {
    format!("it is corrupt: {cause}")
}
