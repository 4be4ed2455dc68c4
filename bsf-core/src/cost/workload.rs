//! What an algorithm costs on a machine, whatever the number of workers: the sum of its passes.

use super::{Footprint, Loading, Network, Nodes, PassCost};
use crate::schedule::{Balance, DEAR_BLOCKS, Layout, Placement};

#[derive(Clone)]
pub(crate) struct Workload {
    pub layout: Layout,
    /// At least one has visits.
    pub passes: Vec<PassCost>,
    pub network: Network,
    /// If not, the passes' sizes are stand-ins, which no route is chosen for.
    pub has_sizes: bool,
    pub memory: Option<Footprint>,
    pub loading: Loading,
    pub nodes: Nodes,
    pub placement: Placement,
}

impl Workload {
    /// With a network that is free, on nodes of which nothing is known.
    pub fn of(passes: Vec<PassCost>, layout: Layout) -> Self {
        Self {
            layout,
            passes,
            network: Network::default(),
            has_sizes: true,
            memory: None,
            loading: Loading::default(),
            nodes: Nodes::default(),
            placement: Placement::Blocks(1),
        }
    }

    pub fn laid_out(&self, layout: Layout) -> Self {
        Self { layout, ..self.clone() }
    }

    /// Those that an iteration has. The others count only for their memory.
    pub fn visited(&self) -> impl Iterator<Item = &PassCost> {
        self.passes.iter().filter(|pass| pass.visits > 0.0)
    }

    /// The first that folds, whose route gives the schedule its name.
    pub fn leading(&self) -> &PassCost {
        self.visited().find(|pass| pass.folds > 0.0).unwrap_or(&self.passes[0])
    }

    pub fn schedule_name(&self, workers: usize) -> String {
        self.priced(self.leading(), workers).name()
    }

    /// For a longest list of `len` elements like these. Any other list grows in proportion.
    pub fn scaled_to(&self, len: usize) -> Self {
        let growth = len as f64 / self.len() as f64;
        let scaled = |pass: &PassCost| match pass.len() == self.len() {
            true => pass.scaled_to(len),
            false => pass.scaled_to((pass.len() as f64 * growth).ceil() as usize),
        };
        Self {
            passes: self.passes.iter().map(scaled).collect(),
            memory: self.memory.as_ref().map(|memory| memory.times(growth)),
            loading: self.loading.scaled(growth),
            ..self.clone()
        }
    }

    /// Whether the list is even, and the folds of its blocks take over a tenth of an iteration.
    pub fn loses_by_balance(&self, workers: usize) -> bool {
        let seconds = |balance| {
            let layout = Layout { balance: Some(balance), ..self.layout };
            self.laid_out(layout).iteration(workers).total()
        };
        self.visited().any(|pass| pass.is_run_timed && pass.making.saves_folds())
            && self.layout.balance_in_force() == Balance::Auto
            && self.visited().all(PassCost::is_even)
            && seconds(Balance::Off) < (1.0 - DEAR_BLOCKS) * seconds(Balance::Auto)
    }

    /// The first pass over the longest list.
    pub fn longest(&self) -> &PassCost {
        let longer = |one: &PassCost, other: &PassCost| other.len() > one.len();
        let passes = self.passes.iter();
        passes
            .reduce(|one, other| if longer(one, other) { other } else { one })
            .expect("it has one")
    }

    /// Of the longest list.
    pub fn len(&self) -> usize {
        self.longest().len()
    }

    /// The paper's t_c, of all the passes.
    pub fn exchange_seconds(&self) -> f64 {
        self.visited().map(|pass| pass.visits * pass.exchange_seconds(&self.network)).sum()
    }
}
