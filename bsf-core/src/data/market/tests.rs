//! Matrix Market files, read in parts by threads that stand for ranks.

use crate::data::tests::{gzipped, together};
use crate::data::{Format, Matrix, Parsed, Symmetry};
use proptest::prelude::*;
use proptest::test_runner::Config;
use std::path::Path;

/// Entries near the diagonal or anywhere, on lines of every form.
fn market_text(side: usize, lines: &[(usize, usize, i32, usize)], symmetry: &str) -> String {
    let line = |&(row, column, value, form): &(usize, usize, i32, usize)| {
        let (row, column) = (row + 1, column + 1);
        match form {
            0 => format!("  {row}\t{column}   {value}.0e0 \r\n"),
            1 => format!("% a comment\n\n{row} {column} {value:+}\n"),
            2 => format!("{row} {column} {value}D0\r"),
            _ => format!("{row} {column} {value}\n"),
        }
    };
    let entries = String::from_iter(lines.iter().map(line));
    format!(
        "%%MatrixMarket matrix coordinate real {symmetry}\n{side} {side} {}\n{entries}",
        lines.len()
    )
}

proptest! {
    #![proptest_config(Config { cases: 48, ..crate::seeded() })]

    #[test]
    fn any_part_of_a_matrix_has_the_entries_of_the_whole_that_lie_in_it(
        drawn in prop::collection::vec((0..6_usize, 0..400_usize, -99..99, 0..12_usize), 1..400),
        [is_symmetric, is_array, is_gzipped] in any::<[bool; 3]>(),
        [top, height, left, width] in [0..30_usize, 0..30_usize, 0..30_usize, 0..30_usize],
        ranks in 1..6_usize,
    ) {
        const SIDE: usize = 30;
        let symmetry = if is_symmetric { "symmetric" } else { "general" };
        let place = |(at, &(below, far, value, form)): (usize, &(usize, usize, i32, usize))| {
            let column = if far < 4 { far } else { at * SIDE / drawn.len() };
            ((at * SIDE / drawn.len() + below).clamp(column, SIDE - 1), column, value, form)
        };
        let mut lines = Vec::from_iter(drawn.iter().enumerate().map(place));
        let mut text = market_text(SIDE, &lines, symmetry);
        if is_array {
            let places = (0..SIDE * SIDE).map(|at| (at % SIDE, at / SIDE, at as i32, 0));
            lines = places.filter(|(row, column, ..)| row >= column || !is_symmetric).collect();
            let values = String::from_iter(lines.iter().map(|line| format!("{}\n", line.2)));
            text = format!("%%MatrixMarket matrix array real {symmetry}\n{SIDE} {SIDE}\n{values}");
        }
        let mirrored = |&(row, column, value, _): &(usize, usize, i32, usize)| {
            let image = (is_symmetric && row != column).then_some((column, row, f64::from(value)));
            [(row, column, f64::from(value))].into_iter().chain(image)
        };
        let all = Vec::from_iter(lines.iter().flat_map(mirrored));
        let (rows, columns) = (top..SIDE.min(top + height), left..SIDE.min(left + width));
        let expected = all.iter().filter(|(row, column, _)| rows.contains(row) && columns.contains(column));
        let bandwidth = all.iter().map(|(row, column, _)| row.abs_diff(*column)).max().unwrap();
        let expected = (Vec::from_iter(expected.copied()), all.len() as u64, bandwidth);
        let bytes = if is_gzipped { gzipped(text.as_bytes()) } else { text.into_bytes() };
        let found = together(&bytes, ranks, |path| {
            let (matrix, mut found) = (Matrix::open(path)?, Vec::new());
            matrix.entries(rows.clone(), columns.clone(), |row, column, value| found.push((row, column, value)))?;
            Ok((found, matrix.entry_count(), matrix.bandwidth()))
        });
        prop_assert_eq!(found, Ok(expected));
    }
}

#[test]
fn a_fault_in_a_matrix_has_its_line_whichever_rank_meets_it() {
    let sound = Vec::from_iter((0..300).map(|row| (row, row / 2, 1, 3)));
    let text = market_text(300, &sound, "symmetric");
    for (from, to, cause) in [
        ("251 126 1", "126 251 1", "line 253: a symmetric file stores one triangle"),
        ("251 126 1", "301 126 1", "line 253: the row is `301`"),
        ("251 126 1", "251 126 1x", "line 253: `1x` is not a number"),
        ("251 126 1", "251 126", "line 253: expected `row column value`"),
        ("300 300 300", "300 300 200", "line 203: there are more entries"),
        ("300 300 300", "300 300 301", "line 302: the file ends after 300"),
    ] {
        for ranks in [1, 2, 7] {
            let read = |path: &Path| Matrix::open(path)?.entries(0..300, 0..300, |_, _, _| ());
            let error = together(text.replace(from, to).as_bytes(), ranks, read).unwrap_err();
            assert!(error.contains(cause), "{error}");
        }
    }
    let marked = text.replace("\n9 5 1", "\n9 5 1,5").replace("251 126 1", "251 126 1.5");
    assert!(
        together(marked.as_bytes(), 3, |path| Matrix::open(path).map(drop))
            .unwrap_err()
            .contains("decimal mark")
    );
}

#[test]
fn without_its_banner_a_matrix_is_read_unless_it_could_be_something_else() {
    let folder = tempfile::tempdir().unwrap();
    let times_one_two_three = |name: &str, text: &str, format: Format| {
        std::fs::write(folder.path().join(name), text).unwrap();
        let matrix = format.open_matrix(folder.path().join(name))?;
        let mut product = vec![0.0; matrix.shape().0];
        matrix.entries(0..9, 0..9, |row, column, value| {
            product[row] += value * (column + 1) as f64
        })?;
        Parsed::Ok(product)
    };
    let (found, triangle) = (Format::default(), "2 2 2\n1 1 4\n2 1 5\n");
    let dense = Format::new(None, "no".parse().ok());
    for (name, text, format, expected) in [
        ("wide.mtx", "2 3 3\n1 1 1\n1 3 2\n2 2 3\n", found, Ok(&[7.0, 6.0][..])),
        ("both.mtx", "% made by hand\n2 2 2\n1 2 4\n2 1 5\n", found, Ok(&[8.0, 5.0])),
        ("diagonal.mtx", "2 2 2\n1 1\n2 2\n", found, Ok(&[1.0, 2.0])),
        ("array.mtx", "2 2\n1\n2\n3\n4\n", found, Ok(&[7.0, 10.0])),
        ("vector.txt", "2 1\n7\n8\n", found, Ok(&[7.0, 8.0])),
        ("column.txt", "2\n1\n7\n", found, Ok(&[2.0, 1.0, 7.0])),
        ("half.mtx", triangle, found, Err("--symmetry general")),
        ("half.mtx", "2 2\n1\n2\n3\n", found, Err("--symmetry general")),
        ("half.mtx", triangle, found.with_symmetry(Symmetry::General), Ok(&[4.0, 5.0])),
        ("half.txt", triangle, found.with_symmetry(Symmetry::Symmetric), Ok(&[14.0, 5.0])),
        ("half.txt", triangle, found, Err("--header no")),
        ("half.txt", triangle, dense, Ok(&[12.0, 15.0, 19.0])),
        ("short.mtx", "2 3 3\n1 1 1\n", found, Err("ends after 1 of its 3")),
    ] {
        match (times_one_two_three(name, text, format), expected) {
            (Err(refusal), Err(cause)) => assert!(refusal.contains(cause), "{name}: {refusal}"),
            (found, expected) => {
                assert_eq!(found.as_deref().map_err(|text| &**text), expected, "{name}")
            }
        }
    }
}
