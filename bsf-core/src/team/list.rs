//! A list of indices, and how it is cut among ranks and threads.

use super::crew::Crew;
use super::mail::SpareOutboxes;
use super::station::Station;
use crate::engine::share::Share;
use crate::error::{Result, Site};
use crate::schedule::{Blocking, Partition, Relay, Topology, Weights};
use std::cell::RefCell;
use std::fmt;
use std::ops::Range;
use std::rc::Rc;

/// The indices `0..len`, cut into a consecutive share for each rank. A clone is the same list.
///
/// [`Team::list`](super::Team::list) makes one. As a [`Zip`](super::Zip), `&List` gives each index.
#[derive(Clone)]
pub struct List(pub(super) Rc<Cut>);

pub(super) struct Cut {
    pub crew: Rc<Crew>,
    pub id: u64,
    pub made_at: Site,
    pub weights: Weights,
    /// This rank's share. It is empty if there are too few elements.
    pub own: Range<usize>,
    /// Of every rank, with or without a share.
    pub topology: Topology,
    pub relay: Relay,
    pub blocking: Blocking,
    /// All of `own`.
    pub whole: Region,
    pub stations: RefCell<Vec<Station>>,
    pub spare_outboxes: SpareOutboxes,
}

/// Some of a rank's elements, as a piece for each thread. The values are in columns.
pub(super) type Region = RefCell<Share<()>>;

impl List {
    /// In the call that makes it. `weights` cover it, and are the same on every rank.
    pub(super) fn new(crew: &Rc<Crew>, made_at: Site, weights: Weights) -> Self {
        let (ranks, layout, len) = (crew.ranks(), crew.layout, weights.range().end);
        let partition = Partition::new(&weights, ranks.count, layout);
        let topology = Topology::of_team(ranks, layout, &partition);
        let relay = Relay(topology.members().collect());
        let own = relay.0[relay.place_of_rank(crew.rank())].1.clone();
        // Work moves only between the threads of a process.
        let blocking = match layout.threads.get() {
            1 => Blocking::none(partition.grouping()),
            _ => layout.blocking(len, partition.ranks()),
        };
        let record = &mut *crew.record.borrow_mut();
        if len > record.longest.0 {
            (record.longest, record.has_blocks) = ((len, partition.ranks()), blocking.has_blocks());
        }
        crew.audit.iter().for_each(|audit| audit.borrow_mut().lens.push(len));
        Self(Rc::new(Cut {
            whole: region(crew, &weights, blocking, std::slice::from_ref(&own)),
            crew: crew.clone(),
            id: crew.calls.get(),
            made_at,
            weights,
            own,
            topology,
            relay,
            blocking,
            stations: RefCell::default(),
            spare_outboxes: SpareOutboxes::default(),
        }))
    }

    /// The number of its elements, on all ranks together. It is never 0.
    #[must_use]
    #[allow(clippy::len_without_is_empty)]
    pub fn len(&self) -> usize {
        self.0.weights.range().end
    }

    #[inline]
    pub(super) fn is(&self, other: &Self) -> bool {
        Rc::ptr_eq(&self.0, &other.0)
    }

    /// As [`Crew::call`], for one in which each rank works on its share of this list.
    #[inline]
    pub(super) fn pass<T>(&self, site: Site, details: u64, body: impl FnOnce() -> Result<T>) -> T {
        let Cut { crew, weights, .. } = &*self.0;
        crew.call(site, details, || {
            let gauge = crew.gauge.get().inspect(|gauge| gauge.enter(site, weights));
            let made = body()?;
            gauge.map_or(Ok(()), |gauge| gauge.leave()).map(|()| made)
        })
    }

    /// Ends the job unless both lists are of one team.
    pub(super) fn require_one_team(&self, other: &Self, site: Site) {
        if !Rc::ptr_eq(&self.0.crew, &other.0.crew) {
            self.0.crew.refuse(site, "these two lists belong to different teams");
        }
    }

    pub(super) fn region(&self, stretches: &[Range<usize>]) -> Region {
        region(&self.0.crew, &self.0.weights, self.0.blocking, stretches)
    }

    /// The elements of each thread's piece.
    pub(super) fn pieces(&self) -> Vec<Range<usize>> {
        self.0.whole.borrow().home.iter().map(|blocks| blocks.piece.clone()).collect()
    }

    /// For a message that tells it from another.
    pub(super) fn in_words(&self) -> String {
        let (len, site) = (crate::units::count(self.len(), "element"), self.0.made_at);
        format!("the list of {len} from {}:{}", site.file(), site.line())
    }
}

fn region(
    crew: &Crew,
    weights: &Weights,
    blocking: Blocking,
    stretches: &[Range<usize>],
) -> Region {
    let mut home = Vec::new();
    for stretch in stretches.iter().filter(|stretch| !stretch.is_empty()) {
        let bounds = weights.cut(stretch.clone(), crew.threads.count(), blocking.grouping.unit());
        home.extend(bounds.windows(2).map(|bounds| blocking.blocks(bounds[0]..bounds[1])));
    }
    Share::bare(home, crew.threads.clone(), crew.rank()).into()
}

impl fmt::Debug for List {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("List").field("len", &self.len()).finish_non_exhaustive()
    }
}
