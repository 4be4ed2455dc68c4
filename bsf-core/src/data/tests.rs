//! Files as other programs write them, read alone and by threads that stand for ranks.

use super::*;
use crate::process::setup::{Exchange, SetupContext};
use flate2::{Compression, write::GzEncoder};
use proptest::prelude::*;
use proptest::sample::Index;
use std::io::Write;
use std::path::Path;
use std::rc::Rc;
use std::sync::{Arc, Barrier, Mutex};
use std::thread;

pub(super) type Rows = Vec<Vec<f64>>;

pub(super) fn with_file<R>(bytes: impl AsRef<[u8]>, read: impl FnOnce(&Path) -> R) -> R {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    read(file.path())
}

pub(super) fn all_rows(table: &Table) -> Parsed<Rows> {
    Ok(table.rows(0..table.len(), <[f64]>::to_vec)?)
}

pub(super) fn read(bytes: impl AsRef<[u8]>, columns: &[&str]) -> Parsed<Rows> {
    with_file(bytes, |path| {
        let table = Table::open(path)?;
        all_rows(&if columns.is_empty() { table } else { table.select(columns)? })
    })
}

pub(super) fn gzipped(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn npy(descr: &str, by_columns: bool, shape: &str, data: &[u8]) -> Vec<u8> {
    let order = if by_columns { "True" } else { "False" };
    let header = format!("{{'descr': '{descr}', 'fortran_order': {order}, 'shape': {shape}, }}\n");
    [npy::MAGIC, &[1, 0, header.len() as u8, 0], header.as_bytes(), data].concat()
}

#[test]
fn each_of_these_is_the_same_two_rows() {
    for (text, columns) in [
        ("# x y\n1.5 2\n3 4.5\n", &["x", "y"][..]),
        ("# made by me\n# on a 12\" screen, \"at night\n1.5,2\n#7,7\n3,4.5\n", &[]),
        (",x,y\n0,1.5,2\n1,3,4.5\n", &[]),
        (",0,1\n0,1.5,2\n1,3,4.5\n", &[]),
        ("Unnamed: 0,x,y\n0,1.5,2\n1,3,4.5\n", &[]),
        ("\"x\" \"y\"\n\"1\" 1.5 2\n\"2\" 3 4.5\n", &[]),
        ("x\ty\nMazda RX4\t1.5\t2\nFiat 128\t3\t4.5\n", &[]),
        ("x,y\n1,1.5,2\n2,3,4.5\n", &[]),
        ("X,x,y_err,y_km\n1,1.5,9,2\n2,3,9,4.5\n", &["x", "y"]),
        ("x,y\nm,m\n1.5,2\n3,4.5\n", &["x", "y"]),
        ("id,x,y\n#a1,1.5,2\n# skipped,9,9\n#b2,3,4.5\n", &["2-3"]),
        ("note,x,y\n\"a,\"\"b\"\"\r\n7,7,7\",1.5,2\r\n5\" disk,3,4.5", &["x", "y"]),
        ("#cut at 5 \"\n1.5 2\n#cut at 6 \"\n3 4.5\n", &[]),
        ("\u{feff}\"mass\n(kg)\",y\n1.5,2\n3,4.5\n", &["mass", "y"]),
        ("1.5\t 2\n 3   4.5\n", &[]),
        ("1,5 2\n3 4,5\n", &[]),
        ("1.5, 2,\n3, 4.5,\n", &[]),
        ("when,x,y\n2026-01-01 10:00,1.5,2\n2026-01-02 10:00,3,4.5\n", &["X", "y"]),
    ] {
        for bytes in [text.into(), gzipped(text.as_bytes())] {
            assert_eq!(read(bytes, columns), Ok(vec![vec![1.5, 2.0], vec![3.0, 4.5]]), "{text}");
        }
    }
}

#[test]
fn what_is_ambiguous_or_past_a_limit_is_refused_with_its_cause() {
    let whole = gzipped("1,2\n".repeat(9000).as_bytes());
    for (bytes, cause) in [
        (b"0,1,2\n5,3,9\n7,1,2\n".to_vec(), "--header yes"),
        (b"land,2019,2020,2021\nA,5,3,9\nB,7,1,2\n".to_vec(), "--header yes"),
        (b"1.5,20\n2.5,30\n3,40\n7,90\n".to_vec(), "line 4, `7,90`, is the last row"),
        (b"a,10\nb,20\nc,35\nBoth,65\n".to_vec(), "looks like totals"),
        (b"10.33,3.33\n20.33,4.33\n35.33,5.33\n66.01,12.98\n".to_vec(), "looks like totals"),
        (b"a,1\nb,2\nMean,1.5\n".to_vec(), "looks like totals"),
        (b"1,2\n3,\"4\n5,6\n".to_vec(), "never closed"),
        (b"1,\"12\\\"\"\n3,cap\n7,\"pipe\"\n".to_vec(), "line 1: a quoted cell is not closed"),
        (format!("1,\"{}\"\n", "x".repeat(2 << 20)).into(), "limit of 1 MiB"),
        (vec![b'1'; 33 << 20], "limit of 32 MiB"),
        ("1,".repeat(MOST_COLUMNS + 1).into(), "limit of 1000000"),
        (whole[..whole.len() - 20].to_vec(), "cut off"),
        (npy("<f8", false, "(99999999999, 9999)", &[0; 8]), "and it holds 8"),
        (gzipped(&npy("<f8", false, "(99999999999,)", &[0; 8])), "and it holds 8"),
        (npy("<c16", false, "(1,)", &[0; 16]), "neither real nor integer"),
        (npy("<f8", false, "(1, 1, 1)", &[0; 8]), "one or two dimensions"),
        (npy("<f4", false, "(1,)", &f32::NAN.to_le_bytes()), "row 1, column 1 is NaN or missing"),
    ] {
        let error = read(bytes, &[]).unwrap_err();
        assert!(error.contains(cause), "{cause}: {error}");
    }
}

#[test]
fn a_format_that_is_not_read_is_named_with_a_way_to_convert_it() {
    for (bytes, name, remedy) in [
        (&b"\xfd7zXZ\0\0\x04"[..], "xz", "xz -d"),
        (b"BZh91AY&SY\x12", "bz2", "bzip2 -d"),
        (b"+1 1:0.5 3:1\n-1 2:2\n", "LIBSVM", "load_svmlight_file"),
        (b"% iris\n@RELATION iris\n@ATTRIBUTE x REAL\n@DATA\n1,2\n", "ARFF", "@data"),
        (b"[{\"x\": 1}]", "JSON", "pandas"),
        (
            &npy("[('a', '<f8')]", false, "(1,)", &[0; 8]),
            "structured",
            "structured_to_unstructured",
        ),
    ] {
        for bytes in [bytes.to_vec(), gzipped(bytes)] {
            let error = read(bytes, &[]).unwrap_err();
            assert!(error.contains(name) && error.contains(remedy), "{error}");
        }
    }
    assert_eq!(read("7 10:30\n9 11:45\n", &["1"]), Ok(vec![vec![7.0], vec![9.0]]));
    assert_eq!(read("PAR1,PARE\n5,2\n", &[]), Ok(vec![vec![5.0, 2.0]]));
}

#[test]
fn gzip_may_be_padded_with_zeros_and_with_nothing_else() {
    let [first, second] = [b"5,2\n", b"3,4\n"].map(|text| gzipped(text));
    let padded = [&first[..], &[0; 7], &second, &[0; 40_000]].concat();
    assert_eq!(read(&padded, &[]), Ok(vec![vec![5.0, 2.0], vec![3.0, 4.0]]));
    assert!(
        read([&padded[..], b"and some rubbish"].concat(), &[]).unwrap_err().contains("corrupt")
    );
}

#[test]
fn either_kind_of_long_double_is_told_by_its_values() {
    let x87 = [0xdead_beef_0000_c000_c000_0000_0000_0000_u128, 0x3ffb_cccc_cccc_cccc_cccd];
    let quadruple = [0xc000_8000 << 96, 0x3ffb_9999_9999_9999_9999_9999_9999_999a];
    let file = |values: &[u128]| {
        let bytes = Vec::from_iter(values.iter().flat_map(|bits| bits.to_le_bytes()));
        read(npy("<f16", false, &format!("(1, {})", values.len()), &bytes), &[])
    };
    assert_eq!(file(&[x87[0], 0, x87[1]]), Ok(vec![vec![-3.0, 0.0, 0.1]]));
    assert_eq!(file(&[quadruple[0], 0, quadruple[1]]), Ok(vec![vec![-3.0, 0.0, 0.1]]));
    assert_eq!(file(&quadruple[..1]), Ok(vec![vec![-3.0]]));
    assert!(file(&[x87[1], quadruple[1]]).unwrap_err().contains("longdouble"));
}

/// All its rows, which must be the same on one rank, on fewer than it has parts, and on more.
fn read_folder(format: Format, parts: &[(&str, &[u8])]) -> Parsed<Rows> {
    let folder = tempfile::tempdir().unwrap();
    parts.iter().for_each(|(name, bytes)| std::fs::write(folder.path().join(name), bytes).unwrap());
    let read = |_| {
        let table = format.open(folder.path())?;
        Ok([table.rows(0..1, <[f64]>::to_vec)?, table.rows(1..table.len(), <[f64]>::to_vec)?]
            .concat())
    };
    let mut all = [1, 2, 7].map(|ranks| on_ranks(ranks, read)).concat();
    assert!(all.iter().all(|found| *found == all[0]), "{all:?}");
    all.swap_remove(0)
}

#[test]
fn a_folder_is_its_parts_in_natural_order() {
    let array = |values: &[u8]| npy("|u1", false, &format!("({}, 2)", values.len() / 2), values);
    let market = |size: &str, entries: &str| {
        format!("%%MatrixMarket matrix array real general\n{size}\n{entries}")
    };
    for [first, middle, last] in [
        [b"x,y\n5,2\n".to_vec(), b"x,y\n".to_vec(), gzipped(b"x,y\n3,4\n1,6\n")],
        [b"x;y\n5,0;2\n".to_vec(), b"3,000;4\n".to_vec(), b"1;6".to_vec()],
        [b"x,y\n".to_vec(), Vec::new(), b"x,y\n5,2\n3,4\n1,6".to_vec()],
        [b"Output of rank 0\n5 2\n3 4\n".to_vec(), Vec::new(), b"Output of rank 2\n1 6".to_vec()],
        [array(&[5, 2, 3, 4]), array(&[]), array(&[1, 6])],
        [market("1 2", "5\n2\n").into(), Vec::new(), market("2 2", "3\n1\n4\n6\n").into()],
    ] {
        let parts = [
            ("part.10", &last[..]),
            ("part.9", &middle),
            ("part.08", &first),
            ("_SUCCESS", b"!"),
            (".crc", b"\0"),
        ];
        assert_eq!(
            read_folder(Format::default(), &parts),
            Ok(vec![vec![5.0, 2.0], vec![3.0, 4.0], vec![1.0, 6.0]])
        );
    }
}

#[test]
fn a_part_that_is_unlike_the_first_or_has_a_fault_is_named() {
    let (narrow, wide) =
        (npy("|u1", false, "(1, 2)", &[1, 2]), npy("|u1", false, "(1, 3)", &[1, 2, 3]));
    for (first, second, cause) in [
        (&b"x,y\n5,2\n"[..], &b"y,x\n3,4\n"[..], "from those of `a`: column 1 is `y`, and not `x`"),
        (b"x,y\n5,2\n", b"x,y,z\n3,4,5\n", "it has 3, and not 2"),
        (b"5,2\n", b"3,4,5\n", "it has 3, and not 2"),
        (b"# x y\n5 2\n", b"# x z\n3 4\n", "column 2 is `z`"),
        (b"x,y\n5,2\n", b"x,y\n3,4\n,\n", "line 3: in column 1"),
        (b"x,y\n5,2\n", b"3,4\nx,y\n1,6\n", "line 2 repeats the header"),
        (&narrow, &wide, "it has 3, and not 2"),
        (&narrow, b"3,4\n", "it is text, and `a` is .npy"),
    ] {
        let error = read_folder(Format::default(), &[("a", first), ("b", second)]).unwrap_err();
        assert!(error.contains("in its part `b`") && error.contains(cause), "{error}");
    }
}

#[test]
fn a_footer_is_left_out_only_of_the_parts_that_have_one() {
    let expected = Rows::from_iter([1.0, 3.0, 5.0, 7.0].map(|x| vec![x, x + 1.0]));
    for [first, second] in [
        ["1,2\n3,4\n", "5,6\n7,8\n16,20\n"],
        ["1,2\n3,4\nTotal,6\n", "5,6\n7,8\n"],
        ["1,2\n3,4\nTotal,6\n", "5,6\n7,8\nTotal,14\n"],
    ] {
        let parts = [("a", first.as_bytes()), ("b", second.as_bytes())];
        assert!(read_folder(Format::default(), &parts).unwrap_err().contains("--footer yes"));
        let without = Format::default().with_footer(Some(Footer::Yes));
        assert_eq!(read_folder(without, &parts).as_ref(), Ok(&expected), "{first}{second}");
    }
}

#[test]
fn npy_is_read_in_every_type_and_order() {
    let (by_rows, by_columns) = ([1_u8, 2, 3, 4, 5, 6], [1, 4, 2, 5, 3, 6]);
    let encode = |kind: &str, value: u8| match kind {
        "f2" => [0x3c00_u16, 0x4000, 0x4200, 0x4400, 0x4500, 0x4600][usize::from(value) - 1]
            .to_le_bytes()
            .to_vec(),
        "f4" => f32::from(value).to_le_bytes().to_vec(),
        "f8" => f64::from(value).to_le_bytes().to_vec(),
        "f16" => ((16383 + u128::from(value.ilog2())) << 64
            | u128::from(value) << (63 - value.ilog2()))
        .to_le_bytes()
        .to_vec(),
        _ => u64::from(value).to_le_bytes()[..kind[1..].parse().unwrap()].to_vec(),
    };
    for kind in ["f2", "f4", "f8", "f16", "i1", "i2", "i4", "i8", "u1", "u2", "u4", "u8"] {
        for (order, values) in
            ["<", ">"].into_iter().flat_map(|order| [(order, by_rows), (order, by_columns)])
        {
            let mut cells = values.map(|value| encode(kind, value));
            cells.iter_mut().filter(|_| order == ">").for_each(|cell| cell.reverse());
            let file =
                npy(&format!("{order}{kind}"), values == by_columns, "(2, 3)", &cells.concat());
            assert_eq!(
                read(&file, &[]),
                Ok(vec![vec![1.0, 2.0, 3.0], vec![4.0, 5.0, 6.0]]),
                "{order}{kind}"
            );
            assert_eq!(read(gzipped(&file), &["3", "1"]), Ok(vec![vec![3.0, 1.0], vec![6.0, 4.0]]));
        }
    }
    assert_eq!(read(npy("<i2", false, "(1,)", &(-7_i16).to_le_bytes()), &[]), Ok(vec![vec![-7.0]]));
}

thread_local! {
    static SENT: std::cell::Cell<usize> = const { std::cell::Cell::new(0) };
}

struct Threads {
    rank: usize,
    shared: Arc<(Barrier, Mutex<Vec<Vec<u8>>>)>,
}

impl Exchange for Threads {
    fn rank(&self) -> usize {
        self.rank
    }

    fn exchange_bytes(&self, bytes: &[u8]) -> Vec<Vec<u8>> {
        SENT.set(SENT.get() + bytes.len());
        let (barrier, texts) = &*self.shared;
        barrier.wait();
        texts.lock().unwrap()[self.rank] = bytes.to_vec();
        barrier.wait();
        texts.lock().unwrap().clone()
    }
}

/// What `setup` gives on each of so many ranks.
pub(super) fn on_ranks<R: Send>(ranks: usize, setup: impl Fn(usize) -> R + Sync) -> Vec<R> {
    let shared = &Arc::new((Barrier::new(ranks), Mutex::new(vec![Vec::new(); ranks])));
    let run = &|rank| {
        let (context, mut outcome) = (
            SetupContext {
                ranks: Some(Rc::new(Threads { rank, shared: shared.clone() })),
                announces: false,
            },
            None,
        );
        let keep = || {
            outcome = Some(setup(rank));
            Ok::<_, ()>(())
        };
        context.lend(keep).unwrap();
        outcome.unwrap()
    };
    thread::scope(|scope| {
        let threads = Vec::from_iter((0..ranks).map(|rank| scope.spawn(move || run(rank))));
        threads.into_iter().map(|thread| thread.join().unwrap()).collect()
    })
}

/// What `read` makes of a file in `setup`, which must be the same on each of so many ranks.
pub(super) fn together<R: Send + PartialEq + std::fmt::Debug>(
    bytes: &[u8],
    ranks: usize,
    read: impl Fn(&Path) -> crate::error::Result<R> + Sync,
) -> Parsed<R> {
    let mut all = with_file(bytes, |path| on_ranks(ranks, |_| Ok(read(path)?)));
    assert!(all.iter().all(|found| *found == all[0]), "{all:?}");
    all.swap_remove(0)
}

#[test]
fn ranks_that_open_different_files_or_none_do_not_wait_for_each_other() {
    let lens = with_file("1\n2\n", |short| {
        with_file("5\n3\n9\n", |long| {
            on_ranks(3, |rank| [short, long].get(rank).map(|path| Table::open(path).unwrap().len()))
        })
    });
    assert_eq!(lens, [Some(2), Some(3), None]);
}

#[test]
fn what_ranks_tell_each_other_does_not_grow_with_the_length_of_a_row() {
    let row = "1.25,".repeat(20_000) + "7\n";
    with_file(row.repeat(12), |path| {
        let sent = on_ranks(6, |_| Table::open(path).map(|_| SENT.get()).unwrap());
        // Rank 0 tells the layout, once.
        assert!(sent[1..].iter().all(|bytes| (1..2000).contains(bytes)), "{sent:?}");
    });
}

#[test]
fn a_fault_has_its_line_whichever_rank_meets_it() {
    let text = format!("x,y\n\"a\nb\",1\n{}c,oops\n", "c,2\n".repeat(500));
    let errors = with_file(text, |path| {
        on_ranks(4, |_| {
            Table::open(path).unwrap().select(&["y"]).unwrap().rows(400..502, |_| ()).unwrap_err()
        })
    });
    assert!(
        errors.iter().all(|error| error.to_string().contains("line 504: in column 2")),
        "{errors:?}"
    );
}

proptest! {
    #![proptest_config(crate::seeded())]

    #[test]
    fn any_cut_into_stretches_and_shares_gives_the_same_rows(
        rows in prop::collection::vec((-1e6..1e6_f64, "[a1,\"\n\r #]{0,24}", 0..9_u8), 1..90),
        ranks in 1..9_usize,
        cuts in prop::collection::vec(any::<Index>(), 0..5),
        end in "\n|\r\n|\r",
    ) {
        let line = |(value, note, filler): &(f64, String, u8)| {
            let filler = ["", "# a comment", " "].get(usize::from(*filler)).map_or(String::new(), |text| format!("{text}{end}"));
            format!("{value:?},\"x{}\"{end}{filler}", note.replace('"', "\"\""))
        };
        let text = format!("value,note{end}{}", String::from_iter(rows.iter().map(line)));
        let mut bounds = Vec::from_iter(cuts.iter().map(|cut| cut.index(rows.len())).chain([0, rows.len()]));
        bounds.sort_unstable();
        let read = |path: &Path| {
            let table = Format::new(",".parse().ok(), None).open(path)?.select(&["value"])?;
            let shares = bounds.windows(2).map(|share| table.rows(share[0]..share[1], |row| row[0]));
            Parsed::Ok((table.len(), shares.collect::<Result<Vec<_>, _>>()?.concat()))
        };
        for found in with_file(&text, |path| on_ranks(ranks, |_| read(path))) {
            prop_assert_eq!(found, Ok((rows.len(), rows.iter().map(|row| row.0).collect())));
        }
    }

    #[test]
    fn what_is_written_reads_back_to_the_bit(
        rows in prop::collection::vec(prop::array::uniform3(prop::num::f64::NORMAL | prop::num::f64::SUBNORMAL), 1..30),
    ) {
        let folder = tempfile::tempdir().unwrap();
        for name in ["rows.csv", "rows.npy"] {
            write(folder.path().join(name), &["x", "a \"b\", c", "z"], &rows).unwrap();
            let found = all_rows(&Table::open(folder.path().join(name)).unwrap());
            prop_assert_eq!(found, Ok(rows.iter().map(Vec::from).collect()));
        }
    }

    #[test]
    fn mangled_bytes_give_finite_rows_or_an_error(
        edits in prop::collection::vec((any::<Index>(), prop_oneof![any::<u8>(), b'\n'..b';']), 1..5),
    ) {
        let text = b"x,y\n1.5,\"2\"\n3,4e1\n# end\n";
        let market = b"%%MatrixMarket matrix coordinate real symmetric\n3 3 2\n1 1 1.5\n3 2 -1\n";
        let array = npy("<f4", true, "(2, 2)", &[63; 16]);
        for mut bytes in [text.to_vec(), gzipped(text), market.to_vec(), gzipped(&array), array] {
            edits.iter().for_each(|(at, byte)| *at.get_mut(&mut bytes) = *byte);
            match read(&bytes, &[]) {
                Ok(rows) => prop_assert!(!rows.is_empty() && rows.concat().iter().all(|value| value.is_finite())),
                Err(error) => prop_assert!(error.starts_with("can't read"), "{}", error),
            }
        }
    }
}
