//! Which state a sweep starts its next iteration from. The master and its replicas must agree.

use crate::algorithm::{Facts, Method, Next};

/// A sweep repeats one iteration of the main job, since hooks need not be able to go on past their
/// own end. It takes the second, as `--measure` does, because the first state is often all zeros.
/// If the main job does not run twice in a row, it takes the first.
#[derive(Default)]
pub(crate) struct Rehearsal {
    has_run_main_job: bool,
}

impl Rehearsal {
    /// Local values move on with every map, so their state must too, and `drive` has its own ideas.
    pub fn is_possible(facts: &Facts) -> bool {
        !facts.has_local() && !facts.drives
    }

    /// Whether the next iteration starts from `next`, or from the last one's state again.
    pub fn adopts(&mut self, method: &dyn Method, next: Next) -> bool {
        if !Self::is_possible(method.facts()) || next.job > 0 {
            return true;
        }
        let is_first = !std::mem::replace(&mut self.has_run_main_job, true);
        is_first && !next.converged && method.pick_job(next.state) == 0
    }
}
