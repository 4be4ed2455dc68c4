//! The types of other numerical crates travel and fold, as the manual says.

use bsf_core::{Run, bsf_algorithm, fold};
use nalgebra::{DMatrix, DVector, Matrix2, Vector3};
use ndarray::{Array1, Array2};
use num_complex::Complex;

/// Sums `$of(i)` for i below 10, which must give `$of(45)`. `$raw` is its size if it is `Pod`.
macro_rules! sums {
    ($test:ident: $ty:ty, $raw:expr, $of:expr) => {
        #[test]
        fn $test() {
            const OF: fn(f64) -> $ty = $of;
            #[bsf_algorithm(
                        main = false,
                        element = u8, state = $ty, partial = $ty,
                        len = |_| 10,
                        load = |_, share| (0..).skip(share.start).take(share.len()).collect(),
                        init = |_| OF(0.0),
                        map = |_, zero, i| fold::add(zero.to_owned(), OF(f64::from(*i))),
                        fold = fold::add,
                        compute = |_, _, sum| sum,
                        stop = |_, _, _| true,
                    )]
            struct Sum;

            assert_eq!(Run::new().workers(4).on_threads(Sum).unwrap().state, OF(45.0));
            assert_eq!(Sum::COST.formula("reply_bytes").map(|bytes| bytes.value(&[])), $raw);
        }
    };
}

sums!(complex: Complex<f64>, Some(16.0), |x: f64| Complex::new(x, -x));
sums!(fixed_vector: Vector3<f64>, Some(24.0), |x| Vector3::new(x, 2.0 * x, 0.0));
sums!(fixed_matrix: Matrix2<f64>, Some(32.0), Matrix2::from_diagonal_element);
sums!(dynamic_vector: DVector<f64>, None, |x| DVector::from_element(5, x));
sums!(dynamic_matrix: DMatrix<f64>, None, |x| DMatrix::from_diagonal_element(2, 3, x));
sums!(array: Array1<f64>, None, |x| Array1::from_elem(5, x));
sums!(table: Array2<f64>, None, |x| Array2::from_elem((2, 3), x));
