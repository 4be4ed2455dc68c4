//! Links that a pass pushes, an element at a time.

use super::Links;
use super::pattern::Pattern;
use crate::engine::reads::Survey;
use crate::error::Result;
use crate::process::huge_pages;
use crate::team::list::List;
use crate::team::mail::{Outbox, Stretches};
use crate::team::passes::Call;
use crate::team::surveys::STRETCHES;
use std::ops::Range;

/// The links of one thread's piece.
pub(in crate::team) struct Builder<'a, W> {
    /// Its one bin has all their weights, and the indices of the present element.
    outbox: Outbox<W>,
    survey: Survey<'a>,
}

impl<W> Builder<'_, W> {
    /// Those of the next element, which has this `index`.
    #[inline]
    pub fn add(&mut self, index: usize, push: impl FnOnce(&mut Outbox<W>)) -> Result<()> {
        self.outbox.bins[0].indices.clear();
        self.outbox.sender = index;
        push(&mut self.outbox);
        self.survey.add(&self.outbox.bins[0].indices)
    }
}

type Build<'a, W> = &'a (dyn Fn(Range<usize>, &mut Builder<W>) -> Result<()> + Sync);

/// `build` adds the links of each of some elements.
pub(in crate::team) fn from_pass<W: Send>(call: &Call, to: &List, build: Build<W>) -> Links<W> {
    call.list.require_one_team(to, call.site);
    let (held, len) = (std::slice::from_ref(&to.0.own), to.len());
    let of_piece = |add: &mut dyn FnMut(&mut Builder<W>) -> Result<()>| {
        let outbox = Outbox::new(Stretches::single(len));
        let mut builder = Builder { outbox, survey: Survey::new(held) };
        add(&mut builder)?;
        Ok((builder.survey.finish(), builder.outbox.bins.remove(0).values))
    };
    let link = || {
        let parts = match to.0.crew.surveyor() {
            None => {
                call.map_pieces(&|piece| of_piece(&mut |builder| build(piece.clone(), builder)))?
            }
            Some(gauge) => vec![of_piece(&mut |builder| {
                gauge.in_stretches(STRETCHES, &mut |stretch| build(stretch, builder))
            })?],
        };
        let (reads, weights): (_, Vec<Vec<W>>) = parts.into_iter().unzip();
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
