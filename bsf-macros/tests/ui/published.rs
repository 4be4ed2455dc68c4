use bsf_core::bsf_algorithm;

macro_rules! with {
    ($name:ident: $($keys:tt)*) => {
        #[bsf_algorithm(main = false, element = f64, state = f64, partial = f64,
            len = |_| 1, load = |_, _| vec![0.0], init = |_| 0.0, fold = |a, b| a + b, $($keys)*
        )]
        struct $name;
    };
}

macro_rules! publishing {
    ($name:ident: $($keys:tt)*) => {
        with!($name: compute = |_, _, s| s, stop = |_, _, _| true, neighbors = |_, _| vec![], $($keys)*);
    };
}

#[derive(serde::Serialize, serde::Deserialize)]
struct NoDefault;
#[derive(Default)]
struct NoWire;

publishing!(NoLocal: published = f64, publish = |_, _, _, _, _| (), map = |_, x, _, _, _| *x);
publishing!(NoType: local = u8, map = |_, x, _, _| *x);
publishing!(NoPublish: local = u8, published = f64, map = |_, x, _, _, _| *x);
publishing!(MapForgetsThem: local = u8, published = f64, publish = |_, _, _, _, _| (), map = |_, x, _, _| *x);
publishing!(NoBuffer: local = u8, published = NoDefault, publish = |_, _, _, _, _| (), map = |_, x, _, _, _| *x);
publishing!(CannotCross: local = u8, published = NoWire, publish = |_, _, _, _, _| (), map = |_, x, _, _, _| *x);
publishing!(Accumulates: local = u8, published = f64, accumulate = |_, _, _, _, _| ());
publishing!(JobAccumulates: local = u8, published = f64, job(when = |_, _| true, partial = u8, accumulate));
with!(Driven: local = u8, published = f64, drive = |_, _, x| x);
with!(HaloWithout: cost(halo_bytes = 8));

fn main() {}
