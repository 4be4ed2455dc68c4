//! One rank with its share, and how it begins each iteration.

use super::block_times::BlockTimes;
use super::config::{FarmConfig, Limits};
use super::job_runner::{JobRunner, runners};
use super::loading::{self, LoadCost};
use super::order::Order;
use super::plan::Plan;
use super::timing::Stopwatch;
use super::turn::{Ending, Lead, Turn};
use crate::algorithm::{Hooks, hooks};
use crate::engine::location::Location;
use crate::engine::messages::broadcast::{Bytes, Inbox};
use crate::engine::messages::ledgers;
use crate::engine::messages::link::Link;
use crate::engine::messages::tally::Tally;
use crate::engine::router::Router;
use crate::error::Result;
use crate::farm::messages::halo::Correspondents;
use crate::farm::share::pieces::{Commons, Share};
use crate::process::{self, console, inputs::Inputs};
use crate::schedule::{Blocking, Halo, Level, Partition, Relay, Route, Topology};
use crate::transport::{Envelope, Note, Tag};
use std::mem;
use std::time::Instant;

pub(crate) struct Rank<'a, A: Hooks> {
    pub algorithm: &'a A,
    pub link: Link<'a>,
    pub topology: Topology,
    pub limits: Limits,
    pub(super) inputs: &'a Inputs,
    /// Whether other ranks compute too.
    pub has_replicas: bool,
    pub share: Option<Share<'static, A>>,
    /// Until the first map, by when the other ranks of this process have loaded too.
    pub(super) commons: Option<&'a Commons<A>>,
    pub(super) blocking: Blocking,
    /// That each rank is given.
    pub(super) threads: usize,
    pub(super) load_cost: LoadCost,
    /// The most elements that it has had when the shares were about to be cut again.
    pub(super) most_held: usize,
    /// Whether the shares may be cut again.
    pub may_move: bool,
    pub(super) block_times: BlockTimes,
    /// While the shares are moved, their bounds lie between blocks of this level.
    pub(super) cut_level: Option<Level>,
    pub moves: u64,
    holder: usize,
    pub(super) jobs: Vec<Job<A>>,
    /// Under `published`, on a rank that has a share.
    pub(super) correspondents: Option<Correspondents<A::Published>>,
    pub(super) inbox: Inbox<A::Broadcast>,
    /// The state as the master sends it.
    encoded: Vec<u8>,
    pub stopwatch: Stopwatch,
}

pub(super) struct Job<A> {
    pub runner: Box<dyn JobRunner<A>>,
    pub router: Router,
    pub level: Level,
    /// Whether the size of the total can matter to the level.
    pub follows_totals: bool,
    /// That which the master has last told the workers.
    announced: Level,
}

impl<'a, A: Hooks> Rank<'a, A> {
    /// Loads this rank's share, and on the master waits until all are loaded. `None` for a worker
    /// that has none, and so sits the run out.
    pub fn load(farm: FarmConfig<'a, A>, mut link: Link<'a>, plan: Plan) -> Result<Option<Self>> {
        let (FarmConfig { algorithm, layout, len, .. }, Plan { done, bounds, levels }) =
            (farm, plan);
        let (rank, transport) = (link.location.rank, link.transport);
        let blocking = layout.blocking(len, bounds.len() - 1);
        let partition = Partition::from_bounds(bounds, farm.ranks.count, layout);
        let topology = Topology::new(farm.ranks, layout, &partition);
        let range = topology.shares().find(|(holder, _)| *holder == rank).map(|(_, range)| range);
        if range.is_none() && rank > 0 {
            return Ok(None);
        }
        let holder = if rank == 0 && farm.ranks.master_stands_in { 1 } else { rank };
        let location = Location { rank: holder, iteration: 0 };
        let load = |range| {
            loading::check_memory(farm, &topology, rank)?;
            loading::load(
                farm,
                range,
                blocking,
                transport.is_crowded(),
                Location { iteration: done, ..location },
            )
        };
        let (share, load_cost) = location.catch(|| range.map(load).transpose())?.unzip();
        let cores =
            Tally::gather(&link, &topology, share.as_ref().map(|_| process::cores() as f64))?;
        if rank == 0 {
            warn_if_cramped(cores.least, layout.threads.get());
        }
        link.location.iteration = done;
        let job = |(index, runner): (usize, Box<dyn JobRunner<A>>)| {
            let unaided = runner.level(blocking, None);
            let follows_totals = unaided == Level::UNKNOWN;
            let level = *levels.get(index).filter(|_| follows_totals).unwrap_or(&unaided);
            let router = Router::new(runner.reduction(), &topology, rank);
            Job { runner, router, level, follows_totals, announced: level }
        };
        let mut loaded = Self {
            algorithm,
            link,
            jobs: runners(blocking.grouping).into_iter().enumerate().map(job).collect(),
            limits: farm.limits,
            inputs: farm.inputs,
            has_replicas: topology.has_replicas(),
            may_move: A::__MOVABLE
                && farm.commons.is_none()
                && blocking.has_blocks()
                && topology.shares().nth(1).is_some(),
            threads: layout.threads.get(),
            load_cost: load_cost.unwrap_or_default(),
            most_held: 0,
            block_times: BlockTimes::default(),
            cut_level: None,
            moves: 0,
            topology,
            share,
            commons: farm.commons,
            blocking,
            holder,
            correspondents: None,
            inbox: Inbox::new(A::__broadcast_wire()),
            encoded: Vec::new(),
            stopwatch: Stopwatch::new(),
        };
        if farm.commons.is_none() {
            loaded.report_inputs()?;
        }
        if A::__PUBLISHES {
            loaded.meet_neighbours(farm.commons.is_some() && blocking.has_blocks())?;
        }
        Ok(Some(loaded))
    }

    /// After loading, gives the master what all processes have read. If shares may move, they must
    /// have read the same; otherwise each host may keep a file of its own at one path.
    pub(super) fn report_inputs(&self) -> Result<()> {
        ledgers::gather(&self.link, &self.topology, self.inputs, A::__MOVABLE)
    }

    /// The iteration of the master, or of a replica.
    pub fn lead(
        &mut self,
        state: &A::State,
        halts_at: Option<Instant>,
    ) -> Result<Ending<A::State>> {
        let is_timed = self.stopwatch.is_due();
        self.begin_iteration(is_timed);
        let job = hooks::pick_job(self.algorithm, state);
        let input = hooks::to_broadcast(self.algorithm, state);
        let mut scratch = mem::take(&mut self.encoded);
        let bytes = self.inbox.wire.encode(&input, &mut scratch)?;
        let Job { router, level, announced, .. } = &mut self.jobs[job];
        router.choose(&self.topology, bytes.len());
        // It tells a worker what the route was chosen from and how long blocks are, and shows a
        // replica whether it is in step with the others.
        let has_news = mem::replace(announced, *level) != *level;
        let note = (has_news || router.route() != Route::TREE).then(|| Note {
            level: *level,
            unused: 0,
            state_bytes: bytes.len(),
            total: router.total,
            job: job as u32,
            digest: if self.has_replicas { self.inbox.wire.digest(bytes) } else { 0 },
        });
        let ending = self.take_steps(Turn {
            envelope: Envelope { tag: Tag::for_job(job).with(Tag::TIMED, is_timed), note },
            broadcast: Bytes::Held(bytes),
            lead: Some(Lead { state, input: &input, halts_at }),
            prepared: None,
            times_blocks: false,
            ending: Ending::default(),
        });
        self.encoded = scratch;
        ending
    }

    /// After [`Self::lead`], under `drive`.
    pub fn take_total(&mut self) -> A::Total {
        self.jobs[0].runner.total()
    }

    /// A worker's iterations, until the master gives an order.
    pub fn follow(&mut self) -> Result<Order> {
        let parent = self.topology.parent(self.link.location.rank);
        loop {
            let (Envelope { tag, note }, len) = self.inbox.probe(&self.link, parent)?;
            let Some(len) = len else {
                return Order::of(tag).spread(&self.link, &self.topology).map(|()| Order::of(tag));
            };
            let (job, is_timed) = (tag.job(), tag.has(Tag::TIMED));
            self.begin_iteration(is_timed);
            let Job { router, level, .. } = &mut self.jobs[job];
            *level = note.map_or(*level, |note| note.level);
            router.total = note.map(|note| note.total).unwrap_or_default();
            router.choose(&self.topology, len);
            self.take_steps(Turn {
                envelope: Envelope { tag: Tag::for_job(job).with(Tag::TIMED, is_timed), note },
                broadcast: Bytes::Awaited(len),
                lead: None,
                prepared: None,
                times_blocks: false,
                ending: Ending::default(),
            })?;
        }
    }

    /// Gives the master the seconds of the maps of each rank, and of each thread.
    pub fn finish(&mut self) -> Result<[Tally; 2]> {
        if cfg!(debug_assertions) {
            let done = Some(self.link.location.iteration as f64);
            let Tally { least, greatest, .. } = Tally::gather(&self.link, &self.topology, done)?;
            assert_eq!(least, greatest, "the ranks have done different numbers of iterations");
        }
        let seconds = self.share.as_ref().map(|_| self.stopwatch.split.map);
        let threads = 0..self.share.as_ref().map_or(0, |share| share.threads.count());
        let of_threads = threads.map(|thread| self.stopwatch.mapping_of(thread));
        Ok([
            Tally::gather(&self.link, &self.topology, seconds)?,
            Tally::gather(&self.link, &self.topology, of_threads)?,
        ])
    }

    /// Of each job, if any follows its totals. A resume needs them to come to the same bits.
    pub fn levels(&self) -> Vec<Level> {
        let are_needed = self.jobs.iter().any(|job| job.follows_totals);
        self.jobs.iter().filter(|_| are_needed).map(|job| job.level).collect()
    }

    /// That of the jobs that have run, if all of those have blocks.
    pub(super) fn coarsest_level(&self) -> Option<Level> {
        let known = self.jobs.iter().map(|job| job.level).filter(|level| *level != Level::UNKNOWN);
        known.max().filter(|level| level.has_blocks())
    }

    /// Under `published`, whenever the shares have been cut: finds who reads whose values.
    pub(super) fn meet_neighbours(&mut self, is_fenced: bool) -> Result<()> {
        let mut borders = Vec::new();
        if let Some(share) = &self.share {
            let (relay, wire) = (Relay(self.topology.holdings()), A::__published_wire());
            let met = Correspondents::meet(&self.link, &relay, share.range(), share.board(), wire)?;
            borders = self.correspondents.insert(met).borders(self.link.location.rank);
        }
        self.topology.halo = Some(Halo { borders, is_fenced });
        self.renew_steps();
        Ok(())
    }

    pub(super) fn renew_steps(&mut self) {
        self.jobs.iter_mut().for_each(|job| job.router.renew(&self.topology));
    }

    /// The name of the route that the attribute's own job took last.
    pub fn schedule(&self) -> String {
        self.topology.name(self.jobs[0].router.route())
    }

    /// A failure in the share belongs to its holder, whichever thread does the work.
    pub fn share_location(&self) -> Location {
        Location { rank: self.holder, ..self.link.location }
    }

    fn begin_iteration(&mut self, is_timed: bool) {
        self.link.location.iteration += 1;
        self.stopwatch.begin_iteration(is_timed);
    }
}

fn warn_if_cramped(fewest: f64, threads: usize) {
    if fewest < threads as f64 {
        console::warn(format!(
            "each worker has {threads} threads, but one may use only {fewest} of the CPUs; if a \
             launcher bound it, use `mpirun --bind-to none` or `srun --cpus-per-task {threads}`"
        ));
    }
}
