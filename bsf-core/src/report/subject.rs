//! The program that a report is about, and the words that run it.

use crate::algorithm::Facts;

/// All of it is the user's text.
pub(crate) struct Subject {
    pub facts: &'static Facts,
    pub flags: Vec<(String, String)>,
    pub program: String,
    /// Its field flags, as they were typed.
    pub field_words: Vec<String>,
    /// The command that gives this report, from the program on.
    pub cost_words: Vec<String>,
}

impl Subject {
    /// A built-in flag, as it is typed.
    pub fn flag(&self, name: &str) -> String {
        format!("--{}", self.facts.built_in_name(name))
    }

    /// `words` without these built-in flags, each of which takes a value.
    pub fn without(&self, words: &[String], names: &[&str]) -> Vec<String> {
        let is_unwanted = |flag: &str| {
            names.iter().any(|name| flag == self.flag(name) || flag == format!("--bsf-{name}"))
        };
        let mut kept = Vec::new();
        let mut words = words.iter();
        while let Some(word) = words.next() {
            match word.split_once('=') {
                Some((flag, _)) if is_unwanted(flag) => {}
                None if is_unwanted(word) => _ = words.next(),
                _ => kept.push(word.clone()),
            }
        }
        kept
    }
}
