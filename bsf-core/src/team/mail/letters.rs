//! What is pushed for other ranks' elements, as one letter for each of those ranks.
//!
//! A letter is a row of sections, one for each bin. A section has a [`Heading`], then each message's
//! offset in the bin's stretch, and then the messages.

use super::outbox::{Bin, Outbox, Stretches};
use crate::engine::messages::post::Letter;
use crate::error::Result;
use crate::process::huge_pages;
use crate::team::list::List;
use crate::wire::{TypedWire, Wire};
use bytemuck::{Pod, Zeroable, bytes_of, pod_read_unaligned};

pub(super) type Offset = u32;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Heading {
    stretch: usize,
    count: usize,
    /// Of the messages, without their offsets.
    bytes: usize,
}

/// Takes all that is for other ranks out of the `outboxes`.
pub(super) fn write<M: Wire>(to: &List, outboxes: &mut [Outbox<M>]) -> Result<Vec<Letter>> {
    let (relay, stretches) = (&to.0.relay, Stretches::of(to.len()));
    let own_place = relay.place_of_rank(to.0.crew.rank());
    let counts = (0..stretches.count())
        .map(|stretch| outboxes.iter().map(|outbox| outbox.bins[stretch].len()).sum());
    let counts: Vec<usize> = counts.collect();
    let mut letters = vec![Vec::new(); relay.0.len()];
    let room_for = |holder: usize| {
        let counts = &counts[stretches.numbers_of(&relay.0[holder].1)];
        let messages = counts.iter().sum::<usize>() * (size_of::<Offset>() + size_of::<M>());
        huge_pages::vec_with_capacity(messages + counts.len() * size_of::<Heading>())
    };
    let mut post = |holder: usize, stretch: usize, bin: &mut Bin<M>| {
        if holder == own_place || bin.len() == 0 {
            return Ok(());
        } else if letters[holder].is_empty() {
            letters[holder] = room_for(holder);
        }
        add_section(&mut letters[holder], stretches, stretch, bin)
    };
    for stretch in (0..stretches.count()).filter(|stretch| counts[*stretch] > 0) {
        let elements = stretches.elements(stretch);
        let holders = relay.place_of(elements.start)..=relay.place_of(elements.end - 1);
        let first = *holders.start();
        for bin in outboxes.iter_mut().map(|outbox| &mut outbox.bins[stretch]) {
            if first == *holders.end() {
                post(first, stretch, bin)?;
                continue;
            }
            let mut parts = Vec::from_iter(holders.clone().map(|_| Bin::new()));
            for (index, message) in bin.drain() {
                parts[relay.place_of(index) - first].push(index, message);
            }
            for (holder, mut part) in holders.clone().zip(parts) {
                post(holder, stretch, &mut part)?;
                if holder == own_place {
                    *bin = part;
                }
            }
        }
    }
    Ok(letters.into_iter().enumerate().filter(|(_, bytes)| !bytes.is_empty()).collect())
}

/// Empties the `bin`.
fn add_section<M: Wire>(
    letter: &mut Vec<u8>,
    stretches: Stretches,
    stretch: usize,
    bin: &mut Bin<M>,
) -> Result<()> {
    let (heading_at, first) = (letter.len(), stretches.elements(stretch).start);
    letter.extend_from_slice(bytes_of(&Heading::zeroed()));
    letter.extend(bin.indices.iter().flat_map(|index| ((index - first) as Offset).to_ne_bytes()));
    let messages_at = letter.len();
    TypedWire::of().encode_onto(&bin.values, letter)?;
    let heading = Heading { stretch, count: bin.len(), bytes: letter.len() - messages_at };
    letter[heading_at..][..size_of::<Heading>()].copy_from_slice(bytes_of(&heading));
    bin.indices.clear();
    bin.values.clear();
    Ok(())
}

/// One bin, as it has come from another rank.
pub(super) struct Section<'a> {
    pub stretch: usize,
    offsets: &'a [u8],
    messages: &'a [u8],
}

impl<'a> Section<'a> {
    pub fn all_in(mut letter: &'a [u8]) -> impl Iterator<Item = Self> {
        std::iter::from_fn(move || {
            let heading: Heading = pod_read_unaligned(letter.split_off(..size_of::<Heading>())?);
            let offsets = letter.split_off(..heading.count * size_of::<Offset>())?;
            let messages = letter.split_off(..heading.bytes)?;
            Some(Self { stretch: heading.stretch, offsets, messages })
        })
    }

    pub fn len(&self) -> usize {
        self.offsets.len() / size_of::<Offset>()
    }

    /// Of the element that each message is for.
    pub fn indices(&self, stretches: Stretches) -> impl Iterator<Item = usize> + use<'a> {
        let (first, (offsets, _)) =
            (stretches.elements(self.stretch).start, self.offsets.as_chunks());
        offsets.iter().map(move |offset| first + Offset::from_ne_bytes(*offset) as usize)
    }

    pub fn decode_onto<M: Wire>(&self, messages: &mut Vec<M>) -> Result<()> {
        TypedWire::of().append(self.messages, self.len(), messages)
    }
}
