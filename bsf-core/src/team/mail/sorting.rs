//! Brings what has been pushed to its rank, and sorts it by element.

#![allow(unsafe_code)]

use super::letters::{self, Offset, Section};
use super::outbox::{Bin, Outbox, Stretches};
use crate::engine::messages::post::{self, Letter};
use crate::error::Result;
use crate::process::huge_pages;
use crate::schedule::{Phase, overlap};
use crate::team::gauge::Sight;
use crate::team::list::List;
use crate::wire::Wire;
use std::mem::MaybeUninit;

/// Values for the elements of a rank's share, each element's after the other's.
pub(in crate::team) struct Sorted<M> {
    /// Where each element's values start, and where the last one's end.
    pub bounds: Vec<usize>,
    pub values: Vec<M>,
}

/// Every rank calls this at once, and its `outboxes` are emptied. An element gets its values in the
/// list order of the ranks, and those of one rank in the order of its outboxes.
pub(in crate::team) fn deliver<M: Wire>(
    to: &List,
    outboxes: &mut [Outbox<M>],
) -> Result<Sorted<M>> {
    let (crew, own, stretches) = (&to.0.crew, &to.0.own, Stretches::of(to.len()));
    let arrived = post::direct(&crew.link(), &to.0.relay, letters::write(to, outboxes)?)?;
    crew.stopwatch.borrow_mut().charge(Phase::Broadcast);

    let piles = piles(to, outboxes, &arrived);
    let total: usize = piles.iter().flatten().map(Batch::len).sum();
    crew.show(|| Sight::Delivery(total * (size_of::<Offset>() + size_of::<M>())))?;
    let mut bounds = huge_pages::zeroed_vec(own.len() + 1);
    let mut values = huge_pages::vec_with_capacity(total);
    let (mut ends, mut room) = (&mut bounds[1..], &mut values.spare_capacity_mut()[..total]);
    let tasks = stretches.numbers_of(own).zip(piles).map(|(stretch, pile)| {
        let (elements, count) =
            (overlap(&stretches.elements(stretch), own), pile.iter().map(Batch::len).sum());
        Task {
            pile,
            first: elements.start,
            values_before: total - room.len(),
            ends: ends.split_off_mut(..elements.len()).expect("the stretches cover the share"),
            room: room.split_off_mut(..count).expect("the piles add up to the total"),
        }
    });
    crew.threads.map(tasks.collect(), crew.location.get(), &|task| task.sort(stretches))?;
    // SAFETY: the tasks' rooms make up so many values, and each task has filled its own.
    unsafe { values.set_len(total) };
    crew.stopwatch.borrow_mut().charge(Phase::Map);
    Ok(Sorted { bounds, values })
}

/// Values for one stretch, in the order in which they were pushed.
enum Batch<'a, M> {
    Own(&'a mut Bin<M>),
    Arrived(Section<'a>),
}

impl<M> Batch<'_, M> {
    fn len(&self) -> usize {
        match self {
            Self::Own(bin) => bin.len(),
            Self::Arrived(section) => section.len(),
        }
    }
}

/// The batches of each stretch of this rank's share, in the order of their senders.
fn piles<'a, M>(
    to: &List,
    outboxes: &'a mut [Outbox<M>],
    arrived: &'a [Letter],
) -> Vec<Vec<Batch<'a, M>>> {
    let stretches = Stretches::of(to.len()).numbers_of(&to.0.own);
    let mut piles = Vec::from_iter(stretches.clone().map(|_| Vec::new()));
    let add_letters = |piles: &mut [Vec<Batch<'a, M>>], letters: &'a [Letter]| {
        for section in letters.iter().flat_map(|(_, letter)| Section::all_in(letter)) {
            piles[section.stretch - stretches.start].push(Batch::Arrived(section));
        }
    };
    let own_place = to.0.relay.place_of_rank(to.0.crew.rank());
    let (earlier, later) = arrived.split_at(arrived.partition_point(|(from, _)| *from < own_place));
    add_letters(&mut piles, earlier);
    for outbox in outboxes {
        let bins = piles.iter_mut().zip(&mut outbox.bins[stretches.clone()]);
        bins.for_each(|(pile, bin)| pile.push(Batch::Own(bin)));
    }
    add_letters(&mut piles, later);
    piles
}

/// The counting sort of one stretch.
struct Task<'a, M> {
    pile: Vec<Batch<'a, M>>,
    /// The index of the first element.
    first: usize,
    values_before: usize,
    /// Zeros, which are to say where each element's values end.
    ends: &'a mut [usize],
    room: &'a mut [MaybeUninit<M>],
}

impl<M: Wire> Task<'_, M> {
    fn sort(self, stretches: Stretches) -> Result<()> {
        let Self { pile, first, values_before, ends: next, room } = self;
        for batch in &pile {
            let count = |index: usize| next[index - first] += 1;
            match batch {
                Batch::Own(bin) => bin.indices.iter().copied().for_each(count),
                Batch::Arrived(section) => section.indices(stretches).for_each(count),
            }
        }
        // Each element's next free place: at first where it starts, and at last where it ends.
        next.iter_mut().fold(values_before, |start, next| start + std::mem::replace(next, start));
        let (mut decoded, mut place) = (Vec::new(), |(index, value): (usize, M)| {
            room[next[index - first] - values_before].write(value);
            next[index - first] += 1;
        });
        for batch in pile {
            match batch {
                Batch::Own(bin) => bin.drain().for_each(&mut place),
                Batch::Arrived(section) => {
                    section.decode_onto(&mut decoded)?;
                    section.indices(stretches).zip(decoded.drain(..)).for_each(&mut place);
                }
            }
        }
        Ok(())
    }
}
