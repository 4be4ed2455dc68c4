//! What was typed, read into the runtime's own types.

use super::grammar;
use crate::algorithm::flags::{Flag, FlagValues};
use crate::algorithm::{Algorithm, kernel};
use crate::estimate::{Budget, Overrides, Param};
use crate::report::Format;
use crate::run::Run;
use crate::schedule::Layout;
use clap::ArgMatches;
use std::num::NonZeroUsize;

/// The flags of whichever command was chosen. A flag that it does not have reads as absent.
#[derive(Clone, Copy)]
pub(super) struct Arguments<'a> {
    pub subcommand: Option<&'a str>,
    matches: &'a ArgMatches,
}

impl<'a> Arguments<'a> {
    pub fn new(matches: &'a ArgMatches) -> Self {
        match matches.subcommand() {
            Some((name, matches)) => Self { subcommand: Some(name), matches },
            None => Self { subcommand: None, matches },
        }
    }

    pub fn value<T: Clone + Send + Sync + 'static>(&self, name: &str) -> Option<T> {
        self.values(name)?.pop()
    }

    pub fn values<T: Clone + Send + Sync + 'static>(&self, name: &str) -> Option<Vec<T>> {
        self.matches.try_contains_id(name).ok()?;
        Some(self.matches.get_many(name)?.cloned().collect())
    }

    pub fn switch(&self, name: &str) -> bool {
        self.value(name).unwrap_or(false)
    }

    pub fn fields(&self, fields: &[Flag]) -> FlagValues {
        let given = |field: &Flag| Some((field.name, self.values(&grammar::field_id(field))?));
        FlagValues(fields.iter().filter_map(given).collect())
    }

    pub fn layout<A: Algorithm>(&self) -> Layout {
        Layout {
            threads: self.value("threads").unwrap_or(NonZeroUsize::MIN),
            master_works: self.switch("master-works"),
            reproducible: self.switch("reproducible"),
            traversal: kernel::traversal::<A>(),
        }
    }

    pub fn run<A: Algorithm>(&self) -> Run {
        Run {
            workers: self.value("workers"),
            layout: self.layout::<A>(),
            max_iters: self.value("max-iters"),
            time_limit: self.value("time-limit"),
            checkpoint: self.value("checkpoint"),
            checkpoint_every: self.value("checkpoint-every"),
            resume: self.value("resume"),
        }
    }

    pub fn overrides(&self) -> Overrides {
        let [len, t_c, t_p, t_a, t_map] = Param::ALL.map(|param| self.value(&param.flag()));
        Overrides { len, t_c, t_p, t_a, t_map }
    }

    pub fn budget(&self) -> Budget {
        let megabytes = self.value::<u32>("measure-memory").unwrap_or_default() as usize;
        Budget {
            time: self.value("measure-time").unwrap_or_default(),
            bytes: megabytes.saturating_mul(1_000_000),
        }
    }

    pub fn format(&self) -> Format {
        match self.value::<String>("format").as_deref() {
            Some("json") => Format::Json,
            Some("markdown") => Format::Markdown,
            Some("html") => Format::Html,
            _ => Format::Text,
        }
    }
}
