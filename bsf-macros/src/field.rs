//! The struct's fields, read as command-line flags.

use crate::errors;
use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use syn::ext::IdentExt;
use syn::{Attribute, Expr, ExprLit, GenericArgument, Ident, Lit, Meta, PathArguments, Type};

pub struct Field {
    pub name: Ident,
    pub ty: Type,
    pub help: String,
    pub default: Option<Expr>,
    pub skip: bool,
    /// Its type declares its flags.
    pub flatten: bool,
    /// Its `#[cfg]` attributes, which all code that names the field must carry too.
    pub conditions: TokenStream,
}

/// How a field's type is spelt on the command line.
pub struct Shape<'a> {
    /// The type of one value.
    pub item: &'a Type,
    pub optional: bool,
    pub list: bool,
    pub switch: bool,
}

impl Field {
    pub fn parse(name: &Ident, field: &syn::Field) -> syn::Result<Self> {
        let (mut default, mut skip, mut flatten) = (None, false, false);
        for attribute in field.attrs.iter().filter(|a| is_ours(a)) {
            attribute.parse_nested_meta(|meta| {
                let key = meta.path.to_token_stream().to_string();
                let repeated = match key.as_str() {
                    "default" if meta.input.peek(syn::Token![=]) => {
                        default.replace(meta.value()?.parse()?).is_some()
                    }
                    "default" => return Err(meta.error("write `default = value`")),
                    "skip" => std::mem::replace(&mut skip, true),
                    "flatten" => std::mem::replace(&mut flatten, true),
                    _ => {
                        let advice = errors::advice(&key, &["default", "skip", "flatten"]);
                        return Err(meta.error(format!("unknown key `{key}`; {advice}")));
                    }
                };
                if repeated {
                    return Err(meta.error(format!("`{key}` is given twice; remove one")));
                }
                Ok(())
            })?;
        }
        if flatten && (skip || default.is_some()) {
            let message = "`flatten` can't go with `skip` or `default`; remove one";
            return Err(syn::Error::new(name.span(), message));
        }
        if !skip && name.to_string().starts_with("bsf_") {
            let message = "flags that start with `--bsf-` are the built-in ones; rename this field";
            return Err(syn::Error::new(name.span(), message));
        }
        let conditions = field.attrs.iter().filter(|a| a.path().is_ident("cfg"));
        Ok(Self {
            conditions: quote!(#(#conditions)*),
            name: name.clone(),
            ty: field.ty.clone(),
            help: doc_text(&field.attrs),
            default,
            skip,
            flatten,
        })
    }

    pub fn flag(&self) -> String {
        let name = self.name.unraw().to_string();
        name.trim_start_matches('_').replace('_', "-")
    }

    pub fn shape(&self) -> Shape<'_> {
        let present = argument_of("Option", &self.ty);
        let ty = present.unwrap_or(&self.ty);
        let element = argument_of("Vec", ty);
        Shape {
            item: element.unwrap_or(ty),
            optional: present.is_some(),
            list: element.is_some(),
            switch: last_segment(ty).is_some_and(|segment| segment.ident == "bool"),
        }
    }
}

pub fn is_ours(attribute: &Attribute) -> bool {
    attribute.path().is_ident("bsf")
}

/// Removes `#[bsf(...)]`, which rustc does not know.
pub fn strip_attributes(fields: &mut syn::Fields) {
    for field in fields {
        field.attrs.retain(|attribute| !is_ours(attribute));
    }
}

/// The first paragraph of a doc comment, on one line.
pub fn doc_text(attributes: &[Attribute]) -> String {
    let mut text = String::new();
    for attribute in attributes.iter().filter(|a| a.path().is_ident("doc")) {
        if let Meta::NameValue(meta) = &attribute.meta
            && let Some(line) = string_literal(&meta.value)
        {
            text += &(line + "\n");
        }
    }
    let lines = text.trim().lines().map(str::trim);
    let paragraph: Vec<&str> = lines.take_while(|line| !line.is_empty()).collect();
    paragraph.join(" ")
}

pub fn string_literal(expr: &Expr) -> Option<String> {
    match expr {
        Expr::Lit(ExprLit { lit: Lit::Str(text), .. }) => Some(text.value()),
        Expr::Group(group) => string_literal(&group.expr),
        _ => None,
    }
}

fn last_segment(ty: &Type) -> Option<&syn::PathSegment> {
    match ty {
        Type::Path(ty) => ty.path.segments.last(),
        Type::Group(group) => last_segment(&group.elem),
        _ => None,
    }
}

/// The `T` of `container<T>`.
fn argument_of<'a>(container: &str, ty: &'a Type) -> Option<&'a Type> {
    let segment = last_segment(ty).filter(|segment| segment.ident == container)?;
    let PathArguments::AngleBracketed(arguments) = &segment.arguments else {
        return None;
    };
    match arguments.args.first()? {
        GenericArgument::Type(argument) => Some(argument),
        _ => None,
    }
}
