//! The subcommands and built-in flags, as clap reads them and `--help` shows them.

use crate::algorithm::flags::Flag;
use crate::cost::MOST_WORKERS;
use crate::estimate::Param;
use clap::{Arg, ArgAction, Command, value_parser};
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::Duration;

const EXIT_CODES: &str = "Exit codes: 0 done, 1 failed, 2 bad flags, 3 --max-iters ran out, \
                          75 stopped by a signal or --time-limit";

/// A field wins over a built-in flag of the same name, which is always also `--bsf-NAME`.
pub(super) fn built_in_name(fields: &[Flag], name: &str) -> String {
    let shadowed = fields.iter().any(|field| field.name == name);
    if shadowed { format!("bsf-{name}") } else { name.to_owned() }
}

/// Fields go by this id, and built-in flags by their bare names.
pub(super) fn field_id(field: &Flag) -> String {
    format!("field {}", field.name)
}

pub(super) fn command(name: &'static str, about: &'static str, fields: &'static [Flag]) -> Command {
    let grammar = Grammar { fields };
    let with_fields = |name, about| grammar.command(name, about).args(fields.iter().map(field));
    let cost =
        with_fields("cost", "Report how many workers this program can use, without running it");
    let sweep = with_fields("sweep", "Measure real speedups, beside the predicted ones");
    let check =
        with_fields("check", "Test the fold's laws, the wire types and the cost annotation");
    let calibrate =
        grammar.command("calibrate", "Under MPI: measure this cluster, for `cost --machine`");
    let save = grammar.file("save", "Where to write the machine profile").required(true);
    with_fields(name, about)
        .args(grammar.running())
        .args(grammar.layout())
        .args(grammar.stopping())
        .subcommand(
            cost.args(grammar.report())
                .args(grammar.estimating())
                .args(grammar.layout())
                .args(grammar.overrides()),
        )
        .subcommand(calibrate.arg(save))
        .subcommand(check)
        .subcommand(sweep.args(grammar.report()).args(grammar.layout()))
        .args_conflicts_with_subcommands(true)
        .subcommand_negates_reqs(true)
        .disable_help_subcommand(true)
        .after_help(EXIT_CODES)
}

fn field(field: &Flag) -> Arg {
    let default = if field.default.is_empty() {
        String::new()
    } else {
        format!(" [default: {}]", field.default)
    };
    let placeholder =
        field.name.to_uppercase().replace('-', "_") + if field.list { ",..." } else { "" };
    let arg = Arg::new(field_id(field))
        .long(field.name)
        .help(format!("{}{default}", field.help).trim().to_owned())
        .help_heading("Problem")
        .required(field.required)
        .action(if field.list { ArgAction::Append } else { ArgAction::Set });
    if field.switch {
        arg.value_name("BOOL").num_args(0..=1).default_missing_value("true")
    } else {
        arg.value_name(placeholder).allow_hyphen_values(true).value_parser(not_a_flag)
    }
}

#[derive(Clone, Copy)]
struct Grammar {
    fields: &'static [Flag],
}

impl Grammar {
    fn command(self, name: &'static str, about: &'static str) -> Command {
        let general = [
            self.valued(
                "backend",
                "NAME",
                "Run on threads or over MPI [default: MPI under a launcher]",
            )
            .value_parser(["threads", "mpi"]),
            self.switch("quiet", "Print no progress and no summary"),
            self.flag("help", "Print help").short('h').action(ArgAction::Help),
        ];
        let command =
            Command::new(name).about(about).disable_help_flag(true).args_override_self(true);
        command.args(general)
    }

    fn running(self) -> [Arg; 2] {
        [
            self.count(
                "workers",
                "K",
                "In-process workers [default: the cores; under MPI, ranks - 1]",
            ),
            self.file("summary", "Write the iteration count, stop reason and timings as JSON"),
        ]
    }

    fn layout(self) -> [Arg; 3] {
        [
            self.count("threads", "T", "Threads in each worker [default: 1]"),
            self.switch("master-works", "The master takes a share too"),
            self.switch("reproducible", "The same bits for any workers, threads and back end"),
        ]
    }

    fn stopping(self) -> [Arg; 5] {
        [
            self.valued(
                "max-iters",
                "N",
                "Stop after N iterations, counting those before a resume",
            )
            .value_parser(value_parser!(u64)),
            self.duration("time-limit", "Save and stop after this long, such as 50ms, 30s or 2h"),
            self.file("checkpoint", "Save the state here, from time to time and on stopping"),
            self.duration("checkpoint-every", "The time between checkpoints [default: 5m]")
                .requires("checkpoint"),
            self.file("resume", "Go on from this checkpoint"),
        ]
        .map(|arg| arg.help_heading("Stopping and resuming"))
    }

    fn report(self) -> [Arg; 5] {
        let machine = "tornado-susu, ethernet-10g, infiniband-100g or a file from `calibrate` \
                       [default: tornado-susu; for sweep, measured]";
        let workers =
            clap::builder::RangedU64ValueParser::<usize>::new().range(1..=MOST_WORKERS as u64);
        [
            self.file("machine", machine).value_name("NAME|FILE"),
            self.valued("at", "K,...", "The worker counts of the curves")
                .value_delimiter(',')
                .action(ArgAction::Append)
                .value_parser(workers),
            self.valued("format", "FORMAT", "How to write the report")
                .value_parser(["text", "json", "markdown", "html"])
                .default_value("text"),
            self.duration("measure-time", "The time budget for measuring").default_value("5s"),
            self.valued("measure-memory", "MB", "The memory budget for sampled elements")
                .value_parser(value_parser!(u32).range(1..))
                .default_value("512"),
        ]
        .map(|arg| arg.help_heading("Report"))
    }

    fn estimating(self) -> [Arg; 3] {
        [
            self.switch("measure", "Time the real hooks on a sample of the list"),
            self.valued(
                "fit",
                "FIELD",
                "Measure at several values of FIELD, and print a cost(...) to paste",
            ),
            self.switch("simulate", "Replay the run in SimGrid"),
        ]
        .map(|arg| arg.help_heading("Report"))
    }

    fn overrides(self) -> [Arg; 5] {
        Param::ALL.map(|param| {
            let arg = match param {
                Param::Len => {
                    self.valued("len", "L", "The length of the list").value_parser(length)
                }
                _ => self
                    .valued(&param.flag(), "S", &format!("Seconds for {}", param.meaning()))
                    .value_parser(seconds),
            };
            arg.allow_hyphen_values(true).help_heading("Overrides")
        })
    }

    fn flag(self, name: &str, help: &str) -> Arg {
        let arg =
            Arg::new(name.to_owned()).long(built_in_name(self.fields, name)).help(help.to_owned());
        if arg.get_long() == Some(name) { arg.alias(format!("bsf-{name}")) } else { arg }
    }

    fn switch(self, name: &'static str, help: &str) -> Arg {
        self.flag(name, help).action(ArgAction::SetTrue)
    }

    fn valued(self, name: &str, placeholder: &'static str, help: &str) -> Arg {
        self.flag(name, help).value_name(placeholder).allow_negative_numbers(true)
    }

    fn count(self, name: &'static str, placeholder: &'static str, help: &str) -> Arg {
        let parse = |text: &str| {
            text.parse::<NonZeroUsize>().map_err(|_| "expected a whole number, 1 or more")
        };
        self.valued(name, placeholder, help).value_parser(parse)
    }

    fn file(self, name: &'static str, help: &str) -> Arg {
        self.valued(name, "FILE", help).value_parser(value_parser!(PathBuf))
    }

    fn duration(self, name: &'static str, help: &str) -> Arg {
        self.valued(name, "D", help).value_parser(duration)
    }
}

/// Values may start with `-`, as negative numbers do, but a forgotten one must not eat a flag.
fn not_a_flag(text: &str) -> Result<String, &'static str> {
    let is_flag = text.strip_prefix("--").is_some_and(|name| name.starts_with(char::is_alphabetic));
    if is_flag { Err("that is a flag, so the value is missing") } else { Ok(text.to_owned()) }
}

fn duration(text: &str) -> Result<Duration, String> {
    humantime::parse_duration(text)
        .map_err(|cause| format!("{cause}; write it like 50ms, 30s or 2h"))
}

fn seconds(text: &str) -> Result<f64, &'static str> {
    let seconds = text.parse().ok().filter(|seconds: &f64| seconds.is_finite() && *seconds >= 0.0);
    seconds.map(f64::abs).ok_or("expected seconds that are finite and not negative")
}

fn length(text: &str) -> Result<f64, &'static str> {
    let len = text.parse().ok().filter(|len: &f64| *len >= 1.0 && len.fract() == 0.0);
    len.ok_or("expected a whole number, 1 or more")
}
