//! Declares flags to clap and reads their values, from one description.
//!
//! Each group of flags has a function that asks a [`Form`] for its values. A blank form notes the
//! questions and gives no answers. Clap's derive does the same, in a seventh of bsf's build time.

use clap::builder::{PossibleValuesParser, ValueParser};
use clap::{Arg, ArgAction, ArgMatches};
use std::ffi::OsStr;
use std::path::PathBuf;
use std::sync::Arc;

pub(super) type Parser<T> = fn(&str) -> Result<T, String>;

#[derive(Clone, Copy)]
pub(super) struct Entry {
    name: &'static str,
    /// What the flag does, which is all that `-h` shows.
    help: &'static str,
    /// When to use it.
    advice: &'static str,
    rule: Rule,
}

#[derive(Clone, Copy)]
pub(super) enum Rule {
    None,
    Required,
    Needs(&'static str),
    Excludes(&'static str),
    Default(&'static str),
}

/// `name` is followed by that of its value, if it takes one, as in `"threads T"`.
pub(super) const fn flag(name: &'static str, help: &'static str, advice: &'static str) -> Entry {
    Entry { name, help, advice, rule: Rule::None }
}

impl Entry {
    pub const fn with(self, rule: Rule) -> Self {
        Self { rule, ..self }
    }

    fn names(self) -> (&'static str, &'static str) {
        self.name.split_once(' ').unwrap_or((self.name, ""))
    }
}

#[derive(Default)]
pub(super) struct Form<'a> {
    filled: Option<&'a ArgMatches>,
    asked: Vec<Arg>,
    heading: Option<&'static str>,
}

impl<'a> Form<'a> {
    pub fn filled(matches: &'a ArgMatches) -> Self {
        Self { filled: Some(matches), ..Self::default() }
    }

    /// The flags that `read` asks for.
    pub fn flags_of(read: fn(&mut Form)) -> Vec<Arg> {
        let mut blank = Form::default();
        read(&mut blank);
        blank.asked
    }

    /// The flags that are asked for from now on have this heading in the help.
    pub fn under(&mut self, heading: &'static str) -> &mut Self {
        self.heading = Some(heading);
        self
    }

    pub fn switch(&mut self, entry: Entry) -> bool {
        self.ask(entry, ValueParser::bool()) == ["true"]
    }

    pub fn paths(&mut self, entry: Entry) -> Vec<PathBuf> {
        self.ask(entry, ValueParser::path_buf()).into_iter().map(PathBuf::from).collect()
    }

    pub fn path(&mut self, entry: Entry) -> Option<PathBuf> {
        self.paths(entry).pop()
    }

    pub fn values<T: 'static>(&mut self, parse: Parser<T>, entry: Entry) -> Vec<T> {
        let mut values = Vec::new();
        for text in self.ask(entry, checking(Arc::new(move |text| parse(text).err()))) {
            values.extend(parse(&text.to_string_lossy()).ok());
        }
        values
    }

    pub fn value<T: 'static>(&mut self, parse: Parser<T>, entry: Entry) -> Option<T> {
        self.values(parse, entry).pop()
    }

    pub fn choice<T: Copy>(&mut self, choices: &[(&'static str, T)], entry: Entry) -> Option<T> {
        let mut names = Vec::new();
        choices.iter().for_each(|(name, _)| names.push(*name));
        let given = self.ask(entry, PossibleValuesParser::new(names).into()).pop()?;
        choices.iter().find(|(name, _)| given == *name).map(|(_, choice)| *choice)
    }

    /// What was given, or else the default, as `parser` has accepted it.
    fn ask(&mut self, entry: Entry, parser: ValueParser) -> Vec<&'a OsStr> {
        let (name, value_name) = entry.names();
        if let Some(matches) = self.filled {
            return matches.get_raw(name).map(Vec::from_iter).unwrap_or_default();
        }
        let arg = Arg::new(name)
            .long(name)
            .help(entry.help)
            .long_help(format!("{}\n\n{}", entry.help, entry.advice))
            .help_heading(self.heading)
            .value_parser(parser);
        let arg = match value_name {
            "" => arg.action(ArgAction::SetTrue),
            list if list.ends_with(",...") => {
                arg.value_name(list).action(ArgAction::Append).value_delimiter(',')
            }
            one => arg.value_name(one).action(ArgAction::Set),
        };
        self.asked.push(match entry.rule {
            Rule::None => arg,
            Rule::Required => arg.required(true),
            Rule::Needs(other) => arg.requires(other),
            Rule::Excludes(other) => arg.conflicts_with(other),
            Rule::Default(text) => arg.default_value(text),
        });
        Vec::new()
    }
}

/// Says what is wrong with a value.
type Fault = dyn Fn(&str) -> Option<String> + Send + Sync;

fn checking(fault: Arc<Fault>) -> ValueParser {
    ValueParser::new(move |text: &str| fault(text).map_or(Ok(()), Err))
}
