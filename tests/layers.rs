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
