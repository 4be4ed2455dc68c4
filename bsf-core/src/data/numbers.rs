//! Numbers as people, spreadsheets and Fortran write them.

use super::Parsed;
use serde::{Deserialize, Serialize};

/// Parses the numbers of one file, and keeps track of its decimal mark so as never to guess it.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Numbers {
    point: Option<String>,
    comma: Option<String>,
    comma_is_decimal: bool,
}

impl Numbers {
    /// `comma_is_decimal` says that a comma can't be a thousands separator, as in a file whose
    /// columns are separated by semicolons.
    pub fn new(comma_is_decimal: bool) -> Self {
        Self { comma_is_decimal, ..Self::default() }
    }

    /// A finite number, or why `cell` is none.
    pub fn parse(&mut self, cell: &[u8]) -> Parsed<f64> {
        let value =
            lenient(cell).ok_or_else(|| format!("`{}` is not a number", shortened(cell)))?;
        if !value.is_finite() {
            return Err(format!("`{}` is not a finite number", shortened(cell)));
        }
        if cell.contains(&b',') {
            self.comma_is_decimal |= !could_be_thousands(cell);
            self.comma.get_or_insert_with(|| shortened(cell));
        } else if self.point.is_none() && cell.contains(&b'.') {
            self.point = Some(shortened(cell));
        }
        self.has_one_mark().map(|()| value)
    }

    /// Adds what a later part of the file has shown.
    pub fn merge(&mut self, later: Self) -> Parsed<()> {
        (self.point, self.comma) =
            (self.point.take().or(later.point), self.comma.take().or(later.comma));
        self.comma_is_decimal |= later.comma_is_decimal;
        self.has_one_mark()
    }

    fn has_one_mark(&self) -> Parsed<()> {
        match (&self.comma, &self.point) {
            (Some(comma), Some(point)) => Err(format!(
                "the file has both `{comma}` and `{point}`, so its decimal mark is ambiguous; \
                 use one, and no thousands separators"
            )),
            _ => Ok(()),
        }
    }

    /// Called when no later number can settle what a comma means.
    pub fn finish(&self) -> Parsed<()> {
        match &self.comma {
            Some(comma) if !self.comma_is_decimal => Err(format!(
                "`{comma}` is ambiguous: its comma may be a decimal mark or a thousands \
                 separator; write numbers with a point"
            )),
            _ => Ok(()),
        }
    }

    pub fn has_commas(&self) -> bool {
        self.comma.is_some()
    }

    /// Whether a number with a point can be taken as it is, and tells nothing new.
    pub fn has_points(&self) -> bool {
        self.point.is_some()
    }
}

fn could_be_thousands(cell: &[u8]) -> bool {
    String::from_utf8_lossy(cell).split_once(',').is_some_and(|(whole, fraction)| {
        let whole = whole.trim_start_matches(['-', '+', '−']);
        fraction.len() == 3 && (1..=3).contains(&whole.len()) && !whole.starts_with('0')
    })
}

/// The finite number that `text` starts with, and its length.
#[inline]
pub(super) fn leading(text: &[u8]) -> Option<(f64, usize)> {
    // Signs come at random, and a branch on them would be mispredicted half of the time.
    let is_negative = *text.first()? == b'-';
    let digits = &text[usize::from(is_negative)..];
    let (magnitude, len) = short_decimal(digits).or_else(|| {
        fast_float2::parse_partial::<f64, _>(digits)
            .ok()
            .filter(|(value, _)| value.is_finite() && digits[0] >= b'.')
    })?;
    Some((
        f64::from_bits(magnitude.to_bits() | u64::from(is_negative) << 63),
        len + usize::from(is_negative),
    ))
}

/// Up to 15 digits around a point are a whole number and a power of ten that are both exact, so
/// their quotient is correctly rounded. The fraction is read as one word, since a loop over digits
/// would mispredict its end.
#[inline]
fn short_decimal(text: &[u8]) -> Option<(f64, usize)> {
    const EACH_BYTE: u128 = u128::MAX / 255;
    const POWERS: [u64; 16] = {
        let (mut powers, mut at) = ([1; 16], 1);
        while at < 16 {
            (powers[at], at) = (10 * powers[at - 1], at + 1);
        }
        powers
    };
    let (mut whole, mut point) = (0, 0);
    while let digit @ b'0'..=b'9' = *text.get(point).filter(|_| point < 15)? {
        (whole, point) = (10 * whole + u64::from(digit - b'0'), point + 1);
    }
    let word =
        u128::from_le_bytes(*text[point..].strip_prefix(b".")?.first_chunk()?) ^ (0x30 * EACH_BYTE);
    let count = ((word | word.wrapping_add(0x76 * EACH_BYTE)) & (0x80 * EACH_BYTE)).trailing_zeros()
        as usize
        / 8;
    if count == 0 || point + count > 15 || text[point + 1 + count] | 0x20 == b'e' {
        return None;
    }
    let padded = word << (8 * (16 - count));
    let fraction = eight_digits(padded as u64) * POWERS[8] + eight_digits((padded >> 64) as u64);
    Some((
        (whole * POWERS[count] + fraction) as i64 as f64 / POWERS[count] as i64 as f64,
        point + 1 + count,
    ))
}

/// The number of up to 16 digits that `text` starts with, and its length, if more text follows.
#[inline(always)]
pub(super) fn leading_whole(text: &[u8]) -> Option<(usize, usize)> {
    const EACH_BYTE: u64 = u64::MAX / 255;
    let text: &[u8; 16] = text.first_chunk()?;
    let word = u64::from_le_bytes(*text.first_chunk()?) ^ (0x30 * EACH_BYTE);
    let others = (word | word.wrapping_add(0x76 * EACH_BYTE)) & (0x80 * EACH_BYTE);
    let mut len = others.trailing_zeros() as usize / 8;
    let mut number = eight_digits(word.checked_shl(64 - 8 * len as u32)?);
    while let (8.., Some(digit @ b'0'..=b'9')) = (len, text.get(len)) {
        (number, len) = (10 * number + u64::from(digit - b'0'), len + 1);
    }
    Some((usize::try_from(number).ok()?, len))
}

/// Each byte of `word` is a digit's value, and the lowest is the first.
#[inline(always)]
fn eight_digits(word: u64) -> u64 {
    let pairs = (word.wrapping_mul(10 << 8 | 1) >> 8) & 0x00ff_00ff_00ff_00ff;
    let fours = (pairs.wrapping_mul(100 << 16 | 1) >> 16) & 0x0000_ffff_0000_ffff;
    fours.wrapping_mul(10_000 << 32 | 1) >> 32
}

/// Even one that is refused, such as NaN.
pub(super) fn lenient(cell: &[u8]) -> Option<f64> {
    fast_float2::parse(cell).ok().or_else(|| {
        let text = std::str::from_utf8(cell).ok().filter(|text| !text.ends_with(','))?;
        text.replace(['d', 'D'], "e").replace(',', ".").replace('−', "-").parse().ok()
    })
}

pub(super) fn is_number(cell: &[u8]) -> bool {
    lenient(cell).is_some()
}

pub(super) fn shortened(cell: &[u8]) -> String {
    let text = String::from_utf8_lossy(&cell[..cell.len().min(160)]);
    text.chars().take(40).map(|c| if c.is_control() { ' ' } else { c }).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;
    use proptest::test_runner::Config;

    proptest! {
        #![proptest_config(Config { cases: 20_000, ..crate::seeded() })]

        #[test]
        fn a_number_has_the_bits_that_std_gives_it(
            number in "[-+]{0,2}[0-9]{0,9}(\\.[0-9]{0,17})?([eE]-?[0-9]{1,2})?",
            rest in ",[0-9.,é]{0,20}",
        ) {
            let found = leading(format!("{number}{rest}").as_bytes()).filter(|(_, len)| *len == number.len());
            // One with a plus sign is left to the slower way.
            let expected = number.parse::<f64>().ok().filter(|_| !number.starts_with('+'));
            prop_assert_eq!(found.map(|(value, _)| value.to_bits()), expected.map(f64::to_bits));
        }
    }
}
