//! Finds the dataset that a path names, or the only one in its file.

use super::corrupt;
use crate::data::Parsed;
use crate::data::source::Source;
use hdf5::{File, Group, LocationType};

/// Links may form cycles.
const MOST_GROUPS: usize = 10_000;
const NAMES_SHOWN: usize = 8;

pub(super) fn name_of_dataset(source: &Source, file: &File) -> Parsed<String> {
    match (&source.input.dataset, datasets_in(file)) {
        (Some(name), _) if is_dataset(file, name) => Ok(name.clone()),
        (None, Ok(mut names)) if names.len() == 1 => Ok(names.remove(0)),
        (asked, names) => Err(which_dataset(source, asked.as_deref(), &names?)),
    }
}

pub(super) fn open_file(source: &Source) -> Parsed<File> {
    // Or the library prints each error itself. It keeps this setting for each thread.
    hdf5::silence_errors(true);
    File::open(source.path()).map_err(|cause| match cause.to_string() {
        cause if cause.contains("to lock") => {
            format!("it can't be locked ({cause}); if nobody is writing it, set HDF5_USE_FILE_LOCKING=FALSE")
        }
        cause => format!("it is corrupt or cut off: {cause}"),
    })
}

/// The first few. Those of a compound type or of text count too, so that none is chosen by luck.
fn datasets_in(file: &File) -> Parsed<Vec<String>> {
    let (mut names, mut groups) = (Vec::new(), vec![(String::new(), Group::clone(file))]);
    for _ in 0..MOST_GROUPS {
        let Some((path, group)) = groups.pop().filter(|_| names.len() <= NAMES_SHOWN) else {
            break;
        };
        for member in group.member_names().map_err(corrupt)? {
            match group.group(&member) {
                Ok(inner) => groups.push((format!("{path}/{member}"), inner)),
                Err(_) if is_dataset(&group, &member) => names.push(format!("{path}/{member}")),
                Err(_) => {}
            }
        }
    }
    names.sort();
    Ok(names)
}

/// Even one that this library can't open, which must not leave the choice to another.
fn is_dataset(group: &Group, name: &str) -> bool {
    let is_other = matches!(
        group.loc_type_by_name(name),
        Ok(LocationType::Group | LocationType::NamedDatatype)
    );
    group.link_exists(name) && !is_other
}

fn which_dataset(source: &Source, asked: Option<&str>, names: &[String]) -> String {
    let more = if names.len() > NAMES_SHOWN { " and more" } else { "" };
    let listed = format!("`{}`{more}", names[..names.len().min(NAMES_SHOWN)].join("`, `"));
    match (asked, names.first()) {
        (_, None) => "it has no dataset, or is corrupt".into(),
        (Some(name), _) => format!("it has no dataset `{name}`, but {listed}"),
        (None, Some(first)) => format!(
            "it has the datasets {listed}; name one, as in {}:{first}",
            source.input.given.display()
        ),
    }
}
