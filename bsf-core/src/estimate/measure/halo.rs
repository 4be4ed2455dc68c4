//! Counts the published values that cross between shares, from the sample's real `neighbors`.

use super::{Bench, Spread};
use crate::cost::{Coding, Crossings, MOST_WORKERS};
use crate::engine::reads::{Board, Reads};
use crate::error::Result;
use crate::sort;
use std::ops::Range;

/// So many shares of each length are counted.
const SHARES: usize = 16;
/// The offsets of so many elements, and the sizes of so many values, stand for all.
const ELEMENTS: usize = 4096;
const OFFSETS: usize = 256;
/// A list is scattered if a quarter of it reads this part as many values from outside as it has.
const SCATTERED: f64 = 0.5;

impl Bench<'_> {
    /// Also gives the bytes that the values and the places of neighbours take, for the whole list.
    pub(super) fn crossings(&self, board: &Board) -> Result<(Crossings, f64)> {
        let (len, reads) = (self.sample.len, &*board.reads);
        let drawn = Vec::from_iter(evenly(reads.len(), ELEMENTS));
        let offsets = Vec::from_iter(drawn.iter().map(|at| self.offsets(reads, *at, &[])));
        let (value_bytes, coding) = self.value_coding(board, &drawn)?;

        let width = self.sample.windows[0].len();
        let hubs = self.hubs(reads, &drawn);
        let spokes = Vec::from_iter(drawn.iter().map(|at| self.offsets(reads, *at, &hubs)));
        let (hubs, by_gaps) = (hubs.len() as f64, |share_len| values_by_gaps(&spokes, share_len));
        // Neighbours that many elements have in common cross less often than the gaps suggest.
        let overlap = ((self.counted(reads, width) - hubs).max(0.0) / by_gaps(width)).min(1.0);
        let values = |shares: usize| match len.div_ceil(shares) {
            share_len if share_len <= width => self.counted(reads, share_len),
            // Of two shares, each has another on one side only.
            share_len => {
                let sides = if shares == 2 { 0.5 } else { 1.0 };
                (hubs + sides * overlap * by_gaps(share_len)).min((len - share_len) as f64)
            }
        };
        let ladder =
            [2, 3].into_iter().chain((2..=MOST_WORKERS.ilog2() + 1).map(|power| 1 << power));
        let ladder = ladder.take_while(|shares| *shares <= 2 * len);
        let mut all_offsets = offsets.concat();
        all_offsets.retain(|offset| *offset != 0.0);
        sort::by_key(&mut all_offsets, |offset| *offset);
        let crossings = Crossings {
            by_workers: ladder
                .map(|shares| (shares as f64, values(shares) * value_bytes))
                .collect(),
            is_scattered: len >= OFFSETS && values(4) >= SCATTERED * (len / 4) as f64,
            offsets: evenly(all_offsets.len(), OFFSETS).map(|at| all_offsets[at]).collect(),
            coding,
        };
        let published = self.method.facts().published;
        let owned = if published.owns_memory { value_bytes } else { 0.0 };
        let table = (size_of_val(&reads.places[..]) + size_of_val(&reads.bounds[..])) as f64;
        let an_element = published.bytes as f64 + owned + table / reads.len() as f64;
        Ok((crossings, an_element * len as f64))
    }

    /// The places that most windows read, as all rows read the border of a matrix, in order. Each
    /// crosses once to a share, however long that is.
    fn hubs(&self, reads: &Reads, drawn: &[usize]) -> Vec<u32> {
        let (windows, width) = (self.sample.windows.len(), self.sample.windows[0].len());
        let read_by = |at: &usize| {
            let window = at / width;
            reads.of(*at..at + 1).iter().map(move |place| (*place as usize, window))
        };
        let pairs = sort::distinct(Vec::from_iter(drawn.iter().flat_map(read_by)));
        let readers = pairs.chunk_by(|one, next| one.0 == next.0);
        readers
            .filter(|readers| readers.len() > (windows / 2).max(1))
            .map(|readers| readers[0].0 as u32)
            .collect()
    }

    /// From one of the sample's elements to itself and its neighbours but the `hubs`, in order.
    fn offsets(&self, reads: &Reads, at: usize, hubs: &[u32]) -> Vec<f64> {
        let places = reads.of(at..at + 1).iter().filter(|place| hubs.binary_search(place).is_err());
        let places = places.map(|place| *place as usize).chain([at]);
        let offset = |place| self.sample.index_at(place) as f64 - self.sample.index_at(at) as f64;
        let mut offsets = Vec::from_iter(places.map(offset));
        sort::by_key(&mut offsets, |offset| *offset);
        offsets
    }

    /// The most values that any of some shares of this length, each inside a window, reads from outside.
    fn counted(&self, reads: &Reads, share_len: usize) -> f64 {
        let width = self.sample.windows[0].len();
        let in_a_window = width.div_ceil(share_len);
        let shares = evenly(self.sample.windows.len() * in_a_window, SHARES).map(|share| {
            let (window, start) = (share / in_a_window * width, share % in_a_window * share_len);
            window + start..window + width.min(start + share_len)
        });
        let mut last_reader = vec![usize::MAX; reads.place_count()];
        let read_from_outside = |share: Range<usize>| {
            let places = reads.of(share.clone()).iter().map(|place| *place as usize);
            let outside = places.filter(|place| !share.contains(place));
            outside
                .filter(|place| {
                    std::mem::replace(&mut last_reader[*place], share.start) != share.start
                })
                .count()
        };
        shares.map(read_from_outside).max().unwrap_or(0) as f64
    }

    /// The mean size of a value on the wire, and what it costs to pack and unpack values.
    fn value_coding(&self, board: &Board, drawn: &[usize]) -> Result<(f64, Coding)> {
        let (method, budget) = (self.method, self.budget.part(0.01));
        let wire = method.published_type().expect("there is a board").wire;
        let size = |at: &usize| board.values.inspect(*at, |value| wire.size(value));
        // As many as make a message, since long values are sent a few at a time.
        let count = (1 << 18) / size(&drawn[0])?.max(1) + 1;
        let places = Vec::from_iter(evenly(drawn.len(), count).map(|at| drawn[at] as u32));
        let (mut bytes, copies) =
            (Vec::new(), method.published_column(places.len()).expect("likewise"));
        let encode = Spread::timing(budget, || board.values.gather(&places, &mut bytes))?.median;
        let decode = Spread::timing(budget, || copies.scatter(&bytes, 0..places.len()))?.median;
        let sizes = drawn.iter().map(size).sum::<Result<usize>>()?;
        // Both ends do both before their maps.
        let coding = Coding { encode: (encode + decode) / bytes.len().max(1) as f64, decode: 0.0 };
        Ok((sizes as f64 / drawn.len() as f64, coding))
    }
}

/// What a share reads from outside, if the elements around each are like it. Then a value is read
/// by elements as far apart as its own neighbours are, and goes to one more share for each gap
/// between those that has a bound in it.
fn values_by_gaps(offsets: &[Vec<f64>], share_len: usize) -> f64 {
    let gaps = offsets.iter().flat_map(|offsets| offsets.windows(2)).map(|pair| pair[1] - pair[0]);
    gaps.map(|gap| gap.min(share_len as f64)).sum::<f64>() / offsets.len() as f64
}

/// At most `most` of the numbers below `count`: one from the middle of each of equal stretches.
fn evenly(count: usize, most: usize) -> impl Iterator<Item = usize> {
    let drawn = count.min(most);
    (0..drawn).map(move |stretch| (2 * stretch + 1) * count / (2 * drawn))
}
