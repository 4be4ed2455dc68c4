//! How much stack a thread needs, so that a hook has the same room wherever it runs.

/// What a main thread commonly gets.
const USUAL: usize = 8 << 20;
/// For `ulimit -s unlimited`. It is only address space until it is used.
const UNLIMITED: usize = 256 << 20;

pub(crate) fn bytes() -> usize {
    of_main_thread().max(asked_for()).max(USUAL)
}

/// Then even the main thread's hooks have to run on another.
pub(crate) fn main_thread_is_too_small() -> bool {
    asked_for() > of_main_thread()
}

fn asked_for() -> usize {
    std::env::var("RUST_MIN_STACK").ok().and_then(|bytes| bytes.parse().ok()).unwrap_or(0)
}

fn of_main_thread() -> usize {
    let limits = std::fs::read_to_string("/proc/self/limits").unwrap_or_default();
    let soft = limits
        .lines()
        .find_map(|line| line.strip_prefix("Max stack size")?.split_whitespace().next());
    soft.map_or(USUAL, |bytes| bytes.parse().unwrap_or(UNLIMITED))
}
