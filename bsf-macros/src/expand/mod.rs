//! Writes the glue between the user's struct and the runtime.

mod call;
mod cost;
mod flags;
mod fusion;
mod hooks;
mod job;

use crate::field;
use crate::model::Algorithm;
use proc_macro2::{Span, TokenStream};
use quote::{quote, quote_spanned};
use syn::Type;
use syn::spanned::Spanned;

pub fn algorithm(algorithm: &Algorithm) -> TokenStream {
    let Algorithm { runtime, .. } = algorithm;
    let name = &algorithm.item.ident;
    let mut item = algorithm.item.clone();
    field::strip_attributes(&mut item.fields);
    item.attrs.extend(cost::rustdoc(algorithm));

    let cost = cost::annotation(algorithm);
    let flags = flags::implementation(algorithm);
    let hooks = hooks::implementation(algorithm);
    let side_jobs = algorithm.side_jobs.iter().map(|(_, job)| job);
    let jobs = std::iter::once(&algorithm.main_job).chain(side_jobs).enumerate();
    let jobs = jobs.map(|(index, job)| job::implementation(algorithm, index, job));
    let main = algorithm.emits_main.then(|| {
        quote! {
            fn main() -> ::std::process::ExitCode {
                #runtime::command_line::<#name>(::std::env::args_os())
            }
        }
    });
    quote! {
        #item
        const _: () = {
            use #runtime::__private as __bsf;
            #cost
            #flags
            #hooks
            #(#jobs)*
        };
        #main
    }
}

/// Errors point at the user's token, while lints still see generated code.
fn blaming(token: Span) -> Span {
    Span::call_site().located_at(token)
}

/// Calls the best `method` that `ty` qualifies for; see the runtime's `Probe`.
fn probe(ty: &Type, method: TokenStream) -> TokenStream {
    let span = blaming(ty.span());
    let method = method.into_iter().map(|mut token| {
        token.set_span(span);
        token
    });
    quote_spanned! {span=> {
        use __bsf::methods::*;
        (&&&&__bsf::Probe::<#ty>::NEW).#(#method)*
    }}
}

/// An expression for the ways in which `check` can look into a `ty`.
fn lens(ty: &Type) -> TokenStream {
    let [json, debug, equal] =
        [quote!(json()), quote!(debug()), quote!(equal())].map(|method| probe(ty, method));
    quote! { __bsf::Lens { json: #json, debug: #debug, equal: #equal } }
}

fn optional(value: Option<TokenStream>) -> TokenStream {
    let variant = value.map_or(quote!(None), |value| quote!(Some(#value)));
    quote!(::core::option::Option::#variant)
}
