//! The longest that one job may run, and so how many jobs the work takes.

/// What a job keeps back for saving its checkpoint: a fifth of its time, up to this.
const SAVING_SECONDS: f64 = 600.0;

#[derive(Clone, Copy)]
pub(crate) struct JobLimit {
    pub seconds: f64,
}

impl JobLimit {
    /// Slurm counts in minutes and rounds up, which would pass the queue's limit.
    pub fn of_queue(seconds: f64) -> Self {
        Self { seconds: if seconds < 60.0 { seconds } else { 60.0 * (seconds / 60.0).floor() } }
    }

    /// The program's own `--time-limit`, which leaves time to end an iteration and save.
    pub fn working_seconds(self, iteration: f64) -> f64 {
        let kept_back = SAVING_SECONDS.min(self.seconds / 5.0) + 2.0 * iteration;
        self.seconds - kept_back.min(self.seconds / 2.0)
    }

    /// Each job loads the list again, and runs at least one iteration.
    pub fn jobs(self, iterations: u64, iteration: f64, load: f64) -> u64 {
        let in_a_job = ((self.working_seconds(iteration) - load) / iteration).ceil().max(1.0);
        (iterations as f64 / in_a_job).ceil().max(1.0) as u64
    }
}
