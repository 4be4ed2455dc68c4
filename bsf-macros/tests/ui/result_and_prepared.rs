use bsf_core::bsf_algorithm;

macro_rules! with {
    ($name:ident: $($keys:tt)*) => {
        #[bsf_algorithm(main = false, element = f64, state = f64, partial = f64,
            len = |_| 1, load = |_, _| vec![0.0], init = |_| 0.0,
            fold = |a, b| a + b, compute = |_, _, s| s, stop = |_, _, _| true, $($keys)*
        )]
        struct $name;
    };
}

fn map_with_state<A>(_: &A, x: &f64, e: &f64) -> f64 {
    x + e
}

with!(NoToResult: result = u8, map = map_with_state, output = |_, _, _| ());
with!(NoOutput: result = u8, map = map_with_state, to_result = |_, _, _| 0);
with!(OutputForgetsThem: result = u8, map = map_with_state, to_result = |_, _, _| 0, output = |_, _| ());
with!(ForgetsLocal: result = u8, local = u8, map = |_, x, _, _| *x, to_result = |_, _, _| 0, output = |_, _, _| ());
with!(NoResultType: map = map_with_state, to_result = |_, _, _| 0);

with!(NoPrepare: prepared = String, map = |_, _, e| *e);
with!(MapTakesTheState: prepared = String, prepare = |_, x| x.to_string(), map = map_with_state);
with!(NoPreparedType: prepare = |_, x| *x, map = map_with_state);

fn main() {}
