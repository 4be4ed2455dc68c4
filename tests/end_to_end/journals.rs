//! A program's journal has each row once, whatever happens to the run.

use crate::process::{BACKENDS, Folder, Program, fixture, sample};
use crate::program_checkpoints::{resume_and_kill, saved_turns};
use crate::programs::team;
use std::fs;

fn diary(folder: &Folder, name: &str) -> Program {
    fixture("diary").file("--journal", folder.path(name))
}

fn after_turns(turns: u64) -> String {
    let rows = (0..=turns).chain([0]).map(|turn| format!("{turn},{}\n", 10 * turn));
    format!("turn,sum\n{}", String::from_iter(rows))
}

fn each_row_is_there_once_after(kills: usize) {
    let folder = Folder::new();
    let (run, path) = (diary(&folder, "log.csv"), folder.path("run.ckpt"));
    run.clone().args("--iterations 1").file("--checkpoint", &path).exits(0);
    resume_and_kill(&run.clone().args("--micros 300 --checkpoint-every 15ms"), &path, kills);
    let turns = saved_turns(&path) + 2;
    run.args(&format!("--iterations {turns}")).file("--resume", &path).exits(0);
    assert!(folder.read("log.csv") == after_turns(turns));
}

#[test]
fn kills_neither_lose_nor_double_a_row() {
    each_row_is_there_once_after(4);
}

#[test]
#[ignore = "takes a minute"]
fn a_hundred_kills_neither_lose_nor_double_a_row() {
    each_row_is_there_once_after(100);
}

#[test]
fn a_resume_that_is_refused_leaves_the_journal_as_it_was() {
    let (folder, backend) = (Folder::new(), BACKENDS[BACKENDS.len() - 1]);
    let (run, path) = (diary(&folder, "log.csv"), folder.path("run.ckpt"));
    folder.write("log.csv", "of an earlier run, and longer than the new one will be\n");
    run.clone().args("--iterations 3").file("--checkpoint", &path).exits(0);
    let resumed = run.args("--iterations 5").file("--resume", &path);
    resumed.clone().args("--n 11").exits(1).says("a column of 11");
    team(resumed.clone().args("--name total"), backend, 2).exits(1).says("it had other names");
    assert_eq!(folder.read("log.csv"), after_turns(3));
    for damaged in [after_turns(1), after_turns(3).replace("20", "21")] {
        folder.write("log.csv", &damaged);
        resumed
            .clone()
            .exits(1)
            .says("lacks rows that it had at the checkpoint, or they have changed");
        assert_eq!(folder.read("log.csv"), damaged);
    }
}

#[test]
fn the_sample_with_a_journal_still_opens_wherever_that_has_been_moved() {
    let folder = Folder::new();
    folder.write("moved.csv", after_turns(4));
    let resumed =
        diary(&folder, "moved.csv").file("--resume", sample("format-4-journal.checkpoint"));
    resumed.args("--iterations 6").exits(0);
    assert_eq!(folder.read("moved.csv"), after_turns(6));
}

#[test]
fn check_and_sweep_write_no_journal() {
    let folder = Folder::new();
    for command in ["check", "sweep --at 1 --machine infiniband-100g"] {
        fixture("diary").args(command).file("--journal", folder.path("log.csv")).exits(0);
    }
    assert!(!fs::exists(folder.path("log.csv")).unwrap());
}
