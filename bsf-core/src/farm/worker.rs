//! The worker's half of Algorithm 2.

use super::FarmConfig;
use super::link::Link;
use super::plan::{self, Plan};
use super::rank::Rank;
use crate::algorithm::Hooks;
use crate::error::{Error, Result};
use crate::process::panics;
use crate::schedule::Partition;
use crate::transport::Transport;

pub(super) fn serve<A: Hooks>(farm: FarmConfig<A>, transport: &dyn Transport) -> Result<()> {
    let link = Link::new(transport);
    let Some(mut rank) = link.location.catch(|| load(farm, link))? else {
        return Ok(());
    };
    panics::catch(|| work(&mut rank))
        .map_err(|error| error.in_iteration(rank.link.location.iteration))
}

fn load<'a, A: Hooks>(farm: FarmConfig<'a, A>, link: Link<'a>) -> Result<Option<Rank<'a, A>>> {
    let FarmConfig { len, ranks, layout, .. } = farm;
    let Plan { done, bounds } = plan::share(farm, &link, Plan::default())?;
    if let Some(theirs) = bounds.last().filter(|theirs| **theirs != len) {
        let message =
            format!("it gives {len} here and {theirs} on rank 0; do all ranks see the same input?");
        return Err(Error::new(message).in_hook("len"));
    }
    Rank::load(farm, link, &Partition::from_bounds(bounds, ranks.count, layout), done)
}

fn work<A: Hooks>(rank: &mut Rank<A>) -> Result<()> {
    let parent = rank.parent.expect("only the master has no parent");
    while rank.follow(parent)? {}
    rank.finish().map(drop)
}
