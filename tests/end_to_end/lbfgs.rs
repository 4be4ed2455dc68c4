//! An unmodified optimiser that owns the loop.

use crate::checkpoints::{saving, under_way};
use crate::process::{BACKENDS, Folder, assert_close, example, signal};

fn numbers(text: &str) -> Vec<f64> {
    Vec::from_iter(text.split([' ', ',', '\n']).filter_map(|word| word.parse().ok()))
}

#[test]
fn it_reaches_the_optimum_of_gradient_descent() {
    let expected = numbers(&example("logistic --eps 1e-20").exits(0).stdout);
    assert_eq!(expected.len(), 7);
    for &backend in BACKENDS {
        assert_close(&numbers(&example("lbfgs").on(backend, 3).exits(0).stdout), &expected, 2e-6);
        example("lbfgs --max-iters 5")
            .on(backend, 3)
            .exits(3)
            .says("after 5 iterations")
            .prints("intercept");
    }
}

#[test]
fn a_signal_leaves_a_checkpoint_that_resumes() {
    let run = example("lbfgs --n 60000");
    let expected = numbers(&run.clone().exits(0).stdout);
    for &backend in BACKENDS {
        let folder = Folder::new();
        let path = folder.path("checkpoint");
        let running = under_way(saving(run.clone(), &path).on(backend, 3), &path);
        signal("USR1", running.id());
        assert_eq!(running.exits(75).stdout, "");
        assert_close(&numbers(&saving(run.clone(), &path).exits(0).stdout), &expected, 2e-6);
    }
}
