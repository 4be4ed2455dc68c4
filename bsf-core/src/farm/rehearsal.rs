//! Which state a sweep starts its next iteration from. The master and its replicas must agree.

use super::turn::Next;
use crate::algorithm::{Hooks, hooks};

/// A sweep repeats one iteration of the main job, since hooks need not be able to go on past their
/// own end. It takes the second, as `--measure` does, because the first state is often all zeros.
/// If the main job does not run twice in a row, it takes the first.
#[derive(Default)]
pub(crate) struct Rehearsal {
    has_run_main_job: bool,
}

impl Rehearsal {
    /// Local values move on with every map, so their state must too.
    pub fn is_possible<A: Hooks>() -> bool {
        !A::__HAS_LOCAL
    }

    /// Whether the iteration after the one from `state` starts from `next`, or from `state` again.
    pub fn moves_on<A: Hooks>(
        &mut self,
        algorithm: &A,
        state: &A::State,
        next: &Next<A::State>,
    ) -> bool {
        if !Self::is_possible::<A>() || hooks::pick_job(algorithm, state) > 0 {
            return true;
        }
        let is_first = !std::mem::replace(&mut self.has_run_main_job, true);
        is_first && next.repeats_main_job(algorithm)
    }
}
