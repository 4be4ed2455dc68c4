//! A run never answers for other data than that which is in its files.

use crate::process::{BACKENDS, Folder, Program, example, sample};
use std::fs;
use std::path::Path;

fn kmeans(points: &Path) -> Program {
    example("kmeans --k 2").file("--points", points)
}

/// `first` and `second` differ in one number, and not in their size.
fn a_resume_tells_them_apart(first: &[u8], second: &[u8], dataset: &str) {
    assert_eq!(first.len(), second.len());
    let folder = Folder::new();
    let path = folder.write("points", first).with_file_name(format!("points{dataset}"));
    let (checkpoint, last) = (folder.path("checkpoint"), BACKENDS[BACKENDS.len() - 1]);
    let answer = kmeans(&path).file("--checkpoint", &checkpoint).on(last, 3).exits(0).stdout;
    let saved = fs::read(&checkpoint).unwrap();
    let resume = kmeans(&path).file("--resume", &checkpoint).file("--checkpoint", &checkpoint);

    folder.write("points", second);
    let refused = resume.clone().on(last, 2).exits(1).says(&format!("points{dataset} has changed"));
    assert_eq!((&*refused.stdout, fs::read(&checkpoint).unwrap()), ("", saved));

    folder.write("points", first);
    let again = resume.clone().args("--workers 2 --threads 2").exits(0);
    assert!(again.stdout == answer && !again.stderr.contains("warning"), "{again:#?}");
    let fewer_columns = if again.stderr.contains("3 columns") { "1,1,1" } else { "1,1" };
    resume.args(&format!("--columns {fewer_columns}")).exits(0).says("--columns has changed");
}

/// With the last number that is `from` changed to `to`.
fn replaced(bytes: &[u8], from: f64, to: f64) -> Vec<u8> {
    let at = bytes.windows(8).rposition(|window| window == from.to_le_bytes()).unwrap();
    [&bytes[..at], &to.to_le_bytes(), &bytes[at + 8..]].concat()
}

#[test]
fn a_resume_is_refused_if_text_has_changed() {
    let rows = String::from_iter((0..3000).map(|row| format!("{},{}.5\n", row % 7, row % 11)));
    a_resume_tells_them_apart(
        format!("{rows}1,2.5\n{rows}").as_bytes(),
        format!("{rows}1,3.5\n{rows}").as_bytes(),
        "",
    );
}

#[test]
fn a_resume_is_refused_if_an_array_has_changed() {
    let folder = Folder::new();
    let rows = Vec::from_iter((0..3000).map(|row| [f64::from(row), 1.0]));
    bsf_core::data::write(folder.path("a.npy"), &[], rows).unwrap();
    let bytes = fs::read(folder.path("a.npy")).unwrap();
    a_resume_tells_them_apart(&bytes, &replaced(&bytes, 2500.0, 2501.0), "");
}

#[test]
#[cfg(all(feature = "parquet", feature = "hdf5"))]
fn a_resume_is_refused_if_a_page_or_a_dataset_has_changed() {
    let parquet = fs::read(sample("formats/parts.parquet/part.8")).unwrap();
    let value = bsf_core::data::Table::open(sample("formats/points.npy"))
        .unwrap()
        .rows(0..1, |row| row[0])
        .unwrap()[0];
    let pages = parquet.len() / 3;
    let changed = [&replaced(&parquet[..pages], value, value + 0.125), &parquet[pages..]].concat();
    a_resume_tells_them_apart(&parquet, &changed, "");
    let hdf5 = fs::read(sample("formats/points.h5")).unwrap();
    a_resume_tells_them_apart(&hdf5, &replaced(&hdf5, value, 99.0), ":/run/contiguous");
}

#[test]
fn a_resume_is_refused_if_a_part_has_come_or_the_size_has_changed() {
    let folder = Folder::new();
    fs::create_dir(folder.path("parts")).unwrap();
    let [monday, tuesday] =
        ["monday", "tuesday"].map(|day| fs::read(sample(&format!("field/{day}.csv"))).unwrap());
    for (input, first, second) in
        [("day.csv", "day.csv", "day.csv"), ("parts", "parts/1", "parts/2")]
    {
        for &backend in BACKENDS {
            let (run, checkpoint) =
                (kmeans(&folder.path(input)).on(backend, 2), folder.path("checkpoint"));
            _ = fs::remove_file(folder.path(second));
            folder.write(first, &monday);
            run.clone().file("--checkpoint", &checkpoint).exits(0);
            folder.write(second, &tuesday);
            run.file("--resume", &checkpoint).exits(1).says(&format!("{input} has changed"));
        }
    }
}

#[test]
fn a_path_is_the_same_however_it_is_spelt() {
    let folder = Folder::new();
    fs::create_dir(folder.path("parts")).unwrap();
    folder.write("parts/1", "1,2\n3,4\n");
    kmeans(&folder.path("parts/")).file("--checkpoint", folder.path("checkpoint")).exits(0);
    folder.write("parts/1", "7,2\n3,4\n");
    for spelling in ["parts", "parts/../parts/."] {
        let resume = kmeans(&folder.path(spelling)).file("--resume", folder.path("checkpoint"));
        resume.exits(1).says("parts has changed");
    }
}

#[test]
fn the_sample_of_format_3_still_opens_and_knows_its_input() {
    let folder = Folder::new();
    let resume = |text: &[u8]| {
        folder.write("monday.csv", text);
        let run = example("kmeans --k 2 --points monday.csv")
            .file("--resume", sample("format-3-inputs.checkpoint"));
        crate::process::program("env").file("-C", folder.path("")).running(run)
    };
    let monday = fs::read_to_string(sample("field/monday.csv")).unwrap();
    let resumed = resume(monday.as_bytes()).exits(0).prints("2 points around [8.500000, 9.000000]");
    assert!(!resumed.stderr.contains("warning"), "{resumed:#?}");
    resume(monday.replace("9,", "7,").as_bytes()).exits(1).says("monday.csv has changed");
}

#[test]
#[cfg(feature = "mpi")]
fn a_share_that_moves_is_not_loaded_from_a_file_that_has_changed() {
    use crate::process::{Backend, fixture};
    let folder = Folder::new();
    let column = |name: &str, first: u32| {
        let rows = Vec::from_iter((first..first + 4096).map(f64::from));
        bsf_core::data::write(folder.path(name), &[], rows).map(|()| folder.path(name)).unwrap()
    };
    let run = |iterations: u32, successor: &Path| {
        let run = fixture(&format!("replaced --iterations {iterations}"));
        run.file("--file", column("rows.npy", 0)).file("--successor", successor).on(Backend::Mpi, 2)
    };
    crate::balance::assert_moves_and_prints(|| run(30, &column("same.npy", 0)), "8386560\n");
    // Its first move ends it.
    run(3000, &column("other.npy", 1)).exits(1).says("rows.npy: it has changed");
}
