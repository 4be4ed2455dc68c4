//! Chooses the patterns of an iteration, from sizes, ranks and hosts alone.
//!
//! A choice by timing or by profile would change a result's last bits from run to run. So each
//! pattern is priced on a nominal network, in the time that one byte takes on a link.

use super::{pipeline, tree};

/// A message's latency: 1.6 µs at 100 Gbit/s.
const LATENCY: f64 = 20_000.0;
/// Slices are cut as if latency were only this. The finer slices cost a quick network a tenth,
/// and save a slow one more.
const SLICING_LATENCY: f64 = 8_000.0;
/// Inside a host a message costs this much of what it does between two.
const INSIDE: f64 = 0.5;
const MOST_WAVES: usize = 256;
/// More senders at once than this would swamp the master.
const MOST_GATHERED: usize = 32;

/// How the state goes down and the partials come up.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Route {
    pub(super) down: Pattern,
    pub(super) up: Pattern,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) enum Pattern {
    #[default]
    Tree,
    Pipeline {
        waves: usize,
    },
    Gather {
        slices: usize,
    },
}

/// What a job's fold allows.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Reduction {
    Whole,
    /// Partials may be folded a slice at a time.
    Elementwise,
    /// Each partial is a slice of the total.
    Collect,
}

/// How long a total is.
#[derive(Clone, Copy, Default)]
pub(crate) struct Extent {
    /// Counted only if the reduction is elementwise.
    pub items: usize,
    pub bytes: usize,
}

/// What the choice knows of the ranks.
#[derive(Clone, Copy)]
pub(super) struct Shape {
    pub hosts: usize,
    /// On the host that has most.
    pub ranks_a_host: usize,
}

impl Shape {
    pub fn route(self, state_bytes: usize, reduction: Reduction, total_bytes: usize) -> Route {
        // On one host there is no link to keep busy, and the tree keeps the bits of `tree`.
        if self.hosts == 1 {
            return Route::default();
        }
        // The slices follow a notice, which comes down the tree.
        let down = self.tree_or_pipeline(state_bytes as f64, 1, self.tree_levels() * LATENCY);
        let up = match reduction {
            Reduction::Elementwise => self.tree_or_pipeline(total_bytes as f64, 2, 0.0),
            Reduction::Collect => {
                match (total_bytes / LATENCY as usize).min(self.hosts).min(MOST_GATHERED) {
                    ..4 => Pattern::Tree,
                    slices => Pattern::Gather { slices },
                }
            }
            Reduction::Whole => Pattern::Tree,
        };
        Route { down, up }
    }

    fn tree_levels(self) -> f64 {
        tree::depth(self.hosts) as f64 + INSIDE * tree::depth(self.ranks_a_host) as f64
    }

    /// A pipeline takes `rounds` to pass a wave on, and `delay` to start.
    fn tree_or_pipeline(self, bytes: f64, rounds: usize, delay: f64) -> Pattern {
        let by_tree = self.tree_levels() * (LATENCY + bytes);
        let filling = (rounds
            * (pipeline::depth(self.hosts) + pipeline::depth(self.ranks_a_host) - 1))
            as f64;
        let waves =
            |latency: f64| (filling * bytes / latency).sqrt().round().clamp(1.0, MOST_WAVES as f64);
        let is_quicker =
            |waves: &f64| delay + (filling + waves) * (LATENCY + bytes / waves) < by_tree;
        let chosen = [SLICING_LATENCY, LATENCY].into_iter().map(waves).find(is_quicker);
        chosen.map_or(Pattern::Tree, |waves| Pattern::Pipeline { waves: waves as usize })
    }
}

impl Route {
    /// Whether every message goes whole along the tree, which needs no notice.
    pub fn is_plain(self) -> bool {
        self == Self::default()
    }

    /// One name, or two if the ways down and up differ.
    pub(super) fn name(self, tree: &str) -> String {
        let [down, up] = [self.down, self.up].map(|pattern| match pattern {
            Pattern::Tree => tree,
            Pattern::Pipeline { .. } => "pipeline",
            Pattern::Gather { .. } => "gather",
        });
        if down == up { up.to_owned() } else { format!("{down}+{up}") }
    }
}
