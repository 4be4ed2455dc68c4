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

#[test]
fn argmin_minimises_many_losses_over_one_column() {
    use argmin::core::{CostFunction, Error, Executor, State};
    use argmin::solver::brent::BrentOpt;
    use bsf_core::{Column, Zip};

    /// The squared distances from the points, and `.1` times that from 0.
    struct Loss<'a>(&'a Column<f64>, f64);

    impl CostFunction for Loss<'_> {
        type Param = f64;
        type Output = f64;

        fn cost(&self, x: &f64) -> Result<f64, Error> {
            Ok(self.0.map_fold(|point| (point - x).powi(2), fold::sum) + self.1 * x * x)
        }
    }

    let points =
        Run::new().workers(3).team().unwrap().list(10).map(|i| f64::from(u8::try_from(i).unwrap()));
    for ridge in [0.0, 5.0, 35.0] {
        let found = Executor::new(Loss(&points, ridge), BrentOpt::new(0.0, 9.0)).run().unwrap();
        assert!((found.state.get_best_param().unwrap() - 45.0 / (10.0 + ridge)).abs() < 1e-6);
    }
}
