//! One job's map, fold and compute.
//!
//! The runtime knows a single shape: `map` gives an optional partial, and partials fold.
//! `collect` is that shape with lists as partials and concatenation as the fold.

use super::call::{Call, method, ungrouped};
use super::{blaming, fusion, lens, probe};
use crate::hook::{Callee, Hook};
use crate::model::{Algorithm, Fold, Job, Reduction};
use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{Expr, Type, parse_quote};

pub fn implementation(algorithm: &Algorithm, index: usize, job: &Job) -> TokenStream {
    let (name, state, partial) = (&algorithm.item.ident, &algorithm.state, &job.partial);
    let filters = job.map.hook == Hook::FilterMap;

    let wire = probe(partial, quote!(wire()));
    let (carried, wire, reduction) = match &job.reduction {
        Reduction::Fold(fold) => (partial.clone(), wire, folding(algorithm, job, fold)),
        Reduction::Collect => {
            let list = parse_quote!(::std::vec::Vec<#partial>);
            let map = mapping(algorithm, job);
            (list, quote!(__bsf::TypedWire::list(#wire)), collecting(algorithm, &map))
        }
    };
    let lens = lens(&carried);

    let maybe_carried = quote!(::core::option::Option<#carried>);
    let total_type = job.total_type();
    let total =
        if filters && !job.collects() { quote!(__total) } else { quote!(__bsf::present(__total)) };
    let driven = algorithm
        .drive
        .as_ref()
        .map(|_| quote! { fn __total(__total: #maybe_carried) -> #total_type { #total } });
    let compute = if driven.is_some() {
        quote!(::core::unreachable!("`drive` takes the place of `compute`"))
    } else {
        let arguments = [(quote!(__state), quote!(&#state)), (total, quote!(#total_type))];
        method(&job.compute, "Compute", quote!(#state, #total_type), arguments).fallible(state)
    };
    let line =
        quote_spanned!(job.partial.span()=> ::core::concat!(::core::file!(), ":", ::core::line!()));
    quote! {
        impl __bsf::Job<#index> for #name {
            type Partial = #carried;
            const __LINE: &'static ::core::primitive::str = #line;
            const __FILTERS: bool = #filters;

            fn __partial_wire() -> __bsf::TypedWire<#carried> { #wire }
            fn __partial_lens() -> __bsf::Lens<#carried> { #lens }
            fn __compute(&self, __state: &#state, __total: #maybe_carried)
                -> __bsf::HookResult<#state> { #compute }
            #driven
            #reduction
        }
    }
}

/// Gives an optional partial.
fn mapping(algorithm: &Algorithm, job: &Job) -> TokenStream {
    let map = map_call(algorithm, &job.map, &job.partial);
    if job.map.hook == Hook::FilterMap { map } else { quote!(::core::option::Option::Some(#map)) }
}

fn map_call(algorithm: &Algorithm, map: &Callee, partial: &Type) -> TokenStream {
    let (input, element) = (algorithm.input_type(), &algorithm.element);
    let local = algorithm.local_type();
    let signature = if map.hook == Hook::FilterMap { "FilterMap" } else { "Map" };
    let arguments = [(quote!(__input), quote!(&#input)), (quote!(__element), quote!(&#element))];
    method(map, signature, quote!(#input, #element, #partial), arguments)
        .with_local(algorithm, 3, (quote!(__local), quote!(&mut #local)))
        .with_neighbors(algorithm)
        .plain()
}

fn folding(algorithm: &Algorithm, job: &Job, fold: &Fold) -> TokenStream {
    let (input, element, partial) = (algorithm.input_type(), &algorithm.element, &job.partial);
    let commutative = fold.commutative;
    let call = Call {
        callee: &fold.fold,
        signature: ("Fold".to_owned(), quote!(Self, #partial)),
        arguments: vec![(quote!(__left), quote!(#partial)), (quote!(__right), quote!(#partial))],
    };
    let accumulate = fold.accumulate.as_ref().map(|hook| {
        let arguments = [
            (quote!(__input), quote!(&#input)),
            (quote!(__run), quote!(&[#element])),
            (quote!(__total), quote!(&mut #partial)),
        ];
        let call = method(hook, "Accumulate", quote!(#input, #element, #partial), arguments);
        let local = algorithm.local_type();
        accumulate_method(
            algorithm,
            &call.with_local(algorithm, 3, (quote!(__locals), quote!(&mut [#local]))).plain(),
        )
    });
    let offering = fusion::offering(&job.map, fold);
    let fuses = offering.is_some();
    let map = match offering {
        Some(offering) => {
            let (map, fold) = (map_call(algorithm, &offering, partial), call.checked());
            quote! {{
                use __bsf::methods::*;
                let __onto = __bsf::Onto::new(__onto, #fold);
                __onto.unless_folded(#map)
            }}
        }
        None => mapping(algorithm, job),
    };
    let hot = map_and_fold_methods(algorithm, &map, &call.plain());
    let slicing = slicing(partial, fold, &call);
    quote! {
        #slicing
        const __FUSES: bool = #fuses;
        const __COMMUTATIVE: bool = #commutative;
        const __PARTIAL_TILING: ::core::option::Option<__bsf::Tiling<#partial>> = {
            use __bsf::methods::*;
            let __by_word = __bsf::Probe::<#partial>::BY_WORD;
            if __by_word.is_some() { __by_word } else { __bsf::Probe::<#partial>::BY_VALUE }
        };
        #hot
        #accumulate
    }
}

/// Partials may be sliced if the user says so, or if the fold is one of the runtime's own.
fn slicing(partial: &Type, fold: &Fold, call: &Call) -> TokenStream {
    let slicer = probe(partial, quote!(slicer()));
    let (declared, slicer) = match fold.fold.expr.as_ref().map(ungrouped) {
        _ if fold.elementwise => {
            (quote_spanned! {blaming(partial.span())=> <#partial as __bsf::List>::IS_LIST }, slicer)
        }
        Some(Expr::Path(_)) => {
            let function = call.checked();
            let is_ready_fold = probe(partial, quote!(is_ready_fold(&#function)));
            (quote!(false), quote! { (#slicer).filter(|_| #is_ready_fold) })
        }
        _ => return TokenStream::new(),
    };
    quote! {
        const __ELEMENTWISE: bool = #declared;
        fn __slicer() -> ::core::option::Option<__bsf::Slicer> { #slicer }
    }
}

fn collecting(algorithm: &Algorithm, map: &TokenStream) -> TokenStream {
    let map = quote!(__bsf::collect_onto(#map, __onto));
    let hot = map_and_fold_methods(algorithm, &map, &quote!(__bsf::concatenate(__left, __right)));
    quote! {
        const __COLLECTS: bool = true;
        #hot
        #[inline(always)]
        fn __reserve(__list: &mut Self::Partial, __elements: usize) { __list.reserve(__elements); }
    }
}

fn map_and_fold_methods(
    algorithm: &Algorithm,
    map: &TokenStream,
    fold: &TokenStream,
) -> TokenStream {
    let (input, element) = (algorithm.input_type(), &algorithm.element);
    quote! {
        #[inline(always)]
        fn __map(&self, __input: &#input, __element: &#element, __neighbors: __bsf::Neighbors<'_, Self::Published>, __local: &mut Self::Local, __onto: ::core::option::Option<&mut Self::Partial>) -> ::core::option::Option<Self::Partial> { #map }
        #[inline(always)]
        fn __fold(__left: Self::Partial, __right: Self::Partial) -> Self::Partial { #fold }
    }
}

fn accumulate_method(algorithm: &Algorithm, body: &TokenStream) -> TokenStream {
    let (input, element) = (algorithm.input_type(), &algorithm.element);
    quote! {
        const __ACCUMULATES: bool = true;
        #[inline(always)]
        fn __accumulate(&self, __input: &#input, __run: &[#element], __locals: &mut [Self::Local], __total: &mut Self::Partial) {
            #body
        }
    }
}
