//! Rewrites a `map` closure that ends in `collect()`, so that the runtime may fold its items
//! into the total instead. Whether it does depends on types, which only the runtime knows.
//!
//! No compiler removes that `Vec`. The attribute sees no method's body, so only closures gain.

use super::call::ungrouped;
use crate::hook::{Callee, Hook};
use crate::model::Fold;
use syn::{Expr, ExprMethodCall, Stmt, parse_quote};

/// `map`, with its items offered to `__onto`. `None` if they could not be taken.
pub fn offering(map: &Callee, fold: &Fold) -> Option<Callee> {
    let (Hook::Map, None, Expr::Path(_), Expr::Closure(closure)) = (
        map.hook,
        &fold.accumulate,
        ungrouped(fold.fold.expr.as_ref()?),
        ungrouped(map.expr.as_ref()?),
    ) else {
        return None;
    };
    let mut closure = closure.clone();
    let collect = final_call(&mut closure.body)?;
    // A receiver that is a place may be only borrowed by its `collect`, and can't be passed on.
    let is_temporary = matches!(*collect.receiver, Expr::Call(_) | Expr::MethodCall(_));
    if collect.method != "collect" || !collect.args.is_empty() || !is_temporary {
        return None;
    }
    let items = std::mem::replace(&mut collect.receiver, parse_quote!(__items));
    *collect = parse_quote!(__onto.offer(#items).fold_or_else(|mut __items| #collect));
    closure.attrs.push(parse_quote!(#[inline(always)]));
    Some(Callee { expr: Some(Expr::Closure(closure)), ..*map })
}

/// The method call that gives `body` its value, if one does.
fn final_call(body: &mut Expr) -> Option<&mut ExprMethodCall> {
    match body {
        Expr::MethodCall(call) => Some(call),
        Expr::Block(inner) => match inner.block.stmts.last_mut()? {
            Stmt::Expr(last, None) => final_call(last),
            _ => None,
        },
        _ => None,
    }
}
