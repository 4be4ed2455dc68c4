//! The compile-time cost annotation.

use bsf_core::{Machine, bsf_algorithm};

macro_rules! priced {
    ($name:ident: $($keys:tt)*) => {
        #[bsf_algorithm(
            main = false, element = (),
            len = |_| todo!(), load = |_, _| todo!(), init = |_| todo!(), map = |_, _, _| todo!(),
            compute = |_, _, _| todo!(), stop = |_, _, _| todo!(),
            $($keys)*
        )]
        struct $name {
            #[bsf(default = 1500)]
            n: usize,
        }
    };
}

priced!(Jacobi: state = Vec<f64>, partial = Vec<f64>, fold = bsf_core::fold::sum,
    cost(len = n, map = n * n, fold = n, compute = 4 * n, send_bytes = 8 * n, reply_bytes = 8 * n),
    scales_to(workers = 100, n = 10_000, machine = Machine::TORNADO_SUSU),
    scales_to(workers = 50),
    scales_to(workers = 1000, n = 4_000_000_000, machine = Machine::INFINIBAND_100G));
priced!(Functions: state = [f32; 5], partial = String, fold = |a, _| a,
    cost(len = max(n, 2) - min(-n, 1), map = pow(n, 1.5) * log2(n) / (sqrt(n) + 1)));
priced!(MapOnly: state = f64, partial = u16, collect, cost(len = n, map = n * n));

#[test]
fn k_bsf_is_a_constant() {
    const K_BSF: Option<f64> = Jacobi::COST.k_bsf(&Machine::TORNADO_SUSU, &[("n", 1500.0)]);
    let (t_a, b) = (1500.0 * 1.1e-9, 7.2e-5 / 2_f64.ln());
    let (k, work) = (K_BSF.unwrap(), 1500.0 * 1500.0 * 3.4e-9 + 1500.0 * t_a);
    assert!((t_a * k * k + b * k - work).abs() < 1e-15);
    assert_eq!(Jacobi::COST.k_bsf(&Machine::TORNADO_SUSU, &[]), None);
    assert_eq!(Jacobi::COST.growth(), Some("O(√n)"));
}

#[test]
fn formulas_keep_their_text_and_follow_arithmetic() {
    let [len, map] = ["len", "map"].map(|key| Functions::COST.formula(key).unwrap());
    assert_eq!(map.text(), "pow(n, 1.5) * log2(n) / (sqrt(n) + 1)");
    assert_eq!(len.value(&[("n", 16.0)]), 32.0);
    assert!((map.value(&[("n", 16.0)]) - 64.0 * 4.0 / 5.0).abs() < 1e-12);
}

#[test]
fn pod_sizes_are_implied_and_the_rest_are_holes() {
    assert_eq!(Functions::COST.formula("send_bytes").unwrap().value(&[]), 20.0);
    assert_eq!(Functions::COST.holes().collect::<Vec<_>>(), ["fold", "compute", "reply_bytes"]);
    assert_eq!(Functions::COST.growth(), None);
    assert_eq!(MapOnly::COST.formula("reply_bytes").unwrap().value(&[("n", 7.0)]), 14.0);
    assert_eq!(MapOnly::COST.holes().collect::<Vec<_>>(), ["compute"]);
}
