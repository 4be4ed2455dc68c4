//! Which decimal mark an input has. Every cell can give a clue, and the choice is made once from
//! all of them, so it does not depend on who reads which rows.

use super::Decimal::{self, Comma, Point};
use super::numbers::{boolean, is_missing, shortened};
use super::source::Source;
use serde::{Deserialize, Serialize};

/// What `1.234` and `1,234` are taken for, which each have a reading with either mark.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) enum Custom {
    /// Commas separate the cells, so a point is decimal, and a comma beside one groups thousands.
    CommaSeparated,
    /// Nothing in the first rows suggests that a point groups thousands.
    DecimalPoints,
    /// Neither mark can be taken for granted.
    Unknown,
}

/// The first cells that say something of the mark. Each array is indexed by [`Decimal`].
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Clues {
    /// Those that are numbers only with that mark, in the order of the file.
    proofs: Vec<(Decimal, Clue)>,
    /// That has just this mark, and is a number with either.
    puzzles: [Option<Clue>; 2],
    /// Whether this mark has been seen to group thousands, as it does in `1,234.5` and `1,234,567`.
    groups: [bool; 2],
}

#[derive(Clone, Serialize, Deserialize)]
struct Clue {
    cell: String,
    line: u64,
    part: Option<String>,
}

impl Clues {
    /// Whether another cell with this mark in it can tell anything new.
    #[inline(always)]
    pub fn are_open_on(&self, mark: Decimal) -> bool {
        self.proofs.iter().all(|(proven, _)| *proven != mark)
    }

    pub fn note(&mut self, cell: &[u8], line: u64, custom: Custom) {
        let has = |mark: Decimal| cell.contains(&mark.mark());
        if !has(Point) && !has(Comma) {
            return;
        }
        let clue = || Clue { cell: shortened(cell), line, part: None };
        let mark = match Decimal::BOTH.map(|mark| mark.read(cell).is_some()) {
            [false, false] => return,
            [true, true] if has(Point) && custom != Custom::Unknown => Point,
            [true, true] => {
                self.puzzles[usize::from(has(Comma))].get_or_insert_with(clue);
                return;
            }
            [true, false] => Point,
            [false, true] => Comma,
        };
        self.groups[mark.other() as usize] |= has(mark.other());
        // `192.168.100.200` proves nothing.
        if has(mark) && self.are_open_on(mark) {
            self.proofs.push((mark, clue()));
        }
    }

    /// Adds those of a later stretch of `source`, whose lines count from `lines_before`.
    pub fn extend(&mut self, later: Self, source: &Source, lines_before: u64) {
        let part = source.path().file_name().filter(|_| source.input.is_folder);
        let placed = |clue: Clue| Clue {
            line: lines_before + clue.line,
            part: part.map(|name| name.display().to_string()),
            ..clue
        };
        for (mark, clue) in later.proofs {
            if self.are_open_on(mark) {
                self.proofs.push((mark, placed(clue)));
            }
        }
        for (mark, puzzle) in later.puzzles.into_iter().enumerate() {
            self.puzzles[mark] = self.puzzles[mark].take().or(puzzle.map(placed));
            self.groups[mark] |= later.groups[mark];
        }
    }

    /// The mark that has been proven first, or else the point.
    pub fn likeliest(&self) -> Decimal {
        self.proofs.first().map_or(Point, |(mark, _)| *mark)
    }

    pub fn decide(&self, custom: Custom, given: Option<Decimal>) -> Numbers {
        const REMEDY: &str = "say which, with --decimal point or --decimal comma";
        let mut numbers =
            Numbers { decimal: given.unwrap_or(self.likeliest()), doubts: [None, None] };
        if given.is_some() {
            return numbers;
        } else if let [(_, one), (_, other)] = &self.proofs[..] {
            if custom == Custom::CommaSeparated {
                numbers.decimal = Point;
            }
            let doubt = format!(
                "{one} and {other}, so its decimal mark is ambiguous; mend one, or {REMEDY}"
            );
            numbers.doubts[numbers.decimal.other() as usize] = Some(doubt);
            return numbers;
        }
        for mark in Decimal::BOTH {
            let is_decimal = !self.are_open_on(mark);
            let is_grouping = mark != numbers.decimal
                && (self.groups[mark as usize]
                    || (custom == Custom::CommaSeparated && !self.proofs.is_empty()));
            let puzzle =
                self.puzzles[mark as usize].as_ref().filter(|_| !is_decimal && !is_grouping);
            numbers.doubts[mark as usize] = puzzle.map(|clue| {
                let mark = char::from(mark.mark());
                format!("{clue}, whose `{mark}` may be a decimal mark or a thousands separator; {REMEDY}")
            });
        }
        numbers
    }
}

impl std::fmt::Display for Clue {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        let part = self.part.as_ref().map_or(String::new(), |part| format!(" of `{part}`"));
        write!(f, "line {}{part} has `{}`", self.line, self.cell)
    }
}

/// Parses the numbers of one input.
#[derive(Clone)]
pub(super) struct Numbers {
    pub decimal: Decimal,
    /// Why a number with that mark in it can't be read. It matters only if one is loaded.
    doubts: [Option<String>; 2],
}

/// Why a cell is not read.
pub(super) enum Unread {
    Missing,
    /// The fault of this cell.
    Bad(String),
    /// That of the file, in the same words for whichever cell meets it.
    Doubtful(String),
}

impl Numbers {
    /// Whether a number as Rust spells it can be taken as it is.
    pub fn are_plain(&self) -> bool {
        self.decimal == Point && self.doubts[Point as usize].is_none()
    }

    pub fn doubt(&self) -> Option<&String> {
        self.doubts.iter().flatten().next()
    }

    /// A finite number, or 1 or 0 for a truth value.
    pub fn parse(&self, cell: &[u8]) -> Result<f64, Unread> {
        let value = self.decimal.read(cell);
        let has_other_reading = || self.decimal.other().read(cell).is_some();
        let in_doubt = |mark: &Decimal| {
            self.doubts[*mark as usize].as_ref().filter(|_| cell.contains(&mark.mark()))
        };
        if let Some(doubt) = Decimal::BOTH.iter().find_map(in_doubt).filter(|_| has_other_reading())
        {
            return Err(Unread::Doubtful(doubt.clone()));
        }
        let fault = match value.or_else(|| boolean(cell)) {
            Some(value) if value.is_finite() => return Ok(value),
            _ if is_missing(cell) => return Err(Unread::Missing),
            Some(_) => "is not a finite number",
            None if !has_other_reading() => "is not a number",
            None if self.decimal == Point => "is a number only with --decimal comma",
            None => "is a number only with --decimal point",
        };
        Err(Unread::Bad(format!("`{}` {fault}", shortened(cell))))
    }
}
