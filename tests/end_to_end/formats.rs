//! Parquet and HDF5 as pyarrow and h5py write them. `scripts/make-samples` makes the files.

use crate::process::{Folder, example, sample};
use bsf_core::data::Table;
use std::fs;
use std::path::{Path, PathBuf};

fn file(name: &str) -> PathBuf {
    sample("formats").join(name)
}

fn rows(table: &Table) -> Result<Vec<Vec<f64>>, String> {
    Ok(table.rows(0..table.len(), <[f64]>::to_vec)?)
}

/// The two values that the files of every type have in each column.
fn extremes() -> Vec<(String, [f64; 2])> {
    let mut all =
        Vec::from(["float16", "float32", "float64"].map(|name| (name.to_owned(), [-1.5, 0.25])));
    for bits in [8, 16, 32, 64] {
        let count = 2_f64.powi(bits);
        all.push((format!("int{bits}"), [-count / 2.0, count / 2.0 - 1.0]));
        all.push((format!("uint{bits}"), [0.0, count - 1.0]));
    }
    all.push(("bool".into(), [0.0, 1.0]));
    all
}

fn hold_the_points_of_the_npy(names: &[&str]) {
    let labels = |name: &str, ranks: usize| {
        let folder = Folder::new();
        let run =
            example("kmeans").file("--points", file(name)).file("--labels", folder.path("labels"));
        if cfg!(feature = "mpi") {
            run.on_ranks(ranks)
        } else {
            run.args(&format!("--workers {ranks}"))
        }
        .exits(0);
        folder.read("labels")
    };
    let (expected, points) =
        (labels("points.npy", 1), rows(&Table::open(file("points.npy")).unwrap()).unwrap());
    for name in names {
        (1..=5).for_each(|ranks| assert_eq!(labels(name, ranks), expected, "{name} on {ranks}"));
        let chosen = Table::open(file(name)).unwrap().select(&["3", "1"]).unwrap();
        for share in [0..1, 6..8, 17..131, 149..150] {
            let found = chosen.rows(share.clone(), <[f64]>::to_vec).unwrap();
            assert_eq!(
                found,
                Vec::from_iter(points[share].iter().map(|point| [point[2], point[0]])),
                "{name}"
            );
        }
    }
}

/// Each must be refused with its name, unless the damage is to bytes that don't matter.
fn damaged_copies_are_refused_or_read_rightly(name: &str, dataset: &str) {
    let (folder, whole) = (Folder::new(), fs::read(file(name)).unwrap());
    let read = |path: &Path| rows(&Table::open(format!("{}{dataset}", path.display()))?);
    let expected = read(&file(name)).unwrap();
    let mut refused = 0;
    for at in (8..whole.len()).step_by(whole.len() / 97) {
        let error = read(&folder.write("cut", &whole[..at])).unwrap_err();
        assert!(error.contains("cut off") || error.contains("not a line of text"), "{error}");
        let mut bytes = whole.clone();
        bytes[at] ^= 0x55;
        match read(&folder.write(&format!("flipped{at}"), bytes)) {
            Ok(found) => assert_eq!(found, expected, "byte {at}"),
            Err(error) => refused += u32::from(error.starts_with("can't read")),
        }
    }
    assert!(refused > 5, "{refused}");
}

#[cfg(feature = "parquet")]
mod parquet {
    use super::*;
    use bsf_core::data::Format;

    #[test]
    fn a_file_and_parts_in_every_compression_give_the_labels_of_the_npy() {
        hold_the_points_of_the_npy(&["points.parquet", "parts.parquet"]);
    }

    #[test]
    fn every_numeric_type_is_read_and_any_other_is_named() {
        let table = Table::open(file("types.parquet")).unwrap();
        let column =
            |table: &Table, name: &str| rows(&table.select(&[name])?).map(|rows| rows.concat());
        for (name, values) in extremes().into_iter().chain([("decimal".into(), [-1.5, 0.25])]) {
            assert_eq!(column(&table, &name), Ok(values.into()), "{name}");
        }
        for (name, cause) in [
            ("gappy", "row 1, column 14 is NaN or missing"),
            ("label", "holds text"),
            ("day", "holds dates"),
            ("wait", "holds durations"),
            ("list", "holds lists"),
        ] {
            assert!(column(&table, name).unwrap_err().contains(cause), "{name}");
        }
        assert_eq!(table.width(), 18, "pandas' index is left out");
        let with_gaps = column(
            &Format::default().with_missing_as_nan().open(file("types.parquet")).unwrap(),
            "gappy",
        )
        .unwrap();
        assert!(with_gaps[0].is_nan() && with_gaps[1] == 4.0);
        let labelled = table.select(&["bool", "label"]).unwrap().with_two_classes().unwrap();
        assert_eq!(rows(&labelled).unwrap().concat(), [0.0, 1.0, 1.0, 0.0]);
    }

    #[test]
    fn damage_is_found() {
        damaged_copies_are_refused_or_read_rightly("points.parquet", "");
    }
}

#[cfg(feature = "hdf5")]
mod hdf5 {
    use super::*;

    #[test]
    fn datasets_and_parts_give_the_labels_of_the_npy() {
        hold_the_points_of_the_npy(&["points.h5:/run/chunked", "parts.h5", "points.mat"]);
        let [contiguous, array] = ["points.h5:run/contiguous", "points.npy"]
            .map(|name| rows(&Table::open(file(name)).unwrap()));
        assert_eq!(contiguous, array);
    }

    #[test]
    fn every_numeric_type_is_read_and_any_other_is_named() {
        let read = |name: &str| rows(&Table::open(file(name))?).map(|rows| rows.concat());
        for (name, values) in extremes().into_iter().chain([("packed".into(), [-1.5, 0.25])]) {
            assert_eq!(read(&format!("types.h5:/{name}")), Ok(values.into()), "{name}");
        }
        for (name, cause) in [
            ("types.h5:/gappy", "row 1, column 1 is NaN or missing"),
            ("types.h5:/records", "compound"),
            ("types.h5:/cube", "one or two dimensions"),
            ("points.h5", "points.h5:/run/chunked"),
            ("points.h5:/points", "no dataset `/points`, but `/run/chunked`, `/run/contiguous`"),
            ("points.npy:/points", "only HDF5 has datasets"),
        ] {
            let error = read(name).unwrap_err();
            assert!(error.contains(cause), "{error}");
        }
    }

    #[test]
    fn a_virtual_dataset_is_read_only_with_its_sources() {
        let read = |path: PathBuf| rows(&Table::open(path)?);
        assert_eq!(read(file("virtual.h5")), read(file("points.npy")));
        let folder = Folder::new();
        let alone = folder.write("virtual.h5", fs::read(file("virtual.h5")).unwrap());
        assert!(read(alone).unwrap_err().contains("`parts.h5/part.9` is not there"));
        std::fs::create_dir(folder.path("parts.h5")).unwrap();
        for part in fs::read_dir(file("parts.h5")).unwrap().map(|part| part.unwrap().path()) {
            fs::copy(&part, folder.path("parts.h5").join(part.file_name().unwrap())).unwrap();
        }
        let whole = fs::read(file("parts.h5/part.9")).unwrap();
        for (bytes, cause) in
            [(&whole[..900], "cut off"), (&fs::read(file("types.h5")).unwrap(), "has no dataset")]
        {
            folder.write("parts.h5/part.9", bytes);
            assert!(read(folder.path("virtual.h5")).unwrap_err().contains(cause), "{cause}");
        }
    }

    #[test]
    fn a_virtual_dataset_may_have_more_sources_than_may_be_open() {
        let folder = Folder::new();
        for part in 0..60 {
            fs::copy(file("hundreds.h5"), folder.path(&format!("{part}.h5"))).unwrap();
        }
        let whole = folder.write("sixty.h5", fs::read(file("sixty.h5")).unwrap());
        let run = example("kmeans --k 1 --workers 2").file("--points", whole).limited("-n 40");
        run.exits(0).prints("120 points around [100.000000]");
    }

    #[test]
    fn damage_is_found() {
        damaged_copies_are_refused_or_read_rightly("points.h5", ":/run/chunked");
    }
}
