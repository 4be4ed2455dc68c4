//! The threads inside one rank, for `--threads`.

use crate::engine::location::Location;
use crate::error::{Error, Result};
use crate::process::locks::Unpoisoned;
use crate::process::{self, fatal, polling, stacks};
use crate::sort;
use rayon_core::ThreadPoolBuilder;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, OnceLock};

/// The rank's own thread, and a rayon pool of any helpers.
#[derive(Default)]
pub(crate) struct ThreadPool {
    helpers: Option<rayon_core::ThreadPool>,
    /// Whether every thread has a core, and so may stay awake while it waits.
    pub(crate) polls: bool,
    round: Arc<AtomicUsize>,
}

impl ThreadPool {
    pub fn new(threads: usize, crowded: bool) -> Result<Self> {
        let count = threads - 1;
        let build =
            || ThreadPoolBuilder::new().num_threads(count).stack_size(stacks::bytes()).build();
        let helpers = (count > 0)
            .then(build)
            .transpose()
            .map_err(|cause| Error::new(format!("can't start {count} more threads: {cause}")))?;
        Ok(Self { helpers, polls: !crowded && threads <= process::cores(), round: Arc::default() })
    }

    pub fn count(&self) -> usize {
        1 + self.helpers.as_ref().map_or(0, rayon_core::ThreadPool::current_num_threads)
    }

    /// Calls `work` on each thread, with its number. A number always goes to the same thread, in
    /// whose cache its piece may still be.
    #[inline]
    pub fn run(
        &self,
        location: Location,
        work: &(dyn Fn(usize) -> Result<()> + Sync),
    ) -> Result<()> {
        let Some(helpers) = &self.helpers else {
            return location.catch(|| work(0));
        };
        let failure = OnceLock::new();
        self.broadcast(helpers, &|thread| {
            if let Err(error) = location.catch(|| work(thread)) {
                fatal::hasten(failure.get_or_init(|| error));
            }
        });
        failure.into_inner().map_or(Ok(()), Err)
    }

    /// Gives `make(0)` to `make(count - 1)`. Each thread starts with that of its own number.
    pub fn make<T: Send>(
        &self,
        count: usize,
        location: Location,
        make: &(dyn Fn(usize) -> Result<T> + Sync),
    ) -> Result<Vec<T>> {
        let (made, next) = (Mutex::new(Vec::new()), AtomicUsize::new(self.count()));
        self.run(location, &|mut index| {
            while index < count {
                let value = make(index)?;
                made.lock().unpoisoned().push((index, value));
                index = next.fetch_add(1, Relaxed);
            }
            Ok(())
        })?;
        let mut made = made.into_inner().unpoisoned();
        sort::by_key(&mut made, |(index, _)| *index);
        Ok(made.into_iter().map(|(_, value)| value).collect())
    }

    fn broadcast(&self, helpers: &rayon_core::ThreadPool, work: &(dyn Fn(usize) + Sync)) {
        let busy = AtomicUsize::new(helpers.current_num_threads());
        helpers.in_place_scope(|scope| {
            scope.spawn_broadcast(|_, helper| {
                work(helper.index() + 1);
                busy.fetch_sub(1, Relaxed);
            });
            let this_round = self.round.fetch_add(1, Relaxed) + 1;
            if self.polls {
                // Queued behind the work, this keeps rayon from putting the helpers to sleep.
                let round = self.round.clone();
                helpers
                    .spawn_broadcast(move |_| polling::until(|| round.load(Relaxed) != this_round));
            }
            work(0);
            if self.polls {
                polling::until(|| busy.load(Relaxed) == 0);
            }
        });
    }
}
