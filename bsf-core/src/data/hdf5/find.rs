//! Finds the dataset that a path names, or the only one in its file.

use super::{corrupt, plain};
use crate::data::Parsed;
use crate::data::source::Source;
use hdf5::{File, Group, LocationType};
use std::path::Path;

/// Links may form cycles.
const MOST_GROUPS: usize = 10_000;
const NAMES_SHOWN: usize = 8;

/// The first few datasets of a file.
#[derive(Default)]
struct Contents {
    plain: Vec<String>,
    /// The others, and groups that stand for one thing. They count, so that none is chosen by luck.
    others: Vec<String>,
}

pub(super) fn name_of_dataset(source: &Source, file: &File) -> Parsed<String> {
    let name = match (&source.input.dataset, contents_of(file)) {
        (Some(name), _) if is_dataset(file, name) || refusal_on_the_way(file, name).is_some() => {
            name.clone()
        }
        (None, Ok(Contents { mut plain, others })) if plain.len() == 1 && others.is_empty() => {
            plain.remove(0)
        }
        // Opening it says what is wrong with it.
        (None, Ok(Contents { plain, mut others })) if plain.is_empty() && !others.is_empty() => {
            others.remove(0)
        }
        (asked, contents) => return Err(which_dataset(source, asked.as_deref(), &contents?.plain)),
    };
    refusal_on_the_way(file, &name).map_or(Ok(name), Err)
}

/// Of the groups that `name` is, or is in.
fn refusal_on_the_way(file: &File, name: &str) -> Option<String> {
    let groups = name.match_indices('/').map(|(end, _)| &name[..end.max(1)]).chain([name]);
    groups.into_iter().find_map(|path| {
        let cause = plain::refusal_of_group(&file.group(path).ok()?)?;
        Some(format!("its `{path}` {cause}"))
    })
}

pub(super) fn open_file(path: &Path) -> Parsed<File> {
    // Or the library prints each error itself. It keeps this setting for each thread.
    hdf5::silence_errors(true);
    File::open(path).map_err(|cause| match cause.to_string() {
        cause if cause.contains("to lock") => {
            format!("it can't be locked ({cause}); if nobody is writing it, set HDF5_USE_FILE_LOCKING=FALSE")
        }
        cause => format!("it is corrupt or cut off: {cause}"),
    })
}

fn contents_of(file: &File) -> Parsed<Contents> {
    let (mut found, mut groups) = (Contents::default(), vec![(String::new(), Group::clone(file))]);
    for _ in 0..MOST_GROUPS {
        let Some((path, group)) = groups.pop().filter(|_| found.plain.len() <= NAMES_SHOWN) else {
            break;
        };
        if plain::refusal_of_group(&group).is_some() {
            found.others.push(if path.is_empty() { "/".into() } else { path });
            continue;
        }
        // MATLAB keeps the insides of its cells and objects in these.
        let is_hidden = |member: &String| ["#refs#", "#subsystem#"].contains(&member.as_str());
        for member in
            group.member_names().map_err(corrupt)?.into_iter().filter(|member| !is_hidden(member))
        {
            let name = format!("{path}/{member}");
            match (group.group(&member), group.dataset(&member)) {
                _ if found.plain.len() > NAMES_SHOWN => break,
                (Ok(inner), _) => groups.push((name, inner)),
                (_, Ok(dataset)) if plain::is_bare_dimension(&dataset) => {}
                (_, Ok(dataset)) if plain::holds_booleans(&dataset).is_ok() => {
                    found.plain.push(name)
                }
                _ => found.others.extend(is_dataset(&group, &member).then_some(name)),
            }
        }
    }
    found.plain.sort();
    found.others.sort();
    Ok(found)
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
        (_, None) => "it has no dataset of numbers, or is corrupt".into(),
        (Some(name), _) => format!("it has no dataset `{name}`, but {listed}"),
        (None, Some(first)) => format!(
            "it has the datasets {listed}; name one, as in {}:{first}",
            source.input.given.display()
        ),
    }
}
