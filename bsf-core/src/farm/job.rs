//! What a rank keeps for one job from one iteration to the next.

use super::block_folds::BlockFolds;
use crate::algorithm::AnyJob;
use crate::engine::partials::Partials;
use crate::engine::router::Router;
use crate::engine::stealer::Stealer;
use crate::error::Result;
use crate::schedule::{Blocking, Level, Making, Topology};

pub(super) struct Job<'a> {
    pub hooks: Box<dyn AnyJob + 'a>,
    pub making: Making,
    pub partials: Partials,
    /// For the pass of `publish`.
    pub publisher: Stealer,
    pub router: Router,
    pub level: Level,
    pub block_folds: BlockFolds,
    /// Whether the size of the total can matter to the level.
    pub follows_totals: bool,
    /// The level that the master has last told the workers.
    pub announced: Level,
}

impl<'a> Job<'a> {
    /// `resumed` is the level that a checkpoint has for it.
    pub fn new(
        hooks: Box<dyn AnyJob + 'a>,
        blocking: Blocking,
        topology: &Topology,
        rank: usize,
        resumed: Option<Level>,
    ) -> Self {
        let (making, partial) = (hooks.facts().making, hooks.facts().partial);
        // A partial that owns nothing is as long as its type.
        let unaided = blocking.level(making, (!partial.owns_memory).then_some(partial.bytes));
        let follows_totals = unaided == Level::UNKNOWN;
        let level = resumed.filter(|_| follows_totals).unwrap_or(unaided);
        Self {
            partials: Partials::new(blocking.grouping, hooks.partial_type().wire, hooks.slicer()),
            publisher: Stealer::new(blocking.grouping),
            router: Router::new(hooks.reduction(), topology, rank),
            hooks,
            making,
            level,
            block_folds: BlockFolds::default(),
            follows_totals,
            announced: level,
        }
    }

    /// Suits the next iteration's blocks and route to the total that this rank holds.
    #[inline]
    pub fn learn_from_total(&mut self, blocking: Blocking) -> Result<()> {
        if !self.router.needs_extent && !self.follows_totals {
            return Ok(());
        }
        let total = self.partials.extent()?;
        // A search that finds nothing has work to balance all the same.
        if self.follows_totals && (total.is_some() || self.level == Level::UNKNOWN) {
            self.level = blocking.level(self.making, Some(total.unwrap_or_default().bytes));
        }
        if let Some(total) = total.filter(|_| self.router.needs_extent) {
            self.router.total = total;
        }
        Ok(())
    }
}
