//! Has every element of a share publish its value. Each thread starts at the front of its own
//! piece, and then takes blocks from the back of the others. Nothing is folded, so no order matters.

use super::mapping::Errand;
use super::pieces::Share;
use crate::algorithm::Hooks;
use crate::error::Result;
use crate::process::locks::Unpoisoned;
use std::sync::Mutex;
use std::time::Instant;

impl<A: Hooks> Share<'_, A> {
    /// `values` starts with a buffer for each of the share's elements. Gives the first element and
    /// the seconds of each block, if the errand asks for them.
    pub fn publish(
        &self,
        algorithm: &A,
        input: &A::Input,
        Errand { location, level, is_timed, times_blocks }: Errand,
        mut values: &mut [A::Published],
    ) -> Result<Vec<(usize, f64)>> {
        let times = Mutex::new(Vec::new());
        let queues = self.pieces.iter().map(|piece| {
            let values =
                values.split_off_mut(..piece.range.len()).expect("each element has a buffer");
            let blocks = piece.blocks_at(level, 0..piece.block_count(level));
            (piece, Mutex::new(blocks.zip(values.chunks_mut(piece.blocks.len(level)))))
        });
        let (queues, threads) = (Vec::from_iter(queues), self.threads.count());
        self.threads.run(location, &|thread| {
            let own = queues.iter().skip(thread).step_by(threads).map(|queue| (queue, true));
            let others = queues.iter().cycle().skip(thread + 1).take(queues.len() - 1);
            let others =
                others.filter(|_| is_timed && level.has_blocks()).map(|queue| (queue, false));
            for ((piece, queue), is_own) in own.chain(others) {
                let take = || {
                    let mut queue = queue.lock().unpoisoned();
                    if is_own { queue.next() } else { queue.next_back() }
                };
                while let Some((block, values)) = take() {
                    let started = times_blocks.then(Instant::now);
                    piece.publish(algorithm, input, &block, level, values);
                    if let Some(time) = started.map(|started| started.elapsed()) {
                        let mut times = times.lock().unpoisoned();
                        times.push((block.start, time.as_secs_f64()));
                    }
                }
            }
            Ok(())
        })?;
        Ok(times.into_inner().unpoisoned())
    }
}
