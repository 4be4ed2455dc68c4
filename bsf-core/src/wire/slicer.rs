//! Cuts a `Vec` into slices that travel as `Vec`s of their own, and joins them again.

use super::encodings::to_postcard;
use crate::error::Result;
use bytemuck::Pod;
use serde::Serialize;
use std::ops::Range;

type Encode<P> = for<'a> fn(&'a P, Range<usize>, &'a mut Vec<u8>) -> Result<&'a [u8]>;
type CopyOut<P> = fn(&P, Range<usize>) -> P;

/// Only a `P` that is a `Vec` has one.
pub struct Slicer<P> {
    pub(crate) len: fn(&P) -> usize,
    /// As `P`'s own wire would encode those items.
    pub(crate) encode: Encode<P>,
    /// Items that are not `Pod` need not be `Clone`, and are copied through their encoding.
    pub(crate) copy: Option<CopyOut<P>>,
    pub(crate) concatenate: fn(Vec<P>) -> P,
}

impl<T> Slicer<Vec<T>> {
    pub(crate) fn raw() -> Self
    where
        T: Pod,
    {
        Self {
            len: Vec::len,
            encode: |list, items, scratch| super::encodings::raw_list(&list[items], scratch),
            copy: Some(|list, items| list[items].to_vec()),
            concatenate,
        }
    }

    pub(crate) fn serde() -> Self
    where
        T: Serialize,
    {
        Self {
            len: Vec::len,
            encode: |list, items, scratch| to_postcard(&list[items], scratch),
            copy: None,
            concatenate,
        }
    }
}

impl<P> Slicer<P> {
    pub(crate) fn slice(&self, wire: &super::Wire<P>, list: &P, items: Range<usize>) -> Result<P> {
        match self.copy {
            Some(copy) => Ok(copy(list, items)),
            None => wire.decode((self.encode)(list, items, &mut Vec::new())?),
        }
    }
}

fn concatenate<T>(slices: Vec<Vec<T>>) -> Vec<T> {
    let mut whole = Vec::with_capacity(slices.iter().map(Vec::len).sum());
    slices.into_iter().for_each(|mut slice| whole.append(&mut slice));
    whole
}
