//! Holds `bsf-core` to the layers that the architecture page lists: a module uses only those in
//! the rows below its own, so no imports form a cycle.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

/// Each module's row in the page's table, from the top.
fn rows() -> BTreeMap<&'static str, usize> {
    let (_, section) = include_str!("../docs/architecture.md").split_once("| Layer |").unwrap();
    let rows = section.lines().skip(2).map_while(|line| line.split('|').nth(1)).enumerate();
    rows.flat_map(|(row, cell)| cell.split('`').skip(1).step_by(2).map(move |name| (name, row)))
        .collect()
}

/// What `code` names in the crate's root, from a module that is `depth` below it.
fn named_in_root(code: &str, depth: usize) -> BTreeSet<String> {
    let code = code.split("#[cfg(test)]\nmod tests {").next().unwrap();
    let lines = code.lines().filter(|line| !line.trim_start().starts_with("//"));
    let code = String::from_iter(lines).replace(&"super::".repeat(depth), "crate::");
    let mut names = BTreeSet::new();
    for path in code.split("crate::").skip(1) {
        let mut nesting = 0;
        let mut is_first = true;
        for token in path.split_inclusive(|c: char| !c.is_alphanumeric() && c != '_') {
            let word = token.trim_end_matches(|c: char| !c.is_alphanumeric());
            if !word.is_empty() && std::mem::take(&mut is_first) {
                names.insert(word.to_owned());
            }
            nesting += i32::from(token.ends_with('{')) - i32::from(token.ends_with('}'));
            is_first |= nesting == 1 && token.ends_with(',');
            if nesting == 0 || !path.starts_with('{') {
                break;
            }
        }
    }
    names
}

fn named_under(path: &Path, depth: usize) -> BTreeSet<String> {
    match fs::read_dir(path) {
        Ok(entries) => {
            entries.flat_map(|entry| named_under(&entry.unwrap().path(), depth + 1)).collect()
        }
        Err(_) if path.ends_with("tests.rs") => BTreeSet::new(),
        Err(_) => {
            let depth = depth - usize::from(path.ends_with("mod.rs"));
            named_in_root(&fs::read_to_string(path).unwrap(), depth)
        }
    }
}

#[test]
fn a_module_uses_only_the_layers_below_its_own() {
    let (rows, mut modules) = (rows(), BTreeSet::new());
    for entry in fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/bsf-core/src")).unwrap() {
        let path = entry.unwrap().path();
        let module = path.file_stem().unwrap().to_str().unwrap().to_owned();
        if module == "lib" || path.extension().is_some_and(|extension| extension != "rs") {
            continue;
        }
        // A name that the root only re-exports has no row, and would hide where it comes from.
        for used in named_under(&path, 1).iter().filter(|used| **used != module) {
            assert!(
                rows.get(&**used) > rows.get(&*module),
                "`{module}` uses `crate::{used}`, which is no module of a lower layer"
            );
        }
        modules.insert(module);
    }
    assert!(modules.iter().eq(rows.keys()), "the page must list exactly {modules:?}");
}

#[test]
fn every_way_to_name_a_module_is_seen() {
    let code = "use crate::{a::{x, y}, b};\n// crate::z\nuse super::super::c::X;\nuse super::w;\n\
                fn f() { crate::d::g(1, 2) }";
    assert_eq!(Vec::from_iter(named_in_root(code, 2)), ["a", "b", "c", "d"]);
}

/// The files beside `file` that it imports, directly or through what `mod.rs` re-exports.
fn siblings_named(file: &Path, folder: &str) -> BTreeSet<String> {
    let parent = fs::read_to_string(file.with_file_name("mod.rs")).unwrap_or_default();
    let is_a_word = |c: char| c.is_alphanumeric() || c == '_';
    let mut homes = BTreeMap::new();
    for export in parent
        .split(';')
        .filter_map(|statement| statement.split_once(") use ").or(statement.split_once("pub use ")))
    {
        // A macro is exported by its bare name.
        let Some((home, names)) = export.1.split_once("::") else { continue };
        homes.extend(names.split(|c| !is_a_word(c)).map(|name| (name, home)));
    }
    let code = fs::read_to_string(file).unwrap();
    let code = code.replace("crate::", "root::").replace(&format!("root::{folder}::"), "super::");
    let home = |name: String| homes.get(&*name).map_or(name, |home| home.to_string());
    named_in_root(&code, 1).into_iter().map(home).collect()
}

/// The files of `folder`, and of those in it, that are on an import cycle or lead to one.
fn tangled_files(path: &Path, folder: &str) -> Vec<String> {
    let (mut imports, mut tangled) = (BTreeMap::new(), Vec::new());
    for entry in fs::read_dir(path).unwrap().map(|entry| entry.unwrap().path()) {
        let name = entry.file_stem().unwrap().to_str().unwrap().to_owned();
        if entry.is_dir() {
            tangled.extend(tangled_files(&entry, format!("{folder}::{name}").trim_matches(':')));
        } else if !["mod", "lib", "tests"].contains(&&*name) && !folder.is_empty() {
            imports.insert(name, siblings_named(&entry, folder));
        }
    }
    let is_settled = |file: &String, imports: &BTreeMap<String, BTreeSet<String>>| {
        imports[file].iter().all(|other| other == file || !imports.contains_key(other))
    };
    while let Some(file) = imports.keys().find(|file| is_settled(file, &imports)).cloned() {
        imports.remove(&file);
    }
    let left = |used: &BTreeSet<String>| {
        Vec::from_iter(used.iter().filter(|other| imports.contains_key(*other)).cloned())
    };
    tangled.extend(
        imports.iter().map(|(file, used)| format!("{folder}::{file} uses {:?}", left(used))),
    );
    tangled
}

#[test]
fn no_files_of_one_folder_import_each_other_in_a_cycle() {
    for (source, root) in [("bsf-core/src", ""), ("bsf-macros/src/expand", "expand")] {
        let tangled = tangled_files(&Path::new(env!("CARGO_MANIFEST_DIR")).join(source), root);
        assert!(tangled.is_empty(), "{tangled:#?}");
    }
    let folder = tempfile::tempdir().unwrap();
    for (name, code) in
        [("mod", "pub(crate) use a::A;"), ("a", "use super::b::B;"), ("b", "use super::A;")]
    {
        fs::write(folder.path().join(format!("{name}.rs")), code).unwrap();
    }
    assert_eq!(tangled_files(folder.path(), "planted").len(), 2);
}
