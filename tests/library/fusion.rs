//! A `map` closure whose `collect()` is folded in place gives what it would have given without.

use bsf_core::{Algorithm, Run, bsf_algorithm, fold};
#[cfg(feature = "rayon")]
use rayon::prelude::*;
use support::noise;

const LEN: usize = 100;

fn terms(element: usize) -> impl Iterator<Item = f64> {
    (0..37).map(move |at| noise(element, at).powi(9))
}

macro_rules! algorithm {
    ($name:ident, $($keys:tt)*) => {
        #[bsf_algorithm(
            main = false, element = usize, state = Vec<f64>, partial = Vec<f64>,
            len = |_| LEN, load = |_, share| share.collect(), init = |_| Vec::new(),
            compute = |_, _, total| total, stop = |_, _, _| true, $($keys)*
        )]
        struct $name;
    };
}

fn assert_folds_by<A: Algorithm<State = Vec<f64>>>(
    algorithm: A,
    fold: fn(Vec<f64>, Vec<f64>) -> Vec<f64>,
) {
    let total = Run::new().workers(1).on_threads(algorithm).unwrap().state;
    assert_eq!(Some(total), (0..LEN).map(|element| terms(element).collect()).reduce(fold));
}

#[test]
fn each_ready_made_fold_keeps_the_bits_of_a_loop() {
    algorithm!(Sum, map = |_, _, i| terms(*i).collect(), fold = fold::sum);
    algorithm!(Min, map = |_, _, i| { terms(*i).collect::<Vec<_>>() }, fold = fold::min);
    algorithm!(Max, local = u8, map = |_, _, i, _| terms(*i).collect(), fold = fold::max);
    assert_folds_by(Sum, fold::sum);
    assert_folds_by(Min, fold::min);
    assert_folds_by(Max, fold::max);
}

#[test]
fn a_fold_that_only_has_the_name_of_one_is_called() {
    mod fold {
        pub fn sum(mut left: Vec<f64>, mut right: Vec<f64>) -> Vec<f64> {
            left.append(&mut right);
            left
        }
    }
    algorithm!(Own, map = |_, _, i| terms(*i).collect(), fold = fold::sum);
    assert_folds_by(Own, fold::sum);
}

#[test]
fn what_cannot_be_folded_in_place_is_collected() {
    algorithm!(
        Filtered,
        map = |_, _, i| terms(*i).filter(|term| term.is_finite()).collect(),
        fold = fold::sum
    );
    #[cfg(feature = "rayon")]
    algorithm!(
        Parallel,
        map = |_, _, i| terms(*i).collect::<Vec<_>>().into_par_iter().collect(),
        fold = fold::sum
    );
    algorithm!(
        Early,
        map = |_, _, i| {
            if i % 3 == 1 {
                return terms(*i).collect();
            }
            terms(*i).collect()
        },
        fold = fold::sum
    );
    assert_folds_by(Filtered, fold::sum);
    #[cfg(feature = "rayon")]
    assert_folds_by(Parallel, fold::sum);
    assert_folds_by(Early, fold::sum);
}

#[test]
fn unequal_lengths_are_still_the_folds_error() {
    algorithm!(Ragged, map = |_, _, i| terms(*i).skip(i / 50).collect(), fold = fold::sum);
    let error = Run::new().workers(1).on_threads(Ragged).err().unwrap().to_string();
    assert!(error.contains("`fold`") && error.contains("unequal lengths, 37 and 36"), "{error}");
}
