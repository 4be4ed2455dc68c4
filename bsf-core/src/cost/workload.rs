//! What an algorithm costs on a machine, whatever the number of workers.

use std::ops::Range;

use super::{Coding, Crossings, Loading, Network, Nodes, Params, Way, interpolate};
use crate::schedule::{Balance, DEAR_BLOCKS, Layout, Placement, Reduction, Weights};

#[derive(Clone)]
pub(crate) struct Workload {
    pub layout: Layout,
    /// What the runtime cuts the list by.
    pub weights: Weights,
    /// What the elements really cost, relative to each other.
    pub density: Weights,
    /// Seconds to map and fold a run of so many average elements.
    pub run: Vec<(f64, f64)>,
    /// If not, `run` is made of counts, and has a fold for every element whatever the hooks are.
    pub is_run_timed: bool,
    /// Seconds to merge in the partial of so many elements.
    pub merge: Vec<(f64, f64)>,
    /// Bytes in the partial of so many elements.
    pub reply_bytes: Vec<(f64, f64)>,
    pub send_bytes: f64,
    pub send_coding: Coding,
    pub reply_coding: Coding,
    /// Present under `published`.
    pub halo: Option<Crossings>,
    pub compute: f64,
    pub network: Network,
    /// If not, `send_bytes` and `reply_bytes` are stand-ins, which no route is chosen for.
    pub has_sizes: bool,
    /// The bytes of the whole loaded list.
    pub memory: Option<f64>,
    pub loading: Loading,
    pub nodes: Nodes,
    pub placement: Placement,
    pub reduction: Reduction,
    /// How often an iteration makes its merges and sends their messages. Only a program's is not 1.
    pub folds: f64,
}

/// Bytes to one worker, and back from one that holds the whole list.
#[derive(Clone, Copy)]
pub(crate) struct Sizes {
    pub send: f64,
    pub reply: f64,
}

impl Workload {
    /// Identical elements and raw messages, as the paper assumes. Under `collect` the reply is
    /// that of the whole list, and a worker sends its part of it.
    pub fn uniform(
        params: &Params,
        Sizes { send, reply }: Sizes,
        reduction: Reduction,
        layout: Layout,
    ) -> Self {
        let Params { len, t_p, t_a, t_map, .. } = *params;
        let collects = reduction == Reduction::Collect;
        let even = Weights::even(0..len as usize);
        Self {
            layout,
            weights: even.clone(),
            density: even,
            run: vec![(1.0, t_map / len), (len, t_map + (len - 1.0) * t_a)],
            is_run_timed: false,
            merge: vec![(len, t_a)],
            reply_bytes: vec![(0.0, if collects { 0.0 } else { reply }), (len, reply)],
            send_bytes: send,
            send_coding: Coding::default(),
            reply_coding: Coding::default(),
            halo: None,
            compute: t_p,
            network: Network::default(),
            has_sizes: true,
            memory: None,
            loading: Loading::default(),
            nodes: Nodes::default(),
            placement: Placement::Blocks(1),
            reduction,
            folds: 1.0,
        }
    }

    /// The same work in so many folding passes, each with messages of its own.
    pub fn in_folds(mut self, folds: f64) -> Self {
        self.merge.iter_mut().filter(|_| folds > 0.0).for_each(|(_, seconds)| *seconds /= folds);
        Self { folds, ..self }
    }

    pub fn laid_out(&self, layout: Layout) -> Self {
        Self { layout, ..self.clone() }
    }

    /// For a list of `len` elements like these.
    pub fn scaled_to(&self, len: usize) -> Self {
        let growth = len as f64 / self.len() as f64;
        let mut run = self.run.clone();
        if let Some(&(count, seconds)) = run.last().filter(|(count, _)| *count < len as f64) {
            run.push((len as f64, seconds * len as f64 / count));
        }
        Self {
            weights: self.weights.stretched(len),
            density: self.density.stretched(len),
            run,
            halo: self.halo.clone().map(|halo| halo.scaled(growth)),
            memory: self.memory.map(|bytes| bytes * growth),
            ..self.clone()
        }
    }

    /// Whether the list is even, and the folds of its blocks take over a tenth of an iteration.
    pub fn loses_by_balance(&self, workers: usize) -> bool {
        let seconds = |balance| {
            let layout = Layout { balance: Some(balance), ..self.layout };
            self.laid_out(layout).iteration(workers).total()
        };
        self.is_run_timed
            && self.layout.making.saves_folds()
            && self.layout.balance_in_force() == Balance::Auto
            && self.density.is_level(&self.density.range())
            && seconds(Balance::Off) < (1.0 - DEAR_BLOCKS) * seconds(Balance::Auto)
    }

    pub fn load_seconds(&self, nodes: usize, threads_a_node: usize) -> f64 {
        self.loading.seconds(self.len(), self.memory, nodes, threads_a_node)
    }

    pub fn len(&self) -> usize {
        self.weights.range().end
    }

    /// The paper's t_c: both messages, with one worker.
    pub fn exchange_seconds(&self) -> f64 {
        let reply_bytes = interpolate(&self.reply_bytes, self.len() as f64);
        let messages = [(self.send_bytes, self.send_coding), (reply_bytes, self.reply_coding)];
        let price = |(bytes, coding)| self.network.price(Way::BetweenHosts, bytes, coding).total();
        self.folds * messages.into_iter().map(price).sum::<f64>()
    }

    /// The bytes of some elements. Heavier ones may be larger, or only slower.
    pub fn bytes_of(&self, share: &Range<usize>) -> Option<f64> {
        let fraction = share.len() as f64 / self.len() as f64;
        Some(self.memory? * fraction * self.weights.relative(share).max(1.0))
    }
}
