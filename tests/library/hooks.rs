//! The ways to write a hook, among names that could capture generated code.

use bsf_core::{Balance, Run, StopReason};

#[allow(dead_code)]
mod hostile {
    use bsf_core as renamed;
    use std::sync::Mutex;

    struct Option;
    struct Result;
    struct Some;
    struct None;
    struct Ok;
    struct Err;
    struct Probe;
    struct Wire;

    /// Every hook is a method, and `Vec`s and arrays are borrowed as slices.
    #[renamed::bsf_algorithm(
        crate = renamed, main = false, element = [u32; 2], state = Vec<u32>, broadcast = Box<str>, partial = u32,
        setup, weight, accumulate, observe, output, commutative, cost(len = n),
    )]
    pub struct Methods {
        pub n: u32,
        #[cfg(false)]
        pub ghost: NoSuchType,
        #[bsf(skip)]
        pub log: std::sync::Arc<Mutex<Vec<String>>>,
    }

    impl Methods {
        fn setup(&mut self) {
            self.n *= 2;
        }
        fn len(&self) -> std::result::Result<usize, std::num::TryFromIntError> {
            self.n.try_into()
        }
        fn weight(&self, index: usize) -> f64 {
            if index == 0 { 1000.0 } else { 1.0 }
        }
        fn load(&self, share: std::ops::Range<usize>) -> Vec<[u32; 2]> {
            self.log.lock().unwrap().push(format!("load {share:?}"));
            (0..self.n).skip(share.start).take(share.len()).map(|i| [i, 1]).collect()
        }
        fn init(&self) -> Vec<u32> {
            Vec::new()
        }
        fn to_broadcast(&self, sums: &[u32]) -> Box<str> {
            sums.len().to_string().into()
        }
        fn map(&self, step: &str, pair: &[u32]) -> u32 {
            pair[0] + pair[1] * step.parse::<u32>().unwrap()
        }
        fn accumulate(&self, step: &str, run: &[[u32; 2]], sum: &mut u32) {
            *sum += run.iter().map(|pair| self.map(step, pair)).sum::<u32>();
        }
        fn fold(left: u32, right: u32) -> u32 {
            left + right
        }
        fn compute(&self, sums: &[u32], sum: u32) -> Vec<u32> {
            [sums, &[sum]].concat()
        }
        fn stop(&self, _: &[u32], next: &[u32]) -> bool {
            next.len() == 2
        }
        fn observe(&self, sums: &[u32], progress: &renamed::Progress) {
            self.log.lock().unwrap().push(format!("observe {} {sums:?}", progress.iteration()));
        }
        fn output(&self, sums: &[u32]) {
            self.log.lock().unwrap().push(format!("output {sums:?}"));
        }
    }
}

#[test]
fn every_hook_runs_in_its_turn_and_weights_cut_the_shares() {
    let log = std::sync::Arc::default();
    let outcome = Run::new()
        .workers(2)
        .on_threads(hostile::Methods { n: 5, log: std::sync::Arc::clone(&log) })
        .unwrap();
    assert_eq!(
        (outcome.state, outcome.iterations, outcome.stop_reason),
        (vec![45, 55], 2, StopReason::Converged)
    );
    let mut log = log.lock().unwrap();
    log[..2].sort();
    assert_eq!(
        *log,
        ["load 0..1", "load 1..10", "observe 1 [45]", "observe 2 [45, 55]", "output [45, 55]"]
    );
}

/// Keeps the multiples of the state, as lists of their digits.
#[bsf_core::bsf_algorithm(
    main = false, element = usize, state = (usize, Vec<Vec<u8>>), partial = Vec<u8>, collect,
    len = |this| this.n,
    load = |_, share| share.map(|i| i + 1).collect(),
    init = |this| (this.divisor, Vec::new()),
    filter_map = |_, (divisor, _), i| (i / divisor * divisor == *i).then(|| i.to_string().into_bytes()),
    compute = |_, (divisor, _), kept| (*divisor, kept),
    stop = |_, _, _| true,
)]
struct Multiples {
    n: usize,
    divisor: usize,
}

#[test]
fn collect_and_filter_map_combine() {
    let kept = |divisor| {
        Run::new()
            .workers(4)
            .on_threads(Multiples { n: 20, divisor })
            .map(|outcome| outcome.state.1)
    };
    assert_eq!(kept(9).unwrap(), [&b"9"[..], b"18"]);
    assert!(kept(21).unwrap().is_empty());
    let error = kept(0).unwrap_err().to_string();
    assert!(
        error.starts_with("hook `filter_map` panicked on rank") && error.contains("in iteration 1"),
        "{error}"
    );
}

/// Counts the elements that are mapped by another thread than loaded them.
#[bsf_core::bsf_algorithm(
    main = false, element = std::thread::ThreadId, state = usize, partial = usize,
    len = |_| 60,
    load = |this, share| {
        // Nobody gets past this unless all six pieces are being loaded at once.
        this.all_loading.as_ref().map(std::sync::Barrier::wait);
        vec![std::thread::current().id(); share.len()]
    },
    init = |_| 0,
    map = |_, _, loader| usize::from(*loader != std::thread::current().id()),
    fold = bsf_core::fold::sum,
    compute = |_, before, strays| before + strays,
    stop = |_, _, _| false,
)]
struct Strays {
    #[bsf(skip)]
    all_loading: Option<std::sync::Barrier>,
}

#[test]
fn each_thread_loads_its_own_piece_and_all_load_at_once() {
    let strays = Strays { all_loading: Some(std::sync::Barrier::new(6)) };
    let run = Run::new().workers(2).threads(3).balance(Balance::Off).max_iters(20);
    let outcome = run.on_threads(strays).unwrap();
    assert_eq!(outcome.state, 0);
}

/// Element i weighs i. Gives the first index of each share.
#[bsf_core::bsf_algorithm(
    main = false,
    element = Option<usize>, state = Vec<usize>, partial = usize, collect,
    len = |_| 200_000,
    weight = |this, i| {
        *this.calls.lock().unwrap().entry(std::thread::current().id()).or_default() += 1;
        f64::from(u32::try_from(i).unwrap())
    },
    load = |_, share| share.clone().map(|i| (i == share.start).then_some(i)).collect(),
    init = |_| Vec::new(),
    filter_map = |_, _, first| *first,
    compute = |_, _, firsts| firsts,
    stop = |_, _, _| true,
)]
struct Triangle {
    #[bsf(skip)]
    calls:
        std::sync::Arc<std::sync::Mutex<std::collections::HashMap<std::thread::ThreadId, usize>>>,
}

#[test]
fn a_long_list_is_weighed_by_all_ranks_together() {
    let calls = std::sync::Arc::default();
    let firsts = Run::new()
        .workers(4)
        .on_threads(Triangle { calls: std::sync::Arc::clone(&calls) })
        .unwrap()
        .state;
    assert_eq!(firsts.len(), 4);
    for (first, exact) in firsts.into_iter().zip([0, 100_000, 141_421, 173_205]) {
        assert!(first.abs_diff(exact) <= 2, "{first}");
    }
    let calls = calls.lock().unwrap();
    assert!(
        calls.values().sum::<usize>() == 200_000 && calls.values().all(|calls| *calls <= 80_000)
    );
}
