//! The report for a terminal.

use super::chart::{Chart, Style};
use super::document::{Block, Column, Document, Table};
use crate::cost::interpolate;
use crate::escape::printable;
use crate::units::significant;

const WIDTH: usize = 88;
const PLOT_COLUMNS: usize = 64;
const PLOT_ROWS: usize = 10;
const GLYPHS: [char; 4] = ['.', '*', 's', 'm'];

pub(super) fn render(document: &Document) -> String {
    let mut parts = vec![printable(&document.title)];
    parts.extend(document.blocks.iter().filter_map(block));
    parts.join("\n\n") + "\n"
}

fn block(block: &Block) -> Option<String> {
    Some(match block {
        Block::Heading(title) => (*title).to_owned(),
        Block::Paragraph(text) => wrapped(text, "  ", "  "),
        Block::Figures(figures) => {
            let columns = vec![
                Column::words("", figures, |figure| figure.label.into()),
                Column::words("", figures, |figure| figure.value.clone()),
                Column::words("", figures, |figure| figure.caption.clone()),
            ];
            aligned(&Table { columns })[1..].join("\n")
        }
        Block::Table(table) => aligned(table).join("\n"),
        Block::Commands(lines) => {
            Vec::from_iter(lines.iter().map(|line| format!("    {}", printable(line)))).join("\n")
        }
        Block::List(items) => {
            Vec::from_iter(items.iter().map(|item| wrapped(item, "  - ", "    "))).join("\n")
        }
        Block::Chart(chart) => plot(chart),
        Block::Illustrated(_) | Block::Folded(..) => return None,
    })
}

fn wrapped(text: &str, first_indent: &str, indent: &str) -> String {
    let mut lines: Vec<String> = Vec::new();
    for word in printable(text).split(' ') {
        match lines.last_mut() {
            Some(line) if line.chars().count() + word.chars().count() < WIDTH => {
                *line += &format!(" {word}")
            }
            Some(_) => lines.push(format!("{indent}{word}")),
            None => lines.push(format!("{first_indent}{word}")),
        }
    }
    lines.join("\n")
}

fn aligned(table: &Table) -> Vec<String> {
    let cell = |(column, text): (&Column, &str)| {
        let width = column
            .cells
            .iter()
            .chain([&column.title])
            .map(|cell| cell.chars().count())
            .max()
            .unwrap_or(0);
        let text = printable(text);
        if column.numeric { format!("  {text:>width$}") } else { format!("  {text:<width$}") }
    };
    table
        .lines()
        .map(|line| line.into_iter().map(cell).collect::<String>().trim_end().to_owned())
        .collect()
}

pub(super) fn plot(chart: &Chart) -> String {
    let across = chart.across();
    let column_of = |x: f64| (across(x) * (PLOT_COLUMNS - 1) as f64).round() as usize;
    let top = chart.points().map(|(_, y)| y).fold(f64::MIN_POSITIVE, f64::max);
    let mut rows = [[' '; PLOT_COLUMNS]; PLOT_ROWS];
    let boundary = chart.marks.first().filter(|(x, _)| column_of(*x) < PLOT_COLUMNS);
    if let Some((x, _)) = boundary {
        rows.iter_mut().for_each(|row| row[column_of(*x)] = ':');
    }
    let mut legend = Vec::new();
    for series in &chart.series {
        let mut cells: Vec<(f64, f64)> =
            series.points.iter().map(|(x, y)| (column_of(*x) as f64, *y)).collect();
        if series.style != Style::Dots {
            let last = cells.last().map_or(0, |(column, _)| *column as usize);
            cells = (0..=last)
                .map(|column| (column as f64, interpolate(&cells, column as f64)))
                .collect();
        }
        for (column, y) in cells {
            rows[((1.0 - y / top) * (PLOT_ROWS - 1) as f64).round() as usize][column as usize] =
                GLYPHS[series.ink];
        }
        legend.push(format!("{} {}", GLYPHS[series.ink], series.name));
    }
    legend.extend(boundary.map(|(_, label)| format!(": {label}")));

    let label = |row: usize| {
        if row == 0 {
            format!("{top:.1}")
        } else if row == PLOT_ROWS - 1 {
            "0".into()
        } else {
            String::new()
        }
    };
    let mut lines: Vec<String> = rows
        .iter()
        .enumerate()
        .map(|(row, cells)| format!("{:>8} |{}", label(row), String::from_iter(cells)))
        .collect();
    let ticks = chart
        .x_ticks(8)
        .into_iter()
        .fold(String::new(), |line, x| format!("{line:<0$}{1}", column_of(x), significant(x)));
    lines.push(format!("{:8} +{}", "", "-".repeat(PLOT_COLUMNS)));
    lines.push(format!("{:8}  {ticks} {}", "", chart.x_label));
    lines.push(format!("{:8}  {}", "", legend.join("   ")));
    Vec::from_iter(lines.iter().map(|line| line.trim_end())).join("\n")
}
