//! Every rank's part in cutting the shares again.

use super::loading::{self, LoadCost};
use super::rank::Rank;
use crate::algorithm::Hooks;
use crate::engine::messages::tally::{self, Tally};
use crate::error::Result;
use crate::farm::messages::moving;
use crate::process::host::Host;
use crate::schedule::{Level, Stretch, Whose, overlap};
use bytemuck::{Pod, Zeroable};
use serde::{Deserialize, Serialize};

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

impl<A: Hooks> Rank<'_, A> {
    /// Gives the master the seconds of each rank's map.
    pub(super) fn tally_times(&self) -> Result<Tally> {
        let seconds =
            self.share.as_ref().map(|share| self.block_times.seconds(share.threads.count()));
        Tally::gather(&self.link, &self.topology, seconds)
    }

    /// Gives the master the stretches of the whole list, and the room on each rank, in list order.
    pub(super) fn report_blocks(&mut self, level: Level) -> Result<(Vec<Stretch>, Vec<Room>)> {
        let (mut stretches, mut rooms) = (Vec::new(), Vec::new());
        if let Some(share) = &self.share {
            stretches = self.block_times.stretches(share.blocks(level), share.threads.count());
            self.most_held = self.most_held.max(share.range().len());
            self.load_cost.reweigh(self.most_held);
            let host = Host::this();
            let of_host = host.spare_bytes().map(|all| all / self.topology.ranks_a_host() as f64);
            let spare_bytes =
                of_host.into_iter().chain(host.spare_address_space()).fold(f64::INFINITY, f64::min);
            rooms.push(Room { start: share.range().start, spare_bytes, load: self.load_cost });
        }
        let mut stretches = tally::gather_rows(&self.link, &self.topology, stretches)?;
        let mut rooms = tally::gather_rows(&self.link, &self.topology, rooms)?;
        stretches.sort_by_key(|stretch| stretch.end);
        rooms.sort_by_key(|room| room.start);
        Ok((stretches, rooms))
    }

    /// With `None`, each rank holds its own share again.
    #[cold]
    pub(super) fn move_to(&mut self, cut: Option<Cut>) -> Result<()> {
        let (rank, location) = (self.link.location.rank, self.share_location());
        let handover =
            self.topology.move_to(cut.as_ref().map(|cut| &cut.bounds[..]), Whose::Rank(rank));
        self.cut_level = cut.filter(|_| self.topology.has_moved()).map(|cut| cut.level);
        self.moves += 1;
        self.block_times.clear();
        self.renew_steps();
        let held = self.topology.holdings().into_iter().find(|(holder, _)| *holder == rank);
        let (Some(share), Some((_, range))) = (&mut self.share, held) else { return Ok(()) };
        self.link.trace(|print| print(format_args!("moves from {:?} to {range:?}", share.range())));
        let mut locals = share.loosen_locals();
        if A::__HAS_LOCAL {
            moving::hand_over_locals::<A>(&self.link, &handover, &mut locals)?;
        }
        let overlaps = |other: &_| !overlap(other, &range).is_empty();
        let mut cover = Vec::new();
        for (holder, home) in self.topology.shares().filter(|(_, home)| overlaps(home)) {
            cover.extend(match holder == rank {
                true => share.home.clone(),
                false => loading::pieces_of(self.algorithm, home, self.threads, self.blocking)?,
            });
        }
        cover.retain(|blocks| overlaps(&blocks.piece));
        let locals = (locals, self.jobs[0].level);
        share.move_to(self.algorithm, self.inputs, range, cover, locals, location)?;
        if A::__PUBLISHES {
            let len = self.topology.shares().last().map_or(0, |(_, last)| last.end);
            share.survey(self.algorithm, len, location)?;
            self.meet_neighbours(false)?;
        }
        Ok(())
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
