//! A table is read rightly or refused with its cause, and alike on any number of ranks.

use crate::data::tests::{Rows, all_rows, read, together, with_file};
use crate::data::{Decimal, Footer, Format, Header, Parsed};
use proptest::prelude::*;
use proptest::test_runner::Config;

fn read_as(format: Format, text: &str) -> Parsed<Rows> {
    with_file(text, |path| all_rows(&format.open(path)?))
}

#[test]
fn forms_with_one_reading_are_read() {
    for (text, expected) in [
        ("a;b\n2.450,75;3\n815,20;1.000\n", [[2450.75, 3.0], [815.2, 1000.0]]),
        ("a,b\n\"12,480.50\",3\n815.20,\"1,000\"\n", [[12480.5, 3.0], [815.2, 1000.0]]),
        ("a\tb\n12,480.50\t3\n815.20\t1,000\n", [[12480.5, 3.0], [815.2, 1000.0]]),
        ("a;b\n1 234,5;3\n8;1\n", [[1234.5, 3.0], [8.0, 1.0]]),
        ("1.125 2.250\n3.500 4.750\n", [[1.125, 2.25], [3.5, 4.75]]),
        (" 1.0E+00 7.25-132\n 2.0E+00 1.5+101\n", [[1.0, 7.25e-132], [2.0, 1.5e101]]),
        ("truth,guess\nTrue,FALSE\nFalse,true\n", [[1.0, 0.0], [0.0, 1.0]]),
        ("True,False\nFalse,True\n", [[1.0, 0.0], [0.0, 1.0]]),
        (",Unnamed: 0.1,Unnamed: 0,x,y\n0,0,0,1,2\n1,1,1,3,4\n", [[1.0, 2.0], [3.0, 4.0]]),
        (",,x,y\na,0,1,2\na,1,3,4\n", [[1.0, 2.0], [3.0, 4.0]]),
        (",Unnamed: 0,0,1\n0,0,1,2\n1,1,3,4\n", [[1.0, 2.0], [3.0, 4.0]]),
        ("Survey, site A, north\nTitle,\n,\nx,y\n1,2\n\n3,4\n\n", [[1.0, 2.0], [3.0, 4.0]]),
        ("Samples,2\nRate,50\nt,v\n1,2\n3,4\n", [[1.0, 2.0], [3.0, 4.0]]),
        ("t,v\n(ms),km/s\n1,2\n3,4\n", [[1.0, 2.0], [3.0, 4.0]]),
    ] {
        assert_eq!(read(text, &[]), Ok(expected.map(Vec::from).into()), "{text}");
    }
    let settings = String::from_iter((0..45).map(|number| format!("#setting{number}=1\n")));
    assert_eq!(read(settings + "x,y\n1,2\n", &[]), Ok(vec![vec![1.0, 2.0]]));
    let gaps = String::from_iter((0..12).map(|_| "7,\n"));
    assert_eq!(read(format!("t,v\n7,1\n{gaps}"), &["t"]), Ok(vec![vec![7.0]; 13]));
    assert_eq!(read("weight\n\n1\n2\n\n\n", &[]), Ok(vec![vec![1.0], vec![2.0]]));
}

#[test]
fn where_two_readings_fit_the_message_names_a_flag_that_settles_it() {
    let point = Format::default().with_decimal(Some(Decimal::Point));
    let comma = Format::default().with_decimal(Some(Decimal::Comma));
    let header = Format::new(None, Some(Header::Yes));
    let separated_by = |name: &str| Format::new(name.parse().ok(), None);
    let footer = |footer| Format::default().with_footer(Some(footer));
    for (text, flag, format, last_row) in [
        ("Gewicht\n71,5\n68,25\n", "--decimal comma", comma, &[68.25][..]),
        ("Pairs\n71,5\n68,25\n", "--separator ,", separated_by(","), &[68.0, 25.0]),
        ("71,05\n68,25\n", "--decimal comma", comma, &[68.25]),
        ("Price\n1,250.50\n12,480.50\n", "--decimal point", point, &[12480.5]),
        ("a;b\n720;915\n3.480;1.260\n", "--decimal comma", comma, &[3480.0, 1260.0]),
        ("a;b\n720;915\n3.480;1.260\n", "--decimal point", point, &[3.48, 1.26]),
        ("720\n3.480\n", "--decimal comma", comma, &[3480.0]),
        ("a\tb\n7\t1,234\n", "--decimal point", point, &[7.0, 1234.0]),
        ("1,5;2\n3;1.234\n", "--decimal comma", comma, &[3.0, 1234.0]),
        ("1 234\t5\n2 345\t6\n", "--separator tab", separated_by("tab"), &[2345.0, 6.0]),
        ("prix\n1 234,50\n2 345,75\n", "--separator tab", separated_by("tab"), &[2345.75]),
        ("1990,2000,2005\n51,55,57\n", "--header yes", header, &[51.0, 55.0, 57.0]),
        (
            "400.5,410,433.2,450\n0.1,0.5,0.3,0.2\n0.2,0.1,0.4,0.3\n",
            "--header yes",
            header,
            &[0.2, 0.1, 0.4, 0.3],
        ),
        ("2020\n67.4\n83.2\n", "--header yes", header, &[83.2]),
        (&format!("0,1\n{}", "72,41\n48,52\n".repeat(10)), "--header yes", header, &[48.0, 52.0]),
        ("x,2020\n1,2\n3,4\n", "--header yes", header, &[3.0, 4.0]),
        ("x\ty\n17\t1.5\t2\n4\t3.5\t4\n", "--header yes", header, &[3.5, 4.0]),
        ("My data\nx y\n1 2\n", "--header yes", header, &[1.0, 2.0]),
        ("1.5,20\n2.5,30\n3,40\n7,90\n", "--footer yes", footer(Footer::Yes), &[3.0, 40.0]),
        ("1.5,20\n2.5,30\n3,40\n7,90\n", "--footer no", footer(Footer::No), &[7.0, 90.0]),
    ] {
        let refusal = read(text, &[]).expect_err(text);
        assert!(refusal.contains(flag), "{text}: {refusal}");
        assert_eq!(read_as(format, text).unwrap().last().unwrap(), last_row, "{text}");
    }
}

#[test]
fn a_missing_value_is_refused_with_its_place_or_else_is_nan_and_its_row_stays() {
    for (text, place, row) in [
        ("site,x,y\nash,,\nbeech,1,2\ncedar,3,4\n", "line 2: in column 3", 0),
        ("site,x,y\nash,1,\nbeech,1,2\ncedar,3,4\n", "line 2: in column 3", 0),
        ("site,x,y\nash,n.d.,n.d.\nbeech,1,2\ncedar,3,4\n", "line 2: in column 3", 0),
        ("# site,x,y\nash,NA,NA\nbeech,1,2\ncedar,3,4\n", "line 2: in column 3", 0),
        ("x,y\n,\n1,2\n3,4\n", "line 2: in column 2", 0),
        ("x,y\nNaN,NaN\n1,2\n3,4\n", "line 2: in column 2", 0),
        ("x\ty\n1\t2\n\t\n3\t4\n", "line 3: in column 2", 1),
        ("x,y\n1,2\n3,4\n,\n", "line 4: in column 2", 2),
        ("y\n1\n\n3\n", "line 3: in column 1", 1),
        ("y\n\"\"\n1\n3\n", "line 2: in column 1", 0),
    ] {
        let refusal = read(text, &["y"]).expect_err(text);
        assert!(refusal.contains(place) && refusal.contains("missing"), "{text}: {refusal}");
        let kept = with_file(text, |path| {
            all_rows(&Format::default().with_missing_as_nan().open(path)?.select(&["y"])?)
        });
        let are_nan = Vec::from_iter(kept.unwrap().iter().map(|row| row[0].is_nan()));
        assert_eq!(are_nan, [0, 1, 2].map(|at| at == row), "{text}");
    }
    assert!(read("x,y\npending,pending\n1,2\n", &[]).unwrap_err().contains("line 2: in column 1"));
}

#[test]
fn a_bad_first_row_is_refused_as_it_would_be_further_down() {
    for (text, header, cause) in [
        ("profit,cash\n(1200),(300)\n500,20\n", None, "line 2: in column 1, `(1200)`"),
        ("x,y\n<0.1,<0.1\n1,2\n", Some(Header::Yes), "line 2: in column 1, `<0.1`"),
        (" ****** ******\n 1.5 2.5\n 3.5 4.5\n", None, "line 1: in column 1, `******`"),
        ("#DIV/0!,#DIV/0!\n1,2\n3,4\n", None, "line 1: in column 1, `#DIV/0!`"),
        ("New York 40.7 -74.0\nBoston 42.4 -71.1\nDenver 39.7 -105.0\n", None, "line 1"),
    ] {
        let refusal = read_as(Format::new(None, header), text).expect_err(text);
        assert!(refusal.contains(cause), "{text}: {refusal}");
    }
}

#[test]
fn a_header_that_does_not_line_up_never_costs_a_row() {
    let with_header = |text| read_as(Format::new(None, Some(Header::Yes)), text);
    assert_eq!(with_header("body mass\n10\n20\n"), Ok(vec![vec![10.0], vec![20.0]]));
    assert_eq!(with_header("# x y\n10 1\n20 2\n"), Ok(vec![vec![10.0, 1.0], vec![20.0, 2.0]]));
    assert!(with_header("time (s) height (m)\n10 1\n20 2\n").unwrap_err().contains("--header no"));
    assert_eq!(with_header("Heights by age\n\n10 1\n20 2\n"), Ok(vec![vec![20.0, 2.0]]));
    let told = with_file("Fe 1.5\n\nCu 2.5 3\nZn 4.5 5\n", |path| Format::default().open(path));
    assert!(told.unwrap().to_string().contains("no header, below the title `Fe 1.5`"));
}

#[test]
fn the_label_is_the_last_of_the_chosen_columns() {
    let rows = together(b"y,day,x\nno,May 1,0.5\nyes,May 2,1.5\n", 2, |path| {
        Format::default()
            .open(path)?
            .select(&["x", "y"])?
            .with_two_classes()?
            .rows(0..2, <[f64]>::to_vec)
    });
    assert_eq!(rows, Ok(vec![vec![0.5, 0.0], vec![1.5, 1.0]]));
}

#[test]
fn too_many_labels_are_named_alike_on_any_ranks() {
    let text = String::from_iter("zyxcba".chars().map(|label| format!("0.5,{label}\n").repeat(20)));
    for ranks in [1, 3] {
        let open = |path: &_| Format::default().with_two_classes().open(path).map(drop);
        assert!(together(text.as_bytes(), ranks, open).unwrap_err().contains("`a`, `b`, `c`"));
    }
}

/// How a program or a person might save a table.
#[derive(Clone, Debug)]
struct Style {
    separator: &'static str,
    has_commas: bool,
    groups: bool,
    decimals: usize,
    keeps_zeros: bool,
    quotes: bool,
    has_header: bool,
    has_index: bool,
    has_title: bool,
    end: &'static str,
}

fn styles() -> impl Strategy<Value = Style> {
    let separators = prop::sample::select(&[",", ";", "\t", " ", "|", ", "][..]);
    let ends = prop::sample::select(&["\n", "\r\n", "\r"][..]);
    (separators, ends, 0..4_usize, any::<[bool; 4]>(), [0..4, 0..4, 0..4]).prop_map(
        |(separator, end, decimals, [has_commas, keeps_zeros, has_header, has_index], rare)| {
            Style {
                separator,
                has_commas,
                groups: rare[0] == 0,
                decimals,
                keeps_zeros,
                quotes: rare[1] == 0,
                has_header,
                has_index: has_index && has_header,
                has_title: rare[2] == 0 && has_header,
                end,
            }
        },
    )
}

impl Style {
    /// So many units of the last decimal.
    fn cell(&self, units: i64) -> String {
        let (mark, grouper) = if self.has_commas { (',', '.') } else { ('.', ',') };
        let scale = 10_i64.pow(self.decimals as u32);
        let mut text = (units.abs() / scale).to_string();
        for at in (1..text.len().saturating_sub(2)).rev().step_by(3).filter(|_| self.groups) {
            text.insert(at, grouper);
        }
        let fraction = &(scale + units.abs() % scale).to_string()[1..];
        let fraction = if self.keeps_zeros { fraction } else { fraction.trim_end_matches('0') };
        text.extend(fraction.chars().next().map(|_| mark).into_iter().chain(fraction.chars()));
        let text = format!("{}{text}", if units < 0 { "-" } else { "" });
        let needs_quotes = self.separator.starts_with(',') && text.contains(',');
        if self.quotes || needs_quotes { format!("\"{text}\"") } else { text }
    }

    fn text(&self, rows: &[Vec<i64>]) -> String {
        let line = |index: String, cells: Vec<String>| {
            let cells = Vec::from_iter(self.has_index.then_some(index).into_iter().chain(cells));
            cells.join(self.separator) + self.end
        };
        let title = self
            .has_title
            .then(|| format!("Results of the survey on the northern slope{0}{0}", self.end));
        let names = Vec::from_iter((0..rows[0].len()).map(|column| format!("x{column}")));
        let header = self.has_header.then(|| line("\"\"".into(), names));
        let row = |(at, row): (usize, &Vec<i64>)| {
            line(at.to_string(), row.iter().map(|units| self.cell(*units)).collect())
        };
        title.into_iter().chain(header).chain(rows.iter().enumerate().map(row)).collect()
    }

    fn format(&self) -> Format {
        let header = if self.has_header { Header::Yes } else { Header::No };
        let decimal = if self.has_commas { Decimal::Comma } else { Decimal::Point };
        Format::new(self.separator[..1].parse().ok(), Some(header))
            .with_decimal(Some(decimal))
            .with_footer(Some(Footer::No))
    }
}

proptest! {
    #![proptest_config(Config { cases: 200, ..crate::seeded() })]

    #[test]
    fn any_dialect_is_read_rightly_or_refused_alike_on_any_ranks_and_flags_settle_it(
        style in styles(),
        (width, digits) in (2..5_usize, 2..8_u32),
        drawn in prop::collection::vec(any::<i64>(), 24..400),
        ranks in 2..8_usize,
    ) {
        let units = Vec::from_iter(drawn.iter().map(|units| units % 10_i64.pow(digits)));
        let rows = Vec::from_iter(units.chunks_exact(width).map(Vec::from));
        let value = |units: &i64| format!("{units}e-{}", style.decimals).parse::<f64>().unwrap();
        let expected = Rows::from_iter(rows.iter().map(|row| row.iter().map(value).collect()));
        let text = style.text(&rows);
        let read = |format: Format, ranks: usize| {
            let found = together(text.as_bytes(), ranks, |path| {
                let table = format.open(path)?;
                let share = |rank: usize| rank * table.len() / ranks..(rank + 1) * table.len() / ranks;
                (0..ranks).map(|rank| table.rows(share(rank), <[f64]>::to_vec)).collect()
            });
            // Without the file's name.
            found.map(|shares: Vec<Rows>| shares.concat()).map_err(|error| error.split_once(": ").unwrap().1.to_owned())
        };
        let alone = read(Format::default(), 1);
        prop_assert_eq!(&read(Format::default(), ranks), &alone);
        // The one convention: without a comma or a semicolon to say otherwise, `1.234` is a decimal.
        let has_only_grouping_points = style.has_commas
            && style.groups
            && style.separator != ";"
            && !units.iter().any(|units| style.cell(*units).contains(','));
        match alone {
            Ok(_) if has_only_grouping_points => {}
            Ok(found) => prop_assert_eq!(&found, &expected, "{}", text),
            Err(refusal) => prop_assert!(refusal.contains("with --"), "{}\n{}", refusal, text),
        }
        prop_assert_eq!(read(style.format(), ranks), Ok(expected), "{}", text);
    }
}
