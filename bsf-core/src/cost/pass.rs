//! What one pass over a list costs, whatever the machine and the number of workers.

use super::{Coding, Crossings, Network, Params, Way, interpolate};
use crate::schedule::{Making, Reduction, Weights};
use std::ops::Range;

/// One job of the attribute, or one call of a `program`.
#[derive(Clone)]
pub(crate) struct PassCost {
    pub name: String,
    /// `file:line`, or empty where declared counts stand for a whole turn.
    pub line: String,
    /// In the mean iteration. All else is for one visit.
    pub visits: f64,
    /// What the runtime cuts the list by.
    pub weights: Weights,
    /// What the elements really cost, relative to each other.
    pub density: Weights,
    /// Seconds to map and fold a run of so many average elements.
    pub run: Vec<(f64, f64)>,
    /// If not, `run` is made of counts, and has a fold for every element whatever the hooks are.
    pub is_run_timed: bool,
    /// The part of the list's memory that it reads.
    pub reads: f64,
    pub making: Making,
    pub reduction: Reduction,
    /// How often it makes its merges and sends their messages. Only a program's is not 1.
    pub folds: f64,
    /// Seconds to merge in the partial of so many elements.
    pub merge: Vec<(f64, f64)>,
    /// Bytes in the partial of so many elements.
    pub reply_bytes: Vec<(f64, f64)>,
    pub send_bytes: f64,
    pub send_coding: Coding,
    pub reply_coding: Coding,
    /// What crosses between shares: published values, linked ones, or messages.
    pub halo: Option<Crossings>,
    /// Seconds until the next pass, which more workers don't divide.
    pub compute: f64,
}

/// Bytes to one worker, and back from one that holds the whole list.
#[derive(Clone, Copy)]
pub(crate) struct Sizes {
    pub send: f64,
    pub reply: f64,
}

impl PassCost {
    /// Identical elements and raw messages, as the paper assumes. Under `collect` the reply is
    /// that of the whole list, and a worker sends its part of it.
    pub fn uniform(params: &Params, Sizes { send, reply }: Sizes, reduction: Reduction) -> Self {
        let Params { len, t_p, t_a, t_map, .. } = *params;
        let collects = reduction == Reduction::Collect;
        let even = Weights::even(0..len as usize);
        Self {
            name: String::new(),
            line: String::new(),
            visits: 1.0,
            weights: even.clone(),
            density: even,
            run: vec![(1.0, t_map / len), (len, t_map + (len - 1.0) * t_a)],
            is_run_timed: false,
            reads: 1.0,
            making: Making::default(),
            reduction,
            folds: 1.0,
            merge: vec![(len, t_a)],
            reply_bytes: vec![(0.0, if collects { 0.0 } else { reply }), (len, reply)],
            send_bytes: send,
            send_coding: Coding::default(),
            reply_coding: Coding::default(),
            halo: None,
            compute: t_p,
        }
    }

    /// The same work in so many folding passes, each with messages of its own.
    pub fn in_folds(mut self, folds: f64) -> Self {
        self.merge.iter_mut().filter(|_| folds > 0.0).for_each(|(_, seconds)| *seconds /= folds);
        Self { folds, ..self }
    }

    /// For a list of `len` elements like these.
    pub fn scaled_to(&self, len: usize) -> Self {
        let mut run = self.run.clone();
        if let Some(&(count, seconds)) = run.last().filter(|(count, _)| *count < len as f64) {
            run.push((len as f64, seconds * len as f64 / count));
        }
        Self {
            weights: self.weights.stretched(len),
            density: self.density.stretched(len),
            run,
            halo: self.halo.clone().map(|halo| halo.scaled(len as f64 / self.len() as f64)),
            ..self.clone()
        }
    }

    pub fn len(&self) -> usize {
        self.weights.range().end
    }

    /// To map and fold the whole list on one thread.
    pub fn seconds(&self) -> f64 {
        interpolate(&self.run, self.len() as f64)
    }

    pub fn total_bytes(&self) -> f64 {
        interpolate(&self.reply_bytes, self.len() as f64)
    }

    /// By the number of its elements, or by their weight if that is more.
    pub fn part_of(&self, share: &Range<usize>) -> f64 {
        share.len() as f64 / self.len() as f64 * self.weights.relative(share).max(1.0)
    }

    pub fn is_even(&self) -> bool {
        self.density.is_level(&self.density.range())
    }

    /// The paper's t_c: both messages, with one worker.
    pub fn exchange_seconds(&self, network: &Network) -> f64 {
        let messages =
            [(self.send_bytes, self.send_coding), (self.total_bytes(), self.reply_coding)];
        let price = |(bytes, coding)| network.price(Way::BetweenHosts, bytes, coding).total();
        self.folds * messages.into_iter().map(price).sum::<f64>()
    }
}
