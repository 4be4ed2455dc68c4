//! Every way through the kernel, beside the loop that a user would have written around the same
//! hooks. Each has a `map` of a few operations, and one with a loop inside.

use bsf_core::{Algorithm, Run, bsf_algorithm, fold};
use std::hint::black_box;
use std::time::Instant;
use support::noise;

const LEN: usize = 20_000;
const STATE: usize = 256;

/// A name, and how to time so many iterations by bsf and by a loop.
type Way = (&'static str, fn(u64) -> f64, fn(u64) -> f64);

pub fn all() {
    for (kind, ways) in [("a plain map", plain::WAYS), ("a map with a loop", looping::WAYS)] {
        for way in ways {
            let [ours, by_loop] = raced(way);
            crate::ratio(
                &format!("{kind}, {}: over the loop's", way.0),
                &ours,
                &by_loop,
                "<= 1.05",
            );
        }
    }
}

fn first_state() -> Vec<f64> {
    (0..STATE).map(|at| noise(at, 9)).collect()
}

fn by_bsf<A: Algorithm>(algorithm: A, iterations: u64) -> f64 {
    let started = Instant::now();
    Run::new().workers(1).iterations(iterations).on_threads(algorithm).unwrap();
    started.elapsed().as_secs_f64()
}

fn by_loop<E, R>(
    element: fn(usize) -> E,
    iterations: u64,
    mut iteration: impl FnMut(&[f64], &[E]) -> R,
) -> f64 {
    let started = Instant::now();
    let (x, elements) = (first_state(), Vec::from_iter((0..LEN).map(element)));
    (0..iterations).for_each(|_| _ = black_box(iteration(black_box(&x), black_box(&elements))));
    drop(elements);
    started.elapsed().as_secs_f64()
}

macro_rules! way {
    ($name:ident: $($keys:tt)*) => {
        #[bsf_algorithm(
            main = false, state = Vec<f64>,
            len = |_| LEN, init = |_| first_state(), stop = |_, _, _| false, output = |_, _| (),
            compute = |_, x, total| { black_box(total); x.clone() },
            $($keys)*
        )]
        struct $name;
    };
}

macro_rules! listed {
    ($name:ident: $($keys:tt)*) => {
        way!($name: element = Element, load = |_, share| share.map(element).collect(), $($keys)*);
    };
}

/// For a module that has `Element`, `element`, `term` and `of_index`.
macro_rules! ways {
    () => {
        fn kept(x: &[f64], element: &Element) -> Option<f64> {
            Some(term(x, element)).filter(|term| *term > -0.9)
        }

        fn smoothed(x: &[f64], element: &Element, local: &mut f64) -> f64 {
            *local = 0.5 * *local + term(x, element);
            *local
        }

        fn moments(x: &[f64], element: &Element) -> Vec<f64> {
            let term = term(x, element);
            x[..8].iter().map(|x| x * term).collect()
        }

        fn add_moments(x: &[f64], elements: &[Element], total: &mut [f64]) {
            for element in elements {
                let term = term(x, element);
                total.iter_mut().zip(x).for_each(|(sum, x)| *sum += x * term);
            }
        }

        fn doubled(x: &[f64]) -> Vec<f64> {
            x.iter().map(|x| 2.0 * x).collect()
        }

        listed!(Folded: partial = f64, map = |_, x, element| term(x, element), fold = fold::sum);
        listed!(Collected: partial = f64, map = |_, x, element| term(x, element), collect);
        listed!(Sifted: partial = f64, filter_map = |_, x, element| kept(x, element), collect);
        listed!(Filtered: partial = f64, filter_map = |_, x, element| kept(x, element), fold = fold::sum);
        listed!(Local: partial = f64, local = f64, map = |_, x, element, local| smoothed(x, element, local), fold = fold::sum);
        listed!(Accumulated: partial = Vec<f64>, map = |_, x, element| moments(x, element), fold = fold::sum,
            accumulate = |_, x, elements, total| add_moments(x, elements, total));
        listed!(Vectors: partial = Vec<f64>, map = |_, x, element| moments(x, element), fold = fold::sum);
        listed!(Prepared: partial = f64, prepared = Vec<f64>, prepare = |_, x| doubled(x),
            map = |_, x, element| term(x, element), fold = fold::sum);
        way!(Indices: indices, partial = f64, map = |_, x, index| of_index(x, *index), fold = fold::sum);
        way!(Published: element = usize, load = |_, share| share.collect(), partial = f64, local = f64, published = f64, fold = fold::sum,
            neighbors = |_, index| neighbors_of(*index).collect(),
            publish = |_, x, _, local, value| *value = *local + x[0],
            map = |_, _, _, values, local| averaged(values.iter(), local));

        fn neighbors_of(index: usize) -> impl Iterator<Item = usize> {
            (1..=NEIGHBORS).map(move |step| (index + step * step) % LEN)
        }

        fn published_by_loop(iterations: u64) -> f64 {
            let (mut locals, mut values) = (vec![0.0; LEN], vec![0.0; LEN]);
            let mut graph = None;
            by_loop(|_| (), iterations, |x, _| {
                let (starts, columns) = black_box(graph.get_or_insert_with(|| {
                    let columns = (0..LEN).flat_map(neighbors_of).map(|column| column as u32);
                    (Vec::from_iter((0..=LEN).map(|row| row * NEIGHBORS)), Vec::from_iter(columns))
                }));
                values.iter_mut().zip(&locals).for_each(|(value, local)| *value = *local + x[0]);
                let row = |(ends, local): (&[usize], &mut f64)| {
                    averaged(columns[ends[0]..ends[1]].iter().map(|column| &values[*column as usize]), local)
                };
                starts.windows(2).zip(&mut locals).map(row).sum::<f64>()
            })
        }

        pub const WAYS: [Way; 10] = [
            ("fold", |n| by_bsf(Folded, n), |n| by_loop(element, n, |x, all| all.iter().map(|one| term(x, one)).sum::<f64>())),
            ("collect", |n| by_bsf(Collected, n), |n| by_loop(element, n, |x, all| Vec::from_iter(all.iter().map(|one| term(x, one))))),
            ("filter_map, collect", |n| by_bsf(Sifted, n), |n| by_loop(element, n, |x, all| Vec::from_iter(all.iter().filter_map(|one| kept(x, one))))),
            ("filter_map", |n| by_bsf(Filtered, n), |n| by_loop(element, n, |x, all| all.iter().filter_map(|one| kept(x, one)).sum::<f64>())),
            ("local", |n| by_bsf(Local, n), |n| {
                let mut locals = vec![0.0; LEN];
                by_loop(element, n, |x, all| all.iter().zip(&mut locals).map(|(one, local)| smoothed(x, one, local)).sum::<f64>())
            }),
            ("accumulate", |n| by_bsf(Accumulated, n), |n| by_loop(element, n, |x, all| {
                let mut total = moments(x, &all[0]);
                add_moments(x, &all[1..], &mut total);
                total
            })),
            ("a Vec partial", |n| by_bsf(Vectors, n), |n| by_loop(element, n, |x, all| all.iter().map(|one| moments(x, one)).reduce(fold::sum))),
            ("prepared", |n| by_bsf(Prepared, n), |n| by_loop(element, n, |x, all| {
                let x = doubled(x);
                all.iter().map(|one| term(&x, one)).sum::<f64>()
            })),
            ("indices", |n| by_bsf(Indices, n), |n| by_loop(|_| (), n, |x, all| (0..all.len()).map(|index| of_index(x, index)).sum::<f64>())),
            ("published", |n| by_bsf(Published, n), published_by_loop),
        ];
    };
}

fn averaged<'a>(values: impl Iterator<Item = &'a f64>, local: &mut f64) -> f64 {
    *local = 0.05 * values.sum::<f64>();
    *local
}

mod plain {
    use super::*;

    type Element = [f64; 2];
    const NEIGHBORS: usize = 1;

    fn element(index: usize) -> Element {
        [noise(index, 0), noise(index, 1)]
    }

    fn term(x: &[f64], [a, b]: &Element) -> f64 {
        (a * x[0] + b) * (b * x[1] - a)
    }

    fn of_index(x: &[f64], index: usize) -> f64 {
        term(x, &[index as f64, 0.5])
    }

    ways!();
}

mod looping {
    use super::*;

    /// A sparse row.
    type Element = Vec<(u32, f64)>;
    const NEIGHBORS: usize = 12;

    fn element(index: usize) -> Element {
        (0..12)
            .map(|entry| (((index + 17 * entry) % STATE) as u32, 0.3 * noise(index, entry)))
            .collect()
    }

    fn term(x: &[f64], row: &Element) -> f64 {
        row.iter().map(|(column, value)| value * x[*column as usize]).sum()
    }

    fn of_index(x: &[f64], index: usize) -> f64 {
        x[..x.len() / 20].iter().fold(0.0, |sum, x| sum * 0.5 + x * index as f64)
    }

    ways!();
}

/// The seconds of an iteration by bsf and by the loop, in each of many short rounds. What it
/// takes to start and to load is taken out, as the time of a run of one iteration.
fn raced((_, by_bsf, by_loop): Way) -> [Vec<f64>; 2] {
    let iterations = (0.03 / (by_loop(21) - by_loop(1)).max(1e-4) * 20.0) as u64 + 10;
    let each = |time: fn(u64) -> f64| (time(iterations + 1) - time(1)) / iterations as f64;
    let rounds = [(); 31].map(|()| [each(by_bsf), each(by_loop)]);
    [0, 1].map(|contender| rounds.iter().map(|round| round[contender]).collect())
}
