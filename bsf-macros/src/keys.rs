//! The syntax of the attribute's arguments: what the user wrote after each key.

use crate::errors::{self, Errors};
use crate::key::{Group, Key, Switch, TypeKey};
use proc_macro2::TokenStream;
use syn::ext::IdentExt;
use syn::parse::{ParseStream, Parser};
use syn::{Expr, Ident, LitBool, Path, Token, Type, parenthesized};

pub enum Value {
    Type(Type),
    Expr(Expr),
    Switch(bool),
    Path(Path),
    Group(TokenStream),
    /// A hook's key alone, which stands for the method of that name.
    Bare,
}

/// The keys that the user wrote, each with the token to blame.
pub struct Keys(Vec<(Key, Ident, Value)>);

impl Keys {
    /// Fails where the rest can't be understood; lesser mistakes go to `errors`.
    pub fn parse(tokens: TokenStream, allowed: &[Key], errors: &mut Errors) -> syn::Result<Self> {
        let parser = |input: ParseStream| {
            let mut keys = Keys(Vec::new());
            while !input.is_empty() {
                let typed = Ident::parse_any(input)?;
                let key = look_up(&typed, allowed, errors)?;
                let token = Ident::new(key.name(), typed.span());
                let value = parse_value(input, &token, key)?;
                let is_repeatable = matches!(key, Key::Group(Group::Job | Group::ScalesTo));
                if is_repeatable || keys.token(key).is_none() {
                    keys.0.push((key, token, value));
                } else if token == typed {
                    errors.at(&token, format!("`{token}` is given twice; remove one"));
                }
                if !input.is_empty() {
                    input.parse::<Token![,]>()?;
                }
            }
            Ok(keys)
        };
        parser.parse2(tokens)
    }

    /// Each that was written, with its token.
    pub fn all(&self) -> impl Iterator<Item = (Key, &Ident)> {
        self.0.iter().map(|(key, token, _)| (*key, token))
    }

    /// Those that are `kept`, and then all of `others`.
    pub fn merged(mut self, kept: impl Fn(Key) -> bool, others: Self) -> Self {
        self.0.retain(|(key, ..)| kept(*key));
        self.0.extend(others.0);
        self
    }

    pub fn token(&self, key: impl Into<Key>) -> Option<&Ident> {
        self.get(key).map(|(token, _)| token)
    }

    /// As [`Self::token`], but a switch that is set to `false` does not count.
    pub fn in_force(&self, key: impl Into<Key>) -> Option<&Ident> {
        self.get(key)
            .filter(|(_, value)| !matches!(value, Value::Switch(false)))
            .map(|(token, _)| token)
    }

    pub fn get(&self, key: impl Into<Key>) -> Option<(&Ident, &Value)> {
        let key = key.into();
        self.0.iter().find(|(given, ..)| *given == key).map(|(_, token, value)| (token, value))
    }

    pub fn ty(&self, key: TypeKey) -> Option<Type> {
        match self.get(key)? {
            (_, Value::Type(ty)) => Some(ty.clone()),
            _ => None,
        }
    }

    pub fn is_on(&self, key: Switch) -> bool {
        self.in_force(key).is_some()
    }

    pub fn groups(&self, key: Group) -> impl Iterator<Item = (&Ident, TokenStream)> {
        self.0.iter().filter_map(move |(given, token, value)| match value {
            Value::Group(tokens) if *given == key.into() => Some((token, tokens.clone())),
            _ => None,
        })
    }
}

/// A misspelt key is reported and then read as the key it resembles, so that the one slip
/// is not also reported as a missing key.
fn look_up(typed: &Ident, allowed: &[Key], errors: &mut Errors) -> syn::Result<Key> {
    let text = typed.to_string();
    let names: Vec<&str> = allowed.iter().map(|key| key.name()).collect();
    let unknown = || {
        let advice = errors::advice(&text, &names);
        syn::Error::new(typed.span(), format!("unknown key `{text}`; {advice}"))
    };
    let nearest = errors::nearest(&text, &names);
    let key = *allowed.iter().find(|key| Some(key.name()) == nearest).ok_or_else(unknown)?;
    if key.name() != text {
        errors.push(unknown());
    }
    Ok(key)
}

fn parse_value(input: ParseStream, token: &Ident, key: Key) -> syn::Result<Value> {
    let expected =
        |form: &str| Err(syn::Error::new(token.span(), format!("write `{token}{form}`")));
    let assigned = input.parse::<Option<Token![=]>>()?.is_some();
    match (key, assigned) {
        (Key::TypeKey(_), true) => input.parse().map(Value::Type),
        (Key::TypeKey(_), false) => expected(" = SomeType"),
        (Key::Hook(_) | Key::CostKey(_), true) => input.parse().map(Value::Expr),
        (Key::Hook(_), false) => Ok(Value::Bare),
        (Key::CostKey(_), false) => expected(" = formula"),
        (Key::Switch(_), true) => Ok(Value::Switch(input.parse::<LitBool>()?.value)),
        (Key::Switch(_), false) => Ok(Value::Switch(true)),
        (Key::Crate, true) => input.call(Path::parse_mod_style).map(Value::Path),
        (Key::Crate, false) => expected(" = path::to::bsf_core"),
        (Key::Group(_), false) if input.peek(syn::token::Paren) => {
            let content;
            parenthesized!(content in input);
            content.parse().map(Value::Group)
        }
        (Key::Group(_), _) => expected("(key = value, ...)"),
    }
}
