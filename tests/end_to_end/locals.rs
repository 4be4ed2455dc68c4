//! Values that stay with their elements, from one iteration to the next.

use crate::process::{BACKENDS, Folder, fixture, number, sample};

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

#[test]
fn a_checkpoint_holds_them_for_any_workers_and_either_back_end() {
    // Long enough for several chunks a share.
    for name in ["chain", "chain-replicas"] {
        let folder = Folder::new();
        let run = fixture(name)
            .args("--n 200003 --steps 9 --checkpoint-every 0s")
            .file("--checkpoint", folder.path("saved"));
        run.clone().args("--max-iters 2 --workers 3").exits(3);
        let resuming = run.file("--resume", folder.path("saved"));
        for (&backend, (workers, flags)) in BACKENDS.iter().cycle().zip([
            (1, "--max-iters 3"),
            (5, "--max-iters 5 --threads 2"),
            (2, "--max-iters 6 --master-works --threads 3"),
            (2, "--max-iters 8 --master-works"),
        ]) {
            resuming.clone().args(flags).on(backend, workers).exits(3);
        }
        assert_eq!(resuming.args("--workers 7").exits(0).stdout, chain(200_003, 9));
    }
}

#[test]
fn the_sample_of_format_2_still_opens() {
    let run = fixture("chain --n 30").file("--resume", sample("format-2-locals.checkpoint"));
    assert_eq!(run.exits(0).says("after 4 iterations").stdout, chain(30, 4));
    let other = fixture("affine").file("--resume", sample("format-2-locals.checkpoint"));
    other.exits(1).says("and local `Chain`");
}
