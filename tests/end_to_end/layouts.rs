//! The same answer on any number of workers and threads, on either back end.

use crate::process::{BACKENDS, Backend, example, fixture};
use std::collections::{BTreeMap, BTreeSet};

/// What `--reproducible` gave in the first release, and so must always give.
const RELEASED_BITS: [(&str, &str); 4] = [
    ("plain", "1.6847073826938868"),
    ("commutative", "1.6847073808312416"),
    ("fused", "1.1780263930559158"),
    ("filtered", "1.708660900592804"),
];

pub fn affine(n: u64) -> String {
    let step =
        |x: u64| (0..n).fold(x, |y, i| y.wrapping_mul((2 * i + 3) ^ (x << 1)).wrapping_add(i ^ x));
    step(step(step(1))).to_string()
}

fn words() -> String {
    let step =
        |text: String| (0..40_usize).map(|i| i.to_string().repeat((text.len() + i) % 4)).collect();
    format!("{:?}", step(step(step(String::new()))))
}

/// `collect` keeps list order, so its sum is that of a plain loop.
fn summed_in_order() -> String {
    let term = |i: usize| support::noise(i, 0) * 10_f64.powi((i % 13) as i32 - 6);
    let step = |x: f64| 1.0 + (0..5003).map(|i| x * term(i)).sum::<f64>().abs().fract();
    format!("{:?}", [step(step(step(0.5))), 3.0])
}

#[test]
fn every_layout_matches_a_sequential_loop_or_gives_the_same_bits() {
    let mut runs =
        Vec::from(["", "avx2", "portable"].map(|set| fixture("every-layout").env("BSF_SIMD", set)));
    if cfg!(feature = "mpi") {
        runs.push(fixture("host").on_ranks(14));
    }
    let outputs: Vec<String> = runs.into_iter().map(|run| run.exits(0).stdout).collect();
    assert_eq!(outputs[0].lines().count(), 13 * 3 * 15);
    assert!(
        outputs.iter().all(|output| *output == outputs[0]),
        "a back end or instruction set changes the bits"
    );

    assert_every_layout_is_right(&outputs[0]);
}

pub fn assert_every_layout_is_right(output: &str) {
    let mut results = BTreeMap::<&str, BTreeSet<&str>>::new();
    for (name, result) in output.lines().filter_map(|line| line.split_once(' ')) {
        results.entry(name).or_default().insert(result);
    }
    let sequential = [
        ("affine-1", affine(1)),
        ("affine-5", affine(5)),
        ("affine-1000", affine(1000)),
        ("words", words()),
        ("collected", summed_in_order()),
    ];
    let released = RELEASED_BITS.map(|(name, sum)| (name, format!("[{sum}, 3.0]")));
    for (name, expected) in sequential.into_iter().chain(released) {
        assert_eq!(results[name], BTreeSet::from([expected.as_str()]), "{name}");
    }
    assert!(
        results["free"].len() > 5,
        "these sums must depend on their order, or the rest proves nothing"
    );
}

pub fn assert_every_route_is_right(output: &str) {
    let expected = fixture("expected-routes").exits(0).stdout;
    assert_eq!(output.lines().count(), 3 * 14);
    assert_eq!(BTreeSet::from_iter(output.lines()), BTreeSet::from_iter(expected.lines()));
}

#[test]
fn long_messages_of_changing_sizes_arrive_whole() {
    assert_every_route_is_right(&fixture("every-route").exits(0).stdout);
}

#[test]
fn the_command_line_matches_a_sequential_loop() {
    let run = |n: u64| fixture(&format!("affine --max-iters 3 --n {n}"));
    for &backend in BACKENDS {
        assert_eq!(
            run(3).on(backend, 5).exits(3).says("2 of them without a share").stdout.trim(),
            affine(3)
        );
    }
    if BACKENDS.contains(&Backend::Mpi) {
        assert_eq!(run(100).on_ranks(1).exits(3).stdout.trim(), affine(100));
    }
}

#[test]
fn the_examples_are_reproducible() {
    for args in ["gravity --n 20000 --until 0.01", "jacobi --n 150 --out /dev/stdout"] {
        let run = || example(args).args("--reproducible");
        let expected = run().args("--workers 1").env("BSF_SIMD", "portable").exits(0).stdout;
        for &backend in BACKENDS {
            assert_eq!(
                run().args("--threads 2 --master-works").on(backend, 4).exits(0).stdout,
                expected
            );
        }
    }
}

#[test]
#[cfg(feature = "mpi")]
fn long_messages_travel_in_chunks() {
    for (name, expected) in [("affine", affine(1000)), ("words", words())] {
        let run = fixture(name).args("--max-iters 3 --reproducible").env("BSF_CHUNK_BYTES", "7");
        assert_eq!(run.on_ranks(5).exits(3).stdout.trim(), expected);
    }
    for words in [0, 511, 512, 513, 5000] {
        let large =
            fixture(&format!("large --n {words} --elements 4")).env("BSF_CHUNK_BYTES", "4096");
        large.on_ranks(5).exits(0).prints(&format!("{words} words, 0 wrong"));
    }
}

#[test]
#[cfg(feature = "mpi")]
#[ignore = "needs 12 GB of memory"]
fn a_state_and_a_partial_of_two_and_a_half_gibibytes_make_the_round_trip() {
    fixture("large --n 335544320 --elements 1")
        .on_ranks(2)
        .exits(0)
        .prints("335544320 words, 0 wrong");
}
