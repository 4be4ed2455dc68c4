//! Joins the built-in flags and the struct's fields into commands, and reads what was typed.

use super::arguments::{CalibrateFlags, CostFlags, GeneralFlags, RunFlags, SweepFlags};
use super::form::Form;
use crate::algorithm::Facts;
use crate::algorithm::flags::{Flag, FlagValues};
use clap::{Arg, ArgAction, Command};
use std::ffi::OsString;

const EXIT_CODES: &str = "Exit codes: 0 done, 1 failed, 2 bad flags, 3 --max-iters ran out, \
                          75 stopped by a signal or --time-limit";

/// No built-in flag's id has a blank in it.
const FIELD_PREFIX: &str = "field ";

pub(super) struct Arguments {
    pub general: GeneralFlags,
    pub fields: FlagValues,
    pub action: Action,
}

pub(super) enum Action {
    Run(RunFlags),
    Cost(Box<CostFlags>),
    Calibrate(CalibrateFlags),
    Check,
    Sweep(SweepFlags),
}

pub(super) fn parse(facts: &Facts, words: &[OsString]) -> Result<Arguments, clap::Error> {
    let all = grammar(facts).try_get_matches_from(words)?;
    let matches = all.subcommand().map_or(&all, |(_, matches)| matches);
    let form = &mut Form::filled(matches);
    let action = match all.subcommand_name() {
        None => Action::Run(RunFlags::read(form)),
        Some("cost") => Action::Cost(CostFlags::read(form).into()),
        Some("calibrate") => Action::Calibrate(CalibrateFlags::read(form)),
        Some("sweep") => Action::Sweep(SweepFlags::read(form)),
        Some(_) => Action::Check,
    };
    let given = |field: &Flag| {
        Some((field.name, matches.try_get_many(&field_id(field)).ok()??.cloned().collect()))
    };
    let fields = FlagValues(facts.flags().iter().filter_map(given).collect());
    Ok(Arguments { general: GeneralFlags::read(form), fields, action })
}

fn grammar(facts: &Facts) -> Command {
    let all_fields = &facts.flags();
    let command = |name: &'static str, about: &'static str, fields: &[Flag], own: fn(&mut Form)| {
        let help = Arg::new("help").long("help").short('h').help("Print help");
        let mut general = Form::flags_of(|form| _ = GeneralFlags::read(form));
        general.push(help.action(ArgAction::Help));
        let mut command =
            Command::new(name).about(about).disable_help_flag(true).args_override_self(true);
        let built_in = |arg| built_in(arg, facts, name);
        command = command.args(general.into_iter().map(built_in)).args(fields.iter().map(field));
        command.args(Form::flags_of(own).into_iter().map(built_in))
    };
    let cost = "Report how many workers this program can use, without running it";
    let calibrate =
        "Measure this cluster under MPI, or read a benchmark's log, for `cost --machine`";
    let check = "Test the fold's laws, the wire types and the cost annotation";
    let sweep = "Measure real speedups, beside the predicted ones";
    command(facts.name, facts.about, all_fields, |form| _ = RunFlags::read(form))
        .subcommand(
            command("cost", cost, all_fields, |form| _ = CostFlags::read(form))
                .after_help("--help lists every flag, and says when to use it.")
                .after_long_help(""),
        )
        .subcommand(command("calibrate", calibrate, &[], |form| _ = CalibrateFlags::read(form)))
        .subcommand(command("check", check, all_fields, |_| ()))
        .subcommand(command("sweep", sweep, all_fields, |form| _ = SweepFlags::read(form)))
        .args_conflicts_with_subcommands(true)
        .subcommand_negates_reqs(true)
        .disable_help_subcommand(true)
        .after_help(format!("--help says when to use each flag.\n\n{EXIT_CODES}"))
        .after_long_help(EXIT_CODES)
}

/// `cost -h` shows only the flags that most people need.
const COMMON_FOR_COST: [&str; 12] = [
    "help",
    "machine",
    "measure",
    "format",
    "iterations",
    "deadline",
    "nodes",
    "max-time",
    "cores-per-node",
    "memory-per-node",
    "runs",
    "scale-to",
];

/// Gives a built-in flag of `command` its names.
fn built_in(arg: Arg, facts: &Facts, command: &str) -> Arg {
    let name = arg.get_long().unwrap_or_default().to_owned();
    let takes_values = arg.get_action().takes_values();
    let arg = arg
        .long(facts.built_in_name(&name))
        .allow_negative_numbers(takes_values)
        .hide_short_help(command == "cost" && !COMMON_FOR_COST.contains(&&*name));
    if arg.get_long() == Some(&name) { arg.alias(format!("bsf-{name}")) } else { arg }
}

fn field_id(field: &Flag) -> String {
    format!("{FIELD_PREFIX}{}", field.name)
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

/// Values may start with `-`, as negative numbers do, but a forgotten one must not eat a flag.
fn not_a_flag(text: &str) -> Result<String, &'static str> {
    let is_flag = text.strip_prefix("--").is_some_and(|name| name.starts_with(char::is_alphabetic));
    if is_flag { Err("that is a flag, so the value is missing") } else { Ok(text.to_owned()) }
}
