//! Weighs a long list on all ranks together, so that none calls `weight` for more than its part.

use crate::algorithm::{Hooks, hooks};
use crate::error::Result;
use crate::farm::config::FarmConfig;
use crate::farm::messages::broadcast;
use crate::farm::messages::link::{Fill, Link, Payload, Transmit};
use crate::schedule::{Cargo, Message, Topology, Weights, Whose};
use crate::transport::Envelope;
use crate::wire::Wire;
use std::cell::RefCell;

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
    let grains = Grains(weighed.collect::<Result<Vec<_>>>()?.into());
    link.once(&topology.upwards(Cargo::Notice, Whose::Rank(rank)), &grains, Envelope::default())?;
    let mut grains = grains.0.into_inner();
    grains.sort_by(|[one, _], [other, _]| one.total_cmp(other));
    (rank == 0)
        .then(|| {
            Weights::from_grains(0..len, &Vec::from_iter(grains.iter().map(|[_, weight]| *weight)))
        })
        .transpose()
}

/// The number and the weight of each grain that this rank and those below it have weighed.
struct Grains(RefCell<Vec<[f64; 2]>>);

impl Payload for Grains {
    fn is_short(&self) -> bool {
        false
    }

    fn send(&self, _: &Message, transmit: &mut Transmit) -> Result<()> {
        transmit(Some(bytemuck::cast_slice(&self.0.borrow())))
    }

    fn receive(&self, _: &Message, len: Option<usize>, fill: &mut Fill) -> Result<()> {
        let mut theirs = vec![[0.0; 2]; len.unwrap_or(0) / size_of::<[f64; 2]>()];
        fill(bytemuck::cast_slice_mut(&mut theirs)).map(|()| self.0.borrow_mut().extend(theirs))
    }
}
