//! Programs of passes: Krylov methods against PETSc, and what a pass costs besides its work.

use crate::harness::{Job, example, has_lab, median, row};
use crate::neighbors::{by_petsc, peak};
use crate::networks::compare;
use crate::{Baseline, New, c, race, ratio};
use bsf_core::{Error, Team, Zip, bsf_algorithm, command_line, fold};
use std::process::ExitCode;

/// No tolerance ends it before its iterations are over.
fn ours(method: &str, rows: usize, iterations: usize) -> Job {
    example(
        "krylov",
        &format!("--method {method} --n {rows} --eps 1e-300 --iterations {iterations}"),
    )
}

pub fn krylov() {
    for (method, in_petsc, iterations) in
        [("cg", "cg", 90), ("bicgstab", "bcgs", 45), ("gmres", "gmres", 30)]
    {
        let (ours, theirs) =
            (ours(method, 1_000_000, iterations), by_petsc(in_petsc, 100, iterations));
        let [one, one_by_petsc, two, two_by_petsc] = race([
            New(ours.clone().on_ranks(1)),
            Baseline(theirs.clone().on_ranks(1)),
            New(ours.on_two_ranks()),
            Baseline(theirs.on_two_ranks()),
        ]);
        ratio(
            &format!("{method}, 1e6 rows, one core: time over PETSc's"),
            &one,
            &one_by_petsc,
            "<= 1",
        );
        ratio("two ranks", &two, &two_by_petsc, "<= 1");
    }
    let [small, large] = [1_000_000, 10_000_000].map(|rows| ours("cg", rows, 10));
    let [of_small, of_large, of_petsc] = [small.clone(), large.clone(), by_petsc("cg", 100, 10)]
        .map(|job| peak(job, |job| job.on_ranks(1)));
    let megabytes = format!("{of_small:.0} / {of_petsc:.0} MB");
    row("cg: peak memory over PETSc's", of_small / of_petsc, "<= 1.2", &megabytes);
    let [short, long] = race([small, large].map(|job| New(job.on_two_ranks())));
    ratio("1e7 rows over 1e6: time", &long, &short, "<= 12");
    row("memory", of_large / of_small, "<= 11", "");

    for hosts in [8, 16].into_iter().filter(|_| has_lab()) {
        let [ours, theirs] =
            [ours("cg", 4096, 60), by_petsc("cg", 16, 60)].map(|job| job.in_lab(hosts, 1, ""));
        let rounds = [(); 5].map(|()| [ours.iteration_seconds(), theirs.number()]);
        let [ours, theirs] = [0, 1].map(|job| median(rounds.map(|round| round[job])));
        compare(
            &format!("cg, 4096 rows on {hosts} hosts: time over PETSc's"),
            ours,
            theirs,
            "<= 1.1",
        );
    }
}

/// One of those that [`run`] has.
pub fn program(arguments: &str) -> Job {
    Job::new(&std::env::current_exe().unwrap().display().to_string(), "program").and(arguments)
}

pub fn passes() {
    for workers in [1, 2] {
        let flags = format!("--workers {workers}");
        let [ours, attribute] =
            race([New(program("median").and(&flags)), New(example("median", &flags))]);
        ratio(&format!("median, {flags}: time over the attribute's"), &ours, &attribute, "<= 1.1");
    }
    let [ours, funneled, single] = race([
        New(program("empty --iterations 500000").on_two_ranks()),
        Baseline(c("allreduce", "-DFUNNELED", "1 500000").on_two_ranks()),
        Baseline(c("allreduce", "", "1 500000").on_two_ranks()),
    ]);
    ratio("an empty turn of one fold: time over MPI_Allreduce's", &ours, &funneled, "<= 1.3");
    ratio("the same, with MPI_THREAD_SINGLE in C", &ours, &single, "");
}

pub fn run(arguments: &[String]) -> ExitCode {
    match &*arguments[0] {
        "median" => command_line::<Median>(arguments),
        "scatter" => command_line::<crate::moving::Scatter>(arguments),
        _ => command_line::<Empty>(arguments),
    }
}

/// The README's program.
#[bsf_algorithm(main = false, program)]
struct Median {
    #[bsf(default = 1_000_000)]
    n: usize,
}

impl Median {
    fn program(&self, team: &Team) -> Result<(), Error> {
        let points = team.list(self.n).map(|i| (i as f64).sqrt());
        let (mut x, mut step) = (0.0, f64::INFINITY);
        let mut main = team.main_loop();
        while step.abs() >= 1e-9 && main.next(&mut x)? {
            let weigh = |point: &f64| {
                let weight = 1.0 / (1.0 + (x - point).powi(2)).sqrt();
                [weight * point, weight]
            };
            let [weighted, weight] = points.map_fold(weigh, fold::sum);
            (step, x) = (weighted / weight - x, weighted / weight);
        }
        team.print(x);
        Ok(())
    }
}

#[bsf_algorithm(main = false, program)]
struct Empty;

impl Empty {
    fn program(&self, team: &Team) -> Result<(), Error> {
        let (list, mut x) = (team.list(2), 0.0);
        let mut main = team.main_loop();
        while main.next(&mut x)? {
            x = list.map_fold(|_| 0.5 * x, fold::sum);
        }
        Ok(())
    }
}
