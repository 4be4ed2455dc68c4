//! An iteration as data. The farm carries these steps out, the predictor adds them up and the
//! simulator prints them.

use std::ops::Range;
use std::slice;

/// All that happens in an iteration. `P` is a shipment, or one rank's part in it.
pub(crate) enum Step<P = Shipment> {
    /// The ranks that its transfers name send and receive.
    Exchange(P),
    /// Each element publishes a value for its neighbours.
    Publish,
    /// Each rank that holds a share maps and folds it.
    Map,
    /// The partials of blocks that have moved go back to the rank whose share they are part of.
    Return(P),
    /// Every rank learns the size of the longest partial, from which the closing steps are chosen.
    Compare(P),
    /// These ranks make the next state of the total.
    Compute(Who),
    /// Each replica decides whether this iteration was the last. Those that think so take the
    /// shipment. It meets one that the next iteration would begin with, and the last such shipment shows
    /// them that they have come to the same state.
    Halt(P),
}

impl<P> Step<P> {
    pub fn shipment(&self) -> Option<&P> {
        match self {
            Self::Exchange(it) | Self::Return(it) | Self::Compare(it) | Self::Halt(it) => Some(it),
            Self::Publish | Self::Map | Self::Compute(_) => None,
        }
    }

    pub fn name(&self) -> &'static str {
        match self {
            Self::Exchange(_) => "exchange",
            Self::Publish => "publish",
            Self::Map => "map",
            Self::Return(_) => "return",
            Self::Compare(_) => "compare",
            Self::Compute(_) => "compute",
            Self::Halt(_) => "halt",
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Who {
    Master,
    EveryRank,
}

/// The steps of one iteration, in three parts, since each part may change those after it.
pub(crate) struct Steps<P = Shipment> {
    /// Until every rank knows the job, whose blocks may call for the first shares again.
    pub opening: Vec<Step<P>>,
    /// Until the partials are ready, whose size may call for another route.
    pub working: Vec<Step<P>>,
    pub closing: Vec<Step<P>>,
}

impl Steps {
    pub fn into_all(self) -> impl Iterator<Item = Step> {
        self.opening.into_iter().chain(self.working).chain(self.closing)
    }

    pub fn map_shipments<P>(&self, change: impl Fn(&Shipment) -> P) -> Steps<P> {
        let changed = |step: &Step| match step {
            Step::Exchange(shipment) => Step::Exchange(change(shipment)),
            Step::Publish => Step::Publish,
            Step::Map => Step::Map,
            Step::Return(shipment) => Step::Return(change(shipment)),
            Step::Compare(shipment) => Step::Compare(change(shipment)),
            Step::Compute(who) => Step::Compute(*who),
            Step::Halt(shipment) => Step::Halt(change(shipment)),
        };
        Steps {
            opening: self.opening.iter().map(changed).collect(),
            working: self.working.iter().map(changed).collect(),
            closing: self.closing.iter().map(changed).collect(),
        }
    }
}

/// What the messages of a shipment carry.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Cargo {
    /// No value, but flags that must get around.
    Notice,
    /// A part of the encoded state.
    State,
    /// The receiver folds them into what it holds.
    Partials,
    /// The partials of single blocks, or of as many as could be joined.
    Blocks,
    /// The local values of elements that change ranks.
    Locals,
    /// Published values, as many as the span is long.
    Values,
    /// Which of its elements a rank is to send the values of, or whom it is to expect a letter from.
    Requests,
    /// What any rank has for any other, such as messages for its elements.
    Letters,
    /// For a scan: the fold of some shares that come before the receiver's.
    Prefixes,
}

impl Cargo {
    /// What `message` carries, for the trace.
    pub fn describe(self, message: &Message) -> String {
        let what = match self {
            Self::Notice => "a notice".to_owned(),
            Self::State => "the state".to_owned(),
            Self::Partials => format!("the partial of {:?}", message.span),
            Self::Blocks => format!("the blocks of {:?}", message.span),
            Self::Locals => format!("the local values of {:?}", message.span),
            Self::Values => crate::units::count(message.span.len(), "published value"),
            Self::Prefixes => "the fold of earlier shares".to_owned(),
            Self::Letters => "a letter".to_owned(),
            Self::Requests => "word of who writes to whom".to_owned(),
        };
        match &message.part {
            part if *part == WHOLE => what,
            part => format!("{what} (from {:.1}% to {:.1}%)", 100.0 * part.start, 100.0 * part.end),
        }
    }

    pub fn is_folded(self) -> bool {
        self == Self::Partials
    }
}

/// One kind of cargo on its way through the ranks. It may be cut into equal waves, which make the
/// same transfers, each a round behind the one before.
pub(crate) struct Shipment {
    pub cargo: Cargo,
    pub waves: usize,
    /// By rising `round`.
    pub(super) transfers: Vec<Transfer>,
}

#[derive(Clone)]
pub(super) struct Transfer {
    pub from: usize,
    pub to: usize,
    pub span: Range<usize>,
    /// Of each wave.
    pub part: Range<f64>,
    pub is_total: bool,
    /// That of the first wave.
    pub round: usize,
}

/// One transfer of one wave.
pub(crate) struct Message {
    pub from: usize,
    pub to: usize,
    /// The elements whose fold it carries, if it carries partials.
    pub span: Range<usize>,
    /// Which of the cargo's bytes or items it carries, as fractions of them all.
    pub part: Range<f64>,
    /// It is not to be folded, but replaces what the receiver holds.
    pub is_total: bool,
}

pub(super) const WHOLE: Range<f64> = 0.0..1.0;

/// What a rank does at one time: it starts its sends, then its receives, folds while they are
/// under way, and waits for them. Both ends of a message have it in the same round, so the ranks
/// can't deadlock, even if every send waits for its receive.
#[derive(Clone)]
pub(crate) struct Round<'a> {
    pub messages: Messages<'a>,
    /// Those of the round before, which their receivers now fold in.
    pub folds: Messages<'a>,
}

#[derive(Clone)]
pub(crate) struct Messages<'a> {
    transfers: slice::Iter<'a, Transfer>,
    round: usize,
    waves: usize,
}

impl Iterator for Messages<'_> {
    type Item = Message;

    #[inline]
    fn next(&mut self) -> Option<Message> {
        let Transfer { from, to, span, part, is_total, round } = self.transfers.next()?;
        let at =
            |fraction| (self.round.saturating_sub(*round) as f64 + fraction) / self.waves as f64;
        Some(Message {
            from: *from,
            to: *to,
            span: span.clone(),
            part: at(part.start)..at(part.end),
            is_total: *is_total,
        })
    }
}

impl Shipment {
    /// Whether each message carries all of the cargo.
    pub fn is_whole(&self) -> bool {
        self.waves == 1 && self.transfers.iter().all(|transfer| transfer.part == WHOLE)
    }

    pub fn rounds(&self) -> impl Iterator<Item = Round<'_>> {
        self.rounds_of_first(self.waves)
    }

    /// The rounds that there would be, if no more than so many waves were sent.
    pub fn rounds_of_first(&self, waves: usize) -> impl Iterator<Item = Round<'_>> {
        let (mut under_way, mut round) = (0..0, 0);
        let mut last = self.messages(&[], 0);
        std::iter::from_fn(move || {
            let Range { start, end } = &mut under_way;
            let count = |from: usize, keep: &dyn Fn(usize) -> bool| {
                self.transfers[from..].iter().take_while(|transfer| keep(transfer.round)).count()
            };
            *start += count(*start, &|first| first + waves <= round);
            if start == end && last.transfers.len() == 0 {
                round = self.transfers.get(*end)?.round;
            }
            *end += count(*end, &|first| first <= round);
            let messages = self.messages(&self.transfers[under_way.clone()], round);
            round += 1;
            let folds = if self.cargo.is_folded() {
                std::mem::replace(&mut last, messages.clone())
            } else {
                last.clone()
            };
            Some(Round { messages, folds })
        })
    }

    /// What each further wave adds: a round in which every transfer is under way.
    pub fn full_round(&self) -> Round<'_> {
        let folded = if self.cargo.is_folded() { &self.transfers[..] } else { &[] };
        Round { messages: self.messages(&self.transfers, 0), folds: self.messages(folded, 0) }
    }

    fn messages<'a>(&self, transfers: &'a [Transfer], round: usize) -> Messages<'a> {
        Messages { transfers: transfers.iter(), round, waves: self.waves }
    }
}
