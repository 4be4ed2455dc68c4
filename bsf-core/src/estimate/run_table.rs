//! Real runs as people keep them: a table with the columns `nodes` and `seconds`.

use std::num::NonZeroUsize;

const SEPARATORS: [char; 5] = [',', ';', '\t', '|', ' '];
/// Runs on as many nodes that differ by more than this are hardly of one problem.
const FAR_APART: f64 = 1.5;

pub(super) fn foreign(cause: impl std::fmt::Display) -> String {
    format!(
        "it is not what --summary writes, or sweep --save, or a table of nodes and seconds: {cause}"
    )
}

/// The nodes and the seconds of each row.
pub(super) fn parse(
    text: &str,
    remarks: &mut Vec<String>,
) -> Result<Vec<(NonZeroUsize, f64)>, String> {
    let text = text.replace("\r\n", "\n");
    let mut lines = (1..).zip(text.split(['\n', '\r']));
    let header = lines.find_map(|(_, line)| Header::of(line));
    let header =
        header.ok_or_else(|| foreign("no line names the columns `nodes` and `seconds`"))??;
    let mut rows = Vec::new();
    for (number, line) in lines {
        let cells = cells(line, header.separator);
        let is_rule = |cell: &String| cell.chars().all(|sign| "-:= \u{1a}".contains(sign));
        if !line.trim_start().starts_with('#') && !cells.iter().all(is_rule) {
            rows.push(header.row(&cells).map_err(|cause| format!("line {number} {cause}"))?);
        }
    }
    let others =
        header.names.iter().filter(|name| !["nodes", "seconds", ""].contains(&name.as_str()));
    let others = Vec::from_iter(others.map(|name| format!("`{name}`"))).join(", ");
    remarks.extend(
        (!others.is_empty())
            .then(|| format!("only `nodes` and `seconds` are read, and not {others}")),
    );
    let disagrees = |(nodes, seconds): &&(NonZeroUsize, f64)| {
        rows.iter().any(|(same, other)| same == nodes && *other > FAR_APART * seconds)
    };
    remarks.extend(rows.iter().find(disagrees).map(|(nodes, _)| {
        format!("the rows with {nodes} in `nodes` are far apart, though all must be of one problem")
    }));
    Ok(rows)
}

struct Header {
    separator: char,
    /// In lower case.
    names: Vec<String>,
    /// The places of `nodes` and `seconds`.
    places: [usize; 2],
}

impl Header {
    /// `None` for a line that is no header, such as a title.
    fn of(line: &str) -> Option<Result<Self, String>> {
        let line = Some(line.to_lowercase()).filter(|line| !line.starts_with('#'))?;
        let with = |separator: char| {
            let names = cells(&line, separator);
            let [nodes, seconds] =
                ["nodes", "seconds"].map(|wanted| names.iter().position(|name| name == wanted));
            Some(Self { separator, places: [nodes?, seconds?], names })
        };
        let header = SEPARATORS.into_iter().find_map(with)?;
        let is_repeated = |place: &usize| header.names[place + 1..].contains(&header.names[*place]);
        Some(match header.places.iter().find(|place| is_repeated(place)) {
            Some(place) => Err(format!("two columns are called `{}`", header.names[*place])),
            None => Ok(header),
        })
    }

    fn row(&self, cells: &[String]) -> Result<(NonZeroUsize, f64), String> {
        let filled = |cells: &[String]| {
            cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)
        };
        let is_short = cells.len() < filled(&self.names);
        if is_short || filled(cells) > self.names.len() {
            return Err(format!(
                "has {} cells, and the header has {}",
                cells.len(),
                self.names.len()
            ));
        }
        let [nodes, seconds] = self.places.map(|place| cells[place].as_str());
        let count = nodes.trim_end_matches(".0").parse();
        let count = count.map_err(|_| {
            format!("has `{nodes}` for the nodes, which is no whole number above 0")
        })?;
        // Only where a comma can't be a separator, or group thousands, is it a decimal sign.
        let time =
            if self.separator == ';' { seconds.replace(',', ".") } else { seconds.to_owned() };
        let time = time.parse().ok().filter(|time: &f64| time.is_normal() && *time > 0.0);
        Ok((
            count,
            time.ok_or_else(|| {
                format!("has `{seconds}` for the seconds, which is no number above 0")
            })?,
        ))
    }
}

/// Without their quotes and the blanks around them.
fn cells(line: &str, separator: char) -> Vec<String> {
    let mut is_quoted = false;
    let splits = |sign: char| {
        is_quoted ^= sign == '"';
        !is_quoted && (sign == separator || (separator == ' ' && sign == '\t'))
    };
    let all = line.split(splits).map(|cell| cell.trim().trim_matches('"').trim().to_owned());
    all.filter(|cell| separator != ' ' || !cell.is_empty()).collect()
}
