//! A cost formula, as a tree that a `const fn` can evaluate.

use super::const_math::{log2, pow, sqrt};

type Operand = &'static Term;

#[derive(Clone, Copy, Debug)]
#[doc(hidden)]
pub enum Term {
    Number(f64),
    Field(&'static str),
    Add(Operand, Operand),
    Sub(Operand, Operand),
    Mul(Operand, Operand),
    Div(Operand, Operand),
    Pow(Operand, Operand),
    Min(Operand, Operand),
    Max(Operand, Operand),
    Sqrt(Operand),
    Log2(Operand),
}

impl Term {
    /// NaN if it names a field that `fields` lacks.
    pub(super) const fn value(&self, fields: &[(&str, f64)]) -> f64 {
        match self {
            Self::Number(value) => *value,
            Self::Field(name) => look_up(name, fields),
            Self::Add(a, b) => a.value(fields) + b.value(fields),
            Self::Sub(a, b) => a.value(fields) - b.value(fields),
            Self::Mul(a, b) => a.value(fields) * b.value(fields),
            Self::Div(a, b) => a.value(fields) / b.value(fields),
            Self::Sqrt(a) => sqrt(a.value(fields)),
            Self::Log2(a) => log2(a.value(fields)),
            Self::Pow(a, b) | Self::Min(a, b) | Self::Max(a, b) => {
                let (a, b) = (a.value(fields), b.value(fields));
                match self {
                    _ if a.is_nan() || b.is_nan() => f64::NAN,
                    Self::Min(..) => a.min(b),
                    Self::Max(..) => a.max(b),
                    _ => pow(a, b),
                }
            }
        }
    }
}

const fn look_up(name: &str, mut fields: &[(&str, f64)]) -> f64 {
    while let [(field, value), rest @ ..] = fields {
        if same(field, name) {
            return *value;
        }
        fields = rest;
    }
    f64::NAN
}

/// `==` on strings is not `const`.
pub(super) const fn same(one: &str, other: &str) -> bool {
    let (mut one, mut other) = (one.as_bytes(), other.as_bytes());
    while let ([a, one_rest @ ..], [b, other_rest @ ..]) = (one, other) {
        if *a != *b {
            return false;
        }
        (one, other) = (one_rest, other_rest);
    }
    one.is_empty() && other.is_empty()
}
