//! The hooks that belong to the algorithm as a whole.

use super::call::method;
use super::{blaming, lens, optional, probe};
use crate::model::{Algorithm, Published};
use proc_macro2::TokenStream;
use quote::{ToTokens, quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{Type, parse_quote};

pub fn implementation(algorithm: &Algorithm) -> TokenStream {
    let Algorithm { element, state, replicated, movable, .. } = algorithm;
    let name = &algorithm.item.ident;
    let state_name = spelling(state);
    let state_wire = probe(state, quote!(wire()));
    let state_lens = lens(state);

    let len = method(&algorithm.len, "Len", quote!(), []).fallible(quote!(usize));
    let share = [(quote!(__share), quote!(::core::ops::Range<usize>))];
    let elements = quote!(::std::vec::Vec<#element>);
    let load = match &algorithm.load {
        Some(hook) => method(hook, "Load", quote!(#element), share).fallible(&elements),
        None => quote!(::core::result::Result::Ok(::core::iter::Iterator::collect(__share))),
    };
    let index = optional(algorithm.load.is_none().then(|| quote!(|__index| __index)));
    let init = method(&algorithm.init, "Init", quote!(#state), []).fallible(state);
    let states = [quote!(__previous), quote!(__next)].map(|name| (name, quote!(&#state)));
    let stop = match algorithm.drive {
        Some(_) => quote!(false),
        None => method(&algorithm.stop, "Stop", quote!(#state), states).plain(),
    };
    let drive = drive(algorithm);

    let broadcast = broadcast(algorithm);
    let prepared = prepared(algorithm);
    let local = local(algorithm);
    let published = published(algorithm);
    let result = result(algorithm);
    let optional = optional_hooks(algorithm);
    let jobs = jobs(algorithm);
    quote! {
        impl __bsf::Hooks for #name {
            type Element = #element;
            type State = #state;
            const __STATE_TYPE: &'static str = #state_name;
            const __REPLICATED: bool = #replicated;
            const __MOVABLE: bool = #movable;
            const __FROM_INDEX: ::core::option::Option<fn(usize) -> #element> = #index;

            fn __state_wire() -> __bsf::TypedWire<#state> { #state_wire }
            fn __state_lens() -> __bsf::Lens<#state> { #state_lens }
            fn __len(&self) -> __bsf::HookResult<usize> { #len }
            fn __load(&self, __share: ::core::ops::Range<usize>) -> __bsf::HookResult<#elements> {
                #load
            }
            fn __init(&self) -> __bsf::HookResult<#state> { #init }
            fn __stop(&self, __previous: &#state, __next: &#state) -> bool { #stop }
            #broadcast
            #prepared
            #local
            #published
            #result
            #drive
            #optional
            #jobs
        }
    }
}

fn state_argument(algorithm: &Algorithm) -> (TokenStream, TokenStream) {
    let state = &algorithm.state;
    (quote!(__state), quote!(&#state))
}

fn broadcast(algorithm: &Algorithm) -> TokenStream {
    let state = &algorithm.state;
    let ty = algorithm.broadcast_type();
    let (wire, value) = match &algorithm.broadcast {
        None => (quote!(<Self as __bsf::Hooks>::__state_wire()), quote!(Borrowed(__state))),
        Some((_, hook)) => {
            let arguments = [state_argument(algorithm)];
            let call = method(hook, "ToBroadcast", quote!(#state, #ty), arguments).plain();
            (probe(ty, quote!(wire())), quote!(Owned(#call)))
        }
    };
    let lens = lens(ty);
    quote! {
        type Broadcast = #ty;
        fn __broadcast_wire() -> __bsf::TypedWire<#ty> { #wire }
        fn __broadcast_lens() -> __bsf::Lens<#ty> { #lens }
        fn __to_broadcast<'s>(&self, __state: &'s #state) -> __bsf::Derived<'s, #ty> {
            __bsf::Derived::#value
        }
    }
}

fn prepared(algorithm: &Algorithm) -> TokenStream {
    let (received, input) = (algorithm.broadcast_type(), algorithm.input_type());
    let prepares = algorithm.prepared.is_some();
    let value = match &algorithm.prepared {
        None => quote!(::core::result::Result::Ok(__bsf::Derived::Borrowed(__received))),
        Some((_, hook)) => {
            let arguments = [(quote!(__received), quote!(&#received))];
            let call =
                method(hook, "Prepare", quote!(#received, #input), arguments).fallible(input);
            quote!((#call).map(__bsf::Derived::Owned))
        }
    };
    quote! {
        type Input = #input;
        const __PREPARES: bool = #prepares;
        fn __prepare<'b>(&self, __received: &'b #received) -> __bsf::HookResult<__bsf::Derived<'b, #input>> {
            #value
        }
    }
}

fn spelling(ty: &Type) -> String {
    ty.to_token_stream().to_string().replace(char::is_whitespace, "")
}

fn local(algorithm: &Algorithm) -> TokenStream {
    let (element, ty) = (&algorithm.element, algorithm.local_type());
    let name = optional(algorithm.local.as_ref().map(|(ty, _)| spelling(ty).into_token_stream()));
    let first = match &algorithm.local {
        Some((_, Some(hook))) => method(
            hook,
            "InitLocal",
            quote!(#element, #ty),
            [(quote!(__element), quote!(&#element))],
        )
        .plain(),
        _ => quote_spanned! {blaming(ty.span())=> <#ty as __bsf::StartsAsDefault>::start() },
    };
    let (wire, lens) = (probe(&ty, quote!(wire())), lens(&parse_quote!(::std::vec::Vec<#ty>)));
    quote! {
        type Local = #ty;
        const __LOCAL_TYPE: ::core::option::Option<&'static str> = #name;
        fn __local_wire() -> __bsf::TypedWire<#ty> { #wire }
        fn __locals_lens() -> __bsf::Lens<::std::vec::Vec<#ty>> { #lens }
        #[inline(always)]
        fn __init_local(&self, __element: &#element) -> Self::Local { #first }
    }
}

fn published(algorithm: &Algorithm) -> TokenStream {
    let (input, element) = (algorithm.input_type(), &algorithm.element);
    let (local, ty) = (algorithm.local_type(), algorithm.published_type());
    let hooks = algorithm.published.as_ref().map(|Published { neighbors, publish, .. }| {
        let of_element = (quote!(__element), quote!(&#element));
        let neighbors = method(neighbors, "NeighborsOf", quote!(#element), [of_element.clone()]).plain();
        let arguments = [
            (quote!(__input), quote!(&#input)),
            of_element,
            (quote!(__local), quote!(&mut #local)),
            (quote!(__value), quote!(&mut #ty)),
        ];
        let publish = method(publish, "Publish", quote!(#input, #element, #local, #ty), arguments).plain();
        quote! {
            const __PUBLISHES: bool = true;
            fn __neighbors(&self, __element: &#element) -> ::std::vec::Vec<usize> { #neighbors }
            #[inline(always)]
            fn __publish(&self, __input: &#input, __element: &#element, __local: &mut #local, __value: &mut #ty) {
                #publish
            }
        }
    });
    let (wire, lens) = (probe(&ty, quote!(wire())), lens(&ty));
    quote! {
        type Published = #ty;
        fn __published_wire() -> __bsf::TypedWire<#ty> { #wire }
        fn __published_lens() -> __bsf::Lens<#ty> { #lens }
        #hooks
    }
}

fn result(algorithm: &Algorithm) -> TokenStream {
    let (input, element, local) =
        (algorithm.input_type(), &algorithm.element, algorithm.local_type());
    let ty = algorithm.result.as_ref().map_or(parse_quote!(()), |(ty, _)| ty.clone());
    let call = algorithm.result.as_ref().map(|(_, hook)| {
        let arguments =
            [(quote!(__input), quote!(&#input)), (quote!(__element), quote!(&#element))];
        let call = method(hook, "ToResult", quote!(#input, #element, #ty), arguments);
        call.with_local(algorithm, 3, (quote!(__local), quote!(&#local))).plain()
    });
    let (wire, lens, has_results) =
        (probe(&ty, quote!(wire())), lens(&parse_quote!(::std::vec::Vec<#ty>)), call.is_some());
    quote! {
        type Result = #ty;
        const __HAS_RESULTS: bool = #has_results;
        fn __result_wire() -> __bsf::TypedWire<#ty> { #wire }
        fn __results_lens() -> __bsf::Lens<::std::vec::Vec<#ty>> { #lens }
        #[inline]
        fn __to_result(&self, __input: &#input, __element: &#element, __local: &Self::Local) -> Self::Result {
            #call
        }
    }
}

fn drive(algorithm: &Algorithm) -> TokenStream {
    let Some(hook) = &algorithm.drive else { return quote! { type Total = (); } };
    let (state, total) = (&algorithm.state, algorithm.main_job.total_type());
    let arguments =
        [(quote!(__farm), quote!(&__bsf::Farm<'_, Self>)), (quote!(__state), quote!(#state))];
    let call = method(hook, "Drive", quote!(#state), arguments).fallible(state);
    quote! {
        type Total = #total;
        const __DRIVES: bool = true;
        fn __drive(&self, __farm: &__bsf::Farm<'_, Self>, __state: #state) -> __bsf::HookResult<#state> { #call }
    }
}

fn optional_hooks(algorithm: &Algorithm) -> TokenStream {
    let state = &algorithm.state;
    let unit = quote!(());
    let setup = algorithm.setup.as_ref().map(|hook| {
        let call = method(hook, "Setup", quote!(), []).fallible(&unit);
        quote! { fn __setup(&mut self) -> __bsf::HookResult<()> { #call } }
    });
    let program = algorithm.program.as_ref().map(|hook| {
        let arguments = [(quote!(__team), quote!(&__bsf::Team))];
        let call = method(hook, "ProgramHook", quote!(), arguments).fallible(&unit);
        quote! {
            const __IS_PROGRAM: bool = true;
            fn __program(&self, __team: &__bsf::Team) -> __bsf::HookResult<()> { #call }
        }
    });
    let observe = algorithm.observe.as_ref().map(|hook| {
        let arguments = [state_argument(algorithm), (quote!(__progress), quote!(&__bsf::Progress))];
        let call = method(hook, "Observe", quote!(#state), arguments).fallible(&unit);
        quote! {
            fn __observe(&self, __state: &#state, __progress: &__bsf::Progress)
                -> __bsf::HookResult<()> { #call }
        }
    });
    let weight = algorithm.weight.as_ref().map(|hook| {
        let call = method(hook, "Weight", quote!(), [(quote!(__index), quote!(usize))]).plain();
        quote! {
            const __WEIGHTED: bool = true;
            fn __weight(&self, __index: usize) -> f64 { #call }
        }
    });
    let output = match &algorithm.output {
        Some(hook) => {
            let call = match &algorithm.result {
                None => method(hook, "Output", quote!(#state), [state_argument(algorithm)]),
                Some((ty, _)) => {
                    let arguments = [
                        state_argument(algorithm),
                        (quote!(__results), quote!(__bsf::Results<'_, #ty>)),
                    ];
                    method(hook, "OutputOfResults", quote!(#state, #ty), arguments)
                }
            };
            let call = call.fallible(&unit);
            quote! {
                fn __output(&self, __state: &#state, __results: __bsf::Results<'_, Self::Result>) -> __bsf::HookResult<()> {
                    #call
                }
            }
        }
        None => {
            // A library run hands the state back, so only `main` must be able to print it.
            let printer = if algorithm.emits_main { quote!(printer()) } else { quote!(debug()) };
            let printer = probe(state, printer);
            quote! { fn __printer() -> __bsf::Describe<#state> { #printer } }
        }
    };
    quote! { #setup #program #observe #weight #output }
}

fn jobs(algorithm: &Algorithm) -> TokenStream {
    let Algorithm { element, state, .. } = algorithm;
    let indices = Vec::from_iter(1..=algorithm.side_jobs.len());
    let guards = algorithm.side_jobs.iter().zip(&indices);
    let guards = guards.map(|((when, _), index)| {
        let call = method(when, "When", quote!(#state), [state_argument(algorithm)]).plain();
        quote! { if #call { return #index; } }
    });
    quote! {
        const __ELEMENT_TILING: ::core::option::Option<__bsf::Tiling<#element>> = {
            use __bsf::methods::*;
            let __all = __bsf::maps_tiles::<Self, 0>() #(&& __bsf::maps_tiles::<Self, #indices>())*;
            __bsf::element_tiling(__bsf::Probe::<#element>::BY_WORD, __all)
        };
        const __ELEMENT_IS_POD: bool = {
            use __bsf::methods::*;
            __bsf::Probe::<#element>::SIZE.is_some()
        };
        fn __visit_jobs<__V: __bsf::JobVisitor<Self>>(mut __visitor: __V) -> __V {
            __visitor.visit::<0>();
            #(__visitor.visit::<#indices>();)*
            __visitor
        }
        fn __pick_job(&self, __state: &#state) -> usize {
            #(#guards)*
            0
        }
    }
}
