//! The report as one self-contained page, with no scripts and nothing to fetch.

use super::document::{Block, Column, Document, Figure, Table};
use crate::escape::escaped;

const STYLE: &str = include_str!("style.css");

pub(super) fn render(document: &Document) -> String {
    let (title, body) = (escaped(&document.title), blocks(&document.blocks));
    let version = env!("CARGO_PKG_VERSION");
    format!(
        r#"<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title}</title>
<style>
{STYLE}</style>
</head>
<body>
<h1>{title}</h1>
{body}<footer>Written by bsf {version}. The model is the Bulk Synchronous Farm of L. B. Sokolinsky,
J. Parallel Distrib. Comput. 149 (2021), 193–206.</footer>
</body>
</html>
"#
    )
}

fn blocks(blocks: &[Block]) -> String {
    blocks.iter().map(|each| block(each) + "\n").collect()
}

fn block(block: &Block) -> String {
    match block {
        Block::Heading(title) => element("h2", title),
        Block::Paragraph(text) => element("p", text),
        Block::Figures(figures) => {
            format!(r#"<dl>{}</dl>"#, String::from_iter(figures.iter().map(figure)))
        }
        Block::Table(rows) => table(rows),
        Block::Commands(lines) => String::from_iter(
            lines.iter().map(|line| format!("<pre>{}</pre>", unbroken(line, true))),
        ),
        Block::List(items) => {
            format!("<ul>{}</ul>", String::from_iter(items.iter().map(|item| element("li", item))))
        }
        Block::Chart(chart) => {
            // A wide chart that was merely shrunk would be illegible on a phone.
            let [wide, narrow] = [820.0, 360.0].map(|width| super::svg::render(chart, width));
            format!(
                r#"<figure><div class="wide">{wide}</div><div class="narrow">{narrow}</div></figure>"#
            )
        }
        Block::Folded(summary, inner) => {
            format!("<details>{}\n{}</details>", element("summary", summary), blocks(inner))
        }
        Block::Illustrated(inner) => format!("<section>{}</section>", blocks(inner)),
    }
}

fn element(tag: &str, text: &str) -> String {
    format!("<{tag}>{}</{tag}>", unbroken(text, false))
}

/// Escaped, and with each flag, and each word of a command, kept on one line, since a browser would break it at any hyphen.
fn unbroken(text: &str, is_command: bool) -> String {
    let word = |word: &str| match word.starts_with('-') || (is_command && word.contains('-')) {
        true => format!("<span>{}</span>", escaped(word)),
        false => escaped(word),
    };
    Vec::from_iter(text.split(' ').map(word)).join(" ")
}

fn figure(Figure { label, value, caption }: &Figure) -> String {
    format!(
        "<div>{}<dd>{}{}</dd></div>",
        element("dt", label),
        element("strong", value),
        escaped(caption)
    )
}

fn table(table: &Table) -> String {
    let row = |(index, cells): (usize, Vec<(&Column, &str)>)| {
        let tag = if index == 0 { "th" } else { "td" };
        let cell = |(column, text): (&Column, &str)| {
            let class = if column.numeric { r#" class="number""# } else { "" };
            format!("<{tag}{class}>{}</{tag}>", escaped(text))
        };
        format!("<tr>{}</tr>\n", String::from_iter(cells.into_iter().map(cell)))
    };
    format!(
        r#"<div class="scroll"><table>{}</table></div>"#,
        String::from_iter(table.lines().enumerate().map(row))
    )
}
