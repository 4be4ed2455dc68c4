//! Keeps one job's steps suited to the sizes of its messages.
//!
//! Every rank must choose the same route, and none knows the others' partials. So they all go by
//! the job's last total, and in its first iteration they compare their partials.

use crate::error::Result;
use crate::farm::messages::link::{Link, Script};
use crate::farm::messages::tally::Combined;
use crate::schedule::{Cargo, Extent, Reduction, Route, Step, Topology, Whose};
use crate::transport::Note;

pub(crate) struct Router {
    reduction: Reduction,
    /// Whether the size of the total can matter to the route.
    pub needs_extent: bool,
    /// Whether the ranks have yet to compare their partials.
    pub must_compare: bool,
    /// What the route is chosen from. It tells a worker all that the master knows, and shows a
    /// replica whether it is in step with the others.
    pub note: Note,
    /// The bytes of the state and of the total that `route` suits.
    sizes: (usize, usize),
    pub route: Route,
    pub steps: Vec<Step<Script>>,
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
            sizes: (0, 0),
            route,
            steps: own_steps(topology, route, rank),
        }
    }

    /// Chooses the route for the note, and has the next pass carry that if anyone needs it.
    #[inline]
    pub fn choose(&mut self, topology: &Topology, link: &Link) {
        let sizes = (self.note.state_bytes, self.note.total.bytes);
        if std::mem::replace(&mut self.sizes, sizes) != sizes {
            self.reroute(topology, link.location.rank);
        }
        if self.route != Route::TREE {
            link.note.set(Some(self.note));
        }
    }

    #[cold]
    fn reroute(&mut self, topology: &Topology, rank: usize) {
        let route = topology.route(self.sizes.0, self.reduction, self.sizes.1);
        if std::mem::replace(&mut self.route, route) != route {
            self.steps = own_steps(topology, route, rank);
        }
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

fn own_steps(topology: &Topology, route: Route, rank: usize) -> Vec<Step<Script>> {
    let steps = topology.iteration(route, Whose::Rank(rank));
    steps.iter().map(|step| step.map_pass(|pass| Script::new(pass, rank))).collect()
}
