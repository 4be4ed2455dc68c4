//! The types that Arrow notes in a footer, for columns that Parquet knows only as integers.
//!
//! The note is a FlatBuffers `Message`, in Base64. Arrow's own crates would double the time of a build.

use base64::prelude::{BASE64_STANDARD, Engine};

/// Places of fields in their tables, from Arrow's `Message.fbs` and `Schema.fbs`.
const HEADER: usize = 2;
const FIELDS: usize = 1;
const TYPE: usize = 2;
const CHILDREN: usize = 5;
const METADATA: usize = 6;
const VALUE: usize = 1;
const DURATION: u8 = 18;

/// What each leaf holds if that is not numbers, in the order of Parquet's columns. `None` if the note is
/// damaged, or has more fields than a schema of so many `leaves` could.
pub(super) fn other_than_numbers(note: &str, leaves: usize) -> Option<Vec<Option<&'static str>>> {
    let bytes = BASE64_STANDARD.decode(note).ok()?;
    // A mark, which older writers leave out, and a length come first.
    let bytes = bytes.strip_prefix(&[0xff; 4]).unwrap_or(&bytes).get(4..)?;
    let schema = Table::behind(bytes, 0)?.table(HEADER)?;
    let (mut found, mut pending) =
        (Vec::new(), Vec::from_iter(schema.tables(FIELDS)?.into_iter().rev()));
    for _ in 0..=16 * leaves {
        let Some(field) = pending.pop() else {
            return Some(found).filter(|found| found.len() == leaves);
        };
        let children = field.tables(CHILDREN).unwrap_or_default();
        let is_period =
            |pair: &Table| pair.table(VALUE).and_then(Table::text) == Some(b"pandas.period");
        match field.place(TYPE).and_then(|at| bytes.get(at)) {
            _ if !children.is_empty() => pending.extend(children.into_iter().rev().take(leaves)),
            Some(&DURATION) => found.push(Some("durations")),
            _ => found.push(
                field
                    .tables(METADATA)
                    .unwrap_or_default()
                    .iter()
                    .any(is_period)
                    .then_some("dates or times"),
            ),
        }
    }
    None
}

/// Also a vector or a string, each of which starts with its length.
#[derive(Clone, Copy)]
struct Table<'a> {
    bytes: &'a [u8],
    start: usize,
}

impl<'a> Table<'a> {
    /// The one that the offset `at` leads to.
    fn behind(bytes: &'a [u8], at: usize) -> Option<Self> {
        let offset = Self { bytes, start: at }.first_word()?;
        Some(Self { bytes, start: at.checked_add(offset as usize)? })
    }

    fn first_word(self) -> Option<u32> {
        Some(u32::from_le_bytes(*self.bytes.get(self.start..)?.first_chunk()?))
    }

    /// Where a field is, if the table has it.
    fn place(self, field: usize) -> Option<usize> {
        let index = self.start.checked_add_signed(-(self.first_word()? as i32 as isize))?;
        let entry = |at: usize| {
            Some(usize::from(u16::from_le_bytes(*self.bytes.get(index + at..)?.first_chunk()?)))
        };
        let at = 4 + 2 * field;
        entry(at)
            .filter(|offset| *offset > 0 && Some(at) < entry(0))
            .map(|offset| self.start + offset)
    }

    fn table(self, field: usize) -> Option<Self> {
        Self::behind(self.bytes, self.place(field)?)
    }

    fn tables(self, field: usize) -> Option<Vec<Self>> {
        let list = self.table(field)?;
        (1..=list.first_word()? as usize)
            .map(|number| Self::behind(self.bytes, list.start + 4 * number))
            .collect()
    }

    fn text(self) -> Option<&'a [u8]> {
        self.bytes.get(self.start + 4..)?.get(..self.first_word()? as usize)
    }
}
