//! What a team and all its lists have in common: the ranks, the threads and the call under way.

use super::audit::{Audit, Event, Seen};
use super::gauge::{Apart, Gauge, Sight};
use crate::engine::location::Location;
use crate::engine::messages::link::{Link, Script};
use crate::engine::messages::tally;
use crate::engine::stopwatch::Stopwatch;
use crate::engine::thread_pool::ThreadPool;
use crate::engine::trace::Trace;
use crate::error::{Error, Result, Site};
use crate::process::inputs::Inputs;
use crate::process::journals::Journals;
use crate::process::{panics, signals, watch};
use crate::schedule::{Cargo, Layout, Phase, Placement, Ranks, Topology, Whose};
use crate::transport::{Envelope, Peers, Tag};
use std::cell::{Cell, OnceCell, RefCell};
use std::rc::Rc;
use std::time::{Duration, Instant};

pub(crate) struct Crew {
    peers: Box<dyn Peers>,
    placement: Placement,
    pub(super) layout: Layout,
    pub(super) threads: ThreadPool,
    /// Of all ranks, with no list.
    pub(super) topology: Topology,
    all_round: Script,
    trace: Trace,
    pub inputs: Inputs,
    pub journals: RefCell<Journals>,
    pub audit: Option<RefCell<Audit>>,
    pub gauge: OnceCell<Rc<dyn Gauge>>,
    /// Its iteration is the main loop's turn.
    pub(super) location: Cell<Location>,
    /// How many have begun. That of the call that made it tells a list or a column from others.
    pub(super) calls: Cell<u64>,
    columns: Cell<u64>,
    /// The master is in the closure of `once` or `output`, and the others are waiting for it.
    is_master_alone: Cell<bool>,
    /// A larger program may catch the panic, but the pass has left its blocks in any state.
    has_failed: Cell<bool>,
    /// `print` and `output` write nothing.
    pub is_muted: Cell<bool>,
    pub alarm: Alarm,
    /// As far as this rank has seen, in what the last `next` was given.
    pub(super) has_ended_with_nan: Cell<bool>,
    pub(super) stopwatch: RefCell<Stopwatch>,
    pub(super) record: RefCell<Record>,
}

/// Lets one rank call all to a meeting at the next turn, on the messages of any folding pass.
#[derive(Default)]
pub(crate) struct Alarm {
    /// A signal sets it off too.
    pub set_for: Cell<Option<Instant>>,
    /// The same on every rank.
    pub has_rung: Cell<bool>,
}

/// What a run has come to, for its summary.
#[derive(Default)]
pub(super) struct Record {
    /// The length of the longest list, and how many ranks have a share of it.
    pub longest: (usize, usize),
    pub has_blocks: bool,
    pub loop_began: Option<Instant>,
    pub loop_seconds: Option<f64>,
    pub resumed_at: u64,
    /// Spent on other things than iterating since the loop began.
    pub paused: Duration,
    pub output: Duration,
    /// What `next` has ended the program with.
    pub ending: Option<Error>,
}

impl Crew {
    /// `layout` has the threads of this process.
    pub fn new(
        peers: Box<dyn Peers>,
        layout: Layout,
        inputs: Inputs,
        audit: Option<Audit>,
    ) -> Result<Rc<Self>> {
        let threads = ThreadPool::new(layout.threads.get(), false);
        let threads = threads.inspect_err(|error| peers.abort(error))?;
        let (rank, placement) = (peers.rank(), Placement::from_names(peers.hosts()));
        let topology = Topology::unloaded(ranks(&*peers, &placement), layout);
        Ok(Rc::new(Self {
            all_round: Script::new(&topology.all_round(Cargo::Notice, Whose::Rank(rank)), rank),
            peers,
            placement,
            layout,
            threads,
            topology,
            trace: Trace::from_environment(),
            inputs,
            journals: RefCell::default(),
            audit: audit.map(RefCell::new),
            gauge: OnceCell::new(),
            location: Cell::new(Location { rank, ..Location::default() }),
            calls: Cell::new(0),
            columns: Cell::new(0),
            is_master_alone: Cell::new(false),
            has_failed: Cell::new(false),
            is_muted: Cell::new(false),
            alarm: Alarm::default(),
            has_ended_with_nan: Cell::new(false),
            stopwatch: Stopwatch::new().into(),
            record: RefCell::default(),
        }))
    }

    #[inline]
    pub fn rank(&self) -> usize {
        self.location.get().rank
    }

    pub fn ranks(&self) -> Ranks<'_> {
        ranks(&*self.peers, &self.placement)
    }

    /// How many turns of the main loop have begun.
    #[inline]
    pub fn turns(&self) -> u64 {
        self.location.get().iteration
    }

    pub fn calls(&self) -> u64 {
        self.calls.get()
    }

    /// Those between the calls of the main loop, so far.
    pub fn serial_seconds(&self) -> f64 {
        self.stopwatch.borrow().split.compute
    }

    /// The time, to within a turn.
    #[inline]
    pub fn now(&self) -> Instant {
        self.stopwatch.borrow().now()
    }

    #[inline]
    pub fn link(&self) -> Link<'_> {
        Link::at(&*self.peers, self.location.get(), self.trace)
    }

    /// Carries out a call that every rank makes, with the same `details`. A failure ends the job.
    #[inline]
    pub fn call<T>(&self, site: Site, details: u64, body: impl FnOnce() -> Result<T>) -> T {
        self.begin(site, details);
        self.location.get().catch(body).unwrap_or_else(|error| {
            self.has_failed.set(true);
            self.fail(error)
        })
    }

    fn begin(&self, site: Site, details: u64) {
        if self.is_master_alone.get() {
            let rule = "only the master runs the closure of `once` or `output`, and every rank must \
                        make this call; move it out of the closure";
            self.refuse(site, rule);
        }
        if self.has_failed.get() {
            self.refuse(
                site,
                "an earlier call of this team has failed half-way; make another team",
            );
        }
        let location = Location { call: Some(site), ..self.location.get() };
        self.location.set(location);
        self.calls.update(|calls| calls + 1);
        self.trace.record(location, |print| print(format_args!("calls {site}")));
        watch::note_progress();
        self.peers.begin(Some(site), details);
        self.stopwatch.borrow_mut().charge(Phase::Compute);
    }

    /// Ends the job for a mistake in the call at `site`.
    #[cold]
    pub(super) fn refuse(&self, site: Site, mistake: impl std::fmt::Display) -> ! {
        let location = Location { call: Some(site), ..self.location.get() };
        self.fail(location.blame(Error::new(mistake)))
    }

    /// Ends the job, or without MPI unwinds.
    #[cold]
    pub(super) fn fail(&self, error: Error) -> ! {
        self.abort(&error);
        self.unwind(error)
    }

    /// To whoever runs the program.
    pub(super) fn unwind(&self, error: Error) -> ! {
        if panics::is_catching() { panics::raise(error) } else { panic!("{error}") }
    }

    /// Returns only without MPI.
    pub fn abort(&self, error: &Error) {
        self.peers.abort(error);
    }

    /// Runs the user's code on the master alone.
    pub(super) fn apart<T>(&self, work: impl FnOnce() -> T) -> Result<T> {
        self.is_master_alone.set(true);
        let outcome = panics::catch(|| Ok(self.inputs.watch(work)));
        self.is_master_alone.set(false);
        outcome
    }

    /// Gives every rank the greatest of each of the ranks' numbers.
    pub fn greatest(&self, mine: [u64; 4]) -> Result<[u64; 4]> {
        let greater = crate::fold::max;
        tally::combined(&self.link(), &self.all_round, &mut Envelope::default(), mine, greater)
    }

    /// Gives every rank the bytes of the one that has any, or of several the least.
    pub fn spread(&self, mine: Option<Vec<u8>>) -> Result<Option<Vec<u8>>> {
        if let Some(site) = self.location.get().call {
            self.show(|| Sight::Total { site, bytes: mine.as_ref().map_or(0, Vec::len) })?;
        }
        tally::least(&self.link(), &self.all_round, mine)
    }

    /// Gives every rank the error of the first that has one, and otherwise each its `own` value.
    pub fn agree<T>(&self, own: Result<T>) -> Result<Result<T>> {
        let failure = own.as_ref().err().map(|error| error.to_bytes(self.rank()));
        Ok(self.spread(failure)?.map_or(own, |bytes| Err(Error::from_bytes(&bytes))))
    }

    /// Gives the master what all ranks have read of their inputs.
    pub fn gather_ledgers(&self) -> Result<()> {
        tally::gather_ledgers(&self.link(), &self.topology, &self.inputs, false)
    }

    /// Lends `exchange` an envelope for messages that reach every rank from every other.
    #[inline]
    pub(super) fn with_alarm(
        &self,
        exchange: impl FnOnce(&mut Envelope) -> Result<()>,
    ) -> Result<()> {
        let is_late = self.alarm.set_for.get().is_some_and(|time| self.now() >= time);
        let tag = Tag::default().with(Tag::HALTING, is_late || signals::interrupted());
        let mut envelope = Envelope { tag, note: None };
        exchange(&mut envelope)?;
        self.alarm.has_rung.update(|has_rung| has_rung || envelope.tag.has(Tag::HALTING));
        Ok(())
    }

    /// A number that few other columns have.
    pub(super) fn next_column(&self) -> u64 {
        self.columns.replace(self.columns.get() + 1)
    }

    /// The time since `started` has gone into something else than iterating.
    pub fn leave_out(&self, started: Instant) {
        self.record.borrow_mut().paused += started.elapsed();
        self.stopwatch.borrow_mut().skip();
    }

    /// At the end of the main loop, if there is one.
    pub(super) fn stop_the_clock(&self) {
        let (record, stopwatch) =
            (&mut *self.record.borrow_mut(), &mut *self.stopwatch.borrow_mut());
        stopwatch.charge(Phase::Compute);
        stopwatch.stop();
        let taken = record.loop_began.map(|began| began.elapsed().saturating_sub(record.paused));
        record.loop_seconds = record.loop_seconds.or(taken.map(|taken| taken.as_secs_f64()));
    }

    /// Whether the main loop is over, in a run that has not been cut short.
    pub(super) fn wants_a_last_look(&self) -> bool {
        let is_over = self.record.try_borrow().is_ok_and(|record| record.loop_seconds.is_some());
        is_over && !self.is_muted.get() && !self.has_failed.get() && !std::thread::panicking()
    }

    /// To the gauge, if there is one.
    #[inline]
    pub(super) fn show<'a>(&self, sight: impl FnOnce() -> Sight<'a>) -> Result<()> {
        self.gauge.get().map_or(Ok(()), |gauge| gauge.see(sight()))
    }

    /// The gauge, if it surveys the pass that is under way.
    #[inline]
    pub(super) fn surveyor(&self) -> Option<&dyn Gauge> {
        self.gauge.get().map(|gauge| &**gauge).filter(|gauge| gauge.surveys())
    }

    /// Lets a gauge know that what `take` gives would be freed by all ranks side by side.
    pub(super) fn free<T>(&self, take: impl FnOnce() -> T) {
        if let Some(gauge) = self.gauge.get() {
            gauge.doing(Apart::Freeing, || drop(take()));
        }
    }

    /// For `check`, of the call under way.
    pub fn note(&self, seen: Seen, digest: u32) {
        let Location { iteration: turn, call, .. } = self.location.get();
        if let Some((audit, call)) = self.audit.as_ref().zip(call) {
            audit.borrow_mut().events.push(Event { turn, call, seen, digest });
        }
    }

    /// The last call of every rank, with any `last_words`.
    pub(super) fn conclude<T>(&self, last_words: impl FnOnce() -> Result<T>) -> T {
        self.location.update(|location| Location { call: None, ..location });
        self.peers.begin(None, 0);
        let concluded = last_words().and_then(|words| self.greatest([0; 4]).map(|_| words));
        let words = concluded.unwrap_or_else(|error| self.fail(error));
        self.peers.part();
        words
    }
}

impl Drop for Crew {
    fn drop(&mut self) {
        if self.peers.is_awaited() {
            self.conclude(|| Ok(()));
        }
    }
}

fn ranks<'a>(peers: &dyn Peers, placement: &'a Placement) -> Ranks<'a> {
    Ranks { count: peers.hosts().len(), placement, master_stands_in: false }
}
