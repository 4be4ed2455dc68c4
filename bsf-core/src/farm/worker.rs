//! The worker's half of Algorithm 2.

use super::inbox::Inbox;
use super::timing::Stopwatch;
use super::{FarmConfig, Location, Share, collectives};
use crate::algorithm::Hooks;
use crate::error::{Error, Result};
use crate::process::{self, panics, signals};
use crate::schedule::{Partition, tree};
use crate::transport::{Tag, Transport};

pub(super) fn serve<A: Hooks>(farm: FarmConfig<A>, transport: &dyn Transport) -> Result<()> {
    let mut location = Location { rank: transport.rank(), iteration: 0 };
    panics::catch(|| work(farm, transport, &mut location))
        .map_err(|error| error.in_iteration(location.iteration))
}

fn work<A: Hooks>(
    farm: FarmConfig<A>,
    transport: &dyn Transport,
    location: &mut Location,
) -> Result<()> {
    let FarmConfig { algorithm, len, ranks, layout } = farm;
    let (resumed_at, bounds) = collectives::await_plan(transport, ranks)?;
    if let Some(theirs) = bounds.last().filter(|theirs| **theirs != len) {
        let message =
            format!("it gives {len} here and {theirs} on rank 0; do all ranks see the same input?");
        return Err(Error::new(message).in_hook("len"));
    }
    let partition = Partition::from_bounds(bounds, ranks, layout);
    let Some(range) = partition.share(location.rank) else {
        return Ok(());
    };
    let share = Share::load(
        algorithm,
        range,
        partition.grouping(),
        layout.threads,
        transport.is_crowded(),
    )?;
    let (parent, ranks) = (tree::parent(location.rank), partition.ranks());
    collectives::gather(transport, ranks, Some(process::cores() as f64))?;

    let mut runners = super::job_runner::runners();
    let mut inbox = Inbox::new(A::__broadcast_wire());
    let mut mapping = Stopwatch::default();
    let passes_on = partition.children(location.rank).next().is_some();
    location.iteration = resumed_at;
    loop {
        location.iteration += 1;
        let tag = inbox.receive(transport, parent)?;
        if tag.has(Tag::NOTHING) {
            collectives::pass_down(transport, ranks, tag, &[])?;
            return collectives::gather(transport, ranks, Some(mapping.seconds())).map(drop);
        }
        if passes_on {
            collectives::pass_down(transport, ranks, tag, inbox.bytes()?)?;
        }
        let (runner, input) = (&mut runners[tag.job()], inbox.open()?);
        mapping.time(tag.has(Tag::TIMED), || runner.map(algorithm, input, &share, *location))?;
        let interrupted =
            (passes_on && runner.gather(transport, &partition)?) || signals::interrupted();
        runner.reply(transport, parent, Tag::default().with(Tag::INTERRUPTED, interrupted))?;
    }
}
