//! Where along its share a rank's time goes.
//!
//! Noise only ever adds time, so of each job it keeps the quickest map since it was last cleared.

use crate::schedule::Stretch;
use std::ops::Range;

/// The clock costs a quicker map more than 1%, so then only one iteration in a few is timed.
const AMPLE_SECONDS: f64 = 200e-6;
const SAMPLE_EVERY: u64 = 16;
/// A stretch that is reported has at most this part of the share's time, or of its blocks.
const STRETCHES: usize = 64;

#[derive(Default)]
pub(super) struct BlockTimes {
    jobs: Vec<JobTimes>,
    /// The first element and the seconds of each block of the present map, and of its `publish`.
    pub blocks: Vec<(usize, f64)>,
}

#[derive(Default)]
struct JobTimes {
    iterations: u64,
    quickest: Vec<(usize, f64)>,
    seconds: f64,
}

impl BlockTimes {
    /// Counts an iteration of `job`, and says whether to time its blocks.
    pub fn begin(&mut self, job: usize) -> bool {
        self.jobs.resize_with(self.jobs.len().max(job + 1), JobTimes::default);
        let JobTimes { iterations, quickest, seconds } = &mut self.jobs[job];
        *iterations += 1;
        quickest.is_empty() || *seconds >= AMPLE_SECONDS || iterations.is_multiple_of(SAMPLE_EVERY)
    }

    /// Once [`Self::blocks`] has those of every thread.
    pub fn end(&mut self, job: usize) {
        let (job, seconds) =
            (&mut self.jobs[job], self.blocks.iter().map(|(_, seconds)| seconds).sum());
        if job.quickest.is_empty() || seconds < job.seconds {
            job.seconds = seconds;
            std::mem::swap(&mut job.quickest, &mut self.blocks);
        }
        self.blocks.clear();
    }

    pub fn clear(&mut self) {
        self.jobs.clear();
    }

    /// Of the mean iteration, shared among so many threads.
    pub fn seconds(&self, threads: usize) -> f64 {
        self.weighted(threads).map(|(job, weight)| job.seconds * weight).sum()
    }

    /// The same along the share, whose `blocks` are joined where that loses little.
    pub fn stretches(
        &self,
        blocks: impl Iterator<Item = Range<usize>>,
        threads: usize,
    ) -> Vec<Stretch> {
        let mut blocks =
            Vec::from_iter(blocks.map(|block| Stretch { end: block.end, seconds: 0.0 }));
        for (job, weight) in self.weighted(threads) {
            for (start, seconds) in &job.quickest {
                let at = blocks.partition_point(|block| block.end <= *start);
                blocks[at].seconds += seconds * weight;
            }
        }
        let (most_seconds, most_blocks) =
            (self.seconds(threads) / STRETCHES as f64, blocks.len() / STRETCHES);
        let mut joined = 0;
        blocks.dedup_by(|next, stretch| {
            let joins = joined < most_blocks && stretch.seconds + next.seconds <= most_seconds;
            joined = if joins { joined + 1 } else { 0 };
            if joins {
                *stretch = Stretch { end: next.end, seconds: stretch.seconds + next.seconds };
            }
            joins
        });
        blocks
    }

    fn weighted(&self, threads: usize) -> impl Iterator<Item = (&JobTimes, f64)> {
        let all = self.jobs.iter().map(|job| job.iterations).sum::<u64>() as f64;
        self.jobs.iter().map(move |job| (job, job.iterations as f64 / all / threads as f64))
    }
}

#[cfg(test)]
mod tests {
    use super::BlockTimes;

    #[test]
    fn each_job_counts_with_its_quickest_map_as_often_as_it_runs() {
        let mut block_times = BlockTimes::default();
        for (job, seconds) in [(0, [9.0, 9.0]), (0, [4.0, 8.0]), (1, [16.0, 0.0]), (0, [1.0, 30.0])]
        {
            block_times.begin(job);
            block_times.blocks.extend([10, 20].into_iter().zip(seconds));
            block_times.end(job);
        }
        let stretches = block_times.stretches([10..20, 20..25].into_iter(), 2);
        let found = Vec::from_iter(stretches.iter().map(|stretch| (stretch.end, stretch.seconds)));
        assert_eq!((found, block_times.seconds(2)), (vec![(20, 3.5), (25, 3.0)], 6.5));
    }
}
