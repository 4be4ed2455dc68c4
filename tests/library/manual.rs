//! Keeps the manual whole: its programs are compiled, its links lead somewhere, and the attribute's
//! page has every key.

use std::fs;
use std::path::{Path, PathBuf};

/// A Markdown file, by its path from the root of the repository.
struct Page {
    path: PathBuf,
    /// Its lines outside blocks of code.
    prose: Vec<String>,
    /// What follows the backticks that open each block of code.
    languages: Vec<String>,
}

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

fn read(path: impl AsRef<Path>) -> String {
    fs::read_to_string(root().join(path)).unwrap()
}

impl Page {
    fn open(path: PathBuf) -> Self {
        let text = read(&path);
        let mut page = Self { path, prose: Vec::new(), languages: Vec::new() };
        let mut is_in_code = false;
        for line in text.lines() {
            match line.trim_start().strip_prefix("```") {
                Some(_) if is_in_code => is_in_code = false,
                Some(language) => {
                    page.languages.push(language.to_owned());
                    is_in_code = true;
                }
                None if is_in_code => {}
                None => page.prose.push(line.to_owned()),
            }
        }
        page
    }

    /// As GitHub and rustdoc make them from the headings.
    fn anchors(&self) -> Vec<String> {
        let anchor = |heading: &str| {
            let words = heading.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
            words.replace(|c: char| !c.is_alphanumeric() && c != '-' && c != '_', "")
        };
        self.prose.iter().filter(|line| line.starts_with('#')).map(|line| anchor(line)).collect()
    }

    fn relative_links(&self) -> Vec<String> {
        let prose = self.prose.join("\n");
        let outside_code = String::from_iter(prose.split('`').step_by(2));
        let targets = outside_code.split("](").skip(1).filter_map(|rest| rest.split(')').next());
        targets.filter(|target| !target.contains("://")).map(str::to_owned).collect()
    }

    fn leads_somewhere(&self, link: &str) -> bool {
        let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
        let target =
            if file.is_empty() { self.path.clone() } else { self.path.with_file_name(file) };
        root().join(&target).exists()
            && (anchor.is_empty() || Self::open(target).anchors().iter().any(|own| own == anchor))
    }
}

fn pages_under(folder: &Path) -> Vec<Page> {
    let mut pages = Vec::new();
    for entry in fs::read_dir(root().join(folder)).unwrap() {
        let path = folder.join(entry.unwrap().file_name());
        if root().join(&path).is_dir() {
            pages.extend(pages_under(&path));
        } else if path.extension().is_some_and(|extension| extension == "md") {
            pages.push(Page::open(path));
        }
    }
    pages
}

fn manual() -> Vec<Page> {
    let folders = ["docs", "bsf-core", "bsf-macros"].map(|folder| pages_under(Path::new(folder)));
    folders.into_iter().flatten().chain([Page::open("README.md".into())]).collect()
}

#[test]
fn every_program_is_compiled() {
    let listed = read("tests/docs.rs");
    let in_core = read("bsf-core/src/lib.rs");
    for Page { path, languages, .. } in manual() {
        let path = path.to_str().unwrap();
        // Any other word, such as `ignore` or a misspelt `rust`, would hide a program from rustdoc.
        for language in &languages {
            let known = ["rust", "rust,no_run", "sh", "text", "toml", "json"];
            assert!(known.contains(&language.as_str()), "{path} has a block of `{language}`");
        }
        let is_compiled = match path {
            "bsf-core/README.md" => in_core.contains(r#"doc = include_str!("../README.md")"#),
            "bsf-core/src/attribute.md" => {
                in_core.contains(r#"doc = include_str!("attribute.md")"#)
            }
            "bsf-macros/README.md" => !languages.iter().any(|name| name.starts_with("rust")),
            _ => listed.contains(&format!("\n#[doc = include_str!(\"../{path}\")]")),
        };
        assert!(is_compiled, "rustdoc does not see {path}; add it to tests/docs.rs");
    }
    // Rustdoc reaches that list only as a module of the root package's library.
    assert!(read("examples/support/lib.rs").contains("tests/docs.rs\"]\nmod docs;"));
    for manifest in ["Cargo.toml", "bsf-core/Cargo.toml"] {
        let text = read(manifest);
        let library = text.split("\n[").find(|table| table.starts_with("lib]")).unwrap_or("");
        assert!(!library.contains("doctest = false"), "{manifest} turns the doctests off");
    }
}

#[test]
fn every_link_leads_to_a_file_and_a_heading() {
    let mut broken = Vec::new();
    for page in manual() {
        let links = page.relative_links().into_iter().filter(|link| !page.leads_somewhere(link));
        broken.extend(links.map(|link| format!("{}: {link}", page.path.display())));
    }
    assert!(broken.is_empty(), "{broken:#?}");

    let readme = Page::open("README.md".into());
    assert!(readme.leads_somewhere("docs/tutorial.md#1-make-a-crate"));
    assert!(!readme.leads_somewhere("docs/tutorial.md#none") && !readme.leads_somewhere("none.md"));
}

#[test]
fn the_readme_links_to_every_page() {
    let links = Page::open("README.md".into()).relative_links();
    for Page { path, .. } in pages_under(Path::new("docs")) {
        assert!(links.iter().any(|link| Path::new(link) == path), "{}", path.display());
    }
}

#[test]
fn every_key_and_hook_heads_a_row_on_the_attributes_page() {
    let page = Page::open("bsf-core/src/attribute.md".into());
    let first_cells =
        page.prose.iter().filter_map(|line| line.strip_prefix("| ")?.split('|').next());
    let quoted = first_cells.flat_map(|cell| cell.split('`').skip(1).step_by(2));
    let documented = Vec::from_iter(quoted.filter_map(|text| text.split([' ', '(']).next()));
    for source in ["bsf-macros/src/key.rs", "bsf-macros/src/hook.rs"] {
        // The only strings in these files are the keys' names.
        let code = read(source);
        let keys = Vec::from_iter(code.split('"').skip(1).step_by(2));
        assert!(keys.contains(&"map"), "{source} no longer names the keys");
        for key in keys {
            assert!(documented.contains(&key), "`{key}` is not documented");
        }
    }
}
