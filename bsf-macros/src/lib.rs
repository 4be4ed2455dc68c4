//! The `#[bsf_algorithm]` attribute. Depend on `bsf-core`, which re-exports and documents it.

mod errors;
mod expand;
mod fallback;
mod field;
mod formula;
mod growth;
mod hook;
mod key;
mod keys;
mod model;
mod program;
mod validate;

use proc_macro::TokenStream;

/// Turns a struct and its hooks into a master/worker program with a cost annotation.
#[proc_macro_attribute]
pub fn bsf_algorithm(args: TokenStream, item: TokenStream) -> TokenStream {
    let item = syn::parse_macro_input!(item as syn::Item);
    let args = proc_macro2::TokenStream::from(args);
    match validate::algorithm(args.clone(), &item) {
        Ok(algorithm) => expand::algorithm(&algorithm),
        Err(error) => fallback::with_stubs(&args, item, error),
    }
    .into()
}
