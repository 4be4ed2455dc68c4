//! Links that a pass pushes, an element at a time.

use super::Links;
use super::pattern::Pattern;
use crate::engine::reads::Survey;
use crate::error::{Error, Result};
use crate::process::huge_pages;
use crate::team::list::List;
use crate::team::passes::Call;
use std::fmt;
use std::ops::Range;

/// Where an element puts its links, in [`Zip::links`](crate::Zip::links).
pub struct Outbox<W> {
    /// Of the present element.
    indices: Vec<usize>,
    /// Of all that this thread has visited.
    weights: Vec<W>,
}

impl<W> Outbox<W> {
    /// Adds a link to the element at `index` of the other list. One outside that list ends the job.
    /// An index may come more than once.
    #[inline]
    pub fn push(&mut self, index: usize, weight: W) {
        self.indices.push(index);
        self.weights.push(weight);
    }
}

impl<W> fmt::Debug for Outbox<W> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Outbox").field("indices", &self.indices).finish_non_exhaustive()
    }
}

/// The links of one thread's piece.
pub(in crate::team) struct Builder<'a, W> {
    outbox: Outbox<W>,
    survey: Survey<'a>,
    /// That of the list that they lead to.
    len: usize,
}

impl<W> Builder<'_, W> {
    /// Those of the next element, which has this `index`.
    #[inline]
    pub fn add(&mut self, index: usize, push: impl FnOnce(&mut Outbox<W>)) -> Result<()> {
        self.outbox.indices.clear();
        push(&mut self.outbox);
        match self.outbox.indices.iter().find(|target| **target >= self.len) {
            None => self.survey.add(&self.outbox.indices),
            Some(target) => Err(outside(index, *target, self.len)),
        }
    }
}

#[cold]
fn outside(index: usize, target: usize, len: usize) -> Error {
    Error::new(format!("element {index} links to {target}, which is outside the list, 0..{len}"))
}

type Build<'a, W> = &'a (dyn Fn(Range<usize>, &mut Builder<W>) -> Result<()> + Sync);

/// `build` adds the links of each of some elements.
pub(in crate::team) fn from_pass<W: Send>(call: &Call, to: &List, build: Build<W>) -> Links<W> {
    Pattern::require_one_team(call.list, to, call.site);
    let (held, len) = (std::slice::from_ref(&to.0.own), to.len());
    let of_piece = |elements| {
        let outbox = Outbox { indices: Vec::new(), weights: Vec::new() };
        let mut builder = Builder { outbox, survey: Survey::new(held), len };
        build(elements, &mut builder)?;
        Ok((builder.survey.finish(), builder.outbox.weights))
    };
    let link = || {
        let (reads, weights): (_, Vec<Vec<W>>) = call.map_pieces(&of_piece)?.into_iter().unzip();
        let append = |mut all: Vec<W>, part: Vec<W>| {
            all.extend(part);
            all
        };
        let mut weights = weights.into_iter().reduce(append).unwrap_or_default();
        weights.shrink_to_fit();
        Ok(Links { pattern: Pattern::new(call.list, to, reads)?, weights })
    };
    call.make(to.0.id, || huge_pages::backing(link))
}
