//! The report as GitHub-flavoured Markdown.

use super::document::{self, Block, Document, Table};
use crate::escape;

pub(super) fn render(document: &Document) -> String {
    let mut parts = vec![format!("# {}", escaped(&document.title))];
    parts.extend(document.blocks.iter().filter_map(block));
    parts.join("\n\n") + "\n"
}

fn block(block: &Block) -> Option<String> {
    let bullets = |items: Vec<String>| format!("- {}", items.join("\n- "));
    Some(match block {
        Block::Heading(title) => format!("## {title}"),
        Block::Paragraph(text) => escaped(text),
        Block::Figures(figures) => {
            let figure = |f: &document::Figure| {
                format!("**{}: {}**, {}", f.label, f.value, escaped(&f.caption))
            };
            bullets(figures.iter().map(figure).collect())
        }
        Block::Table(table) => piped(table),
        Block::Commands(lines) => verbatim(lines.iter().map(String::as_str)),
        Block::List(items) => bullets(items.iter().map(|item| escaped(item)).collect()),
        Block::Chart(chart) => verbatim(super::text::plot(chart).lines()),
        Block::Illustrated(_) | Block::Folded(..) => return None,
    })
}

fn piped(table: &Table) -> String {
    let row = |cells: Vec<String>| format!("| {} |", cells.join(" | "));
    let mut lines: Vec<String> = table
        .lines()
        .map(|line| row(line.iter().map(|(_, text)| escaped(text)).collect()))
        .collect();
    let rule =
        table.columns.iter().map(|column| if column.numeric { "---:" } else { "---" }.to_owned());
    lines.insert(1, row(rule.collect()));
    lines.join("\n")
}

fn verbatim<'a>(lines: impl Iterator<Item = &'a str> + Clone) -> String {
    // Entities are safe in every renderer, where a fence relies on each one's idea of its end.
    if lines.clone().any(|line| line.contains(['<', '`'])) {
        format!("<pre>\n{}\n</pre>", Vec::from_iter(lines.map(escape::escaped)).join("\n"))
    } else {
        format!("```text\n{}\n```", Vec::from_iter(lines.map(escape::printable)).join("\n"))
    }
}

fn escaped(text: &str) -> String {
    let text: Vec<char> = escape::printable(text).trim().chars().collect();
    let digits = text.iter().take_while(|c| c.is_ascii_digit()).count();
    let is_word =
        |at: Option<usize>| at.and_then(|at| text.get(at)).is_some_and(|c| c.is_alphanumeric());
    let mut out = String::new();
    for (at, &c) in text.iter().enumerate() {
        let starts_list =
            at == digits && text.get(at + 1).is_none_or(|next| *next == ' ' || *next == c);
        match c {
            '<' | '>' | '&' => out += &escape::escaped(&c.to_string()),
            '_' if is_word(at.checked_sub(1)) && is_word(Some(at + 1)) => out.push(c),
            '\\' | '`' | '*' | '_' | '[' | ']' | '|' | '#' | '~' | '$' => out.extend(['\\', c]),
            '-' | '+' | '.' | ')' if starts_list => out.extend(['\\', c]),
            _ => out.push(c),
        }
    }
    out
}
