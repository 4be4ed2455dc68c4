//! The readers, on files as people save them.

use crate::process::{Folder, sample};
use bsf_core::data::{Format, Table};
use std::fs;
use std::path::Path;
use support::system::{By, System};

const BODIES: [[f64; 4]; 3] =
    [[0.0, 0.0, 0.0, 1.5], [-2.25, 1.0, 0.5, 0.0025], [3.0, -1.0, 0.125, 0.75]];
const SPRINGS_TIMES_ONE_TWO_THREE: [f64; 4] = [1.0, 5.5, 12.0, 9.25];

/// A·(1, 2, ...), by rows and by columns, which must agree.
pub fn times_one_two_three(path: &Path) -> support::Result<Vec<f64>> {
    let system = System::new(0, Some(path), None, Format::default())?;
    let x: Vec<f64> = (1..=system.unknowns).map(|j| j as f64).collect();
    let by_rows: Vec<f64> =
        system.lines(By::Rows, 0..system.b.len())?.iter().map(|row| row.dot(&x)).collect();
    let mut by_columns = vec![0.0; by_rows.len()];
    support::vector::add_columns(&system.lines(By::Columns, 0..x.len())?, &x, &mut by_columns);
    assert_eq!(by_rows, by_columns);
    Ok(by_rows)
}

fn bodies(path: &Path) -> support::Result<Vec<Vec<f64>>> {
    let table = support::columns::expected(&Table::open(path)?, &["x", "y", "z", "mass"])?;
    let rows = [0..1, 1..table.len()].map(|share| table.rows(share, <[f64]>::to_vec));
    Ok(rows.into_iter().collect::<Result<Vec<_>, _>>()?.concat())
}

/// The same file in other encodings and spellings. `separator` is the one that it has now.
fn resaved(text: &str, separator: char) -> Vec<Vec<u8>> {
    let utf16 =
        |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    let marked = format!("\u{feff}{text}");
    let texts = [
        marked.clone(),
        text.replace('\n', "\r\n"),
        text.replace('\n', "\r"),
        text.replace('\n', "\n\n"),
        text.trim_end().to_owned(),
        text.to_uppercase(),
        format!("Run 7, May 2026\n{text}"),
        text.replace(separator, ";").replace('.', ","),
        text.replace(separator, "\t"),
        text.replace(separator, "  "),
        text.replace("e-", "D-"),
    ];
    let encoded = [
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(text, u16::to_le_bytes),
    ];
    texts.map(String::into_bytes).into_iter().chain(encoded).collect()
}

#[test]
fn a_matrix_reads_the_same_however_it_was_saved() {
    let (folder, text) = (Folder::new(), fs::read_to_string(sample("springs.mtx")).unwrap());
    for bytes in resaved(&text, ' ') {
        let product = times_one_two_three(&folder.write("a.mtx", &bytes));
        assert_eq!(
            product,
            Ok(SPRINGS_TIMES_ONE_TWO_THREE.into()),
            "{}",
            String::from_utf8_lossy(&bytes)
        );
    }
}

#[test]
fn a_table_reads_the_same_however_it_was_saved() {
    let (folder, text) = (Folder::new(), fs::read_to_string(sample("bodies.csv")).unwrap());
    let headless = text.split_once('\n').unwrap().1;
    let rearranged = "name,Mass (kg),x,y,z,\n\"Sun, the\",1.5,0,0,0,\n\nb,2.5e-3,-2.25,1,0.5,\nc,\"0.75\",3,-1,0.125,\n";
    let annotated = format!("#######\n# Made in 2026\nx,y,z,mass,notes\n#9,9,9,9\n{headless}");
    for bytes in
        [resaved(&text, ','), resaved(headless, ','), vec![rearranged.into(), annotated.into()]]
            .concat()
    {
        let expected = BODIES.map(Vec::from).to_vec();
        assert_eq!(
            bodies(&folder.write("b.csv", &bytes)),
            Ok(expected),
            "{}",
            String::from_utf8_lossy(&bytes)
        );
    }
}

#[test]
fn no_row_or_column_is_dropped_for_being_unlike_the_rest() {
    let folder = Folder::new();
    let noted = "name,x,y,z,mass,notes\nSun,0,0,0,9,a star\nb,1,0,0,1,\nc,2,0,0,1,";
    assert_eq!(bodies(&folder.write("b.csv", noted)).unwrap()[0], [0.0, 0.0, 0.0, 9.0]);
    let gappy = folder.write("b.csv", "x,y,label\n1,0,\n3,1,\n5,0,1");
    assert!(
        Table::open(&gappy)
            .unwrap()
            .rows(0..3, |_| ())
            .unwrap_err()
            .to_string()
            .contains("line 2: in column 3, the value is missing")
    );
}

#[test]
fn a_bad_or_ambiguous_matrix_gets_its_cause() {
    let folder = Folder::new();
    for (text, cause) in [
        (
            "coordinate real general\n2 2 9999999999\n1 1 1",
            "line 2: the size line claims 9999999999 entries",
        ),
        ("array real general\n40000000 40000000\n1", "more than a file of"),
        ("coordinate real general\n99999999999 2 1\n1 1 1", "the limit is"),
        ("coordinate real general\n2 2 2\n1 1 1", "ends after 1 of its 2 entries"),
        ("coordinate real general\n2 2 1\n1 1 1\n2 2 1", "line 4: there are more entries"),
        ("coordinate real general\n2 2 1\n3 1 1", "line 3: the row is `3`"),
        ("coordinate real general\n2 2 1\n1 1 NaN", "not a finite number"),
        ("coordinate real general\n2 2 1\n1 1 1,234", "thousands separator"),
        ("coordinate real symmetric\n2 2 2\n1 2 1\n2 1 1", "entries in both"),
        ("coordinate complex general\n1 1 1\n1 1 1 0", "`complex`"),
    ] {
        let error =
            times_one_two_three(&folder.write("a.mtx", format!("%%MatrixMarket matrix {text}")))
                .unwrap_err();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn a_bad_or_ambiguous_table_gets_its_cause() {
    let folder = Folder::new();
    for (text, cause) in [
        ("x,y,z,mass\n", "no rows of numbers"),
        ("1,2,abc,4\n1,2,3,4", "line 1: in column 3, `abc` is not a number"),
        ("1,2,3,4\n\n1,2,3\n1,2,3,4", "line 3: expected 4 values, and found 3"),
        ("1,2,3,4\n1,2,3,4,5\n1,2,3,4", "line 2: expected 4 values, and found 5"),
        ("x,y,z,mass\n#DIV/0!,2,3,4\n1,2,3,4", "line 2: in column 1, `#DIV/0!` is not a number"),
        ("1,2,3,4\n#N/A,#N/A,#N/A,#N/A", "`#N/A` is not a number"),
        ("1,2,3,4\n######,2,3,4", "`######` is not a number"),
        ("x,y,z,mass\nNA,NA,NA,NA\n1,2,3,4", "line 2: in column 1, `NA` is not a number"),
        (
            "name,x,y,z,mass\na,100,,,\nb,1,2,3,4\nc,1,2,3,4",
            "line 2: in column 3, the value is missing",
        ),
        ("1,2,3,inf", "not a finite number"),
        ("1,2,3,4,5", "ambiguous which of its 5 columns"),
        ("m,x,y,z\n1,2,3,4", "ambiguous which of its 4 columns"),
        ("1,5;2;3;1.234", "--decimal comma"),
        ("1\t2\t3\t1,234", "thousands separator"),
    ] {
        let error = bodies(&folder.write("b.csv", text)).unwrap_err();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn mangled_files_give_numbers_or_an_error_that_names_the_file() {
    for seed in 0..256 {
        let mut draws = (0..).map(|draw| support::noise(seed, draw).abs());
        let mut below = |bound: usize| (draws.next().unwrap() * bound as f64) as usize % bound;
        let folder = Folder::new();
        let [matrix, table] = ["springs.mtx", "bodies.csv"].map(|name| {
            let mut bytes = fs::read(sample(name)).unwrap();
            for _ in 0..=below(4) {
                let (removed, any, likely) = (below(3), below(256) as u8, b'\n' + below(49) as u8);
                let at = below(bytes.len() - removed);
                bytes.splice(at..at + removed, [[any, likely][below(2)]]);
            }
            folder.write(name, bytes)
        });
        for (outcome, name) in [
            (times_one_two_three(&matrix), "springs.mtx"),
            (bodies(&table).map(|rows| rows.concat()), "bodies.csv"),
        ] {
            let is_sound = match &outcome {
                Ok(numbers) => {
                    !numbers.is_empty() && numbers.iter().all(|number| number.is_finite())
                }
                Err(error) => error.contains(name),
            };
            assert!(is_sound, "seed {seed}: {outcome:?}");
        }
    }
}
