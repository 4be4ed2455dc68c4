//! The worker's half of Algorithm 2.

use super::config::FarmConfig;
use super::holding::Holding;
use super::order::Order;
use super::plan::Plan;
use super::rank::Rank;
use super::steps::Lead;
use super::weighing;
use crate::algorithm::{Course, Next, Total, iterate};
use crate::engine::messages::link::Link;
use crate::engine::messages::{broadcast, stream};
use crate::error::Result;
use crate::process::{panics, watch};
use crate::transport::Transport;
use crate::value::{Erased, Ref};
use crate::wire;

pub(super) fn serve(farm: FarmConfig, transport: &dyn Transport) -> Result<()> {
    let link = Link::new(transport);
    let Some(mut rank) = link.location.catch(|| load(farm, link))? else {
        return Ok(());
    };
    panics::catch(|| obey(&mut rank))
        .map_err(|error| error.in_iteration(rank.link.location.iteration))
}

fn load<'a>(farm: FarmConfig<'a>, link: Link<'a>) -> Result<Option<Rank<'a>>> {
    weighing::weigh(farm, &link)?;
    let plan = Plan::receive(farm, &link)?;
    farm.agree_on_len(plan.bounds[plan.bounds.len() - 1])?;
    Rank::load(farm, link, plan)
}

/// Iterates, and does what the master orders at its safe points.
fn obey(rank: &mut Rank) -> Result<()> {
    let (method, mut courier) = (rank.farm.method, rank.courier());
    loop {
        let order = Order::of(rank.follow(&mut courier)?);
        let Rank { link, topology, holding, .. } = &*rank;
        let holding: &Holding = holding.as_ref().expect("a worker without a share has left");
        order.spread(link, topology)?;
        let enclosure = || broadcast::receive_once(link, topology);
        match order {
            Order::Dismiss => return rank.finish().map(drop),
            Order::Replicate => {
                let mut state = method.state_type().wire.decode(&enclosure()?)?;
                let lead = rank.new_lead();
                iterate(method, &mut state, &mut Replica { rank, lead, has_halted: false })?;
            }
            Order::SendLocals => holding.locals(method, link.location).serve(link)?,
            Order::ReceiveLocals => {
                let put = &|start, values| holding.put_locals(start, values);
                stream::take_in(link, &method.locals_wire(), holding.share.range(), put)?;
            }
            Order::SendResults => {
                watch::stand_down();
                let received = method.broadcast_type().wire.decode(&enclosure()?)?;
                let mut results = holding.results(method, received.view(), link.location)?;
                results.serve(link)?;
            }
            Order::LookForNan => _ = rank.has_local_nan()?,
            Order::TallyTimes => _ = rank.tally_times()?,
            Order::ReportBlocks => _ = rank.report_blocks(wire::unpack(&enclosure()?)?)?,
            Order::ForgetTimes => rank.forget_times(),
            Order::Move => rank.obey_move(wire::unpack(&enclosure()?)?)?,
        }
    }
}

/// A worker that computes for itself, and so takes no orders until all halt.
struct Replica<'r, 'a> {
    rank: &'r mut Rank<'a>,
    lead: Lead,
    has_halted: bool,
}

impl Course for Replica<'_, '_> {
    fn goes_on(&mut self, _: Ref) -> Result<bool> {
        Ok(!self.has_halted)
    }

    fn total(&mut self, state: Ref) -> Result<Total> {
        self.rank.lead(&mut self.lead, state)
    }

    fn end(&mut self, next: Next) -> Result<()> {
        self.has_halted = self.rank.halts(&self.lead, next)?;
        Ok(())
    }
}
