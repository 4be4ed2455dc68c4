//! The formulas of `cost(...)`.

use crate::errors;
use std::fmt;
use syn::ext::IdentExt;
use syn::{BinOp, Expr, ExprCall, Ident, Lit, UnOp};

pub enum Formula {
    Number { value: f64, text: String },
    Field(Ident),
    Parenthesized(Box<Formula>),
    Negated(Box<Formula>),
    Apply(Operation, Vec<Formula>),
}

/// Named as the runtime's variants are.
#[derive(Clone, Copy, Debug)]
pub enum Operation {
    Add,
    Sub,
    Mul,
    Div,
    Pow,
    Min,
    Max,
    Sqrt,
    Log2,
}

const FUNCTIONS: [(&str, Operation, usize); 5] = [
    ("pow", Operation::Pow, 2),
    ("sqrt", Operation::Sqrt, 1),
    ("log2", Operation::Log2, 1),
    ("min", Operation::Min, 2),
    ("max", Operation::Max, 2),
];

const ALLOWED: &str = "a cost formula holds only field names, numbers, `+ - * /`, parentheses, \
                       `pow(a, b)`, `sqrt(a)`, `log2(a)`, `min(a, b)` and `max(a, b)`";

impl Formula {
    pub fn parse(expr: &Expr, fields: &[&str]) -> syn::Result<Self> {
        let parse = |expr| Self::parse(expr, fields);
        let refuse = || syn::Error::new_spanned(expr, ALLOWED);
        match expr {
            Expr::Lit(literal) => {
                let text = match &literal.lit {
                    Lit::Int(number) => number.base10_digits(),
                    Lit::Float(number) => number.base10_digits(),
                    _ => return Err(refuse()),
                };
                let value = text.parse().ok().filter(|value: &f64| value.is_finite());
                let value = value.ok_or_else(refuse)?;
                Ok(Self::Number { value, text: text.to_owned() })
            }
            Expr::Path(path) => Self::field(path.path.get_ident().ok_or_else(refuse)?, fields),
            Expr::Group(group) => Ok(match parse(&group.expr)? {
                inner @ Self::Apply(..) => Self::Parenthesized(inner.into()),
                inner => inner,
            }),
            Expr::Paren(paren) => Ok(Self::Parenthesized(parse(&paren.expr)?.into())),
            Expr::Unary(unary) if matches!(unary.op, UnOp::Neg(_)) => {
                Ok(Self::Negated(parse(&unary.expr)?.into()))
            }
            Expr::Binary(binary) => {
                let operation = match binary.op {
                    BinOp::Add(_) => Operation::Add,
                    BinOp::Sub(_) => Operation::Sub,
                    BinOp::Mul(_) => Operation::Mul,
                    BinOp::Div(_) => Operation::Div,
                    other => return Err(syn::Error::new_spanned(other, ALLOWED)),
                };
                let operands = vec![parse(&binary.left)?, parse(&binary.right)?];
                Ok(Self::Apply(operation, operands))
            }
            Expr::Call(call) => Self::call(call, fields),
            _ => Err(refuse()),
        }
    }

    fn field(name: &Ident, fields: &[&str]) -> syn::Result<Self> {
        let text = name.unraw().to_string();
        if fields.contains(&text.as_str()) {
            return Ok(Self::Field(name.clone()));
        }
        let advice = errors::advice(&text, fields);
        let message = format!("`{text}` is not a field of this struct; {advice}");
        Err(syn::Error::new(name.span(), message))
    }

    fn call(call: &ExprCall, fields: &[&str]) -> syn::Result<Self> {
        let named = |name| matches!(&*call.func, Expr::Path(path) if path.path.is_ident(name));
        let Some(&(name, operation, arity)) = FUNCTIONS.iter().find(|(name, ..)| named(name))
        else {
            return Err(syn::Error::new_spanned(&call.func, ALLOWED));
        };
        if call.args.len() != arity {
            let message = format!("write `{name}({})`", ["a", "b"][..arity].join(", "));
            return Err(syn::Error::new_spanned(call, message));
        }
        let operands = call.args.iter().map(|arg| Self::parse(arg, fields));
        Ok(Self::Apply(operation, operands.collect::<syn::Result<_>>()?))
    }

    fn collect_fields<'a>(&'a self, found: &mut Vec<&'a Ident>) {
        match self {
            Self::Field(name) if !found.contains(&name) => found.push(name),
            Self::Field(_) | Self::Number { .. } => {}
            Self::Parenthesized(inner) | Self::Negated(inner) => inner.collect_fields(found),
            Self::Apply(_, operands) => operands.iter().for_each(|o| o.collect_fields(found)),
        }
    }
}

/// The fields that these formulas name, each once, in order of appearance.
pub fn fields_of<'a>(formulas: impl IntoIterator<Item = &'a Formula>) -> Vec<&'a Ident> {
    let mut found = Vec::new();
    for formula in formulas {
        formula.collect_fields(&mut found);
    }
    found
}

impl fmt::Display for Formula {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Number { text, .. } => f.write_str(text),
            Self::Field(name) => name.unraw().fmt(f),
            Self::Parenthesized(inner) => write!(f, "({inner})"),
            Self::Negated(inner) => write!(f, "-{inner}"),
            Self::Apply(operation, operands) => {
                let operands: Vec<String> = operands.iter().map(Self::to_string).collect();
                f.write_str(&match operation {
                    Operation::Add => operands.join(" + "),
                    Operation::Sub => operands.join(" - "),
                    Operation::Mul => operands.join(" * "),
                    Operation::Div => operands.join(" / "),
                    function => {
                        let name = format!("{function:?}").to_lowercase();
                        format!("{name}({})", operands.join(", "))
                    }
                })
            }
        }
    }
}
