//! Times the kernel on shares of every size, and along the list.

use super::Bench;
use crate::algorithm::Stock;
use crate::engine::pass::Pass;
use crate::engine::share::Share;
use crate::engine::stealer::{Errand, Stealer};
use crate::error::Result;
use crate::estimate::{Spread, measure::density_steps};
use crate::process::{self, panics, stacks};
use crate::schedule::{Blocking, Weights};
use crate::sort;
use crate::value::Erased;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

const STRETCHES: usize = 16;

impl Bench<'_> {
    /// What an element costs in each of some equal stretches of the list, relative to the mean.
    pub(super) fn density_steps(&self) -> Result<Vec<f64>> {
        let sampled = self.sample.count();
        let stretches = if self.sample.is_whole() { STRETCHES } else { self.sample.windows.len() };
        let width = sampled.div_ceil(stretches);
        let mut costs = Vec::new();
        for start in (0..sampled).step_by(width) {
            let stretch = start..sampled.min(start + width);
            let spread = self
                .run_time(stretch.clone(), self.conditions.budget.part(0.08 / stretches as f64))?;
            // Noise only ever adds time, and here it would pass for imbalance.
            costs.push(spread.low / stretch.len() as f64);
        }
        Ok(density_steps(&costs))
    }

    /// The time of the whole list, and a table of seconds by the length of a run. A short run
    /// stays in cache from one pass to the next, as a small share does.
    pub(super) fn run_times(&self, density: &Weights) -> Result<(Spread, Vec<(f64, f64)>)> {
        let (len, sampled) = (self.sample.len as f64, self.sample.count());
        let whole = self.beside_a_master(0..sampled, self.conditions.budget.part(0.15))?;
        let work = whole.scaled(len / sampled as f64);
        let mut table = vec![(len, work.mean), (sampled as f64, whole.mean)];
        let ladder = self.sample.ladder();
        for (level, &count) in ladder.iter().enumerate().skip(1) {
            let budget = self.conditions.budget.part(if level == 1 {
                0.1
            } else {
                0.12 / ladder.len() as f64
            });
            let runs = sampled / count;
            // The runs nearest to average cost say most about the others.
            let candidates =
                (0..runs).step_by(runs.div_ceil(64)).map(|run| run * count..(run + 1) * count);
            let mut runs: Vec<Range<usize>> = candidates.collect();
            sort::by_key(&mut runs, |run| (density.relative(run) - 1.0).abs());
            runs.truncate(self.conditions.neighbours.min(process::cores()));
            // Side by side, they contend as neighbours on a host do.
            let times = stacks::made_side_by_side(runs.len(), &|run| {
                self.run_time(runs[run].clone(), budget)
            })?;
            let averaged =
                runs.iter().zip(times).map(|(run, time)| time.mean / density.relative(run));
            table.push((count as f64, averaged.fold(0.0, f64::max)));
        }
        table.dedup_by_key(|(count, _)| *count);
        table.reverse();
        Ok((work, table))
    }

    /// On one host a lone worker's master polls for its partial, on a core that may share much with
    /// the worker's.
    fn beside_a_master(&self, run: Range<usize>, budget: Duration) -> Result<Spread> {
        let is_done = AtomicBool::new(
            self.conditions.neighbours <= self.conditions.layout.threads.get()
                || process::cores() < 2,
        );
        let spreads = stacks::made_side_by_side(2, &|thread| {
            if thread == 0 {
                let spread = panics::catch(|| self.run_time(run.clone(), budget));
                is_done.store(true, Ordering::Relaxed);
                return spread;
            }
            while !is_done.load(Ordering::Relaxed) {
                std::hint::spin_loop();
            }
            Ok(Spread::default())
        });
        Ok(spreads?[0])
    }

    fn run_time(&self, run: Range<usize>, budget: Duration) -> Result<Spread> {
        // A worker has a copy of its own. One that threads shared could lie in a cache line that the
        // first of them keeps allocating in.
        let (method, job) = (self.method, self.job());
        let received = method.broadcast_type().wire.round_trip(self.broadcast.view())?;
        let input = method.prepare(received.view())?;
        let grouping = self.conditions.layout.grouping(self.sample.len);
        let blocks = Blocking::none(grouping).blocks(0..run.len());
        let lend = || {
            let stock = self.sample.stock_at_start(run.clone());
            Share::lone(blocks.clone(), self.sample.tiled(stock, blocks.shortest_run()))
        };
        let pass = Pass {
            work: &|stock, runs| job.fold_runs(input.view(), stock, runs),
            fold: &|left, right| job.fold(left, right),
            making: job.facts().making,
        };
        // The maps read the sample's own values, which other threads are reading too.
        let (buffers, mut stealer) = (method.published_column(run.len()), Stealer::new(grouping));
        let mut map = |share: &mut Share<Stock>| {
            stealer.forest.0.clear();
            if let Some(buffers) = &buffers {
                method.publish(
                    input.view(),
                    &share.pieces()[0].contents,
                    0..run.len(),
                    &**buffers,
                    0,
                );
            }
            stealer.run(&pass, share, Errand::PLAIN)
        };
        if !method.facts().has_local() {
            let mut share = lend();
            return Spread::timing(budget, || map(&mut share));
        }
        // A map changes the local values, so each gets a fresh copy, made and dropped off the clock.
        let bytes = run.len() * method.facts().local.bytes.max(self.sample.copy_bytes as usize);
        Spread::consuming(budget, bytes, || Ok(lend()), |mut share| map(&mut share).map(|()| share))
    }
}
