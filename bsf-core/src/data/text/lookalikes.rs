//! What could pass for something else: a header of numbers, a line of units, and a failed number.

use crate::data::numbers::{is_number, lenient};

const YEARS: std::ops::Range<f64> = 1800.0..2200.0;
const PREFIXES: [&str; 13] = ["", "T", "G", "M", "k", "h", "d", "c", "m", "u", "µ", "n", "p"];
const UNITS: &str = "m g s A K mol Hz N Pa J W V C F T l L eV bar rad deg min h sec day yr AU au pc \
                     ppm ppb dB rpm Ohm Ω in ft lb psi degC USD EUR";

pub(super) fn whole(cell: &[u8]) -> Option<u64> {
    std::str::from_utf8(cell).ok()?.parse().ok()
}

pub(super) fn counts_from_zero(row: &[&[u8]]) -> bool {
    !row.is_empty() && row.iter().zip(0..).all(|(cell, index)| whole(cell) == Some(index))
}

/// Column numbers, years or wavelengths: rising or falling numbers above rows of another kind.
pub(super) fn is_like_a_header(row: &[&[u8]], later: &[&[&[u8]]]) -> bool {
    let labels = row.iter().take_while(|cell| !is_number(cell)).count();
    let Some(names) = row[labels..].iter().map(|cell| lenient(cell)).collect::<Option<Vec<f64>>>()
    else {
        return false;
    };
    let steps = Vec::from_iter(names.windows(2).map(|pair| pair[1] - pair[0]));
    if later.is_empty()
        || !(steps.iter().all(|step| *step > 0.0) || steps.iter().all(|step| *step < 0.0))
    {
        return false;
    }
    let has_fraction =
        |cell: &&[u8]| cell.iter().any(|byte| b".,".contains(byte)) && is_number(cell);
    let fractions = |row: &&[&[u8]]| row.iter().skip(labels).copied().filter(has_fraction).count();
    let are_whole = fractions(&row) == 0;
    let each_row_has_a_fraction = are_whole && later.iter().all(|row| fractions(row) > 0);
    let most_are_fractions = each_row_has_a_fraction
        && 4 * later.iter().map(fractions).sum::<usize>() > 3 * later.len() * names.len();
    let column = |at: usize| later.iter().filter_map(move |row| lenient(row.get(labels + at)?));
    // Each name lies outside its column, by more than the column is wide.
    let stand_apart = names.iter().enumerate().all(|(at, name)| {
        let [least, most] =
            [f64::min, f64::max].map(|pick| column(at).reduce(pick).unwrap_or(*name));
        (name - most).max(least - name) > most - least
    });
    let are_years = are_whole && stand_apart && names.iter().all(|name| YEARS.contains(name));
    let is_even = steps.iter().all(|step| *step == steps[0] && *step > 0.0);
    let is_evident = later.len() > 1 && (most_are_fractions || stand_apart);
    // pandas numbers columns that have no names. As data, those numbers would soon come again.
    let are_below_all = counts_from_zero(&row[labels..])
        && later.len() >= if labels > 0 { 3 } else { 20 }
        && (0..names.len()).all(|at| column(at).all(|value| value > names[at]))
        && !column(0).is_sorted();
    match names.len() {
        0 => false,
        _ if are_below_all => true,
        1 => {
            (are_years && is_evident)
                || (names == [0.0] && labels == 0 && later.len() > 2 && each_row_has_a_fraction)
        }
        2 => {
            are_years
                || (steps == [1.0] && each_row_has_a_fraction)
                || (labels > 0 && later.len() > 1 && most_are_fractions)
        }
        count => {
            are_years
                || counts_from_zero(row)
                || (is_even && each_row_has_a_fraction)
                || (is_evident && (most_are_fractions || labels > 0 || count > 3))
        }
    }
}

/// In brackets, or made of the usual symbols, as `km/s` and `°C` are.
pub(super) fn is_unit(cell: &[u8]) -> bool {
    let text = String::from_utf8_lossy(cell);
    let is_symbol = |word: &str| {
        PREFIXES
            .iter()
            .filter_map(|prefix| word.strip_prefix(prefix))
            .any(|rest| UNITS.split(' ').any(|unit| unit == rest))
    };
    let mut words = text.split(|c: char| !c.is_alphabetic()).filter(|word| !word.is_empty());
    let is_bracketed = match cell {
        // Accountants write a loss so.
        [b'(', inner @ .., b')'] => inner == b"1" || !is_number(inner),
        other => matches!(other, [b'[', .., b']']),
    };
    let starts_as_one = text.starts_with(|c: char| c.is_alphabetic() || "°%".contains(c));
    is_bracketed
        || (starts_as_one && !crate::data::numbers::is_missing(cell) && words.all(is_symbol))
}

/// What Fortran or a spreadsheet writes where a number has failed.
pub(in crate::data) fn is_failed_number(cell: &[u8]) -> bool {
    let is_too_wide = cell.len() > 2 && cell.iter().all(|byte| b"*#".contains(byte));
    let in_capitals = !cell.iter().any(u8::is_ascii_lowercase);
    is_too_wide || (in_capitals && matches!(cell, [b'#', .., b'!' | b'?'] | b"#N/A"))
}
