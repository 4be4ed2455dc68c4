use bsf_core::bsf_algorithm;

#[bsf_algorithm(main = false, element = f64, state = f64, partial = f64,
    len = |_| 1, load = |_, _| vec![0.0], init = |_| 0.0,
    fold = |a, b| a + b, compute = |_, _, s| s, stop = |_, _, _| true,
)]
struct ByValue;

impl ByValue {
    fn map(&self, _: f64, _: f64) -> f64 {
        todo!()
    }
}

#[bsf_algorithm(main = false, element = f64, state = f64, partial = f64, map = Self::scale,
    len = |_| 1, load = |_, _| vec![0.0], init = |_| 0.0,
    fold = |a, b| a + b, compute = |_, _, s| s, stop = |_, _, _| true,
)]
struct WrongElement;

impl WrongElement {
    fn scale(&self, _: &f64, _: &String) -> f64 {
        todo!()
    }
}

#[bsf_algorithm(main = false, element = f64, state = f64, partial = f64,
    len = |_| 1, load = |_, _| vec![0.0], init = |_| 0.0,
    fold = |a, b| a + b, compute = |_, _, s| s, stop = |_, _, _| true,
)]
struct WrongPartial;

impl WrongPartial {
    fn map(&self, _: &f64, _: &f64) -> u8 {
        todo!()
    }
}

#[bsf_algorithm(main = false, element = f64, state = f64, partial = f64,
    len = |_| 1, load = |_, _| vec![0.0], init = |_| 0.0,
    map = |_, x, e| x + e, compute = |_, _, s| s, stop = |_, _, _| true,
)]
struct FoldWithSelf;

impl FoldWithSelf {
    fn fold(&self, _: f64, _: f64) -> f64 {
        todo!()
    }
}

#[bsf_algorithm(main = false, element = f64, state = f64, partial = f64,
    load = |_, _| vec![0.0], init = |_| 0.0,
    map = |_, x, e| x + e, fold = |a, b| a + b, compute = |_, _, s| s, stop = |_, _, _| true,
)]
struct WrongReturn;

impl WrongReturn {
    fn len(&self) -> u32 {
        todo!()
    }
}

#[bsf_algorithm(main = false, element = f64, state = f64, partial = f64,
    len = |_| 1, init = |_| 0.0,
    map = |_, x, e| x + e, fold = |a, b| a + b, compute = |_, _, s| s, stop = |_, _, _| true,
)]
struct TooFew;

impl TooFew {
    fn load(&self) -> Vec<f64> {
        todo!()
    }
}

#[bsf_algorithm(main = false, element = f64, state = f64, partial = f64, stop = |_, x, y, z| z.abs() < x - y,
    len = |_| 1, load = |_, _| vec![0.0], init = |_| 0.0,
    map = |_, x, e| x + e, fold = |a, b| a + b, compute = |_, _, s| s,
)]
struct LongClosure;

fn main() {}
