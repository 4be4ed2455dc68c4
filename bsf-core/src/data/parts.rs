//! The files of one input, opened in their format and laid end to end.

use super::format::Purpose;
use super::kind::Kind;
use super::market::Market;
use super::npy::Npy;
use super::readers::Readers;
use super::source::{Input, Packing, Source};
use super::stored::{Stored, other_columns};
use super::text::Text;
use super::{Format, NO_ROWS, Parsed};
use crate::error::Error;
use crate::process::inputs::{Inputs, Piece};
use crate::schedule::overlap;
use std::any::Any;
use std::fmt;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

pub(super) struct Part {
    pub source: Source,
    pub stored: Box<dyn Stored>,
    pub first_row: usize,
}

/// At least one, each with rows, and all with the same columns.
pub(super) struct Parts {
    pub all: Vec<Part>,
    outline: Vec<u8>,
}

impl Parts {
    pub fn open(path: &Path, format: Format) -> Parsed<(Self, Readers)> {
        let (input, readers) = Input::find(path)?;
        let (kind, sources) = sources(input.into(), &readers)?;
        let is_graph = format.purpose == Purpose::Graph;
        let opened = match kind {
            Kind::Empty => return Err(NO_ROWS.into()),
            Kind::Text => match Market::without_banner(&sources, format, &readers)? {
                Some(markets) => boxed(markets),
                None if is_graph => boxed(Market::of_edges(&sources, format, &readers)?),
                None => boxed(Text::open(&sources, format, &readers)?),
            },
            Kind::Npy | Kind::Parquet | Kind::Hdf5 if is_graph => {
                return Err(format!("it is {kind}, and a list of edges is text; save it as CSV"));
            }
            Kind::Npy => boxed(readers.each(&sources, Npy::open)?),
            Kind::Market => boxed(Market::open(&sources, format, &readers)?),
            #[cfg(feature = "parquet")]
            Kind::Parquet => boxed(super::parquet::Parquet::open_all(&sources, &readers)?),
            #[cfg(not(feature = "parquet"))]
            Kind::Parquet => return Err(feature_is_off(kind, "parquet", "pandas")),
            #[cfg(feature = "hdf5")]
            Kind::Hdf5 => boxed(readers.each(&sources, super::hdf5::Hdf5::open)?),
            #[cfg(not(feature = "hdf5"))]
            Kind::Hdf5 => return Err(feature_is_off(kind, "hdf5", "h5py")),
        };
        let (mut parts, mut first_row) = (Vec::new(), 0);
        for (source, stored) in
            sources.into_iter().zip(opened).filter(|(_, stored)| stored.len() > 0)
        {
            let part = Part { source, stored, first_row };
            parts.first().map_or(Ok(()), |first| part.agrees_with(first))?;
            // The parts of a list of edges are all about the same nodes.
            if !part.market().is_some_and(Market::is_edge_list) {
                first_row =
                    first_row.checked_add(part.stored.len()).ok_or("it claims too many rows")?;
            }
            parts.push(part);
        }
        let opened = Self {
            outline: outline_of(&parts.first().ok_or(NO_ROWS)?.source.input, &parts),
            all: parts,
        };
        let (rows, columns) = (opened.len(), opened.first().width());
        if is_graph && rows != columns {
            return Err(format!("it is {rows} x {columns}, and the matrix of a graph is square"));
        }
        opened.note_outline().map(|()| (opened, readers))
    }

    /// At each load too, since a table may have been opened before the run began.
    fn note_outline(&self) -> Parsed<()> {
        Ok(Inputs::current().note(&self.all[0].source.input.name, Piece::Outline, &self.outline)?)
    }

    pub fn len(&self) -> usize {
        self.all[self.all.len() - 1].rows().end
    }

    /// It has the columns of them all.
    pub fn first(&self) -> &dyn Stored {
        &*self.all[0].stored
    }

    /// Those that are loaded unless others are chosen.
    pub fn data_columns(&self) -> Vec<usize> {
        let all = 0..self.first().width();
        let data = Vec::from_iter(all.clone().filter(|column| !self.first().is_index(*column)));
        self.with_items(if data.is_empty() { all.collect() } else { data })
    }

    /// With the items of lists in place of the lists.
    pub fn with_items(&self, columns: Vec<usize>) -> Vec<usize> {
        columns
            .into_iter()
            .flat_map(|column| self.first().items_of(column).unwrap_or(column..column + 1))
            .collect()
    }

    pub fn path(&self) -> &Path {
        &self.all[0].source.input.given
    }

    /// Calls `read` for each part that has some of `rows`, with those counted from its own start.
    pub fn read(
        &self,
        rows: Range<usize>,
        mut read: impl FnMut(&Part, Range<usize>) -> Parsed<()>,
    ) -> Parsed<()> {
        self.note_outline()?;
        let from = self.all.partition_point(|part| part.rows().end <= rows.start);
        for part in &self.all[from..] {
            let held = overlap(&part.rows(), &rows);
            if held.is_empty() {
                break;
            }
            let own = held.start - part.first_row..held.end - part.first_row;
            read(part, own).map_err(|cause| part.source.blame(cause))?;
        }
        Ok(())
    }

    pub fn error(&self, cause: String) -> Error {
        Error::file("read", self.path(), cause)
    }
}

impl Part {
    /// Present for the one format that lists entries, and not rows.
    pub fn market(&self) -> Option<&Market> {
        (&*self.stored as &dyn Any).downcast_ref()
    }

    fn rows(&self) -> Range<usize> {
        self.first_row..self.first_row + self.stored.len()
    }

    fn agrees_with(&self, first: &Self) -> Parsed<()> {
        let [ours, theirs] = [self, first].map(|part| (part.stored.width(), part.stored.headers()));
        if ours == theirs {
            return Ok(());
        }
        let names = |(width, headers): (usize, &[Vec<String>])| {
            headers.first().cloned().unwrap_or(vec![String::new(); width])
        };
        Err(self.source.blame(other_columns(&names(ours), &names(theirs), &first.source)))
    }
}

/// The files that are not empty, and the one format that they have.
fn sources(input: Arc<Input>, readers: &Readers) -> Parsed<(Kind, Vec<Source>)> {
    let unread = |number| Source { input: input.clone(), number, packing: Packing::default() };
    let all = Vec::from_iter((0..input.files.len()).map(unread));
    // Unwatched, since the first bytes of an HDF5 file are no part of the dataset.
    let kinds = Inputs::default().watch(|| readers.each(&all, Kind::of))?;
    let (mut kind, mut sources) = (Kind::Empty, Vec::<Source>::new());
    for ((own, packing), source) in kinds.into_iter().zip(all) {
        match (own, sources.first()) {
            (Kind::Empty, _) => continue,
            _ if own != Kind::Parquet && !source.keys().is_empty() => {
                return Err(source.blame(format!(
                    "it is {own}, and only Parquet is read from partitions; put all the parts in one folder"
                )));
            }
            (_, Some(first)) if own != kind => {
                let first = first.path().file_name().unwrap_or_default().display();
                return Err(source.blame(format!("it is {own}, and `{first}` is {kind}")));
            }
            _ => kind = own,
        }
        sources.push(Source { packing, ..source });
    }
    match &input.dataset {
        Some(name) if kind != Kind::Hdf5 => {
            Err(format!("it is {kind}, and only HDF5 has datasets such as `{name}`"))
        }
        _ => Ok((kind, sources)),
    }
}

/// The size of each file, and what its format adds. A file of datasets may gain others, though.
fn outline_of(input: &Input, parts: &[Part]) -> Vec<u8> {
    let sizes = input
        .files
        .iter()
        .filter(|_| input.dataset.is_none())
        .flat_map(|(_, bytes)| bytes.to_le_bytes());
    let all = Vec::from_iter(sizes.chain(parts.iter().flat_map(|part| part.stored.outline())));
    crc32fast::hash(&all).to_le_bytes().into()
}

fn boxed(all: Vec<impl Stored + 'static>) -> Vec<Box<dyn Stored>> {
    all.into_iter().map(|stored| Box::new(stored) as _).collect()
}

#[cfg(not(all(feature = "parquet", feature = "hdf5")))]
fn feature_is_off(kind: Kind, feature: &str, tool: &str) -> String {
    format!(
        "it is {kind}, and this program was built without the cargo feature `{feature}`; turn that \
         on, or read it with {tool} and save it with `numpy.save`"
    )
}

/// How it is stored.
impl fmt::Display for Parts {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        if self.all[0].source.input.is_folder {
            write!(f, "in {}, ", crate::units::count(self.all.len(), "part"))?;
        }
        self.first().fmt(f)
    }
}
