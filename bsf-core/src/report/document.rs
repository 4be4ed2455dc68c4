//! A report as people read it, before it has a format. Every string is plain text, which each
//! renderer escapes in its own way.

use super::chart::Chart;

pub(super) struct Document {
    pub title: String,
    pub blocks: Vec<Block>,
}

pub(super) enum Block {
    Heading(&'static str),
    Paragraph(String),
    /// The few numbers that are the answer.
    Figures(Vec<Figure>),
    Table(Table),
    Commands(Vec<String>),
    List(Vec<String>),
    Chart(Chart),
    /// Shown only where there is room for pictures.
    Illustrated(Vec<Block>),
    /// Under a summary, which a page shows alone and does not print.
    Folded(&'static str, Vec<Block>),
}

pub(super) struct Figure {
    pub label: &'static str,
    pub value: String,
    pub caption: String,
}

pub(super) struct Table {
    pub columns: Vec<Column>,
}

pub(super) struct Column {
    pub title: String,
    pub numeric: bool,
    pub cells: Vec<String>,
}

impl Column {
    pub fn words<T>(title: &str, rows: &[T], cell: impl Fn(&T) -> String) -> Self {
        Self { title: title.to_owned(), numeric: false, cells: rows.iter().map(cell).collect() }
    }

    pub fn numbers<T>(title: &str, rows: &[T], cell: impl Fn(&T) -> String) -> Self {
        Self { numeric: true, ..Self::words(title, rows, cell) }
    }
}

impl Table {
    /// Without the columns that have nothing to say.
    pub fn of_filled(mut columns: Vec<Column>) -> Self {
        columns.retain(|column| column.cells.iter().any(|cell| !cell.is_empty()));
        Self { columns }
    }

    /// The titles and then each row, as `(column, text)`.
    pub fn lines(&self) -> impl Iterator<Item = Vec<(&Column, &str)>> {
        let rows = self.columns.first().map_or(0, |column| column.cells.len());
        let titles = self.columns.iter().map(|column| (column, column.title.as_str())).collect();
        let row = |row: usize| {
            self.columns.iter().map(|column| (column, column.cells[row].as_str())).collect()
        };
        std::iter::once(titles).chain((0..rows).map(row))
    }
}
