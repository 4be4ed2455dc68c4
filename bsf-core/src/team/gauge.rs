//! What `cost --measure` watches of a program, which it runs whole in one process.

use crate::engine::column::Crossing;
use crate::engine::reads::Reads;
use crate::error::{Result, Site};
use crate::schedule::{Making, Reduction, Weights};
use std::ops::Range;

/// Times every pass, and *surveys* some visits of each: those are made on this thread, a stretch of
/// the list at a time, and show all that they would send.
pub(crate) trait Gauge {
    /// A pass over `list` begins.
    fn enter(&self, site: Site, list: &Weights);
    /// An error, here or below, says that the program does not fit in the budget.
    fn leave(&self) -> Result<()>;
    fn surveys(&self) -> bool;
    /// In a survey: gives `work` all of the list, in about so many stretches.
    fn in_stretches(
        &self,
        count: usize,
        work: &mut dyn FnMut(Range<usize>) -> Result<()>,
    ) -> Result<()>;
    fn see(&self, sight: Sight) -> Result<()>;
    /// Keeps some `work` apart from that of the pass.
    fn apart(&self, kind: Apart, work: &mut dyn FnMut());
}

pub(crate) enum Sight<'a> {
    /// Every rank would hear from every other, and get a value of so many bytes.
    Total {
        site: Site,
        bytes: usize,
    },
    /// In a survey: the partial of so many elements.
    Partial {
        elements: usize,
        bytes: usize,
        making: Making,
        reduction: Reduction,
    },
    /// In a survey: the pass reads `values` of the list `to`, through the links of this `id`.
    Linked {
        id: u64,
        reads: &'a Reads,
        to: &'a Weights,
        values: &'a dyn Crossing,
    },
    /// In a survey: some of what the pass sends to the list `to`, and the time that encoding it took.
    Messages {
        to: &'a Weights,
        messages: &'a [Posted],
        encoding_seconds: f64,
    },
    /// In a survey: the pass sends each of these links to the element that it leads to.
    Transposed {
        reads: &'a Reads,
        to: &'a Weights,
        bytes_a_link: usize,
    },
    /// So many bytes are on their way to their elements.
    Delivery(usize),
    Links(&'a Reads),
    /// So many bytes are about to be allocated.
    Need(f64),
    /// The list is about to be loaded.
    Load(&'a TrialLoad<'a>),
}

/// Loads a range, and calls back while it holds the values.
pub(crate) type TrialLoad<'a> = dyn Fn(Range<usize>, &mut dyn FnMut()) -> Result<()> + Sync + 'a;

#[derive(Clone, Copy)]
pub(crate) struct Posted {
    pub sender: usize,
    pub receiver: usize,
    pub bytes: usize,
}

#[derive(Clone, Copy)]
pub(crate) enum Apart {
    /// Of two stretches' partials.
    Merge,
    /// What only the gauge needs.
    Counting,
    /// Between passes, of values that the ranks would share out.
    Freeing,
}

impl dyn Gauge + '_ {
    pub fn doing<T>(&self, kind: Apart, work: impl FnOnce() -> T) -> T {
        let (mut work, mut outcome) = (Some(work), None);
        self.apart(kind, &mut || outcome = work.take().map(|work| work()));
        outcome.expect("the gauge has done the work")
    }
}
