use bsf_core::bsf_algorithm;

struct Opaque;

#[bsf_algorithm(main = false, element = f64, state = f64, partial = Opaque,
    len = |_| 1, load = |_, _| vec![0.0], init = |_| 0.0,
    map = |_, _, _| Opaque, fold = |a, _| a, compute = |_, x, _| *x, stop = |_, _, _| true,
)]
struct StaysHome;

#[derive(serde::Serialize, serde::Deserialize)]
struct Quiet;

#[bsf_algorithm(element = f64, state = Quiet, partial = f64,
    len = |_| 1, load = |_, _| vec![0.0], init = |_| Quiet,
    map = |_, _, e| *e, fold = |a, _| a, compute = |_, _, _| Quiet, stop = |_, _, _| true,
)]
struct Unprintable;

#[bsf_algorithm(main = false, element = (), state = (), partial = [f64; 2], elementwise,
    len = |_| 1, load = |_, _| vec![()], init = |_| (),
    map = |_, _, _| [0.0; 2], fold = |a, _| a, compute = |_, _, _| (), stop = |_, _, _| true,
)]
struct SlicesOfNoVec;
