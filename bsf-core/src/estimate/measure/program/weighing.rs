//! Follows a program's memory. What its passes allocate is shared out among the ranks, and what it
//! allocates between them is on every rank.

use crate::cost::Footprint;
use crate::engine::reads::Reads;
use crate::estimate::laps::Laps;
use crate::estimate::measure::swelling::Swelling;
use crate::process::scale::Scale;

const STRETCHES: usize = 64;
/// Nominal: an element's other values take as much as so many of its links.
const LINKS_AN_ELEMENT: f64 = 4.0;

/// Bytes.
pub(super) struct Weighing {
    pub scale: Scale,
    /// What was held after the last pass, if that was weighed.
    after_pass: Option<f64>,
    on_every_rank: f64,
    /// The most so far, of each.
    found: Footprint,
    after_first_turn: Option<f64>,
    swelling: Swelling,
}

impl Weighing {
    pub fn new() -> Self {
        Self {
            found: Footprint { sizes: vec![0.0; STRETCHES], ..Footprint::default() },
            after_pass: Some(0.0),
            on_every_rank: 0.0,
            after_first_turn: None,
            swelling: Swelling::default(),
            scale: Scale::tared(),
        }
    }

    pub fn before_pass(&mut self, is_weighed: bool) {
        if let Some(earlier) = self.after_pass.take().filter(|_| is_weighed) {
            self.on_every_rank = (self.on_every_rank + self.scale.held() - earlier).max(0.0);
            self.found.a_rank = self.found.a_rank.max(self.on_every_rank);
        }
    }

    /// Gives all that is held.
    pub fn after_pass(&mut self) -> f64 {
        let held = self.weigh();
        self.after_pass = Some(held);
        held
    }

    /// What is held before and after values of a list are freed, if that matters.
    pub fn while_freeing(&self) -> Option<f64> {
        self.after_pass.map(|_| self.scale.held())
    }

    pub fn has_freed(&mut self, bytes: f64) {
        self.after_pass = self.after_pass.map(|held| held - bytes);
    }

    pub fn begin_loop(&mut self) {
        self.found.kept = 0.0;
        self.weigh();
    }

    pub fn after_turn(&mut self, laps: &mut Laps) -> f64 {
        let held = self.weigh();
        self.swelling.note(held - *self.after_first_turn.get_or_insert(held), laps);
        held
    }

    fn weigh(&mut self) -> f64 {
        let held = self.scale.held();
        self.found.kept = self.found.kept.max(held - self.on_every_rank);
        self.found.peak = self.found.peak.max(self.found.kept);
        held
    }

    pub fn add_links(&mut self, reads: &Reads) {
        let bound = |stretch: usize| reads.len() * stretch / STRETCHES;
        let sizes =
            self.found.sizes.iter_mut().enumerate().filter(|_| reads.len() >= 16 * STRETCHES);
        for (stretch, size) in sizes {
            let elements = bound(stretch)..bound(stretch + 1);
            *size += LINKS_AN_ELEMENT * elements.len() as f64 + reads.of(elements).len() as f64;
        }
    }

    /// A letter is held by its sender and by its receiver.
    pub fn add_delivery(&mut self, bytes: f64) {
        self.found.in_transit = self.found.in_transit.max(2.0 * bytes);
    }

    /// What each turn is still adding.
    pub fn a_turn(&self, laps: &Laps) -> f64 {
        self.swelling.a_lap(laps)
    }

    pub fn footprint(mut self) -> Footprint {
        Footprint { peak: self.found.peak.max(self.scale.peak() - self.found.a_rank), ..self.found }
    }
}
