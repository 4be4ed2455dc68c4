//! How long a job takes before its first iteration.

/// Nominal bytes a second, for reading, parsing or generating elements.
pub(crate) const LOADED_BY_A_THREAD: f64 = 200e6;
pub(crate) const LOADED_BY_A_NODE: f64 = 2e9;
/// Nominal, for a list whose memory is not known.
const BYTES_AN_ELEMENT: f64 = 8.0;

/// Seconds.
#[derive(Clone, Copy, Default)]
pub(crate) struct Loading {
    /// Every rank runs all of `setup`.
    pub setup: f64,
    /// What `load` takes however little it returns.
    pub a_call: f64,
    /// What it takes for each element, if that has been timed.
    pub an_element: Option<f64>,
}

impl Loading {
    /// For `load`, of `len` elements that take `memory` bytes, on so many nodes whose threads each
    /// load their own piece.
    pub fn seconds(
        &self,
        len: usize,
        memory: Option<f64>,
        nodes: usize,
        threads_a_node: usize,
    ) -> f64 {
        let len = len as f64;
        let bytes = memory.unwrap_or(len * BYTES_AN_ELEMENT);
        let on_one_thread =
            self.an_element.map_or(bytes / LOADED_BY_A_THREAD, |seconds| seconds * len);
        let threads = len.min(nodes as f64 * threads_a_node as f64);
        let at_full_rate = on_one_thread.min(bytes / LOADED_BY_A_NODE) / len.min(nodes as f64);
        self.a_call + (on_one_thread / threads).max(at_full_rate)
    }
}
