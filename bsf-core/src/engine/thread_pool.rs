//! The threads inside one rank, for `--threads`.

use crate::engine::location::Location;
use crate::error::{Error, Result};
use crate::process::fatal;
use crate::process::helpers::Helpers;
use crate::process::locks::Unpoisoned;
use crate::{process, sort};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, OnceLock};

/// The rank's own thread, and any helpers. A clone has the same ones.
#[derive(Clone, Default)]
pub(crate) struct ThreadPool {
    helpers: Option<Arc<Helpers>>,
    /// Whether every thread has a core, and so may stay awake while it waits.
    pub(crate) polls: bool,
}

impl ThreadPool {
    pub fn new(threads: usize, crowded: bool) -> Result<Self> {
        let (count, polls) = (threads - 1, !crowded && threads <= process::cores());
        let helpers =
            (count > 0).then(|| Helpers::start(count, polls).map(Arc::new)).transpose().map_err(
                |cause| Error::new(format!("can't start {count} more threads: {cause}")),
            )?;
        Ok(Self { helpers, polls })
    }

    pub fn count(&self) -> usize {
        1 + self.helpers.as_deref().map_or(0, Helpers::count)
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
        helpers.run(&|thread| {
            if let Err(error) = location.catch(|| work(thread)) {
                fatal::hasten(failure.get_or_init(|| error));
            }
        });
        failure.into_inner().map_or(Ok(()), Err)
    }

    /// Gives what `work` makes of each task.
    pub fn map<T: Send, R: Send>(
        &self,
        tasks: Vec<T>,
        location: Location,
        work: &(dyn Fn(T) -> Result<R> + Sync),
    ) -> Result<Vec<R>> {
        let tasks = Vec::from_iter(tasks.into_iter().map(|task| Mutex::new(Some(task))));
        self.make(tasks.len(), location, &|number| {
            work(tasks[number].lock().unpoisoned().take().expect("each is made once"))
        })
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
}
