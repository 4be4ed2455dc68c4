//! A run that is stopped, or killed, goes on to the same bits.

use crate::process::{
    BACKENDS, Backend, Folder, Program, Running, example, fixture, program, sample, signal,
    wait_until,
};
use std::fs;
use std::path::Path;
use std::time::Duration;

fn sums(steps: u32) -> Program {
    fixture(&format!("plain --reproducible --pause-ms 1 --steps {steps}"))
}

/// Saves after every iteration, and resumes if there is something to resume.
pub fn saving(program: Program, path: &Path) -> Program {
    let program = program.file("--checkpoint", path).args("--checkpoint-every 0s");
    if path.exists() { program.file("--resume", path) } else { program }
}

/// Starts `program`, and waits until it has saved.
pub fn under_way(program: Program, path: &Path) -> Running {
    let before = fs::read(path).ok();
    let running = program.start();
    wait_until(|| fs::read(path).ok() != before);
    running
}

/// Each life is given a limit, so that none can finish early however slow the test is to kill it.
const STEPS_IN_A_LIFE: u32 = 100;

/// Kills `run` at seeded moments, and resumes it each time on another number of workers.
fn kill_twenty_times(run: &Program, backends: &[Backend], path: &Path) {
    let mut killed = 0;
    for (life, &backend) in (1..=20).zip(backends.iter().cycle()) {
        let limited =
            saving(run.clone(), path).args(&format!("--max-iters {}", life * STEPS_IN_A_LIFE));
        let running = under_way(limited.on(backend, 1 + life as usize * 3 % 5), path);
        let victims = if backend == Backend::Mpi { running.children() } else { vec![running.id()] };
        std::thread::sleep(Duration::from_secs_f64(
            0.02 * (1.0 + support::noise(life as usize, 0)),
        ));
        victims.into_iter().for_each(|id| signal("KILL", id));
        killed += u32::from(running.wait().code != Some(3));
    }
    assert!(killed >= 15, "only {killed} lives ended by the kill");
}

#[test]
fn twenty_kills_on_each_back_end_lose_nothing() {
    let run = sums(21 * STEPS_IN_A_LIFE);
    let unbroken = run.clone().args("--pause-ms 0").exits(0).stdout;
    for &backend in BACKENDS {
        let folder = Folder::new();
        kill_twenty_times(&run, &[backend], &folder.path("checkpoint"));
        let last = run.clone().args("--pause-ms 0").file("--resume", folder.path("checkpoint"));
        assert_eq!(last.on(BACKENDS[0], 7).exits(0).stdout, unbroken);
    }
}

#[test]
fn twenty_kills_lose_none_of_lassos_local_values() {
    // With this rho it is still on its way at the end, so that a lost value would show.
    let run = example(
        "lasso --n 900 --features 30 --blocks 40 --rho 1000 --reproducible --out /dev/stdout",
    );
    let (folder, end) = (Folder::new(), format!("--max-iters {}", 21 * STEPS_IN_A_LIFE));
    kill_twenty_times(&run, BACKENDS, &folder.path("checkpoint"));
    let last = run.clone().args(&end).file("--resume", folder.path("checkpoint"));
    assert_eq!(last.on(BACKENDS[0], 7).exits(3).stdout, run.args(&end).exits(3).stdout);
}

#[test]
fn a_signal_finishes_the_iteration_saves_and_exits_75() {
    let mut cases = Vec::from(
        ["USR1", "USR2", "XCPU", "TERM", "INT"].map(|name| (name, Backend::Threads, false)),
    );
    if cfg!(feature = "mpi") {
        cases.extend([("USR1", Backend::Mpi, false), ("TERM", Backend::Mpi, true)]);
    }
    let cases = cases.into_iter().flat_map(|case| [(case, "plain"), (case, "plain-replicas")]);
    for ((name, backend, to_last_worker), algorithm) in cases {
        let sums = |steps: u32| {
            fixture(&format!("{algorithm} --reproducible --pause-ms 1 --steps {steps}"))
        };
        let folder = Folder::new();
        let path = folder.path("checkpoint");
        let running = under_way(
            saving(sums(u32::MAX), &path).file("--summary", folder.path("summary")).on(backend, 3),
            &path,
        );
        signal(name, if to_last_worker { running.children()[3] } else { running.id() });
        assert_eq!(running.exits(75).says("stopped by a signal").stdout, "");

        let summary: serde_json::Value = serde_json::from_str(&folder.read("summary")).unwrap();
        assert_eq!(summary["stop_reason"], "signal");
        let saved = sums(u32::MAX).args("--max-iters 0").file("--resume", &path).exits(3);
        assert_eq!(
            saved.stdout,
            sums(summary["iterations"].as_u64().unwrap() as u32).exits(0).stdout
        );
    }
}

#[test]
fn a_second_sigint_exits_at_once() {
    let folder = Folder::new();
    let path = folder.path("checkpoint");
    let running = under_way(saving(fixture("faulty --stuck"), &path), &path);
    // Once the second iteration is saved, the third takes an hour.
    wait_until(|| String::from_utf8_lossy(&fs::read(&path).unwrap()).contains(r#""iterations":2"#));
    for _ in 0..2 {
        std::thread::sleep(Duration::from_millis(200));
        signal("INT", running.id());
    }
    running.exits(130);
}

#[test]
fn a_time_limit_saves_and_a_finished_run_does_not_iterate_again() {
    let folder = Folder::new();
    let path = folder.path("checkpoint");
    assert_eq!(
        saving(sums(300), &path).args("--time-limit 50ms").summary(75)["stop_reason"],
        "time_limit"
    );
    for _ in 0..2 {
        assert_eq!(saving(sums(300), &path).summary(0)["iterations"], 300);
    }
    let longer = saving(sums(310), &path)
        .exits(0)
        .says("--steps has changed since the checkpoint: it was 300, and is 310");
    assert_eq!(longer.stdout, sums(310).exits(0).stdout);
}

#[test]
fn a_file_that_is_not_ours_to_resume_is_refused_and_left_alone() {
    let folder = Folder::new();
    fixture("affine --max-iters 2").file("--checkpoint", folder.path("good")).exits(3);
    let good = fs::read(folder.path("good")).unwrap();
    let mut corrupt = good.clone();
    corrupt[good.len() - 6] ^= 1;
    for (args, bytes, cause) in [
        ("affine", &good[..good.len() - 1], "truncated"),
        ("affine", &corrupt, "checksum"),
        ("affine", b"x,y,z,mass\n1,2,3,4\n", "not a checkpoint"),
        ("words", &good, "another algorithm, `Affine`"),
    ] {
        let path = folder.write("bad", bytes);
        saving(fixture(args), &path).exits(1).says(cause);
        fixture(args).file("--checkpoint", &path).exits(1).says(cause);
        assert_eq!(fs::read(&path).unwrap(), bytes);
    }
    saving(fixture("affine --n 999"), &folder.path("good"))
        .exits(1)
        .says("length 1000, and this run's has length 999");
    assert_eq!(fs::read(folder.path("good")).unwrap(), good);
}

#[test]
fn an_unwritable_path_fails_at_the_start() {
    let folder = Folder::new();
    for path in [folder.path("no/checkpoint"), folder.path("")] {
        fixture("affine").file("--checkpoint", path).exits(1).says("can't write the checkpoint");
    }
}

#[test]
fn a_failed_write_later_keeps_the_earlier_checkpoint() {
    let folder = Folder::new();
    let path = folder.write("before/checkpoint", "");
    let running =
        under_way(sums(u32::MAX).file("--checkpoint", &path).args("--checkpoint-every 0s"), &path);
    // Even root can't write in a folder that has gone.
    fs::rename(folder.path("before"), folder.path("after")).unwrap();
    wait_until(|| running.stderr().contains("any earlier checkpoint is kept"));
    signal("USR1", running.id());
    running.exits(1).says("error: can't write the checkpoint");
    sums(u32::MAX).args("--max-iters 0").file("--resume", folder.path("after/checkpoint")).exits(3);
}

#[test]
fn a_second_job_is_refused_and_a_killed_one_leaves_nothing_in_the_way() {
    let folder = Folder::new();
    let path = folder.path("checkpoint");
    let running = under_way(saving(sums(u32::MAX), &path), &path);
    for &backend in BACKENDS {
        let refused = saving(sums(u32::MAX), &path).on(backend, 2).exits(1);
        refused.says("another job is using it").says(".checkpoint.lock").says("NFS");
    }
    signal("KILL", running.id());
    running.wait();
    folder.write(".checkpoint.otherhost-1-2.bsf-partial", "half");
    saving(sums(u32::MAX), &path).args("--max-iters 0").exits(3);
    assert_eq!(fs::read_dir(folder.path("")).unwrap().count(), 1);
}

#[test]
#[cfg(target_os = "linux")]
fn the_handler_can_be_called_with_one_argument_and_calls_the_one_before() {
    // Opening the checkpoint's lock stands for MPICH, on a CPU whose other registers hold zeros.
    let source = r#"
        #include <signal.h>
        #include <unistd.h>
        static void before(int number) { write(2, "passed on\n", 10); }
        __attribute__((constructor)) static void start(void) { signal(SIGUSR1, before); }
        int flock(int file, int how) {
            ((void (*)(int, void *, void *))signal(SIGUSR1, SIG_IGN))(SIGUSR1, 0, 0);
            return 0;
        }"#;
    let folder = Folder::new();
    let library = folder.path("chain.so");
    let compiler = program("cc").args("-shared -fPIC").arg(folder.write("chain.c", source));
    compiler.file("-o", &library).exits(0);
    let job = saving(fixture("plain --steps 1000000000"), &folder.path("checkpoint"));
    job.env("LD_PRELOAD", library.to_str().unwrap()).exits(75).says("passed on");
}

#[test]
#[cfg(target_os = "linux")]
fn without_locks_jobs_that_race_are_warned_and_never_expose_a_part() {
    let folder = Folder::new();
    // As on Lustre when it is mounted with `noflock`.
    let source = "#include <errno.h>\nint flock(int file, int how) { errno = ENOSYS; return -1; }";
    let (library, path) = (folder.path("noflock.so"), folder.path("checkpoint"));
    program("cc")
        .arg("-shared")
        .arg(folder.write("noflock.c", source))
        .file("-o", &library)
        .exits(0);
    let large = fixture("chain --n 200000 --steps 1000000");
    let job = saving(large.clone(), &path).env("LD_PRELOAD", library.to_str().unwrap());
    let jobs = [job.clone(), job].map(Program::start);
    wait_until(|| path.exists() && jobs.iter().all(|job| job.stderr().contains("can't be locked")));
    for _ in 0..10 {
        large.clone().args("--max-iters 0").file("--resume", &path).exits(3);
    }
    for job in jobs {
        signal("USR1", job.id());
        // The later of the two may also find the other's first checkpoint, and warn of that.
        let stderr = job.exits(75).stderr;
        let warnings = stderr.lines().filter(|line| line.contains("warning"));
        assert_eq!(warnings.filter(|line| !line.contains("be replaced")).count(), 1, "{stderr}");
    }
}

#[test]
fn the_samples_of_format_1_still_open() {
    for (name, file) in
        [("affine", "format-1-raw.checkpoint"), ("words", "format-1-postcard.checkpoint")]
    {
        let run = fixture(name).args("--max-iters 5");
        assert_eq!(run.clone().file("--resume", sample(file)).exits(3).stdout, run.exits(3).stdout);
        assert_eq!(
            fixture(name).args("--max-iters 0").file("--resume", sample(file)).summary(3)["iterations"],
            2
        );
    }
}

#[test]
fn every_shape_of_example_resumes_to_the_same_result() {
    for args in [
        "jacobi_map --n 60",
        "cimmino --n 8 --drift 0.01 --drift-steps 30",
        "logistic --n 100",
        "gravity --n 50 --until 0.02",
    ] {
        let folder = Folder::new();
        let run = |name: &str| {
            let run = example(args).args("--reproducible");
            if args.starts_with("logistic") { run } else { run.file("--out", folder.path(name)) }
        };
        let unbroken = run("unbroken").args("--workers 1").exits(0).stdout;
        saving(run("resumed"), &folder.path("checkpoint"))
            .args("--max-iters 3 --workers 2")
            .exits(3);
        assert_eq!(
            run("resumed")
                .file("--resume", folder.path("checkpoint"))
                .args("--workers 5 --threads 2")
                .exits(0)
                .stdout,
            unbroken
        );
        assert_eq!(fs::read(folder.path("resumed")).ok(), fs::read(folder.path("unbroken")).ok());
    }
}

#[test]
fn a_fixed_number_of_iterations_ends_well_and_can_be_raised_later() {
    let unbroken = fixture("chain-replicas --steps 9").exits(0).stdout;
    for &backend in BACKENDS {
        let folder = Folder::new();
        let run = |flags: &str| {
            let program = fixture("chain-replicas --steps 9").args(flags);
            saving(program, &folder.path("checkpoint")).on(backend, 3)
        };
        for (flags, code, reason, done) in [
            ("--iterations 2 --max-iters 2", 0, "iterations", 2),
            ("--iterations 4 --max-iters 3", 3, "max_iters", 3),
            ("--iterations 5", 0, "iterations", 5),
            ("--iterations 50", 0, "converged", 9),
        ] {
            let summary = run(flags).summary(code);
            assert_eq!(
                (&summary["stop_reason"], &summary["iterations"]),
                (&reason.into(), &done.into())
            );
        }
        assert_eq!(run("").exits(0).stdout, unbroken);
    }
}
