//! The pass `send`.

use super::inbox::Inbox;
use super::letters::Offset;
use super::outbox::{Bin, Outbox, Stretches};
use super::sorting::deliver;
use crate::error::{Result, Site};
use crate::process::clock::Clock;
use crate::process::locks::Unpoisoned;
use crate::team::gauge::{Apart, Gauge, Posted, Sight};
use crate::team::list::List;
use crate::team::passes::Call;
use crate::team::surveys::STRETCHES;
use crate::wire::{TypedWire, Wire};
use std::any::Any;
use std::cell::RefCell;
use std::ops::Range;
use std::sync::Mutex;

type Push<'a, M> = &'a (dyn Fn(Range<usize>, &mut Outbox<M>) + Sync);

/// `push` is given some elements, and the outbox for their messages.
pub(in crate::team) fn send<M: Wire>(call: &Call, to: &List, push: Push<M>) -> Inbox<M> {
    call.list.require_one_team(to, call.site);
    let (stretches, spares) = (Stretches::of(to.len()), &to.0.spare_outboxes);
    call.make(to.0.id, || {
        let mut unused = spares.take(call.site);
        let mut outboxes = match to.0.crew.surveyor() {
            None => filled(call, push, stretches, unused)?,
            Some(gauge) => {
                vec![surveyed(gauge, to, push, unused.pop().unwrap_or(Outbox::new(stretches)))?]
            }
        };
        outboxes.iter_mut().flat_map(|outbox| &mut outbox.bins).for_each(Bin::trim);
        let messages = deliver(to, &mut outboxes)?;
        spares.keep(call.site, outboxes);
        Ok(Inbox { list: to.clone(), id: to.0.crew.calls.get(), messages })
    })
}

/// In the list order of their senders.
fn filled<M: Wire>(
    call: &Call,
    push: Push<M>,
    stretches: Stretches,
    unused: Vec<Outbox<M>>,
) -> Result<Vec<Outbox<M>>> {
    let unused = Mutex::new(unused);
    // Each with the elements that have pushed into it, which are consecutive.
    let used = Mutex::new(Vec::<(Range<usize>, Outbox<M>)>::new());
    call.visit_each(&|elements| {
        let continued = |(senders, _): &mut (Range<usize>, _)| senders.end == elements.start;
        let earlier = used.lock().unpoisoned().extract_if(.., continued).next();
        let (senders, mut outbox) = earlier.unwrap_or_else(|| {
            let spare = unused.lock().unpoisoned().pop();
            (elements.clone(), spare.unwrap_or_else(|| Outbox::new(stretches)))
        });
        push(elements.clone(), &mut outbox);
        used.lock().unpoisoned().push((senders.start..elements.end, outbox));
    })?;
    let mut used = used.into_inner().unpoisoned();
    crate::sort::by_key(&mut used, |(senders, _)| senders.start);
    Ok(used.into_iter().map(|(_, outbox)| outbox).collect())
}

/// Fills `outbox` an element at a time, and shows the gauge who sends what to whom.
#[cold]
fn surveyed<M: Wire>(
    gauge: &dyn Gauge,
    to: &List,
    push: Push<M>,
    mut outbox: Outbox<M>,
) -> Result<Outbox<M>> {
    gauge.in_stretches(STRETCHES, &mut |stretch| {
        let (mut own, mut senders) = (Outbox::new(Stretches::single(to.len())), Vec::new());
        for sender in stretch {
            push(sender..sender + 1, &mut own);
            senders.resize(own.bins[0].len(), sender);
        }
        gauge.doing(Apart::Counting, || {
            let (wire, mut encoded, mut clock) = (TypedWire::of(), Vec::new(), Clock::start());
            let Bin { indices, values } = &own.bins[0];
            let posted = |at: usize| {
                encoded.clear();
                if wire.fixed_len().is_none() {
                    wire.encode_onto(&values[at..=at], &mut encoded)?;
                }
                let bytes = size_of::<Offset>() + wire.fixed_len().unwrap_or(encoded.len());
                Ok(Posted { sender: senders[at], receiver: indices[at], bytes })
            };
            let messages = &(0..values.len()).map(posted).collect::<Result<Vec<_>>>()?;
            gauge.see(Sight::Messages {
                to: &to.0.weights,
                messages,
                encoding_seconds: clock.seconds(),
            })
        })?;
        own.bins[0].drain().for_each(|(index, message)| outbox.push(index, message));
        Ok(())
    })?;
    Ok(outbox)
}

/// The empty outboxes of each call that has sent to a list more than once. New ones would cost
/// page faults for all that they hold.
#[derive(Default)]
pub(in crate::team) struct SpareOutboxes(RefCell<Vec<(Site, Box<dyn Any>)>>);

impl SpareOutboxes {
    fn take<M: Wire>(&self, call: Site) -> Vec<Outbox<M>> {
        self.of(call, std::mem::take).unwrap_or_default()
    }

    fn keep<M: Wire>(&self, call: Site, mut outboxes: Vec<Outbox<M>>) {
        // The first to be wanted are for whole pieces, and so should be the roomiest.
        crate::sort::by_key(&mut outboxes, Outbox::capacity);
        if self.of(call, |kept| *kept = outboxes).is_none() {
            self.0.borrow_mut().push((call, Box::new(Vec::<Outbox<M>>::new())));
        }
    }

    /// A call in a generic function may have several types.
    fn of<M: Wire, R>(&self, call: Site, act: impl FnOnce(&mut Vec<Outbox<M>>) -> R) -> Option<R> {
        let mut all = self.0.borrow_mut();
        let mut of_call = all.iter_mut().filter(|(site, _)| *site == call);
        of_call.find_map(|(_, outboxes)| outboxes.downcast_mut()).map(act)
    }
}
