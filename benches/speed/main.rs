//! Times bsf against hand-written C with MPI, NumPy, scikit-learn and rayon, and prints the ratios.
//!
//! Contenders take turns, round after round, and each ratio is the median over the rounds.

mod balance;
mod files;
mod functions;
#[path = "../harness/mod.rs"]
mod harness;
mod moving;
mod neighbors;
mod networks;
mod programs;
mod release;
mod subjects;
mod uneven;
mod ways;

use harness::{Job, example, fixture, median, peak_megabytes, row, scratch};
use release::RELEASE;
use std::process::ExitCode;

const ROUNDS: usize = 7;

fn main() -> ExitCode {
    let arguments: Vec<String> = std::env::args().collect();
    if arguments.get(1).is_some_and(|word| word == "subject") {
        return uneven::run(&arguments[2..]).unwrap_or_else(|| subjects::run(&arguments[2..]));
    } else if arguments.get(1).is_some_and(|word| word == "program") {
        return programs::run(&arguments[2..]);
    }
    harness::run(&[
        ("jacobi", jacobi),
        ("kernels", kernels),
        ("in-order", in_order),
        ("functions", functions::kernels),
        ("ways", ways::all),
        ("kmeans", kmeans),
        ("mixture", mixture),
        ("empty", empty),
        ("cores", cores),
        ("uneven", balance::uneven),
        ("sleeping", balance::sleeping),
        ("even", balance::even),
        ("indices", balance::indices),
        ("memory", memory),
        ("growth", growth),
        ("files", files::files),
        ("petsc", neighbors::petsc),
        ("krylov", programs::krylov),
        ("passes", programs::passes),
        ("gray-scott", moving::gray_scott),
        ("send", moving::send),
        ("graph", moving::graph),
        ("heat", neighbors::heat),
        ("market", neighbors::market),
        ("lab", networks::lab),
        ("simgrid", networks::simgrid),
    ]);
    ExitCode::SUCCESS
}

enum Contender {
    Ours(Job),
    /// Ours too, but the latest release can't run it.
    New(Job),
    /// Ours too, but it prints its seconds first.
    SelfTimed(Job),
    /// Prints its seconds an iteration first.
    Baseline(Job),
}
use Contender::{Baseline, New, Ours, SelfTimed};

impl Contender {
    fn seconds(&self) -> f64 {
        match self {
            Ours(job) | New(job) => job.iteration_seconds(),
            SelfTimed(job) | Baseline(job) => job.number(),
        }
    }

    /// The same job with the latest release, if it is ours.
    fn released(&self) -> Option<Self> {
        match self {
            Ours(job) => release::twin(job).map(Ours),
            SelfTimed(job) => release::twin(job).map(SelfTimed),
            New(_) | Baseline(_) => None,
        }
    }
}

fn subject(arguments: &str) -> Job {
    Job::new(&std::env::current_exe().unwrap().display().to_string(), "subject").and(arguments)
}

/// In the environment that `scripts/bench` makes.
fn python(arguments: &str) -> Job {
    Job::new(&std::env::var("BSF_PYTHON").unwrap_or("python3".into()), "benches/speed/peers.py")
        .and(arguments)
}

/// Compiles `c/NAME.c` for this very CPU.
fn c(name: &str, flags: &str, arguments: &str) -> Job {
    let (source, binary) = (
        format!("benches/speed/c/{name}.c"),
        scratch(&format!("{name}{}", flags.split(['/', ' ']).next().unwrap())),
    );
    Job::new("mpicc", &format!("-O3 -march=native {source} {flags} -lm"))
        .with_file("-o", &binary)
        .stdout();
    Job::new(&binary.display().to_string(), arguments)
}

/// The seconds of an iteration in each round, for each contender. Each of ours also runs beside
/// its build from the latest release, and gets a row for that.
fn race<const N: usize>(contenders: [Contender; N]) -> [Vec<f64>; N] {
    let twins = contenders.each_ref().map(Contender::released);
    let [mut times, mut released] = [const { [const { Vec::new() }; N] }; 2];
    for round in 0..ROUNDS {
        for (at, contender) in contenders.iter().enumerate() {
            let mut turns = [(Some(contender), &mut times), (twins[at].as_ref(), &mut released)];
            // Whoever runs second finds the machine as the first has left it.
            turns.rotate_left(round % 2);
            for (runner, times) in turns {
                times[at].extend(runner.map(Contender::seconds));
            }
        }
    }
    for (at, twin) in twins.iter().enumerate() {
        if let Some(Ours(job) | SelfTimed(job)) = twin {
            println!("  {job}");
            ratio(&format!("  time over {RELEASE}'s"), &times[at], &released[at], "<= 1.05");
        }
    }
    times
}

fn ratio(what: &str, above: &[f64], below: &[f64], target: &str) {
    let ratios: Vec<f64> = above.iter().zip(below).map(|(above, below)| above / below).collect();
    let (least, most) =
        ratios.iter().fold((f64::MAX, 0.0), |(least, most), r| (r.min(least), r.max(most)));
    let [above, below] = [above, below].map(|times| 1e6 * median(times.iter().copied()));
    row(
        what,
        median(ratios),
        target,
        &format!("{least:.2} to {most:.2}; {above:.2} / {below:.2} µs"),
    );
}

fn jacobi() {
    let (ours, minimal) = (
        example("jacobi", "--n 5000 --max-iters 60 --workers 1"),
        example("jacobi_minimal", "--n 5000 --max-iters 20 --workers 1"),
    );
    let [ours, reproducible, minimal, minimal_reproducible, dgemv, read, fast_c] = race([
        Ours(ours.clone()),
        Ours(ours.and("--reproducible")),
        Ours(minimal.clone()),
        Ours(minimal.and("--reproducible")),
        Baseline(python("dgemv 5000 60")),
        Baseline(c("read", "", "5000 30")),
        Baseline(c("jacobi", "-ffast-math", "5000 60").on_two_ranks()),
    ]);
    ratio("n = 5000: time over NumPy's dgemv's", &ours, &dgemv, "<= 0.95");
    ratio("or else over a plain read's", &ours, &read, "<= 1.05");
    ratio("time over C's with -ffast-math", &ours, &fast_c, "<= 0.9");
    ratio("--reproducible: time over the default's", &reproducible, &ours, "<= 1.15");
    ratio("jacobi_minimal: time over jacobi's", &minimal, &ours, "<= 2.5");
    ratio("--reproducible: time over the default's", &minimal_reproducible, &minimal, "<= 1.15");
}

/// Small elements with `commutative`.
fn kernels() {
    for (name, ours, target) in [
        ("gravity", example("gravity", ""), "<= 0.9"),
        ("line", subject("line"), "<= 1"),
        ("hinge", subject("hinge"), "<= 1"),
    ] {
        let [cached, long] = ["--n 100000 --max-iters 2000", "--n 10000000 --max-iters 15"]
            .map(|size| ours.clone().and(size).on_two_ranks());
        let fast_c = |size| Baseline(c(name, "-ffast-math", size).on_two_ranks());
        let [ours, reproducible, in_c, long, long_in_c] = race([
            Ours(cached.clone()),
            Ours(cached.and("--reproducible")),
            fast_c("100000 2000"),
            Ours(long),
            fast_c("10000000 15"),
        ]);
        ratio(&format!("{name}, 1e5: time over C's with -ffast-math"), &ours, &in_c, target);
        ratio("--reproducible: time over the default's", &reproducible, &ours, "<= 1.15");
        ratio("1e7, beyond the cache: time over C's", &long, &long_in_c, "");
    }
}

/// Gravity with only `map` and `fold`.
fn in_order() {
    let size = "--n 100000 --max-iters 2000";
    let [plain, plain_c, by_loop, rayon, two_plain, two_rayon] = race([
        Ours(subject("gravity").and(size).on_two_ranks()),
        Baseline(c("gravity", "", "100000 1000").on_two_ranks()),
        Baseline(subject("loop 100000 1000 1")),
        Baseline(subject("rayon 100000 1000 1")),
        Ours(subject("gravity --master-works").and(size).on_two_ranks()),
        Baseline(subject("rayon 100000 2000 2")),
    ]);
    ratio("1e5 bodies, map and fold: speed over iter().fold()'s", &by_loop, &plain, ">= 1.7");
    ratio("speed over C's", &plain_c, &plain, ">= 2");
    ratio("speed over rayon's, one core", &rayon, &plain, ">= 2");
    ratio("speed over rayon's, two cores", &two_rayon, &two_plain, ">= 2");
}

fn kmeans() {
    for (rows, columns, k) in [(500_000, 16, 32), (1_000_000, 3, 8), (100_000, 64, 100)] {
        let points = scratch("points.npy");
        python("make_points").with_arg(&points).and(&format!("{rows} {columns}")).stdout();
        let ours = |flags| {
            Ours(
                example("kmeans", &format!("--k {k} --max-iters 12 {flags}"))
                    .with_file("--points", &points),
            )
        };
        let [one, reproducible, two, lloyd] = race([
            ours("--workers 1"),
            ours("--workers 1 --reproducible"),
            ours("--workers 2"),
            Baseline(python("lloyd").with_arg(&points).and(&k.to_string())),
        ]);
        ratio(
            &format!("{rows} x {columns}, k = {k}: time over scikit-learn's"),
            &one,
            &lloyd,
            "<= 0.7",
        );
        ratio("--reproducible: time over the default's", &reproducible, &one, "<= 1.15");
        ratio("two cores: time over one's", &two, &one, "<= 0.55");
    }
}

fn mixture() {
    for (rows, columns, k) in [(500_000, 3, 5), (100_000, 16, 16)] {
        let [points, means, fit] = ["points.npy", "means.npy", "fit.npy"].map(scratch);
        python("make_blobs")
            .with_arg(&points)
            .with_arg(&means)
            .and(&format!("{rows} {columns} {k}"))
            .stdout();
        let ours = example("mixture", "--iterations 12 --eps 1e-300 --workers 1")
            .with_file("--points", &points);
        let peer = |name: &str| python(name).with_arg(&points).with_arg(&means);
        let run = ours.with_file("--means", &means);
        let [ours, theirs] = race([Ours(run.clone()), Baseline(peer("em"))]);
        // After the race, so that the file is not the release's.
        run.with_file("--out", &fit).stdout();
        ratio(
            &format!("{rows} x {columns}, k = {k}: time over scikit-learn's"),
            &ours,
            &theirs,
            "<= 0.333",
        );
        let difference = peer("em_difference").with_arg(&fit).number();
        row(
            "greatest difference after 12 iterations, in 1e-9",
            1e9 * difference,
            "<= 1",
            &format!("{difference:.1e}"),
        );
    }
}

fn empty() {
    let [ours, in_c, funneled, in_process, vectors, collectives, point_to_point] = race([
        Ours(subject("empty --max-iters 500000").on_two_ranks()),
        Baseline(c("empty", "", "1 500000").on_two_ranks()),
        Baseline(c("empty", "-DFUNNELED", "1 500000").on_two_ranks()),
        Ours(subject("empty --max-iters 100000 --workers 1")),
        Ours(subject("vectors --n 5000 --max-iters 10000").on_two_ranks()),
        Baseline(c("empty", "", "5000 10000").on_two_ranks()),
        Baseline(c("empty", "-DPOINT_TO_POINT", "5000 10000").on_two_ranks()),
    ]);
    ratio("mpirun -n 2: time over C's", &ours, &in_c, "");
    ratio("time over C's with MPI_THREAD_FUNNELED, as bsf asks", &ours, &funneled, "<= 1.3");
    row("in process, one worker: µs", 1e6 * median(in_process), "<= 5", "");
    ratio("40 kB each way: time over C's", &vectors, &collectives, "");
    ratio(
        "in C: MPI_Bcast and MPI_Reduce over send and receive",
        &collectives,
        &point_to_point,
        "",
    );
}

fn cores() {
    let gravity = |arguments| example("gravity", "--n 1000000 --max-iters 500").and(arguments);
    let [one, workers, threads, master] = race([
        Ours(gravity("--workers 1")),
        Ours(gravity("--workers 2")),
        Ours(gravity("--workers 1 --threads 2")),
        Ours(gravity("--master-works").on_two_ranks()),
    ]);
    ratio("1e6 bodies, time over one core's: --workers 2", &workers, &one, "<= 0.55");
    ratio("--threads 2", &threads, &one, "<= 0.55");
    ratio("--master-works, mpirun -n 2", &master, &one, "<= 0.55");

    let short = example("gravity", "--n 30000 --max-iters 9000 --workers 1");
    let confined = Job([Job::new("taskset", "--cpu-list 0").0, short.0.clone()].concat());
    let [free, confined] = race([Ours(short), Ours(confined)]);
    ratio("--workers 1: time over its time when confined to a core", &free, &confined, "<= 1.1");
}

/// The peak megabytes of the master and of its one worker.
fn peaks(job: &Job) -> [f64; 2] {
    let files = ["master.rss", "worker.rss"].map(scratch);
    let [master, worker] = files.each_ref().map(|file| job.clone().weighed(file));
    // An exit code of 3 must not kill the other rank before its peak is written.
    let launcher =
        Job::new("mpirun", "--mca orte_abort_on_non_zero_status 0 --mca btl self,vader -n 1");
    Job([launcher.0, master.and(": -n 1").0, worker.0].concat()).stdout();
    files.map(|file| peak_megabytes(&file))
}

fn memory() {
    let [[small_master, _], [master, worker]] =
        [500, 5000].map(|n| peaks(&example("jacobi", &format!("--n {n}"))));
    row("Jacobi, n = 5000, a share of 200 MB: worker's MB", worker, "<= 245", "");
    row(
        "master's MB over its MB at n = 500",
        master / small_master,
        "<= 1.1",
        &format!("{master:.1} / {small_master:.1} MB"),
    );
    let [_, worker] = peaks(&example("gravity", "--n 6250000 --max-iters 3"));
    row("gravity, a share of 200 MB in tiles: worker's MB", worker, "<= 245", "");
    let saved = scratch("locals.checkpoint");
    let (kmeans, chain) =
        (example("kmeans", "--n 10000000 --k 1"), fixture("chain --n 10000000 --steps 1"));
    for (what, without, with) in [
        (
            "labels of 1e7 points",
            &kmeans,
            kmeans.clone().with_file("--labels", &scratch("labels.npy")),
        ),
        ("saving 1e7 local values", &chain, chain.clone().with_file("--checkpoint", &saved)),
        ("resuming them", &chain, chain.clone().with_file("--resume", &saved)),
    ] {
        row(
            &format!("{what}: master's further MB"),
            peaks(&with)[0] - peaks(without)[0],
            "<= 50",
            "",
        );
    }
}

fn growth() {
    let [short, long] = ["--n 8000000 --max-iters 30", "--n 80000000 --max-iters 6"]
        .map(|size| example("gravity", size));
    let memory = peaks(&long)[1] / peaks(&short)[1];
    let [short, long] = race([short, long].map(|job| Ours(job.on_two_ranks())));
    ratio("8e7 bodies over 8e6: time", &long, &short, "<= 11");
    row("worker's memory", memory, "<= 11", "");
}
