//! Every rank's part in cutting the shares again.

use super::holding::{self, LoadCost};
use super::rank::{Mobility, Rank};
use crate::algorithm::{Elements, Stock};
use crate::engine::column::AnyColumn;
use crate::engine::loose::Loose;
use crate::engine::messages::moving;
use crate::engine::messages::tally::{self, Tally};
use crate::error::Result;
use crate::process::host::Host;
use crate::process::locks::Unpoisoned;
use crate::schedule::{Blocks, Level, Shipment, Stretch, Whose, overlap};
use crate::sort;
use bytemuck::{Pod, Zeroable};
use serde::{Deserialize, Serialize};
use std::ops::Range;
use std::sync::Mutex;

/// What a rank tells the master besides its times.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Room {
    /// The first element that it holds.
    pub start: usize,
    /// Its part of what its host and its control groups have left, within its own limit.
    pub spare_bytes: f64,
    pub load: LoadCost,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Cut {
    pub bounds: Vec<usize>,
    /// They lie between blocks of this level, and so of every finer one.
    pub level: Level,
}

impl Cut {
    /// A bound lies between blocks of `level`, or else stays where the `earlier` cut put it, which
    /// may be inside such a block.
    pub fn new(bounds: Vec<usize>, level: Level, earlier: Option<Level>) -> Self {
        Self { bounds, level: earlier.map_or(level, |earlier| earlier.min(level)) }
    }
}

/// What a piece has after a move, before it loads the rest.
#[derive(Default)]
struct Kept {
    elements: Option<(Range<usize>, Elements)>,
    /// Of all its elements.
    locals: Option<Box<dyn AnyColumn>>,
}

impl Rank<'_> {
    pub fn mobility(&mut self) -> &mut Mobility {
        self.mobility.as_mut().expect("only shares that may move are looked at")
    }

    pub fn forget_times(&mut self) {
        self.mobility().times.clear();
    }

    /// Gives the master the seconds of each rank's map.
    pub fn tally_times(&mut self) -> Result<Tally> {
        let threads = self.holding.as_ref().map(|holding| holding.share.threads.count());
        let seconds = threads.map(|threads| self.mobility().times.seconds(threads));
        Tally::gather(&self.link, &self.topology, seconds.as_slice())
    }

    /// Gives the master the stretches of the whole list, and the room on each rank, in list order.
    pub fn report_blocks(&mut self, level: Level) -> Result<(Vec<Stretch>, Vec<Room>)> {
        let (mut stretches, mut rooms) = (Vec::new(), Vec::new());
        if let Some((holding, mobility)) = self.holding.as_mut().zip(self.mobility.as_ref()) {
            let (load, share, host) = (holding.reweigh(), &holding.share, Host::this());
            stretches = mobility.times.stretches(share.blocks(level), share.threads.count());
            let of_host = host.spare_bytes().map(|all| all / self.topology.ranks_a_host() as f64);
            let spare_bytes =
                of_host.into_iter().chain(host.spare_address_space()).fold(f64::INFINITY, f64::min);
            rooms.push(Room { start: share.range().start, spare_bytes, load });
        }
        let mut stretches = tally::gather_rows(&self.link, &self.topology, &stretches)?;
        let mut rooms = tally::gather_rows(&self.link, &self.topology, &rooms)?;
        sort::by_key(&mut stretches, |stretch| stretch.end);
        sort::by_key(&mut rooms, |room| room.start);
        Ok((stretches, rooms))
    }

    /// The master then waits until all have loaded, which is no part of the next iteration.
    pub fn obey_move(&mut self, cut: Cut) -> Result<()> {
        self.move_to(Some(cut))?;
        self.report_inputs()?;
        self.tally_times().map(drop)
    }

    /// With `None`, each rank holds its own share again.
    #[cold]
    pub fn move_to(&mut self, cut: Option<Cut>) -> Result<()> {
        let rank = self.link.location.rank;
        let bounds = cut.as_ref().map(|cut| &cut.bounds[..]);
        let handover = self.topology.move_to(bounds, Whose::Rank(rank));
        let cut_level = cut.filter(|_| self.topology.has_moved()).map(|cut| cut.level);
        let moves = self.mobility().moves + 1;
        self.mobility = Some(Mobility { cut_level, moves, ..Mobility::default() });
        let held = self.topology.holdings().into_iter().find(|(holder, _)| *holder == rank);
        held.map_or(Ok(()), |(_, range)| self.hold(range, &handover))?;
        self.meet_neighbours()
    }

    /// It drops the elements that it loses, and only then loads those that it gains.
    fn hold(&mut self, range: Range<usize>, handover: &Shipment) -> Result<()> {
        let (farm, cover) = (self.farm, self.cover(&range)?);
        let holding = self.holding.as_mut().expect("a rank with a share holds elements");
        let (before, location) = (holding.share.range(), holding.location(self.link.location));
        self.link.trace(|print| print(format_args!("moves from {before:?} to {range:?}")));
        holding.correspondents = None;
        let mut kept = Vec::from_iter(cover.iter().map(|_| Kept::default()));
        let mut locals = Loose::default();
        for mut stock in holding.share.take_contents() {
            stock
                .locals
                .take()
                .into_iter()
                .for_each(|own| locals.put(stock.range.start, own.into_values()));
            let part = overlap(&stock.range, &range);
            if !part.is_empty() {
                stock.elements.keep(stock.offsets(&part));
                let piece = cover.partition_point(|blocks| blocks.piece.end <= part.start);
                kept[piece].elements = Some((part, stock.elements));
            }
        }
        if let Some(local) = farm.method.locals_type() {
            moving::hand_over(&self.link, handover, &local.wire, &mut locals)?;
            for (kept, blocks) in kept.iter_mut().zip(&cover).rev() {
                let values = locals.take(overlap(&range, &blocks.piece));
                kept.locals = values.and_then(|values| farm.method.locals_column(values));
            }
        }
        let kept = Mutex::new(kept);
        holding.share.fill(&range, &cover, location, &|piece, range| {
            let Kept { elements, locals } = std::mem::take(&mut kept.lock().unpoisoned()[piece]);
            let load = |part: Range<usize>| {
                let loaded = holding::load_elements(farm, part.clone())?;
                Ok(farm.method.tiled(loaded, part.len(), cover[piece].shortest_run()))
            };
            let (held, mut elements) = match elements {
                Some(kept) => kept,
                None => (range.clone(), load(range.clone())?),
            };
            if range.start < held.start {
                let rest = std::mem::replace(&mut elements, load(range.start..held.start)?);
                elements.append(rest);
            }
            if held.end < range.end {
                elements.append(load(held.end..range.end)?);
            }
            Ok(Stock { range, elements, locals, seat: None })
        })?;
        holding::seat(&mut holding.share, farm, location)
    }

    /// The pieces, of any rank's share, that `range` reaches into.
    fn cover(&self, range: &Range<usize>) -> Result<Vec<Blocks>> {
        let overlaps = |other: &_| !overlap(other, range).is_empty();
        let mut cover = Vec::new();
        for (holder, share) in self.topology.shares().filter(|(_, share)| overlaps(share)) {
            cover.extend(
                match self.holding.as_ref().filter(|_| holder == self.link.location.rank) {
                    Some(own) => own.share.home.clone(),
                    None => holding::pieces_of(self.farm, share, self.blocking)?,
                },
            );
        }
        cover.retain(|blocks| overlaps(&blocks.piece));
        Ok(cover)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cut_is_no_coarser_than_the_one_whose_bounds_it_may_keep() {
        let (fine, coarse) = (Level::FINEST, Level::WHOLE);
        assert_eq!(Cut::new(vec![0, 9], coarse, None).level, coarse);
        assert_eq!(Cut::new(vec![0, 9], coarse, Some(fine)).level, fine);
        assert_eq!(Cut::new(vec![0, 9], fine, Some(coarse)).level, fine);
    }
}
