//! One rank with its share, from loading it to the end of the run.

use super::block_times::BlockTimes;
use super::config::FarmConfig;
use super::holding::{self, Holding};
use super::job::Job;
use super::plan::Plan;
use crate::engine::location::Location;
use crate::engine::messages::broadcast::Empty;
use crate::engine::messages::halo::Correspondents;
use crate::engine::messages::link::Link;
use crate::engine::messages::tally::{self, Tally};
use crate::engine::stopwatch::Stopwatch;
use crate::error::Result;
use crate::process;
use crate::schedule::{Blocking, Cargo, Halo, Level, Partition, Relay, Topology, Whose};
use crate::transport::Envelope;

pub(super) struct Rank<'a> {
    pub farm: FarmConfig<'a>,
    pub link: Link<'a>,
    pub topology: Topology,
    pub blocking: Blocking,
    /// Only a master may be without.
    pub holding: Option<Holding>,
    pub jobs: Vec<Job<'a>>,
    /// Present if the shares may be cut again.
    pub mobility: Option<Mobility>,
    pub stopwatch: Stopwatch,
}

#[derive(Default)]
pub(super) struct Mobility {
    pub times: BlockTimes,
    /// While the shares are moved, their bounds lie between blocks of this level.
    pub cut_level: Option<Level>,
    pub moves: u64,
}

impl<'a> Rank<'a> {
    /// Loads this rank's share, and on the master waits until all are loaded. `None` for a worker
    /// that has none, and so sits the run out.
    pub fn load(farm: FarmConfig<'a>, mut link: Link<'a>, plan: Plan) -> Result<Option<Self>> {
        let FarmConfig { method, layout, len, .. } = farm;
        let rank = link.location.rank;
        let blocking = layout.blocking(len, plan.bounds.len() - 1);
        let partition = Partition::from_bounds(plan.bounds, farm.ranks.count, layout);
        let topology = Topology::new(farm.ranks, layout, &partition);
        let range = topology.shares().find(|(holder, _)| *holder == rank).map(|(_, range)| range);
        if range.is_none() && rank > 0 {
            return Ok(None);
        }
        let holder = if rank == 0 && farm.ranks.master_stands_in { 1 } else { rank };
        let location = Location { rank: holder, ..Location::default() };
        let load = |range| {
            holding::check_memory(farm, &topology, rank)?;
            Holding::load(farm, range, blocking, link.transport.is_crowded(), location)
        };
        let mut holding = location.catch(|| range.map(load).transpose())?;
        let cores = holding.as_ref().map(|_| process::cores() as f64);
        let cores = Tally::gather(&link, &topology, cores.as_slice())?;
        if rank == 0 {
            process::warn_if_cramped(cores.least as usize, layout.threads.get());
        }
        if let Some(commons) = farm.commons {
            // Once the master has heard from all, all have made their offers.
            link.once(
                &topology.downwards(Cargo::Notice, Whose::Rank(rank)),
                &Empty::Notice,
                Envelope::default(),
            )?;
            holding.iter_mut().for_each(|holding| holding.share.meet_others(commons));
        }
        link.location.iteration = plan.done;
        let job = |(index, hooks)| {
            Job::new(hooks, blocking, &topology, rank, plan.levels.get(index).copied())
        };
        let jobs = method.jobs().into_iter().enumerate().map(job).collect();
        let may_move = cfg!(feature = "mpi")
            && method.facts().movable
            && farm.commons.is_none()
            && blocking.has_blocks()
            && topology.shares().nth(1).is_some();
        let (mobility, stopwatch) = (may_move.then(Mobility::default), Stopwatch::new());
        let mut loaded =
            Self { farm, link, topology, blocking, holding, jobs, mobility, stopwatch };
        if farm.commons.is_none() {
            loaded.report_inputs()?;
        }
        loaded.meet_neighbours()?;
        Ok(Some(loaded))
    }

    /// After loading, gives the master what all processes have read. If shares may move, they must
    /// have read the same; otherwise each host may keep a file of its own at one path.
    pub fn report_inputs(&self) -> Result<()> {
        let must_agree = self.farm.method.facts().movable;
        tally::gather_ledgers(&self.link, &self.topology, self.farm.inputs, must_agree)
    }

    /// Gives the master the seconds of the maps of each rank, of those of each thread, and of
    /// each rank's folds of blocks.
    pub fn finish(&mut self) -> Result<[Tally; 3]> {
        let gather = |mine: &[f64]| Tally::gather(&self.link, &self.topology, mine);
        if cfg!(debug_assertions) {
            let Tally { least, greatest, .. } = gather(&[self.link.location.iteration as f64])?;
            assert_eq!(least, greatest, "the ranks have done different numbers of iterations");
        }
        let seconds = self.holding.as_ref().map(|_| self.stopwatch.split.map);
        let threads = self.holding.as_ref().map_or(0, |holding| holding.share.threads.count());
        let of_threads =
            Vec::from_iter((0..threads).map(|thread| self.stopwatch.mapping_of(thread)));
        let folding: f64 = self.jobs.iter().map(|job| job.block_folds.seconds()).sum();
        let folding = self.holding.as_ref().map(|_| folding / threads as f64);
        Ok([gather(seconds.as_slice())?, gather(&of_threads)?, gather(folding.as_slice())?])
    }

    /// The master learns whether any rank has one.
    pub fn has_local_nan(&self) -> Result<bool> {
        let search =
            |holding: &Holding| holding.has_local_nan(self.farm.method, self.link.location);
        let found = self.holding.as_ref().map(search).transpose()?.map(f64::from);
        Ok(Tally::gather(&self.link, &self.topology, found.as_slice())?.sum > 0.0)
    }

    /// Of each job, if any follows its totals. A resume needs them to come to the same bits.
    pub fn levels(&self) -> Vec<Level> {
        let are_needed = self.jobs.iter().any(|job| job.follows_totals);
        self.jobs.iter().filter(|_| are_needed).map(|job| job.level).collect()
    }

    /// That of the jobs that have run, if all of those have blocks.
    pub fn coarsest_level(&self) -> Option<Level> {
        let known = self.jobs.iter().map(|job| job.level).filter(|level| *level != Level::UNKNOWN);
        known.max().filter(|level| level.has_blocks())
    }

    /// Whenever the shares have been cut: finds who reads whose values, and so each job's steps.
    pub fn meet_neighbours(&mut self) -> Result<()> {
        if self.farm.method.facts().publishes {
            let mut borders = Vec::new();
            if let Some(holding) = &mut self.holding
                && let Some(board) = holding.board()
            {
                let relay = Relay(self.topology.holdings());
                let met = Correspondents::meet(&self.link, &relay, &board.reads)?;
                borders = holding.correspondents.insert(met).borders(self.link.location.rank);
            }
            let is_fenced = self.farm.commons.is_some() && self.blocking.has_blocks();
            self.topology.halo = Some(Halo { borders, is_fenced });
        }
        self.jobs.iter_mut().for_each(|job| job.router.renew(&self.topology));
        Ok(())
    }
}
