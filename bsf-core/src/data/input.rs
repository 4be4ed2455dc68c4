//! Finds the files that a path leads to.

use super::Parsed;
use super::readers::Readers;
use super::source::{Input, explained, in_part, key_of};
use crate::process::inputs::Name;
use std::ffi::{OsStr, OsString};
use std::path::Path;

impl Input {
    /// Every rank comes here once for each path that it opens, whether or not anything is there.
    pub fn find(given: &Path) -> Parsed<(Self, Readers)> {
        let (path, dataset) = split_off_dataset(given);
        let metadata = path.metadata().map_err(explained);
        let size = metadata.as_ref().map(|found| found.is_file().then_some(found.len()));
        let readers = Readers::of(&format!("{given:?} {size:?}"));
        let is_folder = metadata?.is_dir();
        let files = match is_folder {
            true => {
                let parts = readers.once(|| parts_of_table(path))?;
                parts.into_iter().map(|(name, bytes)| (path.join(name), bytes)).collect()
            }
            false => vec![(path.to_owned(), size_of_file(path)?)],
        };
        let bytes = files.iter().map(|(_, bytes)| bytes).sum();
        Ok((
            Self {
                given: given.to_owned(),
                name: Name::of(path, dataset.as_deref()),
                dataset,
                is_folder,
                files,
                bytes,
            },
            readers,
        ))
    }
}

/// A colon may also be part of a file's name, or of a dataset's.
fn split_off_dataset(given: &Path) -> (&Path, Option<String>) {
    let text = given.to_str().filter(|_| !given.exists()).unwrap_or_default();
    let mut splits =
        text.rmatch_indices(':').map(|(at, _)| (Path::new(&text[..at]), &text[at + 1..]));
    match splits.find(|(path, _)| path.exists()) {
        Some((path, dataset)) => (path, Some(dataset.to_owned())),
        None => (given, None),
    }
}

/// Asked before it is opened, because opening a pipe that has no writer waits for ever.
fn size_of_file(path: &Path) -> Parsed<u64> {
    match path.metadata().map_err(explained)? {
        found if found.is_file() => Ok(found.len()),
        found if found.is_dir() => {
            Err("it is a folder too; name that one, or put all the parts in one folder".into())
        }
        _ => Err("it is not a regular file, and each worker must read it".into()),
    }
}

fn parts_of_table(folder: &Path) -> Parsed<Vec<(OsString, u64)>> {
    if let Some((format, reader)) = format_with_a_log(folder) {
        return Err(format!(
            "it is a table of {format}, and only its log says which rows count; read it with \
             {reader}, and save it as Parquet"
        ));
    }
    let mut parts = Vec::new();
    add_parts(folder, Path::new(""), &mut parts)?;
    parts.sort_by_cached_key(|(name, _)| (natural_order(name), name.clone()));
    if parts.is_empty() { Err("it is a folder with no parts in it".into()) } else { Ok(parts) }
}

/// Such a table keeps the files of deleted rows. `folder` may be its `data`, or one of its partitions.
fn format_with_a_log(folder: &Path) -> Option<(&'static str, &'static str)> {
    let folder = folder.canonicalize().ok()?;
    let is_inner = |folder: &&Path| {
        folder.file_name().is_some_and(|name| name == "data" || key_of(name).is_some())
    };
    let depth = folder.ancestors().take_while(is_inner).count();
    folder.ancestors().take(depth + 1).find_map(|table| {
        let mut notes = table.join("metadata").read_dir().into_iter().flatten().flatten();
        let is_iceberg =
            notes.any(|note| note.file_name().to_string_lossy().contains(".metadata.json"));
        [
            (table.join("_delta_log").is_dir(), ("Delta Lake", "`deltalake`")),
            (is_iceberg, ("Iceberg", "`pyiceberg`")),
            (table.join(".hoodie").is_dir(), ("Hudi", "Spark")),
            (table.join("_spark_metadata").is_dir(), ("Spark's streams", "Spark")),
        ]
        .into_iter()
        .find_map(|(is_one, format)| is_one.then_some(format))
    })
}

/// Of the folder `inner`, in `table`. Spark and its like keep their own records in files whose names
/// start with `_` or `.`.
fn add_parts(table: &Path, inner: &Path, parts: &mut Vec<(OsString, u64)>) -> Parsed<()> {
    for entry in table.join(inner).read_dir().map_err(explained)? {
        let name = entry.map_err(explained)?.file_name();
        let (part, path) = (inner.join(&name), table.join(inner).join(&name));
        if key_of(&name).is_some() && path.is_dir() && !name.as_encoded_bytes().starts_with(b".") {
            add_parts(table, &part, parts)?;
        } else if !matches!(name.as_encoded_bytes(), [b'_' | b'.', ..]) {
            let bytes = size_of_file(&path).map_err(|cause| in_part(part.as_os_str(), &cause))?;
            parts.push((part.into(), bytes));
        }
    }
    Ok(())
}

/// Runs of digits compare as numbers: by their length without leading zeros, and then as text.
fn natural_order(name: &OsStr) -> Vec<(usize, Vec<u8>)> {
    let runs =
        name.as_encoded_bytes().chunk_by(|one, next| one.is_ascii_digit() == next.is_ascii_digit());
    let key = |run: &[u8]| match run[0].is_ascii_digit() {
        true => {
            let digits = Vec::from_iter(run.iter().copied().skip_while(|digit| *digit == b'0'));
            (digits.len(), digits)
        }
        false => (usize::MAX, run.to_vec()),
    };
    runs.map(key).collect()
}
