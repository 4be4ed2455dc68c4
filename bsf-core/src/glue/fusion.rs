//! Folds what a `map` closure would `collect()` straight into the total, which saves a `Vec`
//! and two passes for each element. The attribute turns a final `items.collect()` into
//! `onto.offer(items).fold_or_else(|items| items.collect())`.

use crate::fold::{self, Elementwise};
use std::any::{Any, TypeId};
use std::cell::Cell;

/// The total so far, in cells because a hook is a `Fn`.
pub struct Onto<'t, P> {
    total: Cell<Option<&'t mut P>>,
    fold: TypeId,
    is_folded: Cell<bool>,
}

impl<'t, P> Onto<'t, P> {
    #[inline(always)]
    pub fn new(total: Option<&'t mut P>, fold: impl Any) -> Self {
        Self { total: Cell::new(total), fold: fold.type_id(), is_folded: Cell::new(false) }
    }

    #[inline(always)]
    pub fn offer<I>(&self, items: I) -> Offer<'_, 't, P, I> {
        Offer { onto: self, items }
    }

    /// What the closure returned, unless that only stands in for what is in the total.
    #[inline(always)]
    pub fn unless_folded(&self, partial: P) -> Option<P> {
        (!self.is_folded.get()).then_some(partial)
    }
}

pub struct Offer<'o, 't, P, I> {
    onto: &'o Onto<'t, P>,
    items: I,
}

impl<T: Elementwise + 'static, I: Iterator<Item = T>> Offer<'_, '_, Vec<T>, I> {
    /// Collects when the lengths may differ, so that the fold says so.
    #[inline(always)]
    pub fn fold_or_else(self, collect: impl FnOnce(I) -> Vec<T>) -> Vec<T> {
        let Self { onto, items } = self;
        match (onto.total.take(), fold::operation::<Vec<T>>(onto.fold)) {
            (Some(total), Some(operation))
                if items.size_hint() == (total.len(), Some(total.len())) =>
            {
                fold::combine_each(total, items, operation);
                onto.is_folded.set(true);
                Vec::new()
            }
            _ => collect(items),
        }
    }
}

/// For any other partial, or anything else that has a `collect`, such as a parallel iterator.
pub trait OtherOffer<P, I> {
    fn fold_or_else(self, collect: impl FnOnce(I) -> P) -> P;
}

impl<P, I> OtherOffer<P, I> for Offer<'_, '_, P, I> {
    #[inline(always)]
    fn fold_or_else(self, collect: impl FnOnce(I) -> P) -> P {
        collect(self.items)
    }
}
