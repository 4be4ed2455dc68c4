//! Lists of edges, as SNAP has them: entries with no banner and no size line, that count from 0.

use super::Market;
use super::header::{Columns, Header, LARGEST_DIMENSION, mirror, next_line, words};
use crate::data::numbers::{self, shortened};
use crate::data::readers::Readers;
use crate::data::records::Records;
use crate::data::source::Source;
use crate::data::text::lookalikes::is_failed_number;
use crate::data::{self, Format, Parsed, Separator};

const MOST_NODES: usize = u32::MAX as usize;

impl Market {
    /// All the parts get the shape of the whole graph.
    pub fn of_edges(sources: &[Source], format: Format, readers: &Readers) -> Parsed<Vec<Self>> {
        let mut parts = Self::indexed(sources, format, readers, |source| header(source, format))?;
        let (mut nodes, mut edges) = (0, 0);
        for Self { header, index, .. } in &mut parts {
            index.stretches.retain(|stretch| stretch.entries > 0);
            header.stored = index.stretches.iter().map(|stretch| stretch.entries as u64).sum();
            let ends = index.stretches.iter().map(|it| it.rows.end.max(it.columns.end));
            (nodes, edges) = (ends.fold(nodes, usize::max), edges + header.stored);
        }
        let mut weighted =
            parts.iter().filter(|part| part.header.stored > 0).map(|part| part.header.has_values);
        let first = weighted.next().ok_or("it has no edges")?;
        if weighted.any(|other| other != first) {
            return Err("some of its parts have weights, and some have none".into());
        } else if nodes as u64 > LARGEST_DIMENSION.max(2 * edges) {
            let (greatest, edges) = (nodes - 1, crate::units::count(edges, "edge"));
            return Err(format!(
                "it has {edges}, and a node numbered {greatest}. Each number below that would take \
                 memory, so number the nodes again from 0, as pandas' `factorize` does"
            ));
        }
        parts.iter_mut().for_each(|part| (part.header.rows, part.header.columns) = (nodes, nodes));
        Ok(parts)
    }
}

/// What the first lines show.
fn header(source: &Source, format: Format) -> Parsed<Header> {
    let mut records = Records::new(source, 0..u64::MAX, None)?;
    let mut header = Header {
        rows: MOST_NODES,
        columns: MOST_NODES,
        stored: u64::MAX,
        is_sparse: true,
        is_edge_list: true,
        mirror: format.symmetry.and_then(mirror),
        ..Header::default()
    };
    let (mut may_be_names, mut names) = (format.header != Some(data::Header::No), String::new());
    loop {
        let line = next_line(&mut records)?;
        let first_word = line.trim_start().split([' ', '\t', ';']).next().unwrap_or_default();
        let has_commas = first_word.contains(',') || line.contains(" , ");
        header.separator = match format.separator {
            Some(Separator(given)) => Some(given).filter(|given| !b" \t".contains(given)),
            None => has_commas.then_some(b','),
        };
        let cells = cells(&line, header.separator);
        if line.is_empty() {
            return Ok(header);
        } else if cells.is_empty() {
            // SNAP names the columns in its last comment.
            if may_be_names {
                names = line.trim_start().trim_start_matches(['#', '%']).to_owned();
            }
            continue;
        }
        let is_text = cells.iter().all(|cell| !numbers::is_number(cell.as_bytes()));
        if std::mem::take(&mut may_be_names) && (is_text || format.header.is_some()) {
            (names, header.end) = (line.replace('#', ""), (records.offset, records.lines));
            continue;
        }
        let names = self::cells(&names, header.separator);
        // A comment with more words than there are columns is prose.
        let are_names = header.end != (0, 0) || names.len() == cells.len();
        let named = Columns::named(&names, &cells).filter(|_| are_names);
        let is_index = |name: &&str| name.is_empty() || name.starts_with("Unnamed: ");
        if named.is_none() && names.first().is_some_and(is_index) {
            return Err("its first column numbers the rows; save it with `index=False`".into());
        }
        header.has_values = named.map_or(cells.len() > 2, |named| named.weight.is_some());
        let count = 2 + usize::from(header.has_values);
        let usual = Columns { from: 0, to: 1, weight: header.has_values.then_some(2), count };
        header.edge_columns = named.filter(|named| *named != usual);
        return Ok(header);
    }
}

impl Columns {
    /// Present if the `names` say which of the cells of the `first` edge are its nodes.
    fn named(names: &[&str], first: &[&str]) -> Option<Self> {
        let only = |starts: &[&str]| {
            let is_it = |at: &usize| {
                let name = names[*at].to_lowercase().replace(['_', '-', '.'], " ") + " ";
                starts.iter().any(|start| name.starts_with(start))
            };
            <[usize; 1]>::try_from(Vec::from_iter((0..names.len()).filter(is_it))).ok()
        };
        let [from] = only(&["from", "source", "src"])?;
        let [to] = only(&["to ", "tonode", "target", "dst", "dest"])?;
        let is_weight =
            |at: &usize| ![from, to].contains(at) && numbers::is_number(first[*at].as_bytes());
        let third = || Some(2).filter(|_| names.len() == 3 && first.len() == 3).filter(is_weight);
        let weight = only(&["weight"]).map(|[at]| at).or_else(third);
        (from.max(to) < first.len()).then_some(Self { from, to, weight, count: names.len() })
    }
}

/// The nodes of a line's edge, and the text of its weight. `None` for a comment.
pub(super) fn parse<'a>(
    line: &'a str,
    header: &Header,
) -> Parsed<Option<(usize, usize, Option<&'a str>)>> {
    let mut cells = cells(line, header.separator);
    if let Some(Columns { from, to, weight, count }) =
        header.edge_columns.filter(|_| !cells.is_empty())
    {
        let chosen = [from, to].into_iter().chain(weight).map(|at| cells.get(at).copied());
        let chosen = chosen.collect::<Option<_>>().filter(|_| cells.len() <= count);
        cells =
            chosen.ok_or_else(|| format!("it has {} cells, under {count} names", cells.len()))?;
    }
    match (&cells[..], header.has_values) {
        ([], _) => Ok(None),
        ([from, to], false) => Ok(Some((node(from)?, node(to)?, None))),
        ([from, to, weight], true) => Ok(Some((node(from)?, node(to)?, Some(weight)))),
        ([_, _], true) => Err("this edge has no weight, and the first one has".into()),
        ([_, _, _], false) => Err("this edge has a weight, and the first one has none".into()),
        (cells, _) => {
            let found = crate::units::count(cells.len(), "cell");
            Err(format!("expected `from to` or `from to weight`, and found {found}"))
        }
    }
}

/// Without any comment, and without quotes.
fn cells(line: &str, separator: Option<u8>) -> Vec<&str> {
    let is_spreadsheet_error = |rest: &str| {
        let word = rest.split([' ', '\t', ',', ';']).next().unwrap_or_default();
        word.contains(char::is_alphabetic) && is_failed_number(word.as_bytes())
    };
    let text = match line.find('#') {
        _ if line.trim_start().starts_with('%') => "",
        Some(at) if !is_spreadsheet_error(&line[at..]) => &line[..at],
        _ => line,
    };
    let unquoted = |cell| str::trim(cell).trim_matches('"');
    let mut cells: Vec<&str> = match separator {
        Some(separator) => text.split(char::from(separator)).map(unquoted).collect(),
        None => words(text).map(unquoted).collect(),
    };
    while cells.pop_if(|cell| cell.is_empty()).is_some() {}
    cells
}

/// `numpy.savetxt` writes even whole numbers with an exponent. Three digits after a point may be
/// thousands, though.
fn node(cell: &str) -> Parsed<usize> {
    let may_be_grouped = cell.split_once('.').is_some_and(|(_, digits)| digits.len() == 3);
    let number = cell.parse::<f64>().ok().filter(|_| !may_be_grouped);
    match number.filter(|number| number.fract() == 0.0 && (0.0..MOST_NODES as f64).contains(number))
    {
        Some(number) => Ok(number as usize),
        None => Err(format!(
            "the node `{}` is no whole number from 0 to {}; number the nodes from 0, as pandas' \
             `factorize` does",
            shortened(cell.as_bytes()),
            MOST_NODES - 1
        )),
    }
}

#[cfg(test)]
mod tests {
    use crate::data::tests::{gzipped, together};
    use crate::data::{Format, Parsed, Symmetry};
    use std::path::Path;

    type Graph = (usize, Vec<(usize, usize, f64)>);

    fn read(format: Format, path: &Path) -> Result<Graph, crate::Error> {
        let (matrix, mut edges) = (format.open_edges(path)?, Vec::new());
        for reader in 0..3 {
            matrix.entries_of_reader(reader, 3, &mut |from, to, weight| {
                edges.push((from, to, weight))
            })?;
        }
        assert_eq!(matrix.entry_count(), edges.len() as u64);
        Ok((matrix.shape().0, edges))
    }

    fn graph(bytes: &[u8], ranks: usize) -> Parsed<Graph> {
        together(bytes, ranks, |path| read(Format::default(), path))
    }

    #[test]
    fn each_of_these_is_the_same_graph_on_any_number_of_ranks() {
        type Line = fn(usize, usize) -> String;
        let edges = Vec::from_iter((0..200).map(|i| (i * 37 % 101 * 3, i * i % 89 * 10)));
        let nodes = 881;
        let forms: [(&str, Line, f64); 13] = [
            ("# from left to right\n", |a, b| format!("{a} {b} 4\n"), 4.0),
            ("# ToNodeId\tFromNodeId\n", |a, b| format!("{b}\t{a}\n"), 1.0),
            ("Weight,target_id,Source,type\n", |a, b| format!("7,{b},{a},cites\n"), 7.0),
            (",from,to\n", |a, b| format!("9,{a},{b}\n"), 1.0),
            ("src dst checked\n", |a, b| format!("{a} {b} yes\n"), 1.0),
            ("# Nodes: 150, \"x\n# FromNodeId\tToNodeId\n", |a, b| format!("{a}\t{b}\r\n"), 1.0),
            ("% sym unweighted\n", |a, b| format!(" {a}  {b} # why\n\n"), 1.0),
            ("\u{feff}node_1,node_2\n", |a, b| format!("{a},{b}\n"), 1.0),
            ("\"from\",\"to\",\"w\"\n", |a, b| format!("\"{a}\", {b},2.5\n"), 2.5),
            ("", |a, b| format!("{a},{b},-3\n"), -3.0),
            ("from;to;weight\n", |a, b| format!("{a};{b};0,25\n"), 0.25),
            ("", |a, b| format!("{:.18e} {:.1} 1e-3\n", a as f64, b as f64), 1e-3),
            (
                "%%MatrixMarket matrix coordinate pattern general\n881 881 200\n",
                |a, b| format!("{} {}\n", a + 1, b + 1),
                1.0,
            ),
        ];
        for (head, line, weight) in forms {
            let text =
                head.to_owned() + &String::from_iter(edges.iter().map(|(a, b)| line(*a, *b)));
            let expected = (nodes, Vec::from_iter(edges.iter().map(|(a, b)| (*a, *b, weight))));
            for (bytes, ranks) in
                [(text.clone().into(), 1), (text.clone().into(), 7), (gzipped(text.as_bytes()), 2)]
            {
                assert_eq!(graph(&bytes, ranks).as_ref(), Ok(&expected), "{head}");
            }
        }
    }

    #[test]
    fn the_parts_of_a_folder_have_the_same_nodes_and_a_symmetry_mirrors_each_edge() {
        let folder = tempfile::tempdir().unwrap();
        for (name, text) in [("1", "4 0\n"), ("2", "# none\n"), ("3", "1 2\n3 3\n")] {
            std::fs::write(folder.path().join(name), text).unwrap();
        }
        let both_ways = [(4, 0), (0, 4), (1, 2), (2, 1), (3, 3)].map(|(from, to)| (from, to, 1.0));
        let format = Format::default().with_symmetry(Symmetry::Symmetric);
        assert_eq!(read(format, folder.path()).unwrap(), (5, both_ways.into()));
    }

    #[test]
    fn what_is_no_list_of_edges_is_refused_with_its_line() {
        for (text, cause) in [
            ("# a\n0 1\n1 -2\n", "line 3: the node `-2` is no whole number"),
            ("0,1\n#N/A,2\n", "line 2: the node `#N/A`"),
            ("0 1\n1.000 2\n", "line 2: the node `1.000`"),
            ("ann bob\nbob cy\n", "line 2: the node `bob`"),
            ("0 1\n1 116374117927631468606\n", "line 2: the node `1163"),
            ("0 1\n1 2 0.5\n", "line 2: this edge has a weight"),
            ("0,1,2\n1,2,\n", "line 2: this edge has no weight"),
            ("0 1 5 1289241911\n", "found 4 cells"),
            ("0 1 2\n1 2 x\n", "line 2: `x` is not a number"),
            (",a,b\n0,5,6\n", "`index=False`"),
            ("to from\n0 1\n2 3 4\n", "line 3: it has 3 cells, under 2 names"),
            ("0 4000000000\n", "1 edge, and a node numbered 4000000000"),
            ("# Nodes: 0\n", "it has no edges"),
            ("%%MatrixMarket matrix coordinate pattern general\n2 3 1\n1 1\n", "is square"),
        ] {
            let error = graph(text.as_bytes(), 2).unwrap_err();
            assert!(error.contains(cause), "{error}");
        }
    }
}
