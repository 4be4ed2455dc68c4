//! Chooses the patterns of an iteration, from sizes, ranks and hosts alone.
//!
//! A choice by timing or by profile would change a result's last bits from run to run. So each
//! pattern is priced on a nominal network, in the time that one byte takes on a link.
//!
//! No rank knows the others' partials, so all go by the size of the job's last total, and compare
//! their partials in its first iteration.

use super::{halving, pipeline, tree};
use bytemuck::{Pod, Zeroable};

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
const SHORTEST_WAVE: usize = 128 << 10;
/// Over TCP, Open MPI sends the rest of a message of 64 KiB only on an answer from its receiver,
/// which queues behind that rank's own slices. Several shorter messages at once do not wait.
const EAGER_OVER_TCP: usize = 48 << 10;
const MOST_MESSAGES_A_WAVE: usize = 64;

/// How an iteration's messages travel.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Route {
    /// The state goes down, and the partials come up to the master.
    Farm { down: Broadcast, up: Reduce },
    /// Every rank gets the total.
    Replicated(AllReduce),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Broadcast {
    Tree,
    Pipeline { waves: usize },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Reduce {
    Tree,
    Pipeline { waves: usize },
    Gather { slices: usize },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum AllReduce {
    Doubling,
    /// A message holds at most 1 / `messages` of a wave.
    Halving {
        waves: usize,
        messages: usize,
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
#[derive(Clone, Copy, Default, PartialEq, Pod, Zeroable)]
#[repr(C)]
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
    pub fn broadcast(self, bytes: usize) -> Broadcast {
        // The slices follow a notice, which comes down the tree.
        let waves = self.pipeline_waves(bytes as f64, 1, self.tree_levels() * LATENCY);
        waves.map_or(Broadcast::Tree, |waves| Broadcast::Pipeline { waves })
    }

    pub fn reduce(self, reduction: Reduction, bytes: usize) -> Reduce {
        let slices = (bytes / LATENCY as usize).min(self.hosts).min(MOST_GATHERED);
        match reduction {
            Reduction::Elementwise => self
                .pipeline_waves(bytes as f64, 2, 0.0)
                .map_or(Reduce::Tree, |waves| Reduce::Pipeline { waves }),
            Reduction::Collect if slices >= 4 => Reduce::Gather { slices },
            _ => Reduce::Tree,
        }
    }

    pub fn all_reduce(self, reduction: Reduction, bytes: usize) -> AllReduce {
        // A lone host's ranks exchange as hosts would.
        let (peers, inside) =
            if self.hosts == 1 { (self.ranks_a_host, 1) } else { (self.hosts, self.ranks_a_host) };
        let levels = |depth: fn(usize) -> usize, inside_passes: f64| {
            depth(peers) as f64 + inside_passes * INSIDE * depth(inside) as f64
        };
        let kept = |count: usize| bytes as f64 / count as f64;
        let sent = bytes as f64 - kept(peers) + INSIDE * (bytes as f64 - kept(inside));
        let by_doubling = |bytes: f64| levels(tree::depth, 2.0) * (LATENCY + bytes);
        // Each wave costs a latency, and lets folding overlap with sending.
        let waves =
            (bytes / SHORTEST_WAVE).min((4 * bytes / SHORTEST_WAVE).isqrt()).clamp(1, MOST_WAVES);
        let rounds = 2.0 * levels(halving::depth, 1.0) * waves.min(2) as f64
            + waves.saturating_sub(2) as f64;
        // The slices follow a notice, which goes by doubling.
        let by_halving = by_doubling(0.0) + rounds * LATENCY + 2.0 * sent;
        if reduction == Reduction::Elementwise && by_halving < by_doubling(bytes as f64) {
            let messages = bytes.div_ceil(waves * EAGER_OVER_TCP).min(MOST_MESSAGES_A_WAVE);
            AllReduce::Halving { waves, messages }
        } else {
            AllReduce::Doubling
        }
    }

    fn tree_levels(self) -> f64 {
        tree::depth(self.hosts) as f64 + INSIDE * tree::depth(self.ranks_a_host) as f64
    }

    /// `None` unless a pipeline that takes `delay` to start, and `rounds` to pass a wave on, is
    /// quicker than the tree.
    fn pipeline_waves(self, bytes: f64, rounds: usize, delay: f64) -> Option<usize> {
        // On one host there is no link to keep busy, and the tree keeps the bits of `tree`.
        if self.hosts == 1 {
            return None;
        }
        let by_tree = self.tree_levels() * (LATENCY + bytes);
        let filling = (rounds
            * (pipeline::depth(self.hosts) + pipeline::depth(self.ranks_a_host) - 1))
            as f64;
        let waves =
            |latency: f64| (filling * bytes / latency).sqrt().round().clamp(1.0, MOST_WAVES as f64);
        let is_quicker =
            |waves: &f64| delay + (filling + waves) * (LATENCY + bytes / waves) < by_tree;
        [SLICING_LATENCY, LATENCY]
            .into_iter()
            .map(waves)
            .find(is_quicker)
            .map(|waves| waves as usize)
    }
}

impl Route {
    /// Whole messages along the tree, which needs no note.
    pub const TREE: Self = Self::Farm { down: Broadcast::Tree, up: Reduce::Tree };

    /// One name, or two if the ways down and up differ.
    pub(super) fn name(self, tree: &str) -> String {
        let (down, up) = match self {
            Self::Replicated(AllReduce::Doubling) => return "doubling".into(),
            Self::Replicated(AllReduce::Halving { .. }) => return "halving".into(),
            Self::Farm { down, up } => (down, up),
        };
        let down = if down == Broadcast::Tree { tree } else { "pipeline" };
        let up = match up {
            Reduce::Tree => tree,
            Reduce::Pipeline { .. } => "pipeline",
            Reduce::Gather { .. } => "gather",
        };
        if down == up { up.into() } else { format!("{down}+{up}") }
    }
}
