//! The latest release, built beside this checkout, so that no change slows a released program.

use crate::harness::{FEATURES, Job, scratch};
use serde_json::Value;
use std::path::{Path, PathBuf};
use std::process::Command;

pub const RELEASE: &str = "393faca";

/// `job` with the release's build of its program. `None` if the release has no such program, or
/// this checkout lacks its history.
pub fn twin(job: &Job) -> Option<Job> {
    let (at, target) = job.0.iter().enumerate().find_map(|(at, word)| Some((at, target(word)?)))?;
    let mut twin = job.clone();
    twin.0[at] = built(&sources()?, &target)?;
    Some(twin)
}

/// How Cargo is asked for the program at `path`, if it is one of ours.
fn target(path: &str) -> Option<String> {
    let within = Path::new(path).strip_prefix(scratch("").with_file_name("release")).ok()?;
    let name = within.file_name()?.to_str()?;
    Some(match within.parent()?.to_str()? {
        "examples" => format!("--example {name}"),
        "deps" => "--bench speed".to_owned(),
        _ => format!("--bin {name}"),
    })
}

fn sources() -> Option<PathBuf> {
    let folder = scratch(RELEASE);
    let extract = format!(r#"git archive --prefix={RELEASE}/ {RELEASE} | tar -x -C "$0""#);
    let extracted = || Command::new("sh").args(["-c", &extract]).arg(scratch("")).status();
    (folder.exists() || extracted().is_ok_and(|status| status.success())).then_some(folder)
}

fn built(sources: &Path, target: &str) -> Option<String> {
    let build = format!("build --release --message-format json --features {FEATURES} {target}");
    let mut cargo = Command::new(env!("CARGO"));
    cargo.args(build.split(' ')).current_dir(sources).env_remove("CARGO_TARGET_DIR");
    let messages = String::from_utf8(cargo.output().ok()?.stdout).ok()?;
    let program = |line: &str| {
        let message: Value = serde_json::from_str(line).ok()?;
        let is_wanted = target.split(' ').next_back() == message["target"]["name"].as_str();
        Some(message["executable"].as_str().filter(|_| is_wanted)?.to_owned())
    };
    messages.lines().find_map(program)
}
