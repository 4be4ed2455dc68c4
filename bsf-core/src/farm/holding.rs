//! The elements that one rank has loaded: whether they can fit, and what loading them costs.

use super::config::FarmConfig;
use crate::algorithm::{Elements, Method, Seat, Stock};
use crate::engine::location::Location;
use crate::engine::messages::halo::Correspondents;
use crate::engine::messages::stream::{Batches, Supply};
use crate::engine::reads::{Board, Reads, Survey};
use crate::engine::share::Share;
use crate::error::{Error, Result};
use crate::process::{host::Host, huge_pages, resident_bytes};
use crate::schedule::{Blocking, Blocks, Topology};
use crate::units::bytes;
use crate::value::{Ref, Shared, Values};
use bytemuck::{Pod, Zeroable};
use std::ops::Range;
use std::sync::Arc;
use std::time::Instant;

/// A smaller list fits wherever the program does.
const SMALL_BYTES: f64 = 16e6;

pub(super) struct Holding {
    pub share: Share<Stock>,
    /// The rank that a failure here belongs to, which is 1 where the master stands in for it.
    holder: usize,
    /// Under `published`.
    pub correspondents: Option<Correspondents>,
    load_cost: LoadCost,
    /// What the process took before it loaded.
    baseline: usize,
    /// The most elements that it has had when it was weighed again.
    most_held: usize,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct LoadCost {
    pub elements: usize,
    pub seconds: f64,
    /// Of so many elements, with their local and published values.
    pub bytes: f64,
}

impl Holding {
    /// `location` names the holder.
    pub fn load(
        farm: FarmConfig,
        range: Range<usize>,
        blocking: Blocking,
        is_crowded: bool,
        location: Location,
    ) -> Result<Self> {
        let (method, facts) = (farm.method, farm.method.facts());
        let weigh = || if facts.movable { resident_bytes() } else { 0 };
        let (started, baseline) = (Instant::now(), weigh());
        let home = pieces_of(farm, range.clone(), blocking)?;
        let mut share = Share::empty(home.clone(), is_crowded)?;
        share.fill(&range, &home, location, &|piece, range| {
            let elements = load_elements(farm, range.clone())?;
            let locals = farm.inputs.watch(|| Ok(method.init_locals(&elements, range.len())))?;
            let elements = method.tiled(elements, range.len(), home[piece].shortest_run());
            Ok(Stock { range, elements, locals, seat: None })
        })?;
        seat(&mut share, farm, location)?;
        if let Some(commons) = farm.commons {
            share.offer(commons);
        }
        let (least, grown) = (facts.least_bytes(range.len()), weigh().saturating_sub(baseline));
        let load_cost = LoadCost {
            elements: range.len(),
            seconds: started.elapsed().as_secs_f64(),
            // Bare indices take nothing, however the process grows.
            bytes: if least > 0.0 { least.max(grown as f64) } else { 0.0 },
        };
        let holder = location.rank;
        Ok(Self { share, holder, correspondents: None, load_cost, baseline, most_held: 0 })
    }

    /// A failure in the share belongs to its holder, whichever thread does the work.
    #[inline]
    pub fn location(&self, of_rank: Location) -> Location {
        Location { rank: self.holder, ..of_rank }
    }

    /// Weighs the process again, whose values may have grown since. Memory that has been freed may
    /// stay with it, so it is divided among the most elements that it has held.
    pub fn reweigh(&mut self) -> LoadCost {
        self.most_held = self.most_held.max(self.share.range().len());
        let grown = resident_bytes().saturating_sub(self.baseline) as f64;
        let LoadCost { elements, bytes, .. } = &mut self.load_cost;
        if *bytes > 0.0 {
            *bytes = bytes.max(grown * *elements as f64 / self.most_held as f64);
        }
        self.load_cost
    }

    /// Under `published`.
    pub fn board(&self) -> Option<&Arc<Board>> {
        self.share.pieces()[0].contents.seat.as_ref().map(|seat| &seat.board)
    }

    pub fn locals<'a>(&'a self, method: &'a dyn Method, of_rank: Location) -> Box<dyn Supply + 'a> {
        let make = move |stock: &Stock, run, most| method.encode_locals(stock, run, most);
        Box::new(Batches::new(&self.share, self.location(of_rank), Box::new(make)))
    }

    pub fn has_local_nan(&self, method: &dyn Method, of_rank: Location) -> Result<bool> {
        let pieces = self.share.pieces();
        let search = &|piece: usize| Ok(method.has_local_nan(&pieces[piece].contents));
        Ok(self.share.threads.make(pieces.len(), self.location(of_rank), search)?.contains(&true))
    }

    pub fn put_locals(&self, mut start: usize, mut values: Box<dyn Values>) {
        while values.len() > 0 {
            let stock = &self.share.piece_of(start).contents;
            let rest = values.split_off(values.len().min(stock.range.end - start));
            let first = start - stock.range.start;
            start += values.len();
            stock.local_values().overwrite(first, std::mem::replace(&mut values, rest));
        }
    }

    /// `received` is what `to_broadcast` has made of the final state.
    pub fn results<'a>(
        &'a self,
        method: &'a dyn Method,
        received: Ref<'a>,
        of_rank: Location,
    ) -> Result<Box<dyn Supply + 'a>> {
        let location = self.location(of_rank);
        let input: Shared = location.catch(|| method.prepare(received))?;
        let make =
            move |stock: &Stock, run, most| method.encode_results(input.view(), stock, run, most);
        Ok(Box::new(Batches::new(&self.share, location, Box::new(make))))
    }
}

/// Not yet in tiles.
pub(super) fn load_elements(farm: FarmConfig, range: Range<usize>) -> Result<Elements> {
    if farm.method.facts().is_indices {
        return Ok(Elements::Indices(range.start));
    }
    farm.inputs.watch(|| farm.method.load(range))
}

/// Under `published`, once a share's elements have changed: finds what they read, and gives them a board.
pub(super) fn seat(share: &mut Share<Stock>, farm: FarmConfig, location: Location) -> Result<()> {
    let (method, held, pieces) = (farm.method, [share.range()], share.pieces());
    if !method.facts().publishes {
        return Ok(());
    }
    let survey = |piece: usize| {
        let (Stock { range, elements, .. }, mut survey) =
            (&pieces[piece].contents, Survey::new(&held));
        for (offset, index) in range.clone().enumerate() {
            survey.add(&method.neighbors(elements, offset, index, farm.len)?)?;
        }
        Ok(survey.finish())
    };
    let board = huge_pages::backing(|| {
        let reads = Reads::join(share.threads.make(pieces.len(), location, &survey)?)?;
        Ok(method.board(reads.into()))
    })?;
    for stock in share.contents_mut() {
        stock.seat = Some(Seat { board: board.clone(), first: stock.range.start - held[0].start });
    }
    Ok(())
}

/// How the rank whose share this is cuts it among its threads.
pub(super) fn pieces_of(
    farm: FarmConfig,
    share: Range<usize>,
    blocking: Blocking,
) -> Result<Vec<Blocks>> {
    let bounds = match farm.layout.threads.get() {
        1 => vec![share.start, share.end],
        threads => {
            farm.method.weights(share.clone())?.cut(share, threads, blocking.grouping.unit())
        }
    };
    Ok(bounds.windows(2).map(|bounds| blocking.blocks(bounds[0]..bounds[1])).collect())
}

/// Fails if the shares on the host of `rank` can't fit even with nothing else there.
pub(super) fn check_memory(farm: FarmConfig, topology: &Topology, rank: usize) -> Result<()> {
    let least = farm.method.facts().least_bytes(farm.len);
    let list_bytes = farm.limits.declared_bytes.map_or(least, |declared| declared.max(least));
    if list_bytes < SMALL_BYTES {
        return Ok(());
    }
    let (host, host_of) = (Host::this(), |rank| farm.ranks.placement.host(rank));
    let check = |place: &str, most: Option<f64>, is_there: &dyn Fn(usize) -> bool| {
        let held: usize = topology
            .shares()
            .filter(|(holder, _)| is_there(*holder))
            .map(|(_, share)| share.len())
            .sum();
        // Elements that differ in weight may differ in size too.
        let whole =
            if farm.method.facts().weighted && held < farm.len { least } else { list_bytes };
        match (whole * held as f64 / farm.len as f64, most) {
            (needed, Some(most)) if needed > most => Err(Error::new(format!(
                "the list takes {}, of which {place} would hold {}, but it may use only {}; run on \
                 more nodes (`cost` says how many), or declare `indices` if the list is only a range",
                bytes(list_bytes),
                bytes(needed),
                bytes(most),
            ))),
            _ => Ok(()),
        }
    };
    check("this host", host.most_bytes(), &|holder| host_of(holder) == host_of(rank))?;
    check("this process", host.address_space(), &|holder| holder == rank || farm.commons.is_some())
}
