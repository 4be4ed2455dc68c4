//! Small files in forms that users of other tools have reported, each with its right result.

use crate::process::{BACKENDS, Backend, Ended, Folder, assert_close, example, sample};

/// On one rank and on three. `args` end with the flag for the file.
fn on_each_backend(args: &str, file: &str, code: i32) -> impl Iterator<Item = Ended> {
    let run = example(args).arg(sample("field").join(file));
    let on =
        move |&backend| run.clone().on(backend, if backend == Backend::Threads { 1 } else { 2 });
    BACKENDS.iter().map(on).map(move |run| run.exits(code))
}

#[test]
fn kmeans_finds_the_right_centres() {
    for (flags, file, expected) in [
        ("--k 1", "prose-comment.txt", &["2 points around [2.000000, 3.000000]"][..]),
        (
            "--k 1 --columns r,g",
            "rows-that-start-with-a-hash.csv",
            &["4 points around [125.000000, 52.500000]"],
        ),
        ("--k 1 --columns x,y", "cell-on-two-lines.csv", &["2 points around [2.000000, 3.000000]"]),
        (
            "--k 1 --header yes",
            "numbered-header.csv",
            &["2 points around [101.000000, 201.000000]"],
        ),
        ("--k 1 --header no", "numbered-header.csv", &["3 points"]),
        ("--k 2", "row-names.csv", &["3 points around [0.000000]", "3 points around [1.000000]"]),
        ("--k 1 --columns x,y", "semicolon-in-a-cell.csv", &["around [2.500000, 3.500000]"]),
        ("--k 1 --columns 2", "blanks-then-a-tab.txt", &["around [2.000000, 3.000000]"]),
        ("--k 2", "nanometres.csv", &["[1.5e-9]", "[8.5e-9]"]),
        ("--k 1 --decimal comma", "one-column-of-commas.csv", &["[75.800000]"]),
        (
            "--k 1 --columns 2-5 --header yes",
            "uneven-years.csv",
            &["3 points around [60.933333, 62.566667, 64.800000, 67.366667]"],
        ),
        (
            "--k 1 --columns 2-3 --decimal comma",
            "points-for-thousands.csv",
            &["[6083.333333, 851.666667]"],
        ),
        ("--k 1", "saved-twice.csv", &["[2.250000, 3.250000]"]),
        ("--k 1", "titled.mtx", &["[2.500000, 3.500000, 4.500000]"]),
        ("--k 1", "no-banner.mtx", &["[0.500000, 1.500000, 1.000000]"]),
        ("--k 1", "binary128.npy", &["[3.000000, 4.000000]"]),
        ("--k 1", "exponent-without-e.dat", &["[2.000000, 0.250000]"]),
        ("--k 1", "grouped-prices.csv", &["[1092.783333, 3.666667]"]),
        ("--k 1", "parts.csv", &["[4.000000, 3.250000]"]),
        #[cfg(feature = "parquet")]
        ("--k 1", "points.parquet", &["[5.000000, 3.375000]"]),
        (
            "--k 4",
            "no-data-rows.csv",
            &[
                "11 points",
                "27 points around [2.844444]",
                "25 points around [11.056000]",
                "8 points around [29.175000]",
            ],
        ),
        ("--k 3", "repeated-points.csv", &["[0.000000]", "[5.000000]", "[9.000000]"]),
    ] {
        for ended in on_each_backend(&format!("kmeans {flags} --points"), file, 0) {
            expected.iter().fold(ended.says("read "), |ended, text| ended.prints(text));
        }
    }
}

#[test]
fn what_is_ambiguous_gets_its_cause() {
    for (args, file, cause) in [
        ("kmeans --k 1 --points", "numbered-header.csv", "--header yes"),
        ("kmeans --k 1 --points", "one-column-of-commas.csv", "--decimal comma or --separator ,"),
        ("kmeans --k 1 --columns 2-5 --points", "uneven-years.csv", "--header yes"),
        ("kmeans --k 1 --columns 2-3 --points", "points-for-thousands.csv", "line 2 has `3.480`"),
        (
            "kmeans --k 1 --columns x,y --points",
            "first-row-unmeasured.csv",
            "line 2: in column 2, the value is missing",
        ),
        (
            "kmeans --k 1 --points",
            "row-of-empty-cells.csv",
            "line 3: in column 1, the value is missing",
        ),
        ("kmeans --k 1 --points", "late-marks.tsv", "so its decimal mark is ambiguous"),
        ("kmeans --k 1 --points", "records.npy", "structured array"),
        ("logistic --data", "sparse.libsvm", "LIBSVM"),
        #[cfg(not(feature = "parquet"))]
        ("kmeans --k 1 --points", "points.parquet", "the cargo feature `parquet`"),
        (
            "kmeans --k 1 --columns x,y --points",
            "total-row.csv",
            "line 8, `Total,34.00,3610.75`, is the last row",
        ),
    ] {
        on_each_backend(args, file, 1).for_each(|ended| drop(ended.says(cause)));
    }
    let rhs = sample("field/hilbert12-rhs.mtx");
    for (&backend, solver) in BACKENDS
        .iter()
        .flat_map(|backend| [(backend, "conjugate_gradient"), (backend, "sparse_cg")])
    {
        let run =
            example(solver).file("--matrix", sample("field/hilbert12.mtx")).file("--rhs", &rhs);
        let cause = if solver == "sparse_cg" { "has stalled" } else { "the true residual is" };
        run.on(backend, 2).exits(1).says(cause).says("misses --eps");
    }
}

#[test]
fn a_comment_is_a_header_only_if_it_names_each_column() {
    for file in ["comment-with-a-prefix.txt", "comment-above-a-header.txt"] {
        on_each_backend("gravity --until 1 --bodies", file, 0)
            .for_each(|ended| drop(ended.prints("position = [3.968")));
    }
}

#[test]
fn ordinary_matrices_are_read_and_tiny_ones_are_solved() {
    let folder = Folder::new();
    let eight = folder.write("b.csv", "8\n");
    for (&backend, solver) in BACKENDS.iter().flat_map(|backend| {
        ["jacobi", "jacobi_map", "conjugate_gradient", "sparse_cg"].map(|name| (backend, name))
    }) {
        let solve = |matrix: &str, rhs| {
            let run =
                example(solver).file("--matrix", sample("field").join(matrix)).file("--rhs", rhs);
            crate::process::solve(run.on(backend, 2)).0
        };
        let tiny = solve("small.mtx", sample("field/tiny-rhs.mtx"));
        assert_close(&tiny, &[1e-170 / 11.0, 7e-170 / 11.0], 1e-179);
        for matrix in ["gzipped.mtx.gz", "unsigned-integer.mtx"] {
            assert_eq!(solve(matrix, eight.clone()), [2.0]);
        }
    }
}

#[test]
fn a_vector_may_be_a_number_a_line_and_a_matrix_may_lack_its_banner() {
    let args = format!("conjugate_gradient --rhs {} --matrix", sample("field/rhs.txt").display());
    on_each_backend(&args, "three.mtx", 0)
        .for_each(|ended| drop(ended.prints("x = [0.642857143, 1.071428571, 1.142857143]")));
    assert_eq!(
        crate::readers::times_one_two_three(&sample("field/no-banner.mtx")),
        Ok(vec![7.0, 6.0])
    );
}

/// The right values are scikit-learn's.
#[test]
fn regressions_find_the_right_weights() {
    for (args, file, expected) in [
        ("logistic", "dummies.csv", &["intercept -0.10415", "weight 1.8875", "weight -1.1210"][..]),
        ("logistic --columns dose,y", "dated-samples.csv", &["intercept -5.46", "weight -0.23055"]),
        (
            "logistic",
            "almost-constant.csv",
            &["intercept 0.12372", "weight 1.44409", "weight 0.000000"],
        ),
        #[cfg(feature = "ecosystem")]
        (
            "lbfgs",
            "almost-constant.csv",
            &["intercept 0.12372", "weight 1.44409", "weight 0.000000"],
        ),
        ("lasso", "house-prices.csv", &["[146.58", ", 11331.9", ", 6.642"]),
    ] {
        for ended in on_each_backend(&format!("{args} --data"), file, 0) {
            expected.iter().fold(ended, |ended, text| ended.prints(text));
        }
    }
}

#[test]
fn the_ridge_spares_the_intercept() {
    let fit = example("logistic --workers 2").file("--data", sample("field/rare-class.csv"));
    fit.exits(0).prints("intercept -6.9067");
}

#[test]
fn any_two_labels_will_do() {
    let folder = Folder::new();
    for [no, yes, positive] in [
        ["1", "2", "2"],
        ["b", "g", "g"],
        ["'-1'", "'1'", "1"],
        ["9", "10.0", "10"],
        ["False", "True", "True"],
    ] {
        let rows = format!(
            "x,class\n10,{no}\n10,{no}\n10,{no}\n10,{yes}\n30,{yes}\n30,{yes}\n30,{yes}\n30,{no}\n"
        );
        let fit = example("logistic --ridge 1e-12").file("--data", folder.write("data.csv", rows));
        let ended = fit.on(BACKENDS[BACKENDS.len() - 1], 2).exits(0);
        ended.says(&format!("{positive:?} is the positive label")).prints("weight 1.098612");
    }
    example("logistic")
        .file("--data", folder.write("data.csv", "1,a\n2,b\n3,c\n"))
        .exits(1)
        .says("`a`, `b`, `c`");
}

#[test]
#[cfg(any(feature = "parquet", feature = "hdf5"))]
fn a_file_that_declares_something_gives_what_its_clean_twin_does() {
    for (flags, file, twin) in [
        #[cfg(feature = "hdf5")]
        ("", "rain.nc:/rate", "rain-clean.csv"),
        #[cfg(feature = "hdf5")]
        ("", "probe.nc", "probe.nc:/reading"),
        #[cfg(feature = "parquet")]
        ("--columns x,y", "by-year", "by-year-clean.csv"),
        #[cfg(feature = "parquet")]
        ("--columns emb", "vectors.parquet", "vectors-clean.csv"),
        #[cfg(feature = "parquet")]
        ("", "days", "days-clean.csv"),
        #[cfg(feature = "parquet")]
        ("", "old-writer.parquet", "old-writer-clean.csv"),
    ] {
        let expected =
            example("kmeans --k 2").file("--points", sample("field").join(twin)).exits(0).stdout;
        on_each_backend(&format!("kmeans --k 2 {flags} --points"), file, 0)
            .for_each(|ended| assert_eq!(ended.stdout, expected, "{file}"));
    }
}

#[test]
#[cfg(feature = "parquet")]
fn an_index_is_no_column_and_the_key_of_a_partition_is_one() {
    let open = |name: &str| bsf_core::data::Table::open(sample("field").join(name)).unwrap();
    assert_eq!(open("sampled.parquet").names().unwrap(), ["x", "y"]);
    assert_eq!(open("by-year").names().unwrap(), ["x", "y", "year"]);
    let years = open("by-year").select(&["year"]).unwrap().rows(5..7, |row| row[0]);
    assert_eq!(years.unwrap(), [2024.0, 2025.0]);
}

#[test]
fn what_means_something_else_is_refused_by_name() {
    for (flags, file, cause) in [
        ("", "parcels", "Delta Lake"),
        ("--columns 2-3 --header no", "short-first-row.tsv", "line 1: "),
        ("", "two-exports-joined.csv", "line 4 repeats the header"),
        ("", "truss.rua", "Harwell-Boeing"),
        ("", "vec.txt", "PETSc"),
        #[cfg(feature = "parquet")]
        ("", "calls.parquet", "`wait`, holds durations"),
    ]
    .into_iter()
    .chain(
        HDF5_REFUSALS
            .into_iter()
            .filter(|_| cfg!(feature = "hdf5"))
            .map(|(file, cause)| ("", file, cause)),
    ) {
        let kmeans = format!("kmeans --k 2 {flags} --points");
        on_each_backend(&kmeans, file, 1).for_each(|ended| drop(ended.says(cause)));
    }
}

const HDF5_REFUSALS: [(&str, &str); 11] = [
    ("buoy.nc:/speed", "row 13, column 1 is NaN or missing"),
    ("soil.nc:/moisture", "row 4, column 2 is NaN or missing"),
    ("counts.h5", "row 5, column 1 is NaN or missing"),
    ("probe.nc:/sample", "bare netCDF dimension"),
    ("survey.mat", "MATLAB object"),
    ("survey.mat:/T", "MATLAB object"),
    ("cells.h5ad", "`/X` is a sparse matrix"),
    ("cells.h5ad:/X", "`/X` is a sparse matrix"),
    ("cells.h5ad:/X/data", "`/X` is a sparse matrix"),
    ("flats.h5:/df", "pandas.read_hdf"),
    ("flats.h5:/df/block0_values", "pandas.read_hdf"),
];

#[test]
fn a_row_of_totals_is_found_at_any_size() {
    let folder = Folder::new();
    for count in [20, 120_000] {
        let rows = String::from_iter((0..count).map(|i| format!("item {i},{}.25\n", i % 7)));
        let total: f64 = (0..count).map(|i| f64::from(i % 7) + 0.25).sum();
        let table = folder.write("costs.csv", format!("name,value\n{rows},{total}\n"));
        example("kmeans --k 1 --columns value")
            .file("--points", table)
            .exits(1)
            .says("looks like totals");
    }
}

/// The right values are SciPy's and scikit-learn's.
#[test]
fn badly_scaled_problems_get_their_answers_or_the_reason() {
    for solver in ["conjugate_gradient", "sparse_cg"] {
        let args = format!("{solver} --rhs {} --matrix", sample("field/rod-b.mtx").display());
        on_each_backend(&args, "rod.mtx", 0)
            .for_each(|ended| drop(ended.prints("x = [20.000000000, 30.000000000, 40.0")));
    }
    on_each_backend("mixture --k 2 --points", "grains.csv", 0)
        .for_each(|ended| drop(ended.prints("likelihood: 8.76332")));
    example("lasso --workers 1")
        .file("--data", sample("field/fares.csv"))
        .exits(1)
        .says("has stalled");
}
