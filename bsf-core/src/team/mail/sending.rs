//! The pass `send`.

use super::inbox::Inbox;
use super::outbox::{Bin, Outbox, Stretches};
use super::sorting::deliver;
use crate::error::Site;
use crate::process::locks::Unpoisoned;
use crate::team::list::List;
use crate::team::passes::Call;
use crate::wire::Wire;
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
        let unused = Mutex::new(spares.take(call.site));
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
        let mut outboxes = Vec::from_iter(used.into_iter().map(|(_, outbox)| outbox));
        outboxes.iter_mut().flat_map(|outbox| &mut outbox.bins).for_each(Bin::trim);
        let messages = deliver(to, &mut outboxes)?;
        spares.keep(call.site, outboxes);
        Ok(Inbox { list: to.clone(), id: to.0.crew.calls.get(), messages })
    })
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
