//! Weighs a long list on all ranks together, so that none calls `weight` for more than its part.

use super::config::FarmConfig;
use crate::engine::messages::broadcast;
use crate::engine::messages::link::Link;
use crate::engine::messages::tally;
use crate::error::Result;
use crate::schedule::{Topology, Weights};
use crate::sort;
use crate::wire;

/// The master weighs a shorter list sooner than it could ask the others.
const SHORTEST_SHARED: usize = 1 << 16;

/// Every rank calls this, and the master gets the weights.
pub(super) fn weigh(farm: FarmConfig, link: &Link) -> Result<Option<Weights>> {
    let (FarmConfig { method, len, ranks, .. }, rank) = (farm, link.location.rank);
    let by_master_alone = || (rank == 0).then(|| method.weights(0..len)).transpose();
    if !method.facts().weighted {
        return by_master_alone();
    }
    let topology = Topology::unloaded(ranks, farm.layout);
    match rank {
        0 => broadcast::send_once(link, &topology, &wire::pack(&len)?)?,
        _ => farm.agree_on_len(wire::unpack(&broadcast::receive_once(link, &topology)?)?)?,
    }
    if len < SHORTEST_SHARED {
        return by_master_alone();
    }
    let is_mine = |index: usize| match index % ranks.count {
        1 if ranks.master_stands_in => rank == 0,
        weigher => rank == weigher,
    };
    let mine = Weights::grains(0..len).enumerate().filter(|(index, _)| is_mine(*index));
    let weighed = mine.map(|(index, grain)| Ok([index as f64, method.weight(grain)?]));
    let mut grains = tally::gather_rows(link, &topology, &weighed.collect::<Result<Vec<_>>>()?)?;
    sort::by_key(&mut grains, |[index, _]| *index);
    (rank == 0)
        .then(|| {
            Weights::from_grains(0..len, &Vec::from_iter(grains.iter().map(|[_, weight]| *weight)))
        })
        .transpose()
}
