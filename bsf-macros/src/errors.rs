//! Collects every mistake, so that one compile reports them all.

use quote::ToTokens;
use std::fmt::Display;

#[derive(Default)]
pub struct Errors(Option<syn::Error>);

impl Errors {
    pub fn at(&mut self, tokens: impl ToTokens, message: impl Display) {
        self.push(syn::Error::new_spanned(tokens, message));
    }

    pub fn push(&mut self, error: syn::Error) {
        match &mut self.0 {
            Some(first) => first.combine(error),
            None => self.0 = Some(error),
        }
    }

    /// Records a failure and lets validation go on without the value.
    pub fn keep<T>(&mut self, result: syn::Result<T>) -> Option<T> {
        result.map_err(|error| self.push(error)).ok()
    }

    pub fn finish(self) -> syn::Result<()> {
        self.0.map_or(Ok(()), Err)
    }
}

/// The choice that `typed` is most likely a slip for.
pub fn nearest<'a>(typed: &str, choices: &[&'a str]) -> Option<&'a str> {
    let distance = |choice: &str| strsim::damerau_levenshtein(typed, choice);
    let best = choices.iter().copied().min_by_key(|c| distance(c))?;
    (distance(best) <= typed.len().max(best.len()).div_ceil(3)).then_some(best)
}

/// Names the nearest choice, or failing that lists them all.
pub fn advice(typed: &str, choices: &[&str]) -> String {
    match nearest(typed, choices) {
        Some(choice) => format!("did you mean `{choice}`?"),
        None if choices.is_empty() => "there are none".to_owned(),
        None => format!("expected one of `{}`", choices.join("`, `")),
    }
}
