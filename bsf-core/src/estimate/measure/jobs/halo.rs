//! Counts the published values that cross between shares, from the real `neighbors`.
//!
//! If there is time to ask every element, the count is exact. Otherwise it goes by symmetry: a value
//! is taken to be read from as many other shares as its own element reads from.

use super::{Bench, Found};
use crate::cost::{Coding, Crossings};
use crate::engine::reads::{Board, Reads, Survey};
use crate::error::Result;
use crate::estimate::Spread;
use crate::estimate::measure::Conditions;
use crate::estimate::measure::census::{Census, ELEMENTS, evenly, is_scattered, ladder, typical};
use crate::sample::Sample;
use crate::schedule::Weights;
use crate::sort;
use std::ops::Range;
use std::time::{Duration, Instant};

/// So many shares of each length are counted in the sample's windows.
const SHARES: usize = 16;
/// Nominal, to find one neighbour and count it for every number of workers.
const SECONDS_A_NEIGHBOUR: f64 = 100e-9;
/// Of single elements from all over the list. Too few say no more than the windows do.
const DRAWS: Range<usize> = 512..32_768;
/// What an allocator adds to a buffer.
const ALLOCATION_BYTES: f64 = 16.0;

/// Each value counts as one byte.
pub(super) fn values_crossing(
    sample: &Sample,
    board: &Board,
    weights: &Weights,
    Conditions { budget, layout, .. }: Conditions,
) -> Result<Crossings> {
    let (len, time) = (sample.len, budget.part(0.3));
    let neighbours = board.reads.places.len() as f64 / sample.count() as f64 * len as f64;
    let seconds =
        sample.load_price.whole_seconds(len) + (neighbours + len as f64) * SECONDS_A_NEIGHBOUR;
    let is_affordable = seconds <= time.as_secs_f64().max(4.0 * sample.load_price.a_call)
        && 8.0 * neighbours + 20.0 * len as f64 <= budget.bytes as f64 / 4.0;
    let counted = |reads: &Reads| {
        let mut census = Census::new(weights, weights, layout, &[]);
        census.add_reads(reads, &|_| 1.0);
        census.finish(Coding::default())
    };
    let values = if sample.is_whole() {
        counted(&board.reads)
    } else if is_affordable {
        counted(&all_reads(sample)?)
    } else {
        Estimate::new(sample, &board.reads, time / 3)?.crossings()
    };
    Ok(Crossings { is_scattered: is_scattered(values.bytes(4), len), ..values })
}

/// Of the whole list, which is loaded and dropped a part at a time.
fn all_reads(sample: &Sample) -> Result<Reads> {
    let (method, len, width) = (sample.method, sample.len, sample.load_price.longest);
    let list = 0..len;
    let mut survey = Survey::new(std::slice::from_ref(&list));
    for start in (0..len).step_by(width) {
        let part = start..len.min(start + width);
        let elements = method.load(part.clone())?;
        for (offset, index) in part.enumerate() {
            survey.add(&method.neighbors(&elements, offset, index, len)?)?;
        }
    }
    Ok(survey.finish())
}

/// An element's index, and those of itself and its neighbours but the hubs, in order.
type Star = (usize, Vec<usize>);

struct Estimate<'a> {
    sample: &'a Sample<'a>,
    reads: &'a Reads,
    /// The indices that most windows read, as all rows read the border of a matrix, in order. Each
    /// crosses once to a share, however long that is.
    hubs: Vec<usize>,
    in_windows: Vec<Star>,
    /// From all over the list, or none.
    drawn: Vec<Star>,
    /// One end of the list reads the other.
    wraps: bool,
}

impl<'a> Estimate<'a> {
    fn new(sample: &'a Sample<'a>, reads: &'a Reads, time: Duration) -> Result<Self> {
        let (method, len, began) = (sample.method, sample.len, Instant::now());
        let (windows, width) = (sample.windows.len(), sample.windows[0].len());
        let read_by =
            |at: usize| reads.of(at..at + 1).iter().map(|place| sample.index_at(*place as usize));
        let pairs = evenly(reads.len(), ELEMENTS)
            .flat_map(|at| read_by(at).map(move |index| (index, at / width)));
        let pairs = sort::distinct(Vec::from_iter(pairs));
        let readers = pairs.chunk_by(|one, next| one.0 == next.0);
        let hubs = readers.filter(|readers| readers.len() > (windows / 2).max(1));
        let hubs = Vec::from_iter(hubs.map(|readers| readers[0].0));

        let star = |index: usize, mut neighbours: Vec<usize>| {
            neighbours.retain(|neighbour| hubs.binary_search(neighbour).is_err());
            neighbours.push(index);
            (index, sort::distinct(neighbours))
        };
        let in_windows = evenly(reads.len(), ELEMENTS)
            .map(|at| star(sample.index_at(at), read_by(at).collect()));
        let in_windows = in_windows.collect();
        let draw = |index: usize| {
            let neighbours = method.neighbors(&method.load(index..index + 1)?, 0, index, len)?;
            Ok(star(index, neighbours))
        };
        let reaches_far = |(_, star): Star| star[star.len() - 1] - star[0] > len / 2;
        let wraps = reaches_far(draw(0)?) || reaches_far(draw(len - 1)?);
        let mut drawn = Vec::new();
        let is_affordable = DRAWS.start as f64 * sample.load_price.a_call < time.as_secs_f64();
        while is_affordable
            && drawn.len() < DRAWS.end
            && (drawn.len() < DRAWS.start || began.elapsed() < time)
        {
            // Multiples of the golden ratio spread evenly, and share no period with a grid.
            let fraction = (drawn.len() as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
            drawn.push(draw(((u128::from(fraction) * len as u128) >> 64) as usize)?);
        }
        Ok(Self { sample, reads, hubs, in_windows, drawn, wraps })
    }

    fn crossings(&self) -> Crossings {
        let (len, width, hubs) =
            (self.sample.len, self.sample.windows[0].len(), self.hubs.len() as f64);
        let overlap = self.overlap();
        let values = |shares: usize| match len.div_ceil(shares) {
            share_len if share_len <= width && (self.drawn.is_empty() || overlap < 0.9) => {
                self.read_from_outside(share_len).into_iter().fold(0.0, f64::max)
            }
            share_len => (hubs + overlap * self.sent(shares)).min((len - share_len) as f64),
        };
        let offsets = self.stars().iter().take(ELEMENTS).flat_map(|(index, star)| {
            star.iter().map(|neighbour| *neighbour as f64 - *index as f64)
        });
        Crossings {
            by_workers: ladder(len, &[])
                .into_iter()
                .map(|shares| (shares as f64, values(shares)))
                .collect(),
            is_scattered: false,
            is_exact: false,
            offsets: typical(offsets.collect()),
            coding: Coding::default(),
        }
    }

    fn stars(&self) -> &[Star] {
        if self.drawn.is_empty() { &self.in_windows } else { &self.drawn }
    }

    /// The values that one of so many shares sends, with others on both sides if it can have them.
    fn sent(&self, shares: usize) -> f64 {
        let (stars, share_len) = (self.stars(), self.sample.len as f64 / shares as f64);
        // If a bound may fall anywhere, it falls in a gap between neighbours as often as that is long.
        let gaps = stars.iter().flat_map(|(_, star)| star.windows(2)).map(|pair| pair[1] - pair[0]);
        let by_gaps = gaps.map(|gap| share_len.min(gap as f64)).sum::<f64>() / stars.len() as f64;
        // An end of the list has no bound, unless it wraps.
        let bounded = if self.wraps { 1.0 } else { 1.0 - 1.0 / shares as f64 };
        let share_of = |index: usize| (index as f64 / share_len) as isize;
        let crossed: f64 = self.drawn.iter().map(|(_, star)| other_shares(star, share_of)).sum();
        let expected = bounded * by_gaps / share_len * self.drawn.len() as f64;
        // In a Morton order the real bounds fall where they cut little, and enough draws show it.
        let differs = (crossed - expected).abs() > 4.0 * crossed.max(expected).sqrt() + 4.0;
        let inside = if differs { by_gaps * crossed / expected } else { by_gaps };
        inside * if shares == 2 { bounded } else { 1.0 }
    }

    /// What the windows really read over what symmetry says. Neighbours that many elements have in
    /// common cross less often.
    fn overlap(&self) -> f64 {
        let (windows, width) = (&self.sample.windows, self.sample.windows[0].len());
        let by_symmetry = self.in_windows.iter().map(|(index, star)| {
            let start = windows[windows.partition_point(|window| window.end <= *index)].start;
            other_shares(star, |index| (index as isize - start as isize).div_euclid(width as isize))
        });
        let by_symmetry = by_symmetry.sum::<f64>() / self.in_windows.len() as f64 * width as f64;
        let read = Spread::of(self.read_from_outside(width)).mean - self.hubs.len() as f64;
        (read.max(0.0) / by_symmetry).min(1.0)
    }

    /// By each of some shares of this length, each inside a window.
    fn read_from_outside(&self, share_len: usize) -> Vec<f64> {
        let width = self.sample.windows[0].len();
        let in_a_window = width.div_ceil(share_len);
        let shares = evenly(self.sample.windows.len() * in_a_window, SHARES).map(|share| {
            let (window, start) = (share / in_a_window * width, share % in_a_window * share_len);
            window + start..window + width.min(start + share_len)
        });
        let mut last_reader = vec![usize::MAX; self.reads.place_count()];
        let count = |share: Range<usize>| {
            let places = self.reads.of(share.clone()).iter().map(|place| *place as usize);
            let is_new = |place: &usize| {
                std::mem::replace(&mut last_reader[*place], share.start) != share.start
            };
            places.filter(|place| !share.contains(place)).filter(is_new).count() as f64
        };
        shares.map(count).collect()
    }
}

/// How many a `star` reaches, besides its own.
fn other_shares(star: &[usize], share_of: impl Fn(usize) -> isize) -> f64 {
    star.windows(2).filter(|pair| share_of(pair[0]) != share_of(pair[1])).count() as f64
}

impl Bench<'_> {
    /// These `values`, at the size that this job has given them on the `board`.
    pub(super) fn in_bytes(
        &self,
        values: &Crossings,
        board: &Board,
        found: &mut Found,
    ) -> Result<Crossings> {
        let (reads, len) = (&*board.reads, self.sample.len as f64);
        let (value_bytes, coding) = self.value_coding(board)?;
        let published = self.method.facts().published;
        let owned = if published.owns_memory { value_bytes + ALLOCATION_BYTES } else { 0.0 };
        let table = (size_of_val(&reads.places[..]) + size_of_val(&reads.bounds[..])) as f64;
        let table = table / reads.len() as f64 * len;
        found.board_bytes = found.board_bytes.max((published.bytes as f64 + owned) * len + table);
        // The threads' parts of the table are joined into a copy.
        found.survey_bytes = table;
        Ok(Crossings { coding, ..values.clone().times(value_bytes) })
    }

    /// The mean size of a value on the wire, and what it costs to pack and unpack values.
    fn value_coding(&self, board: &Board) -> Result<(f64, Coding)> {
        let (method, budget) = (self.method, self.conditions.budget.part(0.01));
        let drawn = Vec::from_iter(evenly(board.reads.len(), ELEMENTS));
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
