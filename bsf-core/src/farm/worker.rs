//! The worker's half of Algorithm 2.

use super::config::FarmConfig;
use super::order::Order;
use super::plan::Plan;
use super::rank::Rank;
use super::rehearsal::Rehearsal;
use super::weighing;
use crate::algorithm::{Hooks, hooks};
use crate::engine::messages::broadcast;
use crate::engine::messages::link::Link;
use crate::error::Result;
use crate::farm::messages::stream::{self, Source};
use crate::farm::share::pieces::Share;
use crate::process::panics;
use crate::transport::Transport;
use crate::wire::Wire;

pub(crate) fn serve<A: Hooks>(farm: FarmConfig<A>, transport: &dyn Transport) -> Result<()> {
    let link = Link::new(transport);
    let Some(mut rank) = link.location.catch(|| load(farm, link))? else {
        return Ok(());
    };
    panics::catch(|| work(&mut rank))
        .map_err(|error| error.in_iteration(rank.link.location.iteration))
}

fn load<'a, A: Hooks>(farm: FarmConfig<'a, A>, link: Link<'a>) -> Result<Option<Rank<'a, A>>> {
    weighing::weigh(farm, &link)?;
    let plan = Plan::receive(farm, &link)?;
    farm.agree_on_len(plan.bounds[plan.bounds.len() - 1])?;
    Rank::load(farm, link, plan)
}

fn work<A: Hooks>(rank: &mut Rank<A>) -> Result<()> {
    let mut rehearsal = rank.limits.rehearses.then(Rehearsal::default);
    loop {
        match rank.follow()? {
            Order::Dismiss => return rank.finish().map(drop),
            Order::Replicate => replicate(rank, &mut rehearsal)?,
            Order::SendLocals => {
                Source::locals(share_of(rank), rank.share_location()).serve(&rank.link)?
            }
            Order::SendResults => send_results(rank)?,
            Order::ReceiveLocals => stream::receive_locals(&rank.link, share_of(rank))?,
            Order::TallyTimes => _ = rank.tally_times()?,
            Order::ReportBlocks => {
                rank.report_blocks(broadcast::receive_once(
                    &rank.link,
                    &rank.topology,
                    Wire::pod(),
                )?)?;
            }
            Order::ForgetTimes => rank.block_times.clear(),
            Order::Move => {
                rank.move_to(Some(broadcast::receive_once(
                    &rank.link,
                    &rank.topology,
                    Wire::serde(),
                )?))?;
                rank.report_inputs()?;
                rank.tally_times()?;
            }
        }
    }
}

fn share_of<'r, A: Hooks>(rank: &'r Rank<A>) -> &'r Share<'static, A> {
    rank.share.as_ref().expect("a worker without a share has left")
}

fn send_results<A: Hooks>(rank: &Rank<A>) -> Result<()> {
    let received = broadcast::receive_once(&rank.link, &rank.topology, A::__broadcast_wire())?;
    let input = hooks::prepare(rank.algorithm, &received)?;
    Source::results(rank.algorithm, &input, share_of(rank), rank.share_location()).serve(&rank.link)
}

fn replicate<A: Hooks>(rank: &mut Rank<A>, rehearsal: &mut Option<Rehearsal>) -> Result<()> {
    let mut state = broadcast::receive_once(&rank.link, &rank.topology, A::__state_wire())?;
    loop {
        let ending = rank.lead(&state, None)?;
        let next = ending.next.expect("a replica computes");
        if rehearsal
            .as_mut()
            .is_none_or(|rehearsal| rehearsal.moves_on(rank.algorithm, &state, &next))
        {
            state = next.state;
        }
        if ending.replicas_halted {
            return Ok(());
        }
    }
}
