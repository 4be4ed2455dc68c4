//! Values that stay with their elements, from one iteration to the next.

use crate::process::{BACKENDS, fixture, number};

/// What the fixture's chains must print, by a sequential loop.
fn chain(n: u64, steps: u64) -> String {
    let (mut mixed, mut digest) = (Vec::from_iter(0..n), 1_u64);
    for _ in 0..steps {
        (0..)
            .zip(&mut mixed)
            .for_each(|(i, mixed)| *mixed = (*mixed ^ digest).wrapping_mul(2 * i + 3));
        digest = digest.wrapping_mul(31).wrapping_add(mixed.iter().map(|mixed| mixed >> 32).sum());
    }
    format!("{:?}\n", [steps, digest])
}

#[test]
fn each_element_is_mapped_once_an_iteration_with_its_own_value() {
    let over_mpi = cfg!(feature = "mpi").then(|| fixture("host-chains").on_ranks(14));
    for run in [fixture("every-chain")].into_iter().chain(over_mpi) {
        assert_eq!(run.exits(0).stdout, chain(1000, 4).repeat(13 * 3 * 6));
    }
}

#[test]
fn checking_measuring_and_sweeping_never_map_a_value_out_of_turn() {
    for name in ["chain-fused", "chain-replicas"] {
        fixture(name).arg("check").exits(0).prints("ok      local values survive the wire");
        let report = fixture(name).args("cost --measure --measure-time 200ms").json();
        assert_eq!(number(&report, "/memory/bytes"), 1000.0 * 24.0);
        for (&backend, steps) in BACKENDS.iter().zip([4, 1_000_000]) {
            let sweep = fixture(name).args(&format!(
                "sweep --steps {steps} --at 2 --measure-time 100ms --machine ethernet-10g"
            ));
            let report = if backend == BACKENDS[0] { sweep } else { sweep.on_ranks(3) }.json();
            assert!(number(&report, "/measured/curve/0/seconds") > 0.0);
        }
    }
    fixture("chain-forgetful check").exits(1).prints("accumulate leaves the local values");
}
