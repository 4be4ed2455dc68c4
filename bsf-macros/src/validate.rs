//! Checks the keys against each other and against the struct, and builds the model.

use crate::errors::{self, Errors};
use crate::field::{self, Field};
use crate::formula::Formula;
use crate::hook::{Callee, Hook};
use crate::key::{CostKey, Group, Key, Switch, TypeKey};
use crate::keys::{Keys, Value};
use crate::model::{Algorithm, Cost, Fold, Job, Published, Reduction, ScalesTo};
use proc_macro2::TokenStream;
use syn::ext::IdentExt;
use syn::parse::Parser;
use syn::punctuated::Punctuated;
use syn::spanned::Spanned;
use syn::{Expr, Fields, Ident, Item, ItemStruct, MetaNameValue, Token, Type, parse_quote};

/// A job's number has eight bits of a message's tag.
const MOST_SIDE_JOBS: usize = 255;

pub fn algorithm(args: TokenStream, item: &Item) -> syn::Result<Algorithm> {
    let item = plain_struct(item)?;
    let mut errors = Errors::default();
    let keys = Keys::parse(args, &Key::of_attribute(), &mut errors);
    let keys = keys.and_then(|keys| crate::program::with_stand_ins(keys, &mut errors));
    let algorithm = keys.map(|keys| build(item, &keys, &mut errors));
    let algorithm = algorithm.inspect_err(|error| errors.push(error.clone()));
    errors.finish().and(algorithm)
}

fn plain_struct(item: &Item) -> syn::Result<&ItemStruct> {
    const STRUCT: &str = "`#[bsf_algorithm]` goes on a struct with named fields, which become \
                          flags: write `struct Name { n: usize }`";
    const GENERIC: &str = "an algorithm is one program, so it can't be generic; remove these \
                           parameters and use concrete types";
    match item {
        Item::Struct(item) => match &item.fields {
            Fields::Unnamed(fields) => Err(syn::Error::new_spanned(fields, STRUCT)),
            _ if item.generics.params.is_empty() => Ok(item),
            _ => Err(syn::Error::new_spanned(&item.generics, GENERIC)),
        },
        Item::Enum(item) => Err(syn::Error::new_spanned(item.enum_token, STRUCT)),
        other => Err(syn::Error::new_spanned(other, STRUCT)),
    }
}

fn build(item: &ItemStruct, keys: &Keys, errors: &mut Errors) -> Algorithm {
    let scope = Scope { keys, owner: &item.ident };
    let named = item.fields.iter().filter_map(|f| Some((f.ident.as_ref()?, f)));
    let names: Vec<String> = named.clone().map(|(name, _)| name.unraw().to_string()).collect();
    let names: Vec<&str> = names.iter().map(String::as_str).collect();
    let fields = named.filter_map(|(name, field)| errors.keep(Field::parse(name, field)));
    let fields: Vec<Field> = fields.collect();

    let has_indices = keys.is_on(Switch::Indices);
    let element = match has_indices {
        true => parse_quote!(usize),
        false => scope.ty(TypeKey::Element, "one element of the list", errors),
    };
    let state = scope.ty(TypeKey::State, "the current approximation", errors);
    let main_job = scope.job(errors);
    let mut cost = cost(keys, &names, &main_job, errors);
    let keeps_values = keys.token(TypeKey::Local).or(keys.token(Hook::Program));
    if let (Some(cost), true, None) = (&mut cost, has_indices, keeps_values) {
        // Nothing is stored, so the report need not be told that.
        cost.memory = cost.memory.take().or_else(|| Formula::parse(&parse_quote!(0), &[]).ok());
    }
    let scales_to = keys.groups(Group::ScalesTo).filter_map(|(key, tokens)| {
        let parsed = errors.keep(scales_to(key, tokens, &names))?;
        errors.keep(completed(parsed, cost.as_ref()?, &fields))
    });
    let scales_to = scales_to.collect();
    for (hook, ty) in [
        (Hook::ToBroadcast, TypeKey::Broadcast),
        (Hook::Prepare, TypeKey::Prepared),
        (Hook::InitLocal, TypeKey::Local),
        (Hook::ToResult, TypeKey::Result),
    ] {
        if let (Some(key), None) = (keys.token(hook), keys.token(ty)) {
            let ty = ty.name();
            errors.at(key, format!("name the type that this hook returns: add `{ty} = SomeType`"));
        }
    }
    refuse_beside_drive(keys, errors);
    refuse_half_published(keys, errors);
    refuse_in_job(keys, keys, errors);
    if let Some((key, _)) = keys.groups(Group::Job).nth(MOST_SIDE_JOBS) {
        errors.at(key, format!("there can be at most {MOST_SIDE_JOBS} of these; merge some"));
    }
    Algorithm {
        item: item.clone(),
        fields,
        runtime: match keys.get(Key::Crate) {
            Some((_, Value::Path(path))) => path.clone(),
            _ => parse_quote!(::bsf_core),
        },
        emits_main: keys.token(Switch::Main).is_none() || keys.is_on(Switch::Main),
        replicated: keys.is_on(Switch::Replicated),
        movable: has_indices || keys.is_on(Switch::Movable),
        element,
        state,
        broadcast: keys.ty(TypeKey::Broadcast).map(|ty| (ty, scope.required(Hook::ToBroadcast))),
        prepared: keys.ty(TypeKey::Prepared).map(|ty| (ty, scope.required(Hook::Prepare))),
        local: keys.ty(TypeKey::Local).map(|ty| (ty, scope.optional(Hook::InitLocal))),
        published: keys.ty(TypeKey::Published).map(|ty| Published {
            ty,
            neighbors: scope.required(Hook::Neighbors),
            publish: scope.required(Hook::Publish),
        }),
        result: keys.ty(TypeKey::Result).map(|ty| (ty, scope.required(Hook::ToResult))),
        len: scope.required(Hook::Len),
        load: (!has_indices).then(|| scope.required(Hook::Load)),
        init: scope.required(Hook::Init),
        stop: scope.required(Hook::Stop),
        drive: scope.optional(Hook::Drive),
        program: scope.optional(Hook::Program),
        setup: scope.optional(Hook::Setup),
        output: keys
            .ty(TypeKey::Result)
            .map_or(scope.optional(Hook::Output), |_| Some(scope.required(Hook::Output))),
        observe: scope.optional(Hook::Observe),
        weight: scope.optional(Hook::Weight),
        main_job,
        side_jobs: keys.groups(Group::Job).filter_map(|job| side_job(job, keys, errors)).collect(),
        cost: cost.unwrap_or_default(),
        scales_to,
    }
}

/// One error, for the first key that `drive` rules out.
fn refuse_beside_drive(keys: &Keys, errors: &mut Errors) {
    let reasons = [
        (
            Key::from(Group::Job),
            "`Farm::evaluate` has one type of total, so there can be no other job",
        ),
        (
            Switch::Replicated.into(),
            "only the master runs `drive`, so no other rank knows the next state",
        ),
        (
            TypeKey::Published.into(),
            "`published` needs local values, which can't follow the points that `drive` tries",
        ),
        (
            TypeKey::Local.into(),
            "`drive` may try points that it then discards, which local values can't follow",
        ),
        (Hook::Compute.into(), "`drive` takes the place of `compute` and `stop`"),
        (Hook::Stop.into(), "`drive` takes the place of `compute` and `stop`"),
    ];
    let given = |(key, reason)| Some((keys.in_force(key)?, reason));
    if let (Some(_), Some((key, reason))) =
        (keys.token(Hook::Drive), reasons.into_iter().find_map(given))
    {
        errors.at(key, format!("{reason}; remove `{key}` or `drive`"));
    }
}

/// `published` needs `local`, and its hooks need it.
fn refuse_half_published(keys: &Keys, errors: &mut Errors) {
    let hook = keys.token(Hook::Neighbors).or(keys.token(Hook::Publish));
    match (keys.token(TypeKey::Published), hook) {
        (Some(key), _) if keys.token(TypeKey::Local).or(keys.token(Hook::Drive)).is_none() => {
            errors.at(key, "an element publishes from what it keeps: add `local = SomeType`");
        }
        (None, Some(key)) => {
            errors.at(key, "name the type that elements publish: add `published = SomeType`");
        }
        _ => {}
    }
}

/// Those of `keys`, a job's or the attribute's own, that a key of the attribute rules out.
fn refuse_in_job(keys: &Keys, of_attribute: &Keys, errors: &mut Errors) {
    const REPLACED: &str = "`indices` takes the place of `element` and `load`";
    let (indices, published) = (Key::from(Switch::Indices), Key::from(TypeKey::Published));
    let reasons = [
        (Key::from(TypeKey::Element), indices, REPLACED),
        (Hook::Load.into(), indices, REPLACED),
        (
            Hook::Accumulate.into(),
            indices,
            "`accumulate` takes a slice of elements, and `indices` stores none",
        ),
        (Hook::Accumulate.into(), published, "`accumulate` can't read the neighbours' values"),
    ];
    for (key, rival, reason) in reasons {
        if let (Some(key), Some(rival)) = (keys.token(key), of_attribute.in_force(rival)) {
            errors.at(key, format!("{reason}; remove `{key}` or `{rival}`"));
        }
    }
}

/// A list of keys, and the token to blame for what is missing from it.
struct Scope<'a> {
    keys: &'a Keys,
    owner: &'a Ident,
}

impl Scope<'_> {
    fn ty(&self, key: TypeKey, meaning: &str, errors: &mut Errors) -> Type {
        self.keys.ty(key).unwrap_or_else(|| {
            let key = key.name();
            let message = format!("missing `{key}`: add `{key} = SomeType`, the type of {meaning}");
            errors.at(self.owner, message);
            parse_quote!(())
        })
    }

    fn optional(&self, hook: Hook) -> Option<Callee> {
        let (expr, span) = match self.keys.get(hook)? {
            // Spelling the default out changes nothing, not even the error if it is missing.
            (key, Value::Expr(Expr::Path(path))) if is_own_method(&path.path, key) => {
                (None, path.span())
            }
            (_, Value::Expr(expr)) => (Some(expr.clone()), expr.span()),
            (key, _) => (None, key.span()),
        };
        Some(Callee { hook, expr, span })
    }

    fn required(&self, hook: Hook) -> Callee {
        let span = self.owner.span();
        self.optional(hook).unwrap_or(Callee { hook, expr: None, span })
    }

    fn job(&self, errors: &mut Errors) -> Job {
        let partial = self.ty(TypeKey::Partial, "what `map` returns", errors);
        let filter_map = self.optional(Hook::FilterMap);
        if let (Some(key), Some(_)) = (self.keys.token(Hook::Map), &filter_map) {
            errors.at(key, "`filter_map` takes the place of `map`; remove one");
        }
        let reduction = if self.keys.is_on(Switch::Collect) {
            let about_folds = [
                Key::from(Hook::Fold),
                Hook::Accumulate.into(),
                Switch::Commutative.into(),
                Switch::Elementwise.into(),
            ];
            for key in about_folds.into_iter().filter_map(|key| self.keys.token(key)) {
                errors.at(key, format!("with `collect` nothing is folded; remove `{key}`"));
            }
            Reduction::Collect
        } else {
            Reduction::Fold(Box::new(Fold {
                fold: self.required(Hook::Fold),
                accumulate: self.optional(Hook::Accumulate),
                commutative: self.keys.is_on(Switch::Commutative),
                elementwise: self.keys.is_on(Switch::Elementwise),
            }))
        };
        Job {
            partial,
            map: filter_map.unwrap_or_else(|| self.required(Hook::Map)),
            reduction,
            compute: self.required(Hook::Compute),
        }
    }
}

fn is_own_method(path: &syn::Path, name: &Ident) -> bool {
    let segments = Vec::from_iter(path.segments.iter().map(|segment| &segment.ident));
    matches!(segments[..], [owner, method] if owner == "Self" && method == name)
}

fn side_job(
    (owner, tokens): (&Ident, TokenStream),
    of_attribute: &Keys,
    errors: &mut Errors,
) -> Option<(Callee, Job)> {
    let keys = Keys::parse(tokens, &Key::of_job(), errors);
    let scope = Scope { keys: &errors.keep(keys)?, owner };
    refuse_in_job(scope.keys, of_attribute, errors);
    let when = scope.optional(Hook::When);
    if when.is_none() {
        errors.at(owner, "say when this job runs: add `when = |_, state| ...`");
    }
    Some((when?, scope.job(errors)))
}

/// `None` if there are mistakes in it, which are reported.
fn cost(keys: &Keys, fields: &[&str], job: &Job, errors: &mut Errors) -> Option<Cost> {
    let Some((_, tokens)) = keys.groups(Group::Cost).next() else {
        return Some(Cost::default());
    };
    let is_program = keys.token(Hook::Program).is_some();
    let publishes = keys.token(TypeKey::Published).is_some();
    let keys = Keys::parse(tokens, &Key::of_cost(), errors);
    let keys = errors.keep(keys)?;
    let mut sound = true;
    let cost = Cost::from_fn(|key| {
        let (token, Value::Expr(expr)) = keys.get(key)? else {
            return None;
        };
        let formula = errors.keep(Formula::parse(expr, fields));
        let zero = matches!(formula, Some(Formula::Number { value: 0.0, .. }));
        if key == CostKey::Fold && job.collects() && !zero {
            errors.at(token, "with `collect` nothing is folded; remove this formula");
        }
        if key == CostKey::Folds && !is_program {
            errors.at(token, "only a `program` has several folding passes; remove this formula");
        }
        if key == CostKey::HaloBytes && !publishes && !is_program {
            errors.at(
                token,
                "without `published` no values cross between workers; remove this formula",
            );
        }
        sound &= formula.is_some();
        formula
    });
    sound.then_some(cost)
}

fn scales_to(key: &Ident, tokens: TokenStream, fields: &[&str]) -> syn::Result<ScalesTo> {
    let (mut workers, mut machine, mut values) = (None, None, Vec::<(Ident, _)>::new());
    for pair in Punctuated::<MetaNameValue, Token![,]>::parse_terminated.parse2(tokens)? {
        let name = pair.path.require_ident()?;
        let text = name.unraw().to_string();
        let repeated = match text.as_str() {
            "workers" => workers.replace(pair.value).is_some(),
            "machine" => machine.replace(pair.value).is_some(),
            field if fields.contains(&field) => {
                values.push((name.clone(), pair.value));
                values.iter().filter(|(given, _)| given == name).count() > 1
            }
            _ => {
                let advice = errors::advice(&text, &[&["workers", "machine"], fields].concat());
                return Err(syn::Error::new(
                    name.span(),
                    format!("unknown key `{text}`; {advice}"),
                ));
            }
        };
        if repeated {
            let message = format!("`{text}` is given twice; remove one");
            return Err(syn::Error::new(name.span(), message));
        }
    }
    let missing = || syn::Error::new(key.span(), "say how far it must scale: add `workers = 100`");
    Ok(ScalesTo { key: key.clone(), workers: workers.ok_or_else(missing)?, machine, values })
}

/// Gives every field of the formulas a value, falling back on its default.
fn completed(mut claim: ScalesTo, cost: &Cost, fields: &[Field]) -> syn::Result<ScalesTo> {
    for name in cost.fields() {
        if claim.values.iter().all(|(given, _)| given != name) {
            let field = fields.iter().find(|field| field.name == *name);
            // A default in a string is parsed only at run time.
            let default = field.and_then(|field| field.default.clone());
            let Some(default) = default.filter(|expr| field::string_literal(expr).is_none()) else {
                let message = format!("the cost formulas need a value: add `{name} = ...` here");
                return Err(syn::Error::new(claim.key.span(), message));
            };
            claim.values.push((name.clone(), default));
        }
    }
    Ok(claim)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Too long for a snapshot.
    #[test]
    fn a_job_that_no_tag_can_number_is_refused() {
        let job = "job(when = w, partial = u8, map = m, fold = f, compute = c),";
        let error_with = |jobs| {
            let keys = format!("element = u8, state = u8, partial = u8, {}", job.repeat(jobs));
            let built = algorithm(
                keys.parse().unwrap(),
                &parse_quote!(
                    struct Many;
                ),
            );
            built.err().map(|error| error.to_string())
        };
        assert_eq!(error_with(255), None);
        assert!(error_with(256).unwrap().contains("at most 255"));
    }
}
