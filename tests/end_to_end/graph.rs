//! The example `graph` against SciPy, on a power-law graph whose numbers have gaps.

use crate::process::{BACKENDS, Folder, assert_close, example, sample};
use crate::programs::team;

#[test]
fn pagerank_and_components_agree_with_scipy() {
    let answers = std::fs::read_to_string(sample("formats/power-law-by-scipy.csv")).unwrap();
    let cells =
        |line: &str| Vec::from_iter(line.split(',').map(|cell| cell.parse::<f64>().unwrap()));
    let answers = Vec::from_iter(answers.lines().skip(1).map(cells));
    for (column, method) in [(1, "pagerank"), (2, "components")] {
        let expected = Vec::from_iter(answers.iter().flat_map(|row| [row[0], row[column]]));
        let run =
            example("graph --method").arg(method).file("--edges", sample("formats/power-law.txt"));
        for (&backend, size) in BACKENDS.iter().flat_map(|it| [(it, 1), (it, 5)]) {
            let folder = Folder::new();
            team(run.clone().file("--out", folder.path("out.csv")), backend, size).exits(0);
            // What is left of the error is up to 0.85 / 0.15 times --eps.
            assert_close(&folder.numbers("out.csv").concat(), &expected, 6e-10);
        }
        example("graph check --n 300 --method").arg(method).exits(0);
    }
}
