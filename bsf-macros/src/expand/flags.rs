//! Builds the struct from its flags, and describes it back.

use super::{blaming, probe};
use crate::field::{self, Field, Shape};
use crate::model::Algorithm;
use proc_macro2::TokenStream;
use quote::{ToTokens, quote, quote_spanned};
use syn::Expr;
use syn::ext::IdentExt;
use syn::spanned::Spanned;

pub fn implementation(algorithm: &Algorithm) -> TokenStream {
    let name = &algorithm.item.ident;
    let title = name.unraw().to_string();
    let about = field::doc_text(&algorithm.item.attrs);
    let flags = || algorithm.fields.iter().filter(|field| !field.skip);
    let declarations = flags().map(declaration);
    let texts = flags().map(text);
    let names = algorithm.fields.iter().map(|field| &field.name);
    let conditions = algorithm.fields.iter().map(|field| &field.conditions);
    let values = algorithm.fields.iter().map(value);
    let numbers = algorithm.cost.all_fields().into_iter().map(|field| {
        let text = field.unraw().to_string();
        quote_spanned! {blaming(field.span())=> (#text, __bsf::Number::to_f64(&self.#field)) }
    });
    let no_clash = flags().find(|field| field.flatten).map(|field| {
        let message = format!("another field has the name of a flag of `{}`; remove or rename it", field.name);
        quote_spanned! {blaming(field.name.span())=>
            const _: () = ::core::assert!(__bsf::are_distinct(<#name as __bsf::Program>::__FLAGS), #message);
        }
    });
    quote! {
        #no_clash
        impl __bsf::Program for #name {
            const __NAME: &'static str = #title;
            const __ABOUT: &'static str = #about;
            const __COST: __bsf::Cost = Self::COST;
            const __FLAGS: &'static [&'static [__bsf::Flag]] = &[#(#declarations),*];

            fn __from_flags(__flags: &__bsf::FlagValues)
                -> ::core::result::Result<Self, __bsf::Error>
            {
                ::core::result::Result::Ok(Self { #(#conditions #names: #values),* })
            }
            fn __flag_texts(&self) -> ::std::vec::Vec<__bsf::FlagText> {
                <[::std::vec::Vec<__bsf::FlagText>]>::concat(&[#(#texts),*])
            }
            fn __formula_fields(&self) -> ::std::vec::Vec<(&'static str, f64)> {
                ::std::vec![#(#numbers),*]
            }
        }
    }
}

/// The type of a field under `flatten`, as the group of flags that it is.
fn group(field: &Field) -> Option<TokenStream> {
    let ty = &field.ty;
    field.flatten.then(|| quote_spanned! {blaming(ty.span())=> <#ty as __bsf::FlagGroup> })
}

fn declaration(field: &Field) -> TokenStream {
    if let (Some(group), conditions) = (group(field), &field.conditions) {
        return quote! { #conditions #group::FLAGS };
    }
    let Shape { optional, list, switch, .. } = field.shape();
    let (name, Field { help, conditions, .. }) = (field.flag(), field);
    let required = !(optional || list || switch || field.default.is_some());
    let default = field.default.as_ref().map_or_else(String::new, default_text);
    quote! {
        #conditions
        &[__bsf::Flag {
            name: #name, help: #help, default: #default,
            required: #required, list: #list, switch: #switch,
        }]
    }
}

/// A default as the help shows it: as near to what a user would type as the tokens allow.
fn default_text(expr: &Expr) -> String {
    if let Some(text) = field::string_literal(expr) {
        return text;
    }
    let text = expr.to_token_stream().to_string().replace(char::is_whitespace, "");
    let text = text.trim_start_matches("vec!").trim_start_matches('[').trim_end_matches(']');
    if text.starts_with(|c: char| c.is_ascii_digit() || c == '-') {
        text.replace('_', "")
    } else {
        text.to_owned()
    }
}

fn value(field: &Field) -> TokenStream {
    if let Some(group) = group(field) {
        return quote! { #group::from_flags(__flags)? };
    }
    let Field { ty, default, .. } = field;
    let span = blaming(ty.span());
    let Shape { item, optional, list, switch } = field.shape();
    let text_default = default.as_ref().and_then(field::string_literal);
    let default = match default {
        None => quote_spanned! {span=> <#ty as ::core::default::Default>::default() },
        // Accepts `3` for an `Option`, an array for a `Vec` and text for a `String`.
        Some(expr) if optional || list || text_default.is_some() => {
            quote_spanned! {blaming(expr.span())=> <#ty as ::core::convert::From<_>>::from(#expr) }
        }
        Some(expr) => quote! {{ let __default: #ty = #expr; __default }},
    };
    if field.skip {
        return default;
    }

    let flag = field.flag();
    let parser = probe(item, quote!(parser()));
    let read = if list { quote!(list) } else { quote!(one) };
    // A default given as text is parsed as the flag is, so it suits any `FromStr` type.
    let typed = text_default.as_ref().map_or(quote!(None), |text| quote!(Some(#text)));
    let given = quote! { __flags.#read::<#item>(#flag, ::core::option::Option::#typed, #parser)? };
    let absent =
        if text_default.is_none() && (field.default.is_some() || optional || list || switch) {
            default
        } else {
            quote! { return ::core::result::Result::Err(__bsf::FlagValues::missing(#flag)) }
        };
    let present =
        if optional { quote!(::core::option::Option::Some(__value)) } else { quote!(__value) };
    quote! {
        match #given {
            ::core::option::Option::Some(__value) => #present,
            ::core::option::Option::None => #absent,
        }
    }
}

fn text(field: &Field) -> TokenStream {
    let Field { name, conditions, .. } = field;
    if let Some(group) = group(field) {
        return quote! { #conditions #group::texts(&self.#name) };
    }
    let Shape { item, optional, list, .. } = field.shape();
    let items = match (optional, list) {
        (true, true) => quote!(self.#name.iter().flatten()),
        (false, false) => quote!([&self.#name]),
        _ => quote!(&self.#name),
    };
    let describe = probe(item, quote!(debug()));
    quote! { #conditions ::std::vec![__bsf::flag_text(#items, #describe)] }
}
