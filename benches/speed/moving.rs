//! Programs that send: a 3-D stencil and scattered messages against C, and a graph against SciPy.

use crate::harness::{Job, example, row, scratch};
use crate::neighbors::{bytes_read, peak};
use crate::programs::program;
use crate::{Baseline, New, c, python, race, ratio};
use bsf_core::{Error, Team, Zip, bsf_algorithm};
use std::path::Path;
use std::time::Instant;

/// On one rank and on two.
fn against_c(what: &str, ours: Job, in_c: Job) {
    let [one, one_in_c, two, two_in_c] = race([
        New(ours.clone().on_ranks(1)),
        Baseline(in_c.clone().on_ranks(1)),
        New(ours.on_two_ranks()),
        Baseline(in_c.on_two_ranks()),
    ]);
    ratio(&format!("{what}, one core: time over C's"), &one, &one_in_c, "<= 1.2");
    ratio("two ranks", &two, &two_in_c, "<= 1.2");
}

pub fn gray_scott() {
    against_c(
        "256³",
        example("gray_scott", "--n 256 --iterations 40"),
        c("gray_scott", "", "256 40"),
    );
    let run =
        example("gray_scott", "--n 400 --iterations 2").with_file("--out", &scratch("uv.vti"));
    let [without, with] =
        [run.clone(), run.and("--snapshot-every 2")].map(|job| crate::peaks(&job));
    std::fs::remove_file(scratch("uv_000002.vti")).unwrap();
    row("a snapshot of 1 GB: the master's further MB", with[0] - without[0], "<= 32", "");
    row("the other rank's", with[1] - without[1], "<= 32", "");
}

pub fn send() {
    for (n, each) in [(1_000_000, 10), (10_000_000, 1)] {
        let ours = program(&format!("scatter --n {n} --iterations 15"));
        against_c(
            &format!("1e7 messages to {n} elements"),
            ours,
            c("send", "", &format!("{n} 15 {each}")),
        );
    }
}

pub fn graph() {
    let [large, tenth] = [("edges.txt", 1_000_000), ("tenth.txt", 100_000)].map(|(name, nodes)| {
        python("make_edges").with_arg(&scratch(name)).and(&nodes.to_string()).stdout();
        scratch(name)
    });
    let ours =
        |path: &Path| example("graph", "--iterations 30 --eps 1e-300").with_file("--edges", path);
    let [sweep, by_scipy] =
        race([New(ours(&large).on_ranks(1)), Baseline(python("pagerank").with_arg(&large))]);
    ratio("PageRank, 1e7 edges, one core: time over SciPy's", &sweep, &by_scipy, "<= 0.9");
    let of_file = bytes_read(ours(&large)) - bytes_read(example("graph", "--iterations 1"));
    row(
        "16 ranks: bytes read over the file's size",
        of_file / large.metadata().unwrap().len() as f64,
        "<= 2.1",
        "",
    );

    let jobs = [&large, &tenth].map(|path| ours(path).and("--workers 1"));
    let seconds = |job: &Job| {
        let started = Instant::now();
        job.stdout();
        started.elapsed().as_secs_f64()
    };
    let rounds = [(); 5].map(|()| jobs.each_ref().map(seconds));
    let [long, short] = [0, 1].map(|job| rounds.map(|round| round[job]));
    ratio("ten times the edges: the whole run's time", &long, &short, "<= 12");
    let [of_large, of_tenth] = jobs.map(|job| peak(job, |job| job));
    row("memory", of_large / of_tenth, "<= 11", &format!("{of_large:.0} / {of_tenth:.0} MB"));
}

#[bsf_algorithm(main = false, program)]
pub struct Scatter {
    n: usize,
}

impl Scatter {
    fn program(&self, team: &Team) -> Result<(), Error> {
        let list = team.list(self.n);
        // Both sizes come to 10⁷ messages.
        if self.n <= 1_000_000 { scatter::<10>(team, &list) } else { scatter::<1>(team, &list) }
    }
}

/// Each element sends a number to `EACH` random ones, in every turn.
fn scatter<const EACH: usize>(team: &Team, list: &bsf_core::List) -> Result<(), Error> {
    let random = |i, nth, len| ((support::noise(i, nth) + 1.0) / 2.0 * len as f64) as u32;
    let len = list.len();
    let targets = list.map(|i| std::array::from_fn::<_, EACH, _>(|nth| random(i, nth, len)));
    let mut main = team.main_loop();
    while main.next(())? {
        std::hint::black_box((list, &targets).send(list, |(i, targets), outbox| {
            targets.iter().for_each(|target| outbox.push(*target as usize, i as f64));
        }));
    }
    Ok(())
}
