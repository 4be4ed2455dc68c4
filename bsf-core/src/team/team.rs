//! The ranks and threads that a program runs on.

use super::crew::Crew;
use super::journal::Journal;
use super::list::List;
use super::main_loop::{Conductor, MainLoop};
use crate::engine::messages::tally::{self, Tally};
use crate::engine::stopwatch::Timings;
use crate::error::{Error, ErrorKind, Result, Site};
use crate::process::{console, panics};
use crate::schedule::{Reduction, TimeSplit, Weights};
use crate::value::{Ref, Value};
use crate::wire::{self, TypedWire, Wire};
use std::cell::{Cell, RefCell};
use std::fmt::{self, Display};
use std::panic::Location;
use std::path::Path;
use std::rc::Rc;
use std::time::Instant;

/// The ranks and threads that a `program` runs on.
///
/// Every rank runs the whole program, and holds a share of each [`List`]. So all must make the same
/// calls in the same order, and may branch only on values that all have: flags, totals, and what
/// [`Column::get`](super::Column::get) and [`once`](Self::once) give. Ranks that part ways end the
/// job, with the lines that they have reached.
///
/// The `program` hook is lent a team, and [`Run::team`](crate::Run::team) makes one for a larger
/// program.
pub struct Team {
    crew: Rc<Crew>,
    conductor: Rc<RefCell<dyn Conductor>>,
    main_loop_at: Cell<Option<Site>>,
}

/// What a program has come to. The times are complete only on the master.
pub(crate) struct Performance {
    pub turns: u64,
    pub timings: Timings,
    pub output_seconds: f64,
    pub has_ended_with_nan: bool,
}

impl Team {
    pub(crate) fn new(crew: Rc<Crew>, conductor: Rc<RefCell<dyn Conductor>>) -> Self {
        Self { crew, conductor, main_loop_at: Cell::new(None) }
    }

    /// The indices `0..len`, cut into equal shares. A length of 0 ends the job.
    #[track_caller]
    #[must_use]
    pub fn list(&self, len: usize) -> List {
        self.make_list(Location::caller(), len, &|| Ok(Weights::even(0..len)))
    }

    /// The same, cut into shares of equal cost. `weight` gives that of an element, in any unit, and
    /// each rank calls it for only a part of the list.
    #[track_caller]
    #[must_use]
    pub fn weighted_list(&self, len: usize, weight: impl Fn(usize) -> f64) -> List {
        self.make_list(Location::caller(), len, &|| self.weigh(len, &weight))
    }

    fn make_list(&self, site: Site, len: usize, weights: &dyn Fn() -> Result<Weights>) -> List {
        self.crew.call(site, len as u64, || match len {
            0 => Err(Error::new("the list is empty, and a team needs at least one element")),
            _ => Weights::admit_len(len).and_then(|_| Ok(List::new(&self.crew, site, weights()?))),
        })
    }

    fn weigh(&self, len: usize, weight: &dyn Fn(usize) -> f64) -> Result<Weights> {
        let crew = &self.crew;
        let grains = Weights::grains(0..len).enumerate();
        let mine = grains.skip(crew.rank()).step_by(crew.ranks().count).map(|(number, grain)| {
            Ok([number as f64, Weights::sum(grain, weight).map_err(Weights::refusal)?])
        });
        let mine = mine.collect::<Result<Vec<_>>>()?;
        let mut grains = tally::gather_rows(&crew.link(), &crew.topology, &mine)?;
        crate::sort::by_key(&mut grains, |[number, _]| *number);
        let sums = Vec::from_iter(grains.iter().map(|[_, sum]| *sum));
        let sums = crew.spread((crew.rank() == 0).then(|| wire::pack(&sums)).transpose()?)?;
        Weights::from_grains(0..len, &wire::unpack::<Vec<f64>>(&sums.unwrap_or_default())?)
    }

    /// The loop whose turns are the run's iterations. A second one ends the job: write any other
    /// loop as a plain one.
    #[track_caller]
    #[must_use]
    pub fn main_loop(&self) -> MainLoop {
        if let Some(first) = self.main_loop_at.replace(Some(Location::caller())) {
            let (file, line) = (first.file(), first.line());
            let rule = "a run has one main loop, so write any other as a plain loop";
            self.crew.refuse(Location::caller(), format!("{rule}; the first is at {file}:{line}"));
        }
        MainLoop::new(self.crew.clone(), self.conductor.clone())
    }

    /// Prints one line on stdout, from the master. In `sweep` and `check`, and once
    /// [`MainLoop::next`] has given an error, it prints nothing.
    pub fn print(&self, line: impl Display) {
        // Every rank formats it, in case that makes a pass.
        let line = format!("{line}\n");
        if self.crew.rank() == 0 && !self.crew.is_muted.get() {
            console::print(&line).unwrap_or_else(|error| self.crew.fail(error));
        }
    }

    /// Opens a CSV file that grows by [`Journal::push`], under a header of `names` unless there are
    /// none. A new run replaces any file that is there, and a resumed one goes on with its own.
    ///
    /// # Errors
    ///
    /// On every rank, if the file can't be written, or at a resume no longer has the names and the
    /// rows that it had at the checkpoint.
    #[track_caller]
    pub fn journal(
        &self,
        path: impl AsRef<Path>,
        names: &[&str],
    ) -> std::result::Result<Journal, Error> {
        Journal::open(&self.crew, Location::caller(), path.as_ref(), names)
    }

    /// Runs `work` on the master, and gives every rank its value: for clocks, seeds and small files.
    ///
    /// # Errors
    ///
    /// On every rank, if `work` fails.
    #[track_caller]
    pub fn once<T: Wire, E: Display>(
        &self,
        work: impl FnOnce() -> std::result::Result<T, E>,
    ) -> std::result::Result<T, Error> {
        let (wire, mut work) = (TypedWire::<T>::of().erased::<Value>(), Some(work));
        let encoded = &mut || {
            let value = work.take().expect("it is called once")().map_err(Error::of_user)?;
            wire.to_bytes(Ref::to(&value))
        };
        let site = Location::caller();
        let bytes = self.crew.call(site, 0, || self.run_on_master(site, encoded))?;
        wire.decode(&bytes).map(Value::take)
    }

    fn run_on_master(
        &self,
        site: Site,
        work: &mut dyn FnMut() -> Result<Vec<u8>>,
    ) -> Result<Result<Vec<u8>>> {
        let (crew, audit) = (&self.crew, self.crew.audit.as_ref());
        let own = match audit.and_then(|audit| audit.borrow_mut().replay(site, crew.turns())) {
            Some(bytes) => Ok(Some(bytes)),
            None if crew.rank() == 0 => crew.apart(work)?.map(Some),
            None => Ok(None),
        };
        let bytes = match crew.agree(own)? {
            Ok(own) => crew.spread(own)?.expect("the master has the value"),
            Err(error) => return Ok(Err(error)),
        };
        audit
            .iter()
            .for_each(|audit| audit.borrow_mut().given.push((site, crew.turns(), bytes.clone())));
        Ok(Ok(bytes))
    }

    /// Runs a `program` hook to its end, or until it is broken off. Under MPI a failure aborts.
    pub(crate) fn perform(&self, program: &dyn Fn(&Self) -> Result<()>) -> Result<Performance> {
        let (crew, began) = (&self.crew, Instant::now());
        let outcome = crew.inputs.watch(|| panics::catch(|| program(self)));
        crew.stop_the_clock();
        // What the program makes of an error of `next` does not count: it may wrap or swallow it.
        let ending = crew.record.borrow_mut().ending.take();
        match (ending, outcome) {
            (Some(ending), _) if ending.kind() == ErrorKind::Stopping => Ok(()),
            (Some(ending), _) => Err(ending),
            (None, Err(error)) if error.is_closed_stdout() => Ok(()),
            (None, outcome) => {
                outcome.map_err(|error| error.on_rank(crew.rank()).in_iteration(crew.turns()))
            }
        }
        .inspect_err(|error| crew.abort(error))?;
        Ok(crew.conclude(|| self.sum_up(began)))
    }

    fn sum_up(&self, began: Instant) -> Result<Performance> {
        let crew = &self.crew;
        let (stopwatch, record) = (crew.stopwatch.borrow(), crew.record.borrow());
        let tally = |mine: &[f64]| Tally::gather(&crew.link(), &crew.topology, mine);
        let maps = tally(&[stopwatch.split.map])?;
        let of_threads = (0..crew.threads.count()).map(|thread| stopwatch.mapping_of(thread));
        let threads = tally(&Vec::from_iter(of_threads))?;
        let split = TimeSplit { map: maps.greatest, ..stopwatch.split };
        let timings = Timings {
            split: split.within(record.loop_seconds.unwrap_or(0.0)),
            load_seconds: (record.loop_began.unwrap_or_else(Instant::now) - began).as_secs_f64(),
            imbalance: threads.imbalance(),
            block_fold_seconds: 0.0,
            shares: record.longest.1,
            moves: 0,
            has_blocks: record.has_blocks,
            schedule: crew.topology.name(crew.topology.route(0, Reduction::Whole, 0)),
            len: record.longest.0,
            resumed_at: record.resumed_at,
        };
        Ok(Performance {
            turns: crew.turns(),
            timings,
            output_seconds: record.output.as_secs_f64(),
            has_ended_with_nan: tally(&[crew.has_ended_with_nan.get().into()])?.sum > 0.0,
        })
    }
}

impl fmt::Debug for Team {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let (ranks, threads) = (self.crew.ranks().count, self.crew.threads.count());
        f.debug_struct("Team").field("ranks", &ranks).field("threads", &threads).finish()
    }
}
