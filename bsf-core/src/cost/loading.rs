//! How long a job takes before its first iteration.

/// Nominal bytes a second, for reading, parsing or generating elements.
pub(crate) const LOADED_BY_A_THREAD: f64 = 200e6;
pub(crate) const LOADED_BY_A_NODE: f64 = 2e9;
/// Nominal, for a list whose memory is not known.
const BYTES_AN_ELEMENT: f64 = 8.0;

/// A call or a `setup` that takes longer is taken to read all of the input.
const SCANNING_SECONDS: f64 = 0.01;

/// Seconds.
#[derive(Clone, Copy, Default)]
pub(crate) struct Loading {
    /// Every rank runs all of `setup`.
    pub setup: f64,
    /// What `load` takes however little it returns.
    pub a_call: f64,
    /// What it takes for each element, if that has been timed.
    pub an_element: Option<f64>,
    /// The threads of a process load one after the other.
    pub takes_turns: bool,
}

impl Loading {
    /// For a list `growth` times as long.
    pub fn scaled(self, growth: f64) -> Self {
        let grown = |seconds| if seconds < SCANNING_SECONDS { seconds } else { seconds * growth };
        Self { setup: grown(self.setup), a_call: grown(self.a_call), ..self }
    }

    /// For `load`, of `len` elements that take `memory` bytes, on so many nodes and ranks, whose
    /// threads each load their own piece.
    pub fn seconds(
        &self,
        len: usize,
        memory: Option<f64>,
        [nodes, ranks, threads]: [usize; 3],
    ) -> f64 {
        let len = len as f64;
        let bytes = memory.unwrap_or(len * BYTES_AN_ELEMENT);
        let on_one_thread =
            self.an_element.map_or(bytes / LOADED_BY_A_THREAD, |seconds| seconds * len);
        let (at_once, in_turn) = if self.takes_turns { (1, threads) } else { (threads, 1) };
        let loaders = len.min(ranks as f64 * at_once as f64);
        let at_full_rate = on_one_thread.min(bytes / LOADED_BY_A_NODE) / len.min(nodes as f64);
        in_turn as f64 * self.a_call + (on_one_thread / loaders).max(at_full_rate)
    }
}
