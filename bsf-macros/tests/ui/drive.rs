use bsf_core::bsf_algorithm;

macro_rules! with {
    ($name:ident: $($keys:tt)*) => {
        #[bsf_algorithm(main = false, element = f64, state = f64, partial = f64,
            len = |_| 1, load = |_, _| vec![0.0], init = |_| 0.0,
            map = |_, x, e| x + e, fold = |a, b| a + b, $($keys)*
        )]
        struct $name;
    };
}

with!(StillComputes: drive = |_, _, x| x, compute = |_, _, s| s, stop = |_, _, _| true);
with!(WithJob: drive = |_, _, x| x, job(when = |_, _| true, partial = f64));
with!(WithReplicas: drive = |_, _, x| x, replicated);
with!(WithLocal: drive = |_, _, x| x, local = u8);
with!(NoMethod: drive);
with!(ReturnsNothing: drive = |_, _, _| ());
with!(BorrowsTheState: drive);

impl BorrowsTheState {
    fn drive(&self, _: &bsf_core::Farm<'_, Self>, x: &f64) -> f64 {
        *x
    }
}

fn main() {}
