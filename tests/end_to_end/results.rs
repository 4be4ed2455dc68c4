//! A result for each element, streamed to `output`.

use crate::process::{BACKENDS, Folder, fixture};

fn labels(count: usize, step: u32) -> String {
    (0..count).map(|i| format!("{i}:{}:{step}\n", 10 * step)).collect()
}

#[test]
fn they_arrive_in_list_order_from_the_final_state() {
    let folder = Folder::new();
    for &backend in BACKENDS {
        for (n, workers, flags, step, code) in [
            (200_000, 2, "--threads 3", 2, 0),
            (1000, 5, "--master-works --schedule tree", 2, 0),
            (3, 6, "--max-iters 1", 1, 3),
            (50, 1, "--max-iters 0", 0, 3),
        ] {
            let run =
                fixture(&format!("labels --n {n} {flags}")).file("--out", folder.path("labels"));
            run.on(backend, workers).exits(code);
            assert!(folder.read("labels") == labels(n, step), "{n} on {workers}, {flags}");
        }
    }
    fixture("labels check --n 99 --out unused").exits(0).prints("ok      results survive the wire");
}

#[test]
fn an_output_that_stops_early_ends_the_run_cleanly() {
    let folder = Folder::new();
    for &backend in BACKENDS {
        for take in [0, 1, 500, 999] {
            let run = fixture(&format!("labels --n 1000 --take {take}"))
                .file("--out", folder.path("labels"));
            run.on(backend, 4).exits(0);
            assert_eq!(folder.read("labels"), labels(take, 2));
        }
    }
}

#[test]
fn a_worker_that_fails_leaves_the_earlier_file_in_place() {
    let folder = Folder::new();
    let out = folder.write("labels", "earlier");
    for &backend in BACKENDS {
        for (element, rank) in [(10, 1), (999, 4)] {
            let run = fixture(&format!("labels --n 1000 --panic-at {element}")).file("--out", &out);
            run.on(backend, 4)
                .exits(1)
                .says(&format!("hook `to_result` panicked on rank {rank} after iteration 2"));
            assert_eq!(folder.read("labels"), "earlier");
        }
    }
}
