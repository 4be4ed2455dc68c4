//! Weighs a long list on all ranks together, so that none calls `weight` for more than its part.

use super::config::FarmConfig;
use crate::algorithm::{Hooks, hooks};
use crate::engine::messages::broadcast;
use crate::engine::messages::link::Link;
use crate::engine::messages::tally;
use crate::error::Result;
use crate::schedule::{Topology, Weights};
use crate::wire::Wire;

/// The master weighs a shorter list sooner than it could ask the others.
const SHORTEST_SHARED: usize = 1 << 16;

/// Every rank calls this, and the master gets the weights.
pub(crate) fn weigh<A: Hooks>(farm: FarmConfig<A>, link: &Link) -> Result<Option<Weights>> {
    let (FarmConfig { algorithm, len, ranks, .. }, rank) = (farm, link.location.rank);
    let by_master_alone = || (rank == 0).then(|| hooks::weights(algorithm, 0..len)).transpose();
    if !A::__WEIGHTED {
        return by_master_alone();
    }
    let topology = Topology::unloaded(ranks, farm.layout);
    match rank {
        0 => broadcast::send_once(link, &topology, Wire::pod(), &len)?,
        _ => farm.agree_on_len(broadcast::receive_once(link, &topology, Wire::pod())?)?,
    }
    if len < SHORTEST_SHARED {
        return by_master_alone();
    }
    let is_mine = |index: usize| match index % ranks.count {
        1 if ranks.master_stands_in => rank == 0,
        weigher => rank == weigher,
    };
    let mine = Weights::grains(0..len).enumerate().filter(|(index, _)| is_mine(*index));
    let weighed = mine.map(|(index, grain)| {
        Ok([index as f64, grain.map(|at| hooks::weight(algorithm, at)).sum::<Result<f64>>()?])
    });
    let mut grains = tally::gather_rows(link, &topology, weighed.collect::<Result<_>>()?)?;
    grains.sort_by(|[one, _], [other, _]| one.total_cmp(other));
    (rank == 0)
        .then(|| {
            Weights::from_grains(0..len, &Vec::from_iter(grains.iter().map(|[_, weight]| *weight)))
        })
        .transpose()
}
