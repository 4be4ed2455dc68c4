//! What one visit of a pass would send between shares.

use crate::cost::{Coding, Crossings};
use crate::engine::column::Crossing;
use crate::engine::reads::Reads;
use crate::error::Result;
use crate::estimate::measure::census::{Census, ELEMENTS, evenly, is_scattered};
use crate::process::clock::Clock;
use crate::team::Posted;

/// Of the `values` that a pass reads through links.
pub(super) fn linked(
    mut census: Census,
    reads: &Reads,
    values: &dyn Crossing,
) -> Result<Crossings> {
    let (mut bytes, places) = (Vec::new(), 0..reads.place_count() as u32);
    let mut size = |place: u32| values.gather(&[place], &mut bytes).map(|()| bytes.len() as f32);
    let sizes = match values.fixed_len() {
        Some(len) => vec![len as f32],
        None => places.map(&mut size).collect::<Result<_>>()?,
    };
    census.add_reads(reads, &|place| sizes[place.min(sizes.len() - 1)].into());

    let mean_size = f64::from(sizes.iter().sum::<f32>()) / sizes.len() as f64;
    let in_a_message = ELEMENTS.min((1e6 / mean_size) as usize + 1);
    let drawn = Vec::from_iter(evenly(reads.place_count(), in_a_message).map(|place| place as u32));
    values.gather(&drawn, &mut bytes)?;
    let mut clock = Clock::start();
    values.gather(&drawn, &mut bytes)?;
    let crossings = census.finish(coding(clock.seconds(), bytes.len()));
    let is_square = reads.len() == reads.place_count();
    Ok(Crossings {
        is_scattered: is_square && is_scattered(crossings.bytes(4) / mean_size, reads.len()),
        ..crossings
    })
}

/// Of messages, as they come.
pub(super) struct Post {
    pub census: Census,
    pub bytes: usize,
    pub encoding_seconds: f64,
}

impl Post {
    pub fn add(&mut self, messages: &[Posted], encoding_seconds: f64) {
        self.census.add_messages(messages);
        self.bytes += messages.iter().map(|message| message.bytes).sum::<usize>();
        self.encoding_seconds += encoding_seconds;
    }

    /// A message for each link.
    pub fn add_links(&mut self, reads: &Reads, bytes: usize) {
        for first in (0..reads.len()).step_by(ELEMENTS) {
            let of_sender = |sender: usize| {
                let posted = move |place: &u32| Posted { sender, receiver: *place as usize, bytes };
                reads.of(sender..sender + 1).iter().map(posted)
            };
            let senders = first..reads.len().min(first + ELEMENTS);
            self.add(&Vec::from_iter(senders.flat_map(of_sender)), 0.0);
        }
    }

    pub fn finish(self) -> Crossings {
        self.census.finish(coding(self.encoding_seconds, self.bytes))
    }
}

/// Decoding is taken to need as long as encoding. A rank does both before it goes on.
fn coding(encoding_seconds: f64, bytes: usize) -> Coding {
    Coding { encode: 2.0 * encoding_seconds / bytes.max(1) as f64, decode: 0.0 }
}
