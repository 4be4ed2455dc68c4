//! What a `program` saves, and when it stops.

use crate::process::{BACKENDS, Folder, Program, fixture, number, sample, signal, wait_until};
use crate::programs::team;
use std::fs;
use std::path::Path;
use std::time::Duration;

fn drift(flags: &str) -> Program {
    fixture("drift --reproducible").args(flags)
}

pub fn saved_turns(path: &Path) -> u64 {
    let file = String::from_utf8_lossy(&fs::read(path).unwrap_or_default()).into_owned();
    let count = file.split_once("\"iterations\":").and_then(|(_, rest)| rest.split(',').next());
    count.map_or(0, |count| count.parse().unwrap())
}

#[test]
fn a_resume_on_any_layout_gives_the_bits_of_an_unbroken_run() {
    // The longer list takes several chunks, and the shorter leaves ranks without a share.
    for size in ["--n 300000 --turns 4", "--n 2 --turns 4"] {
        let (folder, unbroken) = (Folder::new(), drift(size).exits(0).stdout);
        let path = folder.path("run.ckpt");
        team(drift(size).args("--iterations 1").file("--checkpoint", &path), BACKENDS[0], 2)
            .exits(0);
        let resumed = || drift(size).file("--resume", &path);
        let last = BACKENDS[BACKENDS.len() - 1];
        team(resumed().args("--max-iters 3").file("--checkpoint", &path), last, 3).exits(3);
        assert_eq!(saved_turns(&path), 3);
        assert_eq!(team(resumed(), last, 2).exits(0).stdout, unbroken);
    }
}

#[test]
fn the_sample_of_format_4_still_opens() {
    let resume = |flags| drift(flags).file("--resume", sample("format-4-program.checkpoint"));
    assert_eq!(resume("").exits(0).stdout, drift("").exits(0).stdout);
    assert_eq!(number(&resume("").summary(0), "/resumed_at"), 5.0);
    resume("--n 41")
        .exits(1)
        .says("it holds (a column of 40 `f64`, ")
        .says("`next` (a column of 41 `f64`, ");
    fixture("random")
        .file("--resume", sample("format-4-program.checkpoint"))
        .exits(1)
        .says("another algorithm");
}

#[test]
fn a_resume_is_refused_once_an_input_has_changed() {
    for &backend in BACKENDS {
        let folder = Folder::new();
        let (start, path) = (folder.write("start.csv", "1\n2\n3\n4\n"), folder.path("run.ckpt"));
        let run = || drift("--n 4").file("--start", &start);
        team(run().args("--iterations 2").file("--checkpoint", &path), backend, 3).exits(0);
        team(run().file("--resume", &path), backend, 2).exits(0);
        folder.write("start.csv", "1\n2\n3\n5\n");
        team(run().file("--resume", &path), backend, 2).exits(1).says("start.csv has changed");
    }
}

#[test]
fn a_signal_on_any_rank_or_the_time_limit_saves_and_exits_with_75_though_the_error_is_wrapped() {
    for &backend in BACKENDS {
        let folder = Folder::new();
        let path = folder.path("run.ckpt");
        let run = drift("--turns 1000000000 --micros 500").file("--checkpoint", &path);
        let ended =
            team(run.clone().args("--time-limit 300ms"), backend, 3).exits(75).says("--time-limit");
        let at_the_limit = saved_turns(&path);
        assert!(ended.stdout.is_empty() && at_the_limit > 0);

        let running =
            team(run.args("--checkpoint-every 20ms").file("--resume", &path), backend, 3).start();
        wait_until(|| saved_turns(&path) > at_the_limit);
        signal("USR1", running.children().pop().unwrap_or(running.id()));
        let ended = running.exits(75);
        ended.says(&format!("stopped by a signal after {} iterations", saved_turns(&path)));
    }
}

#[test]
fn a_checkpoint_that_cannot_be_written_is_refused_before_the_program_runs() {
    for &backend in BACKENDS {
        let run = drift("").file("--checkpoint", "/nowhere/run.ckpt");
        team(run, backend, 2).exits(1).says("can't write the checkpoint /nowhere/run.ckpt");
    }
}

/// Resumes `run` from the checkpoint at `path` so many times, on many layouts, and kills a rank.
pub fn resume_and_kill(run: &Program, path: &Path, kills: usize) {
    let run = run.clone().file("--checkpoint", path).file("--resume", path);
    for kill in 0..kills {
        let before = saved_turns(path);
        let run = run.clone().args(&format!("--threads {}", 1 + kill % 2));
        let running = team(run, BACKENDS[kill % BACKENDS.len()], 1 + kill % 5).start();
        wait_until(|| saved_turns(path) > before);
        std::thread::sleep(Duration::from_secs_f64(0.02 * (1.0 + support::noise(kill, 0))));
        let ranks = running.children();
        signal("KILL", ranks.get(kill % ranks.len().max(1)).copied().unwrap_or(running.id()));
        assert_ne!(running.wait().code, Some(0));
    }
}

fn lose_nothing_in(kills: usize) {
    let (folder, size) = (Folder::new(), "--n 20000");
    let path = folder.path("run.ckpt");
    drift(size).args("--iterations 1").file("--checkpoint", &path).exits(0);
    resume_and_kill(&drift(size).args("--turns 1000000000 --checkpoint-every 1ms"), &path, kills);
    let turns = format!("--turns {}", saved_turns(&path) + 2);
    let unbroken = drift(size).args(&turns).exits(0).stdout;
    assert_eq!(drift(size).args(&turns).file("--resume", &path).exits(0).stdout, unbroken);
}

#[test]
fn kills_at_random_moments_lose_nothing() {
    lose_nothing_in(6);
}

#[test]
#[ignore = "takes two minutes"]
fn two_hundred_kills_of_a_program_lose_nothing() {
    lose_nothing_in(200);
}
