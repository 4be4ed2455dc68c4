//! Keeps one job's steps suited to the sizes of its messages.
//!
//! Every rank must choose the same route, and none knows the others' partials. So they all go by
//! the job's last total, and in its first iteration they compare their partials.

use crate::engine::messages::link::Script;
use crate::schedule::{Agenda, Extent, Reduction, Route, Steps, Topology, Whose};
use std::rc::Rc;

pub(crate) struct Router {
    rank: usize,
    reduction: Reduction,
    /// Whether the size of the total can matter to the route.
    pub needs_extent: bool,
    /// What the total is expected to be like.
    pub total: Extent,
    /// The bytes of the state and of the total that the route suits.
    sizes: (usize, usize),
    agenda: Agenda,
    /// Shared, so that a rank can hold them while a step replaces them.
    pub steps: Rc<Steps<Script>>,
}

impl Router {
    pub fn new(reduction: Reduction, topology: &Topology, rank: usize) -> Self {
        let needs_extent = topology.suits_sizes(reduction);
        let agenda = Agenda {
            route: topology.route(0, reduction, 0),
            compares: needs_extent && reduction == Reduction::Elementwise,
        };
        let steps = own_steps(topology, agenda, rank);
        Self {
            rank,
            reduction,
            needs_extent,
            total: Extent::default(),
            sizes: (0, 0),
            agenda,
            steps,
        }
    }

    pub fn route(&self) -> Route {
        self.agenda.route
    }

    /// For a state of so many bytes, and the expected total.
    #[inline]
    pub fn choose(&mut self, topology: &Topology, state_bytes: usize) {
        if self.sizes != (state_bytes, self.total.bytes) {
            self.sizes = (state_bytes, self.total.bytes);
            self.adopt(topology, self.agenda.compares);
        }
    }

    /// The ranks have compared their partials, and need not again.
    pub fn expect(&mut self, topology: &Topology, longest: Extent) {
        self.total = longest;
        self.sizes.1 = longest.bytes;
        self.adopt(topology, false);
    }

    pub fn renew(&mut self, topology: &Topology) {
        self.steps = own_steps(topology, self.agenda, self.rank);
    }

    #[cold]
    fn adopt(&mut self, topology: &Topology, compares: bool) {
        let agenda =
            Agenda { route: topology.route(self.sizes.0, self.reduction, self.sizes.1), compares };
        if std::mem::replace(&mut self.agenda, agenda) != agenda {
            self.steps = own_steps(topology, agenda, self.rank);
        }
    }
}

fn own_steps(topology: &Topology, agenda: Agenda, rank: usize) -> Rc<Steps<Script>> {
    topology
        .iteration(agenda, Whose::Rank(rank))
        .map_shipments(|shipment| Script::new(shipment, rank))
        .into()
}
