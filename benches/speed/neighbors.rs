//! `published`: conjugate gradients against PETSc, a stencil against C, and Matrix Market against SciPy.

use crate::harness::{Job, example, has_lab, median, peak_megabytes, row, scratch};
use crate::networks::{compare, on_simulated_infiniband};
use crate::{Baseline, Ours, SelfTimed, c, python, race, ratio, subject};
use std::path::Path;
use std::process::ExitCode;
use std::time::Instant;

/// On the Laplacian of a cube with this `side`.
pub fn by_petsc(method: &str, side: usize, iterations: usize) -> Job {
    let flags = Job::new("pkg-config", "--cflags --libs petsc").stdout();
    c("petsc", &flags, &format!("{side} {iterations} {method}"))
}

pub fn petsc() {
    // No tolerance ends either run before its iterations are over.
    let pair = |side: usize, iterations: usize| {
        let ours = format!("--n {} --eps 1e-300 --iterations {iterations}", side.pow(3));
        [example("sparse_cg", &ours), by_petsc("cg", side, iterations)]
    };
    let [ours, theirs] = pair(100, 150);
    let [one, one_by_petsc, two, in_process, two_by_petsc] = race([
        Ours(ours.clone().on_ranks(1)),
        Baseline(theirs.clone().on_ranks(1)),
        Ours(ours.clone().and("--master-works").on_two_ranks()),
        Ours(ours.clone().and("--workers 2")),
        Baseline(theirs.clone().on_two_ranks()),
    ]);
    ratio("1e6 rows, one core: time over PETSc's", &one, &one_by_petsc, "<= 1.15");
    ratio("two ranks", &two, &two_by_petsc, "<= 1.15");
    ratio("two in-process workers", &in_process, &two_by_petsc, "<= 1.15");
    let [ours, theirs] = [ours, theirs].map(|job| peak(job, |job| job.on_ranks(1)));
    row("peak memory over PETSc's", ours / theirs, "<= 2", &format!("{ours:.0} / {theirs:.0} MB"));

    for hosts in [8, 16].into_iter().filter(|_| has_lab()) {
        let [ours, theirs] = pair(16, 60);
        let [ours, theirs] =
            [ours.and("--master-works"), theirs].map(|job| job.in_lab(hosts, 1, ""));
        let rounds = [(); 5].map(|()| [ours.iteration_seconds(), theirs.number()]);
        let [ours, theirs] = [0, 1].map(|job| median(rounds.map(|round| round[job])));
        compare(&format!("4096 rows on {hosts} hosts: time over PETSc's"), ours, theirs, "<= 1");
    }
}

/// In megabytes.
pub fn peak(job: Job, launch: fn(Job) -> Job) -> f64 {
    let file = scratch("peak");
    launch(job.weighed(&file)).stdout();
    peak_megabytes(&file)
}

pub fn heat() {
    let [ours, in_c] = race([
        Ours(example("heat", "--n 2000 --iterations 200 --workers 1")),
        Baseline(c("heat", "", "2000 200").on_ranks(1)),
    ]);
    ratio("2000 x 2000, one core: time over C's", &ours, &in_c, "<= 1.15");

    let by_hand = scratch("halo-smpi");
    Job::new("smpicc", "-O2 benches/speed/c/halo.c").with_file("-o", &by_hand).stdout();
    for (what, seconds, target) in
        [("32768 x 32768 on 256 nodes", 250e-6, "<= 1.15"), ("its messages alone", 1e-9, "")]
    {
        let cost = example(
            "heat",
            "cost --n 32768 --at 255 --master-works --machine infiniband-100g --simulate",
        );
        let report = cost.and(&format!("--t-map {} --t-a 0", 256.0 * seconds)).json();
        let program = Job::new(&by_hand.display().to_string(), &format!("32768 20 {seconds}"));
        let by_hand = Job([on_simulated_infiniband(256).0, program.0].concat()).number();
        let ours = report["simulated"]["curve"][0]["seconds"].as_f64().unwrap();
        compare(&format!("SimGrid, {what}: over C's"), ours, by_hand, target);
    }
}

pub fn market() {
    let made = |name: &str, arguments: &str| {
        python("make_banded").with_arg(&scratch(name)).and(arguments).stdout();
        scratch(name)
    };
    let [large, symmetric, tenth] = [
        made("banded.mtx", "800000 general"),
        made("symmetric.mtx", "1333334 symmetric"),
        made("tenth.mtx", "80000 general"),
    ];
    for (what, path) in [("general", &large), ("symmetric", &symmetric)] {
        let [ours, scipy] = race([
            SelfTimed(subject("entries").with_arg(path)),
            Baseline(python("mmread").with_arg(path)),
        ]);
        ratio(&format!("4e6 entries, {what}: time over mmread's"), &ours, &scipy, "<= 1.5");
        let of_file =
            bytes_read(solving(path)) - bytes_read(example("sparse_cg", "--iterations 1"));
        let read = of_file / path.metadata().unwrap().len() as f64;
        row("sparse_cg on 16 ranks: bytes read over its size", read, "<= 4", "");
    }
    let [large, tenth] = [&large, &tenth].map(|path| solving(path).and("--workers 1"));
    let seconds = |job: &Job| {
        let started = Instant::now();
        job.stdout();
        started.elapsed().as_secs_f64()
    };
    let rounds = [(); 11].map(|()| [&large, &tenth].map(seconds));
    let [long, short] = [0, 1].map(|job| rounds.map(|round| round[job]));
    ratio("sparse_cg's start, ten times the rows: time", &long, &short, "<= 12");
    row("memory", peak(large, |job| job) / peak(tenth, |job| job), "<= 12", "");
}

fn solving(matrix: &Path) -> Job {
    example("sparse_cg", "--iterations 1").with_file("--matrix", matrix)
}

/// By 16 ranks together. A shell's count includes that of the child that it has waited for.
pub fn bytes_read(job: Job) -> f64 {
    let script = r#""$@" >/dev/null; grep rchar /proc/$$/io"#;
    let counted = Job([Job::new("sh", "-c").0, vec![script.into(), "sh".into()], job.0].concat());
    counted
        .on_ranks(16)
        .stdout()
        .split_whitespace()
        .filter_map(|word| word.parse::<f64>().ok())
        .sum()
}

/// What `mmread` does: opens a file and lists its entries. Prints the seconds.
pub fn list_entries(path: &str) -> ExitCode {
    let started = Instant::now();
    let matrix = bsf_core::data::Matrix::open(path).unwrap();
    let ((rows, columns), mut entries) =
        (matrix.shape(), Vec::with_capacity(matrix.entry_count() as usize));
    matrix
        .entries(0..rows, 0..columns, |row, column, value| {
            entries.push((row as u32, column as u32, value))
        })
        .unwrap();
    println!("{} {}", started.elapsed().as_secs_f64(), std::hint::black_box(entries).len());
    ExitCode::SUCCESS
}
