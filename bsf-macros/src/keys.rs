//! The syntax of the attribute's arguments: which keys exist, and what follows each.

use crate::errors::{self, Errors};
use crate::hook::Hook;
use crate::model::Cost;
use proc_macro2::TokenStream;
use syn::ext::IdentExt;
use syn::parse::{ParseStream, Parser};
use syn::{Expr, Ident, LitBool, Path, Token, Type, parenthesized};

/// What follows a key.
#[derive(Clone, Copy)]
pub enum Syntax {
    Type,
    Hook,
    Formula,
    Switch,
    Path,
    Group,
}

pub enum Value {
    Type(Type),
    Expr(Expr),
    Switch(bool),
    Path(Path),
    Group(TokenStream),
    /// A hook's key alone, which stands for the method of that name.
    Bare,
}

pub type Grammar = Vec<(&'static str, Syntax)>;

pub fn cost_grammar() -> Grammar {
    let cost = Cost::default();
    cost.entries()
        .map(|entry| entry.key)
        .chain(["memory"])
        .map(|key| (key, Syntax::Formula))
        .collect()
}

/// The keys of `job(...)`.
pub fn job_grammar() -> Grammar {
    map_and_fold_keys().chain([("when", Syntax::Hook)]).collect()
}

pub fn attribute_grammar() -> Grammar {
    let types = ["element", "state", "broadcast", "prepared", "local", "result"]
        .map(|key| (key, Syntax::Type));
    let hooks = Hook::OF_ALGORITHM.map(|hook| (hook.key(), Syntax::Hook));
    let groups = ["cost", "scales_to", "job"].map(|key| (key, Syntax::Group));
    let others =
        [("replicated", Syntax::Switch), ("main", Syntax::Switch), ("crate", Syntax::Path)];
    let keys = types.into_iter().chain(map_and_fold_keys()).chain(hooks);
    keys.chain(groups).chain(others).collect()
}

fn map_and_fold_keys() -> impl Iterator<Item = (&'static str, Syntax)> {
    let hooks = Hook::OF_JOB.map(|hook| (hook.key(), Syntax::Hook));
    let switches = ["collect", "commutative", "elementwise"].map(|key| (key, Syntax::Switch));
    let partial = [("partial", Syntax::Type)];
    partial.into_iter().chain(hooks).chain(switches)
}

/// The keys that the user wrote, each with the token to blame.
pub struct Keys(Vec<(Ident, Value)>);

impl Keys {
    /// Fails where the rest can't be understood; lesser mistakes go to `errors`.
    pub fn parse(tokens: TokenStream, grammar: &Grammar, errors: &mut Errors) -> syn::Result<Self> {
        let parser = |input: ParseStream| {
            let mut keys = Keys(Vec::new());
            while !input.is_empty() {
                let typed = Ident::parse_any(input)?;
                let (key, syntax) = look_up(&typed, grammar, errors)?;
                let value = parse_value(input, &key, syntax)?;
                let repeatable = key == "job" || key == "scales_to";
                if repeatable || keys.token(&key.to_string()).is_none() {
                    keys.0.push((key, value));
                } else if key == typed {
                    errors.at(&key, format!("`{key}` is given twice; remove one"));
                }
                if !input.is_empty() {
                    input.parse::<Token![,]>()?;
                }
            }
            Ok(keys)
        };
        parser.parse2(tokens)
    }

    pub fn token(&self, key: &str) -> Option<&Ident> {
        self.get(key).map(|(token, _)| token)
    }

    pub fn get(&self, key: &str) -> Option<&(Ident, Value)> {
        self.0.iter().find(|(token, _)| token == key)
    }

    pub fn ty(&self, key: &str) -> Option<Type> {
        match self.get(key)? {
            (_, Value::Type(ty)) => Some(ty.clone()),
            _ => None,
        }
    }

    pub fn switch(&self, key: &str) -> Option<bool> {
        match self.get(key)? {
            (_, Value::Switch(on)) => Some(*on),
            _ => None,
        }
    }

    pub fn groups(&self, key: &str) -> impl Iterator<Item = (&Ident, TokenStream)> {
        self.0.iter().filter_map(move |(token, value)| match value {
            Value::Group(tokens) if token == key => Some((token, tokens.clone())),
            _ => None,
        })
    }
}

/// A misspelt key is reported and then read as the key it resembles, so that the one slip
/// is not also reported as a missing key.
fn look_up(typed: &Ident, grammar: &Grammar, errors: &mut Errors) -> syn::Result<(Ident, Syntax)> {
    let text = typed.to_string();
    let names: Vec<&str> = grammar.iter().map(|(name, _)| *name).collect();
    let unknown = || {
        let advice = errors::advice(&text, &names);
        syn::Error::new(typed.span(), format!("unknown key `{text}`; {advice}"))
    };
    let nearest = errors::nearest(&text, &names);
    let known = grammar.iter().find(|(name, _)| Some(*name) == nearest);
    let &(name, syntax) = known.ok_or_else(unknown)?;
    if name != text {
        errors.push(unknown());
    }
    Ok((Ident::new(name, typed.span()), syntax))
}

fn parse_value(input: ParseStream, key: &Ident, syntax: Syntax) -> syn::Result<Value> {
    let expected = |form: &str| Err(syn::Error::new(key.span(), format!("write `{key}{form}`")));
    let assigned = input.parse::<Option<Token![=]>>()?.is_some();
    match (syntax, assigned) {
        (Syntax::Type, true) => input.parse().map(Value::Type),
        (Syntax::Type, false) => expected(" = SomeType"),
        (Syntax::Hook | Syntax::Formula, true) => input.parse().map(Value::Expr),
        (Syntax::Hook, false) => Ok(Value::Bare),
        (Syntax::Formula, false) => expected(" = formula"),
        (Syntax::Switch, true) => Ok(Value::Switch(input.parse::<LitBool>()?.value)),
        (Syntax::Switch, false) => Ok(Value::Switch(true)),
        (Syntax::Path, true) => input.call(Path::parse_mod_style).map(Value::Path),
        (Syntax::Path, false) => expected(" = path::to::bsf_core"),
        (Syntax::Group, false) if input.peek(syn::token::Paren) => {
            let content;
            parenthesized!(content in input);
            content.parse().map(Value::Group)
        }
        (Syntax::Group, _) => expected("(key = value, ...)"),
    }
}
