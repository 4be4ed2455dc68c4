//! A rank's first load: whether it can fit, how it is cut among threads, and what it costs.

use super::config::FarmConfig;
use crate::algorithm::{self, Hooks, hooks};
use crate::engine::location::Location;
use crate::error::{Error, Result};
use crate::farm::share::pieces::Share;
use crate::process::{host::Host, resident_bytes};
use crate::schedule::{Blocking, Blocks, Topology};
use crate::units::bytes;
use bytemuck::{Pod, Zeroable};
use std::ops::Range;
use std::time::Instant;

/// A smaller list fits wherever the program does.
const SMALL_BYTES: f64 = 16e6;

#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub(super) struct LoadCost {
    pub elements: usize,
    pub seconds: f64,
    /// Of so many elements, with their local and published values.
    pub bytes: f64,
    /// What the process took without them.
    pub baseline: usize,
}

impl LoadCost {
    /// Weighs the process again, whose values may have grown since. Memory that has been freed may
    /// stay with it, so it is divided among the most elements that it has held.
    pub fn reweigh(&mut self, most_held: usize) {
        let grown = resident_bytes().saturating_sub(self.baseline) as f64;
        // Bare indices take nothing, however the process grows.
        if self.bytes > 0.0 {
            self.bytes = self.bytes.max(grown * self.elements as f64 / most_held as f64);
        }
    }
}

/// `location` names the holder, and the iterations that are done.
pub(super) fn load<A: Hooks>(
    farm: FarmConfig<A>,
    range: Range<usize>,
    blocking: Blocking,
    is_crowded: bool,
    location: Location,
) -> Result<(Share<'static, A>, LoadCost)> {
    let weigh = || if A::__MOVABLE { resident_bytes() } else { 0 };
    let (started, before, elements) = (Instant::now(), weigh(), range.len());
    let pieces = pieces_of(farm.algorithm, range, farm.layout.threads.get(), blocking)?;
    let mut share = Share::load(farm.algorithm, farm.inputs, pieces, is_crowded, location)?;
    if A::__PUBLISHES {
        share.survey(farm.algorithm, farm.len, Location { iteration: 0, ..location })?;
    }
    if let Some(commons) = farm.commons {
        share.offer(commons);
    }
    let least = algorithm::least_bytes::<A>(elements);
    let bytes = if least > 0.0 { least.max(weigh().saturating_sub(before) as f64) } else { 0.0 };
    Ok((
        share,
        LoadCost { elements, seconds: started.elapsed().as_secs_f64(), bytes, baseline: before },
    ))
}

/// How the rank whose share this is cuts it among its threads.
pub(super) fn pieces_of<A: Hooks>(
    algorithm: &A,
    share: Range<usize>,
    threads: usize,
    blocking: Blocking,
) -> Result<Vec<Blocks>> {
    let bounds = match threads {
        1 => vec![share.start, share.end],
        _ => {
            hooks::weights(algorithm, share.clone())?.cut(share, threads, blocking.grouping.unit())
        }
    };
    Ok(bounds.windows(2).map(|bounds| blocking.blocks(bounds[0]..bounds[1])).collect())
}

/// Fails if the shares on the host of `rank` can't fit even with nothing else there.
pub(super) fn check_memory<A: Hooks>(
    farm: FarmConfig<A>,
    topology: &Topology,
    rank: usize,
) -> Result<()> {
    let least = algorithm::least_bytes::<A>(farm.len);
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
        let whole = if A::__WEIGHTED && held < farm.len { least } else { list_bytes };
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
