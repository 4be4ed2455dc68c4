//! The threads inside one rank, for `--threads`.

use crate::error::{Error, Result};
use crate::process::{self, polling, stacks};
use rayon_core::ThreadPoolBuilder;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// A rayon pool of helpers for the rank's own thread.
pub(crate) struct ThreadPool {
    pool: rayon_core::ThreadPool,
    /// Whether every thread has a core, and so may stay awake between iterations.
    polls: bool,
    round: Arc<AtomicUsize>,
}

impl ThreadPool {
    pub fn new(helpers: usize, crowded: bool) -> Result<Self> {
        let pool =
            ThreadPoolBuilder::new().num_threads(helpers).stack_size(stacks::bytes()).build();
        let pool = pool
            .map_err(|cause| Error::new(format!("can't start {helpers} more threads: {cause}")))?;
        Ok(Self { pool, polls: !crowded && helpers < process::cores(), round: Arc::default() })
    }

    /// Calls `work(0)` here and `work(1)`, `work(2)`, ... on the helpers. A piece always goes to
    /// the same helper, in whose cache it may still be.
    pub fn run(&self, work: &(dyn Fn(usize) + Sync)) {
        let busy = AtomicUsize::new(self.pool.current_num_threads());
        self.pool.in_place_scope(|scope| {
            scope.spawn_broadcast(|_, helper| {
                work(helper.index() + 1);
                busy.fetch_sub(1, Relaxed);
            });
            let this_round = self.round.fetch_add(1, Relaxed) + 1;
            if self.polls {
                // Queued behind the work, this keeps rayon from putting the helpers to sleep.
                let round = self.round.clone();
                self.pool
                    .spawn_broadcast(move |_| polling::until(|| round.load(Relaxed) != this_round));
            }
            work(0);
            if self.polls {
                polling::until(|| busy.load(Relaxed) == 0);
            }
        });
    }
}
