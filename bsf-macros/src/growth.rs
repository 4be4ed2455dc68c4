//! Derives how K_BSF grows with the problem size.
//!
//! With W the work on the whole list, K_BSF is within a constant factor of the least of
//! W / t_c, √(W / t_a) and l. So it is enough to know the order of each formula.

use crate::formula::{self, Formula, Operation};
use crate::model::Cost;
use syn::Ident;
use syn::ext::IdentExt;

/// The order in each field of `len`, such as `O(√n)`, or `None` if it can't be derived.
/// An undeclared message size counts as constant, which is true of `Pod` types.
pub fn of_k_bsf(cost: &Cost, collects: bool) -> Option<String> {
    let sizes = formula::fields_of(&cost.len);
    let mut orders = Vec::new();
    for size in &sizes {
        let name = size.unraw().to_string();
        let order = order_in(size, cost, collects)?.written_in(&name);
        orders.push(if sizes.len() > 1 { format!("{order} in {name}") } else { order });
    }
    let mut fixed = cost.fields();
    fixed.retain(|field| !sizes.contains(field));
    let fixed: Vec<String> = fixed.iter().map(|field| field.unraw().to_string()).collect();
    match (orders.join(", "), fixed.join(", ")) {
        (orders, _) if orders.is_empty() => None,
        (orders, fixed) if fixed.is_empty() => Some(orders),
        (orders, fixed) => Some(format!("{orders}, with {fixed} fixed")),
    }
}

fn order_in(size: &Ident, cost: &Cost, collects: bool) -> Option<Order> {
    let Cost { len, map, fold, send_bytes: send, reply_bytes: reply, .. } = cost;
    let order = |formula: &Option<Formula>| Order::of(formula.as_ref()?, size);
    let order_or = |formula: &Option<Formula>, default| match formula {
        Some(_) => order(formula),
        None => Some(default),
    };
    let len = order(len)?;
    let reply = order_or(reply, if collects { len } else { Order::CONSTANT })?;
    let folds = order_or(&cost.folds, Order::CONSTANT).filter(|folds| *folds != Order::ZERO)?;
    let messages = order_or(send, Order::CONSTANT)?.max(reply).max(Order::CONSTANT).times(folds);
    let fold = if collects { Order::ZERO } else { order(fold)?.times(folds) };
    let work = order(map)?.max(len.times(fold));
    let mut bound = len.min(work.times(messages.to_the(-1.0)));
    if fold != Order::ZERO {
        bound = bound.min(work.times(fold.to_the(-1.0)).to_the(0.5));
    }
    Some(bound.max(Order::CONSTANT))
}

/// Θ(n^power · log^logs n). The derived ordering is the asymptotic one.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
struct Order {
    power: f64,
    logs: f64,
}

impl Order {
    const ZERO: Self = Self { power: f64::NEG_INFINITY, logs: 0.0 };
    const CONSTANT: Self = Self { power: 0.0, logs: 0.0 };

    fn of(formula: &Formula, size: &Ident) -> Option<Self> {
        let (operation, operands) = match formula {
            Formula::Number { value, .. } if *value == 0.0 => return Some(Self::ZERO),
            Formula::Field(name) if name == size => return Some(Self { power: 1.0, logs: 0.0 }),
            _ if !formula::fields_of([formula]).contains(&size) => return Some(Self::CONSTANT),
            Formula::Parenthesized(inner) => return Self::of(inner, size),
            Formula::Apply(operation, operands) => (operation, operands),
            _ => return None,
        };
        let left = Self::of(&operands[0], size)?;
        let right = || Self::of(&operands[1], size);
        match operation {
            Operation::Add | Operation::Max => Some(left.max(right()?)),
            // Terms of one order may cancel.
            Operation::Sub => (left > right()?).then_some(left),
            Operation::Mul => Some(left.times(right()?)),
            Operation::Div => Some(left.times(right().filter(|r| *r != Self::ZERO)?.to_the(-1.0))),
            Operation::Min => Some(left.min(right()?)),
            Operation::Pow => Some(left.to_the(exponent(&operands[1])?)),
            Operation::Sqrt => Some(left.to_the(0.5)),
            Operation::Log2 if left == Self::CONSTANT => Some(left),
            Operation::Log2 => (left.power > 0.0).then_some(Self { power: 0.0, logs: 1.0 }),
        }
    }

    fn times(self, other: Self) -> Self {
        Self { power: self.power + other.power, logs: self.logs + other.logs }
    }

    fn to_the(self, exponent: f64) -> Self {
        Self { power: self.power * exponent, logs: self.logs * exponent }
    }

    fn max(self, other: Self) -> Self {
        if other > self { other } else { self }
    }

    fn min(self, other: Self) -> Self {
        if other < self { other } else { self }
    }

    fn written_in(self, size: &str) -> String {
        let raised = |base: String, exponent: f64| match (exponent * 1e3).round() / 1e3 {
            0.0 => None,
            0.5 => Some(format!("√{base}")),
            1.0 => Some(base),
            other => Some(format!("{base}^{other}")),
        };
        let power = raised(size.to_owned(), self.power);
        let logs = raised(format!("log({size})"), self.logs);
        match (power, logs) {
            (Some(power), Some(logs)) => format!("O({power}·{logs})"),
            (Some(only), None) | (None, Some(only)) => format!("O({only})"),
            (None, None) => "O(1)".to_owned(),
        }
    }
}

fn exponent(formula: &Formula) -> Option<f64> {
    match formula {
        Formula::Number { value, .. } => Some(*value),
        Formula::Parenthesized(inner) => exponent(inner),
        Formula::Negated(inner) => Some(-exponent(inner)?),
        Formula::Apply(Operation::Div, parts) => Some(exponent(&parts[0])? / exponent(&parts[1])?),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// `formulas` are those of `cost(...)`, in order and separated by `;`.
    fn growth(formulas: &str, collects: bool) -> Option<String> {
        let mut texts = formulas.split(';');
        let cost = Cost::from_fn(|_| {
            let expr = syn::parse_str(texts.next()?).ok()?;
            Some(Formula::parse(&expr, &["n", "m"]).unwrap())
        });
        of_k_bsf(&cost, collects)
    }

    #[test]
    fn orders_match_those_derived_on_paper() {
        for (formulas, collects, expected) in [
            ("n; n * n; n; 4 * n; 8 * n; 8 * n", false, "O(√n)"),
            ("n; 17 * n; 3; 13", false, "O(√n)"),
            ("n; 2 * n * n; ; ; 8 * n", true, "O(n)"),
            ("n; n; ; ; 8", true, "O(1)"),
            ("n; n * (n - 1) / 2; 1; ; 8 * n", false, "O(n)"),
            ("n; n * log2(n); 1", false, "O(√n·√log(n))"),
            ("n; pow(n, 3 / 2); 1", false, "O(n^0.75)"),
            ("n; n; 0", false, "O(n)"),
            ("n; n * n; 1; ; ; ; ; ; n", false, "O(√n)"),
            ("n; n * m; m; ; m; m", false, "O(√n), with m fixed"),
            ("n * m; n * m; 1; ; n * m", false, "O(1) in n, O(1) in m"),
        ] {
            assert_eq!(growth(formulas, collects).as_deref(), Some(expected), "{formulas}");
        }
    }

    #[test]
    fn cancellation_exponentials_and_holes_have_no_order() {
        for formulas in ["n; n * n - n * n; 1", "n; pow(2, n); 1", "n; n", "; n; 1"] {
            assert_eq!(growth(formulas, false), None, "{formulas}");
        }
    }
}
