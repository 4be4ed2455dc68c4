//! Numbers as people, spreadsheets and Fortran write them.

use super::Decimal;

/// What programs and people write for a missing value, in any letter case.
const MISSING: [&str; 15] = [
    "", "na", "n/a", "#n/a", "<na>", "nan", "-nan", "null", "none", "missing", "n.d.", "?", "-",
    "--", ".",
];
/// Besides the mark that is not the decimal one, these may stand between thousands.
const GROUPERS: [char; 6] = [' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’'];

impl Decimal {
    pub(super) const BOTH: [Self; 2] = [Self::Point, Self::Comma];

    pub(super) fn mark(self) -> u8 {
        b".,"[self as usize]
    }

    pub(super) fn other(self) -> Self {
        Self::BOTH[1 - self as usize]
    }

    /// The number that `cell` is if this is the decimal mark, even one that is not finite.
    pub(super) fn read(self, cell: &[u8]) -> Option<f64> {
        let is_plain = self == Self::Point || !cell.contains(&b'.');
        is_plain
            .then(|| fast_float2::parse(cell).ok())
            .flatten()
            .or_else(|| self.respelt(cell)?.parse().ok())
    }

    /// The same, or else what it is with the other mark.
    pub(super) fn read_either(self, cell: &[u8]) -> Option<f64> {
        self.read(cell).or_else(|| self.other().read(cell))
    }

    /// As Rust spells it.
    fn respelt(self, cell: &[u8]) -> Option<String> {
        let text = std::str::from_utf8(cell).ok().filter(|text| !text.ends_with(','))?;
        text.starts_with(|c: char| c.is_ascii_digit() || "+-−.,".contains(c)).then_some(())?;
        let (text, mark) = (text.replace('−', "-"), char::from(self.mark()));
        let (sign, unsigned) = text.split_at(usize::from(text.starts_with(['+', '-'])));
        let end = unsigned.find(['e', 'E', 'd', 'D', 'q', 'Q', '+', '-']).unwrap_or(unsigned.len());
        let (digits, exponent) = unsigned.split_at(end);
        let exponent = match exponent.as_bytes() {
            [] => "0",
            // Fortran drops the letter to make room for a third digit.
            [b'+' | b'-', b'1'..=b'3', _, _] if digits.contains(mark) => exponent,
            [b'+' | b'-', ..] => return None,
            // `1Q20` is a quarter of a year.
            [b'q' | b'Q', ..] if !digits.contains(mark) => return None,
            _ => &exponent[1..],
        };
        let (whole, fraction) = digits.split_once(mark).unwrap_or((digits, ""));
        Some(format!("{sign}{}.{fraction}e{exponent}", self.ungrouped(whole)?))
    }

    /// Digits are grouped in threes, or as in India in twos before the last three.
    fn ungrouped(self, whole: &str) -> Option<String> {
        let Some(grouper) = whole.chars().find(|c| !c.is_ascii_digit()) else {
            return Some(whole.into());
        };
        let lens = Vec::from_iter(whole.split(grouper).map(str::len));
        let is_regular = match lens[..] {
            [first, ref middle @ .., 3] => [2, 3]
                .iter()
                .any(|len| (1..=*len).contains(&first) && middle.iter().all(|group| group == len)),
            _ => false,
        };
        let is_grouper = grouper == char::from(self.other().mark()) || GROUPERS.contains(&grouper);
        (is_grouper && is_regular && !whole.starts_with('0')).then(|| whole.replace(grouper, ""))
    }
}

/// The finite number that `text` starts with, and its length.
#[inline(always)]
pub(super) fn leading(text: &[u8]) -> Option<(f64, usize)> {
    leading_quotient(text).map(|([dividend, divisor], len)| (dividend / divisor, len))
}

/// The same, but for a division. Many of those go more quickly in a loop of their own.
#[inline(always)]
pub(super) fn leading_quotient(text: &[u8]) -> Option<([f64; 2], usize)> {
    // Signs come at random, and a branch on them would be mispredicted half of the time.
    let is_negative = *text.first()? == b'-';
    let digits = &text[usize::from(is_negative)..];
    let (dividend, divisor, len) = short_decimal(digits).or_else(|| any_decimal(digits))?;
    let signed = f64::from_bits(divisor.to_bits() | u64::from(is_negative) << 63);
    Some(([dividend, signed], len + usize::from(is_negative)))
}

#[inline(never)]
fn any_decimal(text: &[u8]) -> Option<(f64, f64, usize)> {
    let (value, len) = fast_float2::parse_partial::<f64, _>(text).ok()?;
    (value.is_finite() && text[0] >= b'.').then_some((value, 1.0, len))
}

/// Up to 15 digits around a point are a whole number and a power of ten that are both exact, so
/// their quotient is correctly rounded. The fraction is read as one word, since a loop over digits
/// would mispredict its end.
#[inline(always)]
fn short_decimal(text: &[u8]) -> Option<(f64, f64, usize)> {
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
        (whole * POWERS[count] + fraction) as i64 as f64,
        POWERS[count] as i64 as f64,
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

/// With either mark, and even one that is refused, such as NaN.
pub(super) fn lenient(cell: &[u8]) -> Option<f64> {
    Decimal::Point.read_either(cell)
}

pub(super) fn is_number(cell: &[u8]) -> bool {
    lenient(cell).is_some()
}

/// 1 for `True` and 0 for `False`, in any letter case.
pub(super) fn boolean(cell: &[u8]) -> Option<f64> {
    let truth = [&b"false"[..], b"true"].iter().position(|word| cell.eq_ignore_ascii_case(word))?;
    Some(truth as f64)
}

pub(super) fn is_missing(cell: &[u8]) -> bool {
    MISSING.iter().any(|word| cell.eq_ignore_ascii_case(word.as_bytes()))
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

    #[test]
    fn a_cell_has_one_reading_for_each_mark_or_none() {
        for (cell, point, comma) in [
            ("2.450,75", None, Some(2450.75)),
            ("-12,480.50", Some(-12480.5), None),
            ("1,234", Some(1234.0), Some(1.234)),
            ("0,234", None, Some(0.234)),
            ("1234.567", Some(1234.567), None),
            ("1.234.567", None, Some(1234567.0)),
            ("1,23,456.5", Some(123456.5), None),
            ("1\u{a0}234,5", None, Some(1234.5)),
            ("1'234.5", Some(1234.5), None),
            ("7.25000-132", Some(7.25e-132), None),
            ("−1.5+100", Some(-1.5e100), None),
            ("1,5D-3", None, Some(1.5e-3)),
            ("1.5Q2", Some(150.0), None),
            ("1Q20", None, None),
            ("2024-123", None, None),
            ("1.5-20", None, None),
            ("10.05.2024", None, None),
            ("1,2,3", None, None),
            ("5,", None, None),
        ] {
            assert_eq!(
                Decimal::BOTH.map(|mark| mark.read(cell.as_bytes())),
                [point, comma],
                "{cell}"
            );
        }
    }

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
