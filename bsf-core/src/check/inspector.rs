//! Looks into values of the user's types, to compare them up to rounding and to show them.

use crate::algorithm::lens::Type;
use crate::error::Result;
use crate::value::{Erased, Ref};
use serde_json::Value;

/// How much of a value a counterexample shows.
const SHOWN_CHARS: usize = 100;

#[derive(Clone, Debug, PartialEq)]
enum Leaf {
    Float(f64),
    Exact(String),
}

impl<V: Erased> Type<V> {
    /// Describes the first difference that rounding can't explain. `operands` are what the two
    /// were computed from, since a sum that cancels is only as exact as its terms are large.
    pub(super) fn difference(
        &self,
        one: Option<Ref>,
        other: Option<Ref>,
        operands: &[Ref],
    ) -> Result<Option<String>> {
        let (Some(one), Some(other)) = (one, other) else {
            return Ok(
                (one.is_some() != other.is_some()).then(|| "only one of them has a value".into())
            );
        };
        if self.lens.equal(one, other) == Some(true) {
            return Ok(None);
        }
        let operands =
            operands.iter().map(|operand| self.leaves(*operand)).collect::<Result<Vec<_>>>()?;
        Ok(first_difference(&self.leaves(one)?, &self.leaves(other)?, &operands))
    }

    /// Shows both after `what`, if they differ.
    pub(super) fn tell_apart(
        &self,
        what: &str,
        [one, other]: [Option<Ref>; 2],
    ) -> Result<Option<String>> {
        let shown =
            |how| format!("{what} {}\nand then {}\n{how}", self.show(one), self.show(other));
        Ok(self.difference(one, other, &[])?.map(shown))
    }

    /// Shows `value` and what a trip between ranks makes of it, if they differ. Serde can't see a
    /// field that it skips, so `PartialEq` or `Debug` decides.
    pub(super) fn changed_by_wire(&self, value: Ref) -> Result<Option<String>> {
        let copy = self.wire.round_trip(value)?;
        let copy = copy.view();
        let words = |text: String| {
            // A hash map's order is no part of its value.
            let digest = |leaf: &Leaf| crc32fast::hash(format!("{leaf:?}").as_bytes());
            leaves_of_text(&text).iter().map(|leaf| u64::from(digest(leaf))).sum::<u64>()
        };
        let is_same = if self.wire.is_raw() {
            true
        } else if self.lens.equal(value, value) == Some(true) {
            // A value with a NaN in it is not even equal to itself.
            self.lens.equal(value, copy) == Some(true)
        } else if let Some(text) = self.lens.debug(value) {
            Some(words(text)) == self.lens.debug(copy).map(words)
        } else {
            self.difference(Some(value), Some(copy), &[])?.is_none()
        };
        let shown =
            || format!("sent      {}\nreceived  {}", self.show(Some(value)), self.show(Some(copy)));
        Ok((!is_same).then(shown))
    }

    /// Shows the values of two encodings, unless they are exactly the same. A hash map's order is no
    /// part of its value, and a list's is.
    pub(super) fn if_unequal(&self, [one, other]: [&[u8]; 2]) -> Result<Option<[String; 2]>> {
        if one == other {
            return Ok(None);
        }
        let may_be_equal = self.wire.digest(one) == self.wire.digest(other);
        let both = [self.wire.decode(one)?, self.wire.decode(other)?];
        let [one, other] = both.each_ref().map(Erased::view);
        // A value with a NaN in it is not even equal to itself.
        let is_equal = match self.lens.equal(one, one) {
            Some(true) => self.lens.equal(one, other) == Some(true),
            _ => self.lens.json(one) == self.lens.json(other),
        };
        Ok((!(may_be_equal && is_equal)).then(|| [one, other].map(|value| self.show(Some(value)))))
    }

    pub(super) fn show(&self, value: Option<Ref>) -> String {
        let Some(value) = value else {
            return "nothing".to_owned();
        };
        let text = self.lens.debug(value).or_else(|| Some(self.lens.json(value)?.to_string()));
        let text = text.unwrap_or_else(|| "(derive Debug to see it)".to_owned());
        match text.char_indices().nth(SHOWN_CHARS) {
            Some((end, _)) => format!("{} ...", &text[..end]),
            None => text,
        }
    }

    fn leaves(&self, value: Ref) -> Result<Vec<Leaf>> {
        if let Some(json) = self.lens.json(value) {
            let mut leaves = Vec::new();
            flatten(&json, &mut leaves);
            return Ok(leaves);
        }
        if let Some(text) = self.lens.debug(value) {
            return Ok(leaves_of_text(&text));
        }
        Ok(leaves_of_bytes(&self.wire.to_bytes(value)?, self.wire.alignment()))
    }
}

/// As [`Type::difference`], for values that are known only as JSON.
pub(super) fn json_difference(both: &[Value; 2], operands: &[Value]) -> Option<String> {
    let leaves = |value| {
        let mut leaves = Vec::new();
        flatten(value, &mut leaves);
        leaves
    };
    first_difference(
        &leaves(&both[0]),
        &leaves(&both[1]),
        &Vec::from_iter(operands.iter().map(leaves)),
    )
}

fn flatten(value: &Value, leaves: &mut Vec<Leaf>) {
    match value {
        Value::Array(items) => items.iter().for_each(|item| flatten(item, leaves)),
        Value::Object(fields) => fields.iter().for_each(|(name, field)| {
            leaves.push(Leaf::Exact(name.clone()));
            flatten(field, leaves);
        }),
        other => leaves.push(match other.as_f64() {
            Some(float) if other.is_f64() => Leaf::Float(float),
            _ => Leaf::Exact(other.to_string()),
        }),
    }
}

fn leaves_of_text(text: &str) -> Vec<Leaf> {
    let words = text.split(|c: char| c.is_whitespace() || ",:()[]{}".contains(c));
    let leaf = |word: &str| match (word.parse::<f64>(), word.parse::<f32>()) {
        _ if !word.contains(['.', 'e']) => Leaf::Exact(word.to_owned()),
        // An `f32` prints with just enough digits to be itself.
        (Ok(_), Ok(single)) if format!("{single:?}") == word => Leaf::Float(single.into()),
        (Ok(double), _) => Leaf::Float(double),
        _ => Leaf::Exact(word.to_owned()),
    };
    words.filter(|word| !word.is_empty()).map(leaf).collect()
}

/// For a `Pod` that says nothing of itself: words that look like floats are taken to be floats.
fn leaves_of_bytes(bytes: &[u8], word: usize) -> Vec<Leaf> {
    let leaf = |bytes: &[u8]| match (
        bytes.try_into().map(f64::from_ne_bytes),
        bytes.try_into().map(f32::from_ne_bytes),
    ) {
        (Ok(double), _) if double.is_normal() || double == 0.0 => Leaf::Float(double),
        (_, Ok(single)) if single.is_normal() || single == 0.0 => Leaf::Float(single.into()),
        _ => Leaf::Exact(format!("{bytes:?}")),
    };
    bytes.chunks(word).map(leaf).collect()
}

fn first_difference(one: &[Leaf], other: &[Leaf], operands: &[Vec<Leaf>]) -> Option<String> {
    if one.len() != other.len() {
        return Some(format!("one has {} parts and the other {}", one.len(), other.len()));
    }
    let all = || [one, other].into_iter().chain(operands.iter().map(Vec::as_slice));
    let magnitude = |leaf: &Leaf| match leaf {
        Leaf::Float(value) if value.is_finite() => value.abs(),
        _ => 0.0,
    };
    let largest = all().flatten().map(magnitude).fold(0.0, f64::max);
    let aligned = all().all(|leaves| leaves.len() == one.len());
    let is_close = |at: usize, a: f64, b: f64| {
        let scale = if aligned {
            all().map(|leaves| magnitude(&leaves[at])).fold(0.0, f64::max)
        } else {
            largest
        };
        let single = [a, b].iter().all(|value| f64::from(*value as f32) == *value);
        let epsilon = if single { f64::from(f32::EPSILON) } else { f64::EPSILON };
        // Two thirds of the digits must agree, and large parts may have leaked into small ones,
        // as a mean does into a variance.
        (a - b).abs() <= epsilon.powf(2.0 / 3.0) * scale + 1024.0 * f64::EPSILON * largest
    };
    one.iter().zip(other).enumerate().find_map(|(at, pair)| match pair {
        (a, b) if a == b => None,
        (Leaf::Float(a), Leaf::Float(b)) => {
            (!is_close(at, *a, *b)).then(|| format!("one has {a:?} where the other has {b:?}"))
        }
        (Leaf::Exact(a), Leaf::Exact(b)) if a.len().max(b.len()) < SHOWN_CHARS => {
            Some(format!("one has {a} where the other has {b}"))
        }
        _ => Some("they differ by more than rounding".to_owned()),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn differ(one: &str, other: &str, operand: &str) -> bool {
        first_difference(&leaves_of_text(one), &leaves_of_text(other), &[leaves_of_text(operand)])
            .is_some()
    }

    #[test]
    fn rounding_is_forgiven_and_nothing_else() {
        assert!(!differ("0.6000000000000001", "0.6000000000000003", "0.3"));
        assert!(!differ("0.6000001", "0.6", "0.3"), "single precision");
        assert!(!differ("1.1102230246251565e-16", "0.0", "1.0"), "cancellation");
        assert!(differ("0.6000000100000001", "0.6000000000000001", "0.3"));
        assert!(
            differ("[1e9, 0.001]", "[1e9, 0.002]", "[1e9, 0.001]"),
            "a small part beside a large one"
        );
        assert!(differ("9007199254740993", "9007199254740992", "1"), "integers are exact");
    }
}
