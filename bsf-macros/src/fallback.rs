//! What is emitted after a mistake: the item and stubs, so that no second error follows.

use crate::field;
use proc_macro2::TokenStream;
use quote::quote;
use syn::Item;

pub fn with_stubs(args: &TokenStream, mut item: Item, error: syn::Error) -> TokenStream {
    match &mut item {
        Item::Struct(item) => field::strip_attributes(&mut item.fields),
        Item::Enum(item) => {
            for variant in &mut item.variants {
                field::strip_attributes(&mut variant.fields);
            }
        }
        _ => {}
    }
    // The arguments may not parse, so look for the tokens.
    let words: Vec<String> = args.clone().into_iter().map(|t| t.to_string()).collect();
    let has_own_main = words.windows(3).any(|words| words == ["main", "=", "false"]);
    let main = (!has_own_main).then(|| quote! { fn main() {} });
    let error = error.into_compile_error();
    quote! { #error #item #main }
}
