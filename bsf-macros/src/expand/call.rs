//! Calls to the user's hooks.

use super::blaming;
use crate::hook::{Callee, Hook};
use crate::model::{Algorithm, Published};
use proc_macro2::TokenStream;
use quote::{ToTokens, quote, quote_spanned};
use syn::{Expr, Ident, Pat, PatType};

/// One call of a hook. The runtime's signature trait checks the function and hands it back,
/// so a wrong one gives a single error in our words and a right one is called directly.
pub struct Call<'a> {
    pub callee: &'a Callee,
    /// The signature trait's name, and its type parameters.
    pub signature: (String, TokenStream),
    /// Each argument, and its type.
    pub arguments: Vec<(TokenStream, TokenStream)>,
}

impl Call<'_> {
    /// With `local`, the hook takes an argument more, at `place`, and has a signature of its own.
    pub fn with_local(
        mut self,
        algorithm: &Algorithm,
        place: usize,
        argument: (TokenStream, TokenStream),
    ) -> Self {
        if let Some((local, _)) = &algorithm.local {
            self.signature.0 += "WithLocal";
            self.signature.1.extend(quote!(, #local));
            self.arguments.insert(place, argument);
        }
        self
    }

    /// With `published`, a map takes its neighbours' values before its local value.
    pub fn with_neighbors(mut self, algorithm: &Algorithm) -> Self {
        if let Some(Published { ty, .. }) = &algorithm.published {
            self.signature.0 += "AndNeighbors";
            self.signature.1.extend(quote!(, #ty));
            self.arguments.insert(3, (quote!(__neighbors), quote!(__bsf::Neighbors<'_, #ty>)));
        }
        self
    }

    pub fn plain(&self) -> TokenStream {
        let (function, arguments) =
            (self.checked(), self.arguments.iter().map(|(argument, _)| argument));
        quote_spanned! {blaming(self.callee.span)=> #function(#(#arguments),*) }
    }

    /// The function itself.
    pub fn checked(&self) -> TokenStream {
        let span = blaming(self.callee.span);
        let (name, parameters) = &self.signature;
        let signature = Ident::new(name, span);
        let function = self.function();
        quote_spanned! {span=>
            <_ as __bsf::signature::#signature<#parameters, _>>::checked(#function)
        }
    }

    /// For a hook that may return a `value` or a `Result` of one.
    pub fn fallible(&self, value: impl ToTokens) -> TokenStream {
        let call = self.plain();
        quote_spanned! {blaming(self.callee.span)=> {
            use __bsf::methods::*;
            __bsf::Returned::<#value, _>::new(#call).into_result()
        }}
    }

    fn function(&self) -> TokenStream {
        let span = blaming(self.callee.span);
        match self.callee.expr.as_ref().map(ungrouped) {
            None => {
                let method = Ident::new(self.callee.hook.key(), span);
                quote_spanned! {span=> { use __bsf::signature::Missing as _; Self::#method } }
            }
            // Its body would only add errors about parameters that have no type.
            Some(Expr::Closure(closure)) if closure.inputs.len() != self.arguments.len() => {
                quote_spanned! {span=> __bsf::signature::NoSuchMethod }
            }
            // Nothing else would tell rustc the types of a closure's parameters in time.
            Some(Expr::Closure(closure)) => {
                let mut closure = closure.clone();
                for (pattern, (_, ty)) in closure.inputs.iter_mut().zip(&self.arguments) {
                    if !matches!(pattern, Pat::Type(_)) {
                        let typed: PatType = syn::parse_quote!(#pattern: #ty);
                        *pattern = Pat::Type(typed);
                    }
                }
                closure.into_token_stream()
            }
            Some(path) => path.into_token_stream(),
        }
    }
}

/// A call of a hook that takes `&self` and then `arguments`.
pub fn method<'a>(
    callee: &'a Callee,
    signature: &'static str,
    parameters: TokenStream,
    arguments: impl IntoIterator<Item = (TokenStream, TokenStream)>,
) -> Call<'a> {
    let receiver = if callee.hook == Hook::Setup { quote!(&mut Self) } else { quote!(&Self) };
    Call {
        callee,
        signature: (
            signature.to_owned(),
            if parameters.is_empty() { quote!(Self) } else { quote!(Self, #parameters) },
        ),
        arguments: std::iter::once((quote!(self), receiver)).chain(arguments).collect(),
    }
}

/// Looks through the invisible group around an expression that came from `macro_rules!`.
pub fn ungrouped(expr: &Expr) -> &Expr {
    match expr {
        Expr::Group(group) => ungrouped(&group.expr),
        other => other,
    }
}
