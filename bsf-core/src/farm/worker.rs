//! The worker's half of Algorithm 2.

use super::inbox::Inbox;
use super::timing::Stopwatch;
use super::{Farm, Place, Share, roll_call};
use crate::algorithm::Hooks;
use crate::error::{Error, Result};
use crate::process::{self, panics, signals};
use crate::schedule::{Schedule, tree};
use crate::transport::{Tag, Transport};

pub(super) fn serve<A: Hooks>(farm: Farm<A>, transport: &mut dyn Transport) -> Result<()> {
    let mut place = Place { rank: transport.rank(), iteration: 0 };
    panics::catch(|| work(farm, transport, &mut place))
        .map_err(|error| error.in_iteration(place.iteration))
}

fn work<A: Hooks>(farm: Farm<A>, transport: &mut dyn Transport, place: &mut Place) -> Result<()> {
    let Farm { algorithm, len, ranks, layout } = farm;
    let (resumed_at, bounds) = roll_call::await_plan(transport, ranks)?;
    if let Some(theirs) = bounds.last().filter(|theirs| **theirs != len) {
        let message =
            format!("it gives {len} here and {theirs} on rank 0; do all ranks see the same input?");
        return Err(Error::new(message).in_hook("len"));
    }
    let schedule = Schedule::from_bounds(bounds, ranks, layout);
    let Some(range) = schedule.share(place.rank) else {
        return Ok(());
    };
    let share =
        Share::load(algorithm, range, schedule.grouping(), layout.threads, transport.is_crowded())?;
    let (parent, ranks) = (tree::parent(place.rank), schedule.ranks());
    roll_call::gather(transport, ranks, Some(process::cores() as f64))?;

    let mut stages = super::stage::stages();
    let mut inbox = Inbox::new(A::__broadcast_wire());
    let mut mapping = Stopwatch::default();
    let passes_on = schedule.children(place.rank).next().is_some();
    place.iteration = resumed_at;
    loop {
        place.iteration += 1;
        let tag = inbox.receive(transport, parent)?;
        if tag.has(Tag::NOTHING) {
            roll_call::pass_down(transport, ranks, tag, &[])?;
            return roll_call::gather(transport, ranks, Some(mapping.seconds())).map(drop);
        }
        if passes_on {
            roll_call::pass_down(transport, ranks, tag, inbox.bytes()?)?;
        }
        let (stage, input) = (&mut stages[tag.job()], inbox.open()?);
        mapping.time(tag.has(Tag::TIMED), || stage.map(algorithm, input, &share, *place))?;
        let interrupted =
            (passes_on && stage.gather(transport, &schedule)?) || signals::interrupted();
        stage.reply(transport, parent, Tag::default().with(Tag::INTERRUPTED, interrupted))?;
    }
}
