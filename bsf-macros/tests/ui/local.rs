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

#[derive(Clone, serde::Serialize, serde::Deserialize)]
struct NoDefault;
#[derive(Default, serde::Serialize, serde::Deserialize)]
struct NoClone;
#[derive(Clone, Default)]
struct NoWire;

with!(MapForgetsIt: local = u8, map = |_, x, e| x + e);
with!(AccumulateForgetsIt: local = u8, map = |_, x, e, _| x + e, accumulate = |_, _, _, _| ());
with!(NoStart: local = NoDefault, map = |_, x, e, _| x + e);
with!(NoCopies: local = NoClone, map = |_, x, e, _| x + e);
with!(CannotBeSaved: local = NoWire, map = |_, x, e, _| x + e);
with!(NoType: init_local = |_, _| 0, map = |_, x, e| x + e);

fn main() {}
