//! Where a booking stands on its way from a guess to a job, and the commands that take it further.

use super::Report;
use super::launch::STARTING_SECONDS;
use crate::cost::{Booking, Deployment};
use crate::estimate::TIME_FOR_A_CYCLE;
use crate::process::shell::joined;
use serde::Serialize;
use std::iter::successors;

const PILOT_FILE: &str = "pilot.json";
/// What a sweep runs on each number of nodes, for each job, however slow.
const PILOT_ITERATIONS: f64 = 5.0;

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Stage {
    /// Parameters are missing, or nothing fits.
    Unbooked,
    Rough,
    Piloted,
}

impl Report<'_> {
    /// Runs on one node say nothing of the network, so they leave a booking of several rough.
    pub(super) fn stage(&self) -> Stage {
        let Some(booking) = self.booked() else { return Stage::Unbooked };
        match self.runs.most_nodes() {
            Some(nodes) if nodes > 1 || booking.chosen.nodes == 1 => Stage::Piloted,
            _ => Stage::Rough,
        }
    }

    /// What to run next, in order.
    pub(super) fn next_commands(&self) -> Vec<String> {
        let subject = &self.subject;
        let cost = joined(&subject.without(&subject.cost_words, &["format"]));
        match (self.stage(), self.booked()) {
            (Stage::Rough, Some(booking)) => {
                // A second pilot, on more nodes, takes the place of the first.
                let runs = format!(" {} {PILOT_FILE}", subject.flag("runs"));
                vec![self.pilot_line(booking, None), cost.replace(&runs, "") + &runs]
            }
            (Stage::Piloted, _) => {
                vec![
                    format!("{cost} {} sbatch > job.sh", subject.flag("format")),
                    "sbatch job.sh".into(),
                ]
            }
            _ if self.inputs.holes().is_empty() || self.inputs.measurement.is_some() => Vec::new(),
            _ => vec![format!("{cost} {}", subject.flag("measure"))],
        }
    }

    /// The doubt grows with each doubling beyond the real runs, so a run on the booked nodes removes
    /// most of it. This gives those, and a pilot that goes up to them.
    pub(super) fn further_run(&self) -> Option<(usize, String)> {
        let booking = self.booked().filter(|_| self.stage() == Stage::Piloted)?;
        let nodes = booking.chosen.nodes;
        (Some(nodes) > self.runs.most_nodes())
            .then(|| (nodes, self.pilot_line(booking, Some(nodes))))
    }

    /// A job with the booking's ranks and threads: by default on few nodes, but enough to show a trend.
    fn pilot_line(&self, Booking { chosen, table, .. }: &Booking, nodes: Option<usize>) -> String {
        let subject = &self.subject;
        let growth = self.inputs.growth().unwrap_or(1.0);
        let fewest = (table[0].nodes as f64 / growth).ceil().max(1.0) as usize;
        let nodes = nodes.unwrap_or(chosen.nodes.min((4 * fewest).max(chosen.nodes / 16)));
        let ranks = nodes * chosen.ranks_per_node;
        let mut deployment = Deployment { nodes, ranks, ..chosen.deployment };
        // Across hosts a sweep has the master work unasked. On one it would add a worker to it.
        deployment.layout = deployment.layout.with_master_working(nodes == 1 && ranks > 1);

        let mut words = self.run_words(deployment.layout);
        words.insert(1, "sweep".into());
        if self.is_machine_given {
            words.extend([subject.flag("machine"), self.profile.name.clone()]);
        }
        words.extend([subject.flag("save"), PILOT_FILE.into()]);
        // No run takes longer than that on the fewest nodes.
        let runs = successors(Some(fewest), |count| Some(2 * count))
            .take_while(|count| *count < 2 * nodes);
        let iterations = PILOT_ITERATIONS * self.inputs.jobs as f64;
        let iterating = iterations * table[0].seconds_range[1];
        let for_a_cycle =
            if self.inputs.has_one_pass { 0.0 } else { TIME_FOR_A_CYCLE.as_secs_f64() };
        let of_a_run = 2.0 * table[0].load_seconds + iterating + for_a_cycle;
        let job = self.within_queue(Some(STARTING_SECONDS + runs.count() as f64 * of_a_run));
        let bytes = table[0].bytes_per_node.map(|bytes| bytes + self.measuring_bytes());
        self.wrapped(deployment, bytes, job, &words)
    }

    /// A sweep measures a sample first, which is at most the list and its default budget.
    fn measuring_bytes(&self) -> f64 {
        self.inputs.memory().map_or(0.0, |(list, _)| 2.0 * list.min(512e6))
    }
}
