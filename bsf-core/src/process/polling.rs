//! Waiting without sleeping, for threads that have a core each.
//!
//! Waking a sleeping core takes tens of microseconds, and the scheduler may then put the woken
//! thread beside its waker.

use std::time::{Duration, Instant};

const PATIENCE: Duration = Duration::from_millis(2);
/// After this the thread offers its core at every turn, in case the core is not its own after all.
const SPINNING: Duration = Duration::from_micros(20);

const SPINS: usize = 16;

/// Returns when `ready` says so or patience runs out. The caller then waits in the usual way.
pub(crate) fn until(mut ready: impl FnMut() -> bool) {
    let mut started = None;
    let mut spin = |turn| {
        if turn > 0 {
            std::hint::spin_loop();
        }
        ready()
    };
    // Reading the clock takes longer than a message between cores does.
    while !(0..SPINS).any(&mut spin) {
        match started.get_or_insert_with(Instant::now).elapsed() {
            waited if waited < SPINNING => {}
            waited if waited < PATIENCE => std::thread::yield_now(),
            _ => return,
        }
    }
}
