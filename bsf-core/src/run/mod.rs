//! A whole run: from the first state or a checkpoint, through the iterations, to the output.

mod checkpoint;
mod driver;
mod iterations;
mod monitor;
mod nan_watch;
mod outcome;
mod program;
mod turns;

pub(crate) use driver::{Driver, Finished};
pub use outcome::{Outcome, StopReason};

use crate::algorithm::{Algorithm, Method};
use crate::error::{Error, Result};
use crate::farm::Backend;
use crate::process::{self, inputs::Inputs};
use crate::schedule::{Balance, Layout, Schedule};
use crate::team::Team;
use crate::value::Value;
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::{Duration, Instant};

/// Runs an algorithm from library code or a test. Each option is the flag of the same name.
///
/// It calls every hook that the command line would, but prints no progress or summary, and
/// leaves signals alone. A failure comes back as an [`Error`], whose [kind](Error::kind) says what
/// went wrong.
///
/// ```
/// use bsf_core::{ErrorKind, Run, StopReason, bsf_algorithm};
///
/// /// Halves the distance to the mean of 1, 2, ..., n.
/// #[bsf_algorithm(
///     main = false,
///     element = usize, state = f64, partial = f64,
///     len = |this| this.n,
///     load = |_, share| share.map(|index| index + 1).collect(),
///     init = |_| 0.0,
///     map = |_, x, &element| element as f64 - x,
///     fold = bsf_core::fold::sum,
///     compute = |this, x, pull| x + 0.5 * pull / this.n as f64,
///     stop = |_, previous, next| (next - previous).abs() < 1e-9,
/// )]
/// struct Mean {
///     n: usize,
/// }
///
/// let outcome = Run::new().workers(3).on_threads(Mean { n: 99 })?;
/// assert_eq!(outcome.stop_reason, StopReason::Converged);
/// assert!((outcome.state - 50.0).abs() < 1e-8);
///
/// // Starts afresh if the checkpoint can't be used, and passes any other failure on.
/// let outcome = match Run::new().resume("missing.ckpt").on_threads(Mean { n: 9 }) {
///     Err(error) if error.kind() == ErrorKind::File => Run::new().on_threads(Mean { n: 9 })?,
///     resumed => resumed?,
/// };
/// assert!((outcome.state - 5.0).abs() < 1e-8);
/// # Ok::<(), bsf_core::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Run {
    pub(crate) workers: Option<NonZeroUsize>,
    pub(crate) layout: Layout,
    pub(crate) iterations: Option<u64>,
    pub(crate) max_iters: Option<u64>,
    pub(crate) time_limit: Option<Duration>,
    pub(crate) checkpoint: Option<PathBuf>,
    pub(crate) checkpoint_every: Option<Duration>,
    pub(crate) resume: Option<PathBuf>,
}

impl Run {
    /// A worker for each core, no limits and no checkpoint.
    pub fn new() -> Self {
        Self::default()
    }

    /// The number of in-process workers; 0 means one for each core.
    pub fn workers(self, workers: usize) -> Self {
        Self { workers: NonZeroUsize::new(workers), ..self }
    }

    /// The number of threads in each worker; 0 counts as 1.
    pub fn threads(mut self, threads: usize) -> Self {
        self.layout.threads = NonZeroUsize::new(threads).unwrap_or(NonZeroUsize::MIN);
        self
    }

    /// Whether the master takes a share of the list too.
    pub fn master_works(mut self, master_works: bool) -> Self {
        self.layout.master_works = master_works;
        self
    }

    /// Whether to fold along one fixed tree, which gives the same bits on any number of workers.
    pub fn reproducible(mut self, reproducible: bool) -> Self {
        self.layout.reproducible = reproducible;
        self
    }

    /// How the ranks exchange the state and the partials.
    pub fn schedule(mut self, schedule: Schedule) -> Self {
        self.layout.schedule = schedule;
        self
    }

    /// Whether work goes to where there is time for it. It does by default, except under
    /// [`Schedule::Tree`].
    pub fn balance(mut self, balance: Balance) -> Self {
        self.layout.balance = Some(balance);
        self
    }

    /// Ends after this many iterations in all, or earlier if `stop` says so. Unlike
    /// [`Self::max_iters`], it says that the run has then done what it was meant to.
    pub fn iterations(self, iterations: u64) -> Self {
        Self { iterations: Some(iterations), ..self }
    }

    /// Stops after this many iterations, counting those before a resume.
    pub fn max_iters(self, iterations: u64) -> Self {
        Self { max_iters: Some(iterations), ..self }
    }

    /// Stops after the first iteration that ends later than this after the start.
    pub fn time_limit(self, limit: Duration) -> Self {
        Self { time_limit: Some(limit), ..self }
    }

    /// Saves the state here from time to time, and when the run stops.
    pub fn checkpoint(self, path: impl Into<PathBuf>) -> Self {
        Self { checkpoint: Some(path.into()), ..self }
    }

    /// The time between checkpoints; five minutes by default.
    pub fn checkpoint_every(self, interval: Duration) -> Self {
        Self { checkpoint_every: Some(interval), ..self }
    }

    /// Starts from this checkpoint, in place of `init`.
    pub fn resume(self, path: impl Into<PathBuf>) -> Self {
        Self { resume: Some(path.into()), ..self }
    }

    /// Runs on threads in this process.
    ///
    /// # Errors
    ///
    /// If a hook fails or panics, the list is empty, or a checkpoint can't be read or written.
    /// The error is returned once every worker has come back from the hook that it was in.
    pub fn on_threads<A: Algorithm>(
        &self,
        mut algorithm: A,
    ) -> std::result::Result<Outcome<A::State>, Error> {
        let outcome = self.as_library(&mut algorithm, &mut Backend::Threads)?;
        Ok(outcome.expect("this process has the master").typed())
    }

    /// Runs on the ranks of `communicator`, which must all call this with the same options.
    /// Its rank 0 is the master, and the only one that gets the outcome.
    ///
    /// MPI is neither initialized nor finalized, and the run's messages travel on a duplicate of
    /// the communicator. A failure on any rank is printed once and aborts the job with exit
    /// code 1, because the other ranks can't be called back from their hooks.
    #[cfg(feature = "mpi")]
    pub fn on_communicator<A: Algorithm>(
        &self,
        mut algorithm: A,
        communicator: &impl mpi::traits::Communicator,
    ) -> Option<Outcome<A::State>> {
        let mut ranks = crate::transport::mpi::Mpi::on(communicator);
        self.on_ranks(&mut algorithm, &mut ranks).map(Outcome::typed)
    }

    #[cfg(feature = "mpi")]
    fn on_ranks(
        &self,
        method: &mut dyn Method,
        ranks: &mut dyn crate::transport::Communicator,
    ) -> Option<Outcome<Value>> {
        let agreed = ranks.agree_on(&format!("{} {:?}", method.facts().identity(), self.layout));
        let outcome = agreed.and_then(|()| self.as_library(method, &mut Backend::Mpi(ranks)));
        outcome.unwrap_or_else(|error| ranks.abort(&error))
    }

    /// A team of threads in this process, for a larger program that calls passes itself and needs no
    /// attribute. The limits and checkpoints are those of its [main loop](Team::main_loop).
    ///
    /// Its lists, columns and links live for as long as their owners like. A failure in a pass is a
    /// panic, with the pass's line, and the team makes no more calls after it.
    ///
    /// ```
    /// use bsf_core::{Column, Run, Zip, fold};
    ///
    /// fn dot(x: &Column<f64>, y: &Column<f64>) -> f64 {
    ///     (x, y).map_fold(|(x, y)| x * y, fold::sum)
    /// }
    ///
    /// let data = vec![3.0, 4.0];
    /// let x = Run::new().team()?.list(data.len()).map(|i| data[i]);
    /// assert_eq!(dot(&x, &x), 25.0);
    /// # Ok::<(), bsf_core::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If the threads can't be started, or a checkpoint can't be read or written.
    pub fn team(&self) -> std::result::Result<Team, Error> {
        self.library_team(&Backend::Threads)
    }

    /// As [`Self::team`], on the ranks of `communicator`, which must all call this with the same options.
    ///
    /// MPI is neither initialized nor finalized, and the team's messages travel on duplicates of the
    /// communicator. A failure in a pass is printed once and aborts the job with exit code 1. The ranks
    /// meet once more when the team and all that it has made are dropped.
    ///
    /// # Errors
    ///
    /// On every rank, if their options differ, or a checkpoint can't be read or written.
    #[cfg(feature = "mpi")]
    pub fn team_on(
        &self,
        communicator: &impl mpi::traits::Communicator,
    ) -> std::result::Result<Team, Error> {
        use crate::transport::Communicator;
        let mut ranks = crate::transport::mpi::Mpi::on(communicator);
        ranks.agree_on(&format!("a team with {self:?}"))?;
        self.library_team(&Backend::Mpi(&mut ranks))
    }

    fn library_team(&self, backend: &Backend) -> Result<Team> {
        let driver = Driver {
            options: self,
            flags: Vec::new(),
            shows_progress: false,
            began: Instant::now(),
        };
        let inputs = Inputs::new(cfg!(feature = "data") && self.has_checkpoints());
        driver.team("Team", backend, inputs).map(|(team, _)| team)
    }

    fn as_library(
        &self,
        method: &mut dyn Method,
        backend: &mut Backend,
    ) -> Result<Option<Outcome<Value>>> {
        let flags = method.described_flags(&Default::default());
        let driver = Driver { options: self, flags, shows_progress: false, began: Instant::now() };
        Ok(driver.carry_out(method, backend)?.map(|finished| finished.outcome))
    }

    /// After how many iterations the run ends at the latest, and for what reason.
    fn last_iteration(&self) -> Option<(u64, StopReason)> {
        let limits =
            [(self.iterations, StopReason::Iterations), (self.max_iters, StopReason::MaxIters)];
        let given = limits.into_iter().filter_map(|(count, reason)| Some((count?, reason)));
        given.min_by_key(|(count, _)| *count)
    }

    fn deadline(&self, began: Instant) -> Option<Instant> {
        self.time_limit.and_then(|limit| began.checked_add(limit))
    }

    fn has_checkpoints(&self) -> bool {
        self.checkpoint.is_some() || self.resume.is_some()
    }

    /// Under MPI, every rank.
    pub(crate) fn team_workers(&self, backend: &Backend) -> usize {
        let filling_cores = || (process::cores() / self.layout.threads).max(1);
        match backend {
            Backend::Threads => self.workers.map_or_else(filling_cores, usize::from),
            Backend::Mpi(ranks) => ranks.size(),
        }
    }

    /// The master and its workers.
    pub(crate) fn ranks(&self, backend: &Backend) -> usize {
        if self.layout.is_team {
            return self.team_workers(backend);
        }
        // A master that works may fill the cores by itself.
        let fewest = usize::from(!self.layout.master_works);
        let filling_cores = || self.layout.workers_on(process::cores()).max(fewest);
        match backend {
            Backend::Threads => {
                self.workers.map_or_else(filling_cores, usize::from).saturating_add(1)
            }
            Backend::Mpi(ranks) => ranks.size(),
        }
    }
}
