//! What `check` watches of a program as it runs.

use crate::error::Site;
use serde_json::Value;

#[derive(Default)]
pub(crate) struct Audit {
    pub events: Vec<Event>,
    pub regroupings: Vec<Regrouping>,
    /// The length of each list that was made.
    pub lens: Vec<usize>,
    /// What `once` has given in this run, by its call and its turn.
    pub given: Vec<(Site, u64, Vec<u8>)>,
    /// What it gave in an earlier run, and so gives again: a clock or a seed would differ.
    pub replayed: Vec<(Site, u64, Vec<u8>)>,
}

/// A value that a program has come to.
#[derive(Clone, Copy)]
pub(crate) struct Event {
    pub turn: u64,
    pub call: Site,
    pub seen: Seen,
    pub digest: u32,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Seen {
    Total,
    /// After a pass has written it. It was made at this call.
    Column(Site),
    /// The variable at this place in what `next` was given.
    Saved(usize),
}

/// Three consecutive partials of a pass, and their fold with either parentheses.
pub(crate) struct Regrouping {
    pub call: Site,
    pub partials: [Value; 3],
    pub totals: [Value; 2],
}

impl Audit {
    pub(super) fn replay(&mut self, call: Site, turn: u64) -> Option<Vec<u8>> {
        let at = self.replayed.iter().position(|given| (given.0, given.1) == (call, turn))?;
        Some(self.replayed.remove(at).2)
    }
}
