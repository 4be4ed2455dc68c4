//! Keeps one job's steps suited to the sizes of its messages.
//!
//! Every rank must choose the same route, and none knows the others' partials. So they all go by
//! the job's last total, and in its first iteration they compare their partials.

use super::link::Link;
use super::tally::Combined;
use crate::error::Result;
use crate::schedule::{Cargo, Extent, Reduction, Route, Step, Topology, Whose};
use crate::transport::Note;

pub(super) struct Router {
    reduction: Reduction,
    /// Whether the size of the total can matter to the route.
    pub needs_extent: bool,
    /// Whether the ranks have yet to compare their partials.
    pub must_compare: bool,
    /// What the route is chosen from. It tells a worker all that the master knows, and shows a
    /// replica whether it is in step with the others.
    pub note: Note,
    pub route: Route,
    pub steps: Vec<Step>,
}

impl Router {
    pub fn new(reduction: Reduction, topology: &Topology, rank: usize) -> Self {
        let (needs_extent, route) =
            (topology.suits_sizes(reduction), topology.route(0, reduction, 0));
        Self {
            reduction,
            needs_extent,
            must_compare: needs_extent && reduction == Reduction::Elementwise,
            note: Note::default(),
            route,
            steps: topology.iteration(route, Whose::Rank(rank)),
        }
    }

    /// Chooses the route for the note, and has the next pass carry that if anyone needs it.
    pub fn choose(&mut self, topology: &Topology, link: &Link) {
        let route = topology.route(self.note.state_bytes, self.reduction, self.note.total.bytes);
        if std::mem::replace(&mut self.route, route) != route {
            self.steps = topology.iteration(route, Whose::Rank(link.location.rank));
        }
        link.note.set((route != Route::TREE).then_some(self.note));
    }

    /// Goes by the longest of all partials. Only the steps after the map can change.
    pub fn compare(&mut self, topology: &Topology, link: &Link, mine: Extent) -> Result<()> {
        let pass = topology.all_round(Cargo::Notice, Whose::Rank(link.location.rank));
        self.note.total = Combined::over(link, &pass, mine, |one, other| Extent {
            items: one.items.max(other.items),
            bytes: one.bytes.max(other.bytes),
        })?;
        self.must_compare = false;
        self.choose(topology, link);
        link.note.set(None);
        Ok(())
    }
}
