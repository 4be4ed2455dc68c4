//! An algorithm's jobs as a list, though each has a partial type of its own.

use crate::algorithm::{Hooks, Job};
use crate::check::{self, JobCheck};
use crate::farm::{self, Stage};

pub struct Jobs<A: Hooks>(Vec<Entry<A>>);

struct Entry<A: Hooks> {
    stage: fn() -> Box<dyn Stage<A>>,
    check: JobCheck<A>,
}

impl<A: Hooks> Jobs<A> {
    pub fn none() -> Self {
        Self(Vec::new())
    }

    pub fn and<const J: usize>(mut self) -> Self
    where
        A: Job<J>,
    {
        self.0.push(Entry { stage: farm::stage::<A, J>, check: check::job::<A, J> });
        self
    }

    /// Fresh buffers for each job.
    pub(crate) fn stages(&self) -> Vec<Box<dyn Stage<A>>> {
        self.0.iter().map(|entry| (entry.stage)()).collect()
    }

    pub(crate) fn checks(&self) -> Vec<JobCheck<A>> {
        self.0.iter().map(|entry| entry.check).collect()
    }
}
