//! The compile-time cost annotation: `COST`, its rustdoc and the `scales_to` assertions.

use super::{blaming, optional};
use crate::formula::Formula;
use crate::growth;
use crate::key::CostKey;
use crate::model::{Algorithm, CostEntry, ScalesTo};
use proc_macro2::TokenStream;
use quote::{format_ident, quote, quote_spanned};
use syn::ext::IdentExt;
use syn::{Attribute, parse_quote};

pub fn annotation(algorithm: &Algorithm) -> TokenStream {
    let (name, visibility) = (&algorithm.item.ident, &algorithm.item.vis);
    let (sent, partial) = (algorithm.broadcast_type(), &algorithm.main_job.partial);
    let collects = algorithm.main_job.collects();
    let formulas = algorithm.cost.entries().map(|CostEntry { key, formula, .. }| {
        let key = format_ident!("{}", key.name());
        let formula = declared(formula);
        quote!(#key: #formula)
    });
    let memory = declared(algorithm.cost.memory.as_ref());
    let halo_bytes = declared(algorithm.cost.halo_bytes.as_ref());
    let publishes = algorithm.published.is_some() || algorithm.cost.halo_bytes.is_some();
    let (folds, is_program) =
        (declared(algorithm.cost.folds.as_ref()), algorithm.program.is_some());
    let growth = optional(growth::of_k_bsf(&algorithm.cost, collects).map(|text| quote!(#text)));
    let assertions = algorithm.scales_to.iter().map(|claim| assertion(algorithm, claim));
    quote! {
        impl #name {
            /// What one iteration costs, as `cost(...)` declares it.
            #visibility const COST: __bsf::Cost = {
                use __bsf::methods::*;
                __bsf::Annotation {
                    formulas: __bsf::PerKey { #(#formulas),* },
                    send_size: __bsf::Probe::<#sent>::SIZE,
                    reply_size: __bsf::Probe::<#partial>::SIZE,
                    memory: #memory,
                    halo_bytes: #halo_bytes,
                    publishes: #publishes,
                    is_program: #is_program,
                    folds: #folds,
                    collects: #collects,
                    growth: #growth,
                }
                .into_cost()
            };
        }
        #(#assertions)*
    }
}

fn declared(formula: Option<&Formula>) -> TokenStream {
    optional(formula.map(|formula| {
        let (text, term) = (formula.to_string(), term(formula));
        quote! { (#text, #term) }
    }))
}

fn term(formula: &Formula) -> TokenStream {
    match formula {
        Formula::Number { value, .. } => quote!(__bsf::Term::Number(#value)),
        Formula::Field(name) => {
            let name = name.unraw().to_string();
            quote!(__bsf::Term::Field(#name))
        }
        Formula::Parenthesized(inner) => term(inner),
        Formula::Negated(inner) => {
            let inner = term(inner);
            quote!(__bsf::Term::Sub(&__bsf::Term::Number(0.0), &#inner))
        }
        Formula::Apply(operation, operands) => {
            let variant = format_ident!("{}", format!("{operation:?}"));
            let operands = operands.iter().map(term);
            quote!(__bsf::Term::#variant(#(&#operands),*))
        }
    }
}

fn assertion(algorithm: &Algorithm, claim: &ScalesTo) -> TokenStream {
    let name = &algorithm.item.ident;
    let workers = &claim.workers;
    let machine = claim.machine.as_ref();
    let machine = machine.map_or(quote!(__bsf::Machine::TORNADO_SUSU), |machine| quote!(#machine));
    let values = claim.values.iter().map(|(name, value)| {
        let name = name.unraw().to_string();
        // Typed as the field, so that a large literal is not taken for an `i32`.
        let field = algorithm.fields.iter().find(|field| field.name.unraw() == name);
        let ty = field.map(|field| &field.ty).into_iter();
        let is_literal = matches!(value, syn::Expr::Lit(_));
        match Formula::parse(value, &[]) {
            Ok(Formula::Number { value, .. }) if is_literal => quote! { (#name, #value) },
            _ => quote! { (#name, { let __value #(: #ty)* = #value; __value as f64 }) },
        }
    });
    quote_spanned! {blaming(claim.key.span())=>
        const _: () = {
            let __verdict = __bsf::scales_to(&#name::COST, &#machine, &[#(#values),*], #workers);
            if let ::core::option::Option::Some(__message) = &__verdict {
                ::core::panic!("{}", __message.as_str());
            }
        };
    }
}

pub fn rustdoc(algorithm: &Algorithm) -> Vec<Attribute> {
    let collects = algorithm.main_job.collects();
    let is_program = algorithm.program.is_some();
    let mut lines =
        ["", "# Cost of one iteration", "", "| Key | Formula | Unit |", "|---|---|---|"]
            .map(String::from)
            .to_vec();
    for CostEntry { key, unit, formula } in algorithm.cost.entries() {
        let formula = match formula {
            Some(formula) => format!("`{formula}`"),
            None if key == CostKey::Fold && collects => "none: Map-only".to_owned(),
            None if is_program && key == CostKey::Compute => "0".to_owned(),
            None if is_program && key == CostKey::SendBytes => "as `reply_bytes`".to_owned(),
            None if is_program && key == CostKey::ReplyBytes => "8".to_owned(),
            None if matches!(key, CostKey::SendBytes | CostKey::ReplyBytes) => {
                "the type's size if `Pod`, else a hole".to_owned()
            }
            None => "a hole".to_owned(),
        };
        lines.push(format!("| `{}` | {formula} | {unit} |", key.name()));
    }
    if is_program {
        let folds = algorithm.cost.folds.as_ref().map_or("1".into(), |folds| format!("`{folds}`"));
        lines.push(format!("| `folds` | {folds} | folding passes in a turn |"));
    }
    if algorithm.published.is_some() || algorithm.cost.halo_bytes.is_some() {
        let formula = algorithm
            .cost
            .halo_bytes
            .as_ref()
            .map_or("a hole".into(), |formula| format!("`{formula}`"));
        lines.push(format!("| `halo_bytes` | {formula} | bytes to one worker from the others |"));
    }
    let memory = algorithm.cost.memory.iter();
    lines.extend(
        memory
            .map(|formula| format!("| `memory` | `{formula}` | bytes of the whole loaded list |")),
    );
    let sizes_declared =
        algorithm.cost.send_bytes.is_some() && algorithm.cost.reply_bytes.is_some();
    let proviso =
        if sizes_declared || is_program { "" } else { ", if the undeclared messages are `Pod`" };
    lines.push(String::new());
    lines.push(match growth::of_k_bsf(&algorithm.cost, collects) {
        Some(order) => format!("The scalability boundary `K_BSF` grows as `{order}`{proviso}."),
        None => "How `K_BSF` grows can't be derived from these formulas.".to_owned(),
    });
    let lines = lines.iter().map(|line| format!(" {line}"));
    lines.map(|line| parse_quote!(#[doc = #line])).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_rustdoc_has_the_formulas_the_holes_and_the_order() {
        let keys =
            quote!(element = E, state = S, partial = P, cost(len = n, map = 17 * n, fold = 3));
        let algorithm = crate::validate::algorithm(
            keys,
            &parse_quote!(
                struct G {
                    n: usize,
                }
            ),
        )
        .unwrap();
        let lines = rustdoc(&algorithm);
        let text = quote!(#(#lines)*).to_string();
        for expected in ["| `map` | `17 * n` |", "| `compute` | a hole |", "grows as `O(√n)`"] {
            assert!(text.contains(expected), "{text}");
        }
    }
}
