//! The booking as a Slurm job, which saves its work and goes on in further jobs until it is done.

use super::Report;
use super::stage::Stage;
use crate::cost::Booking;
use crate::process::shell::{joined, quoted};
use crate::units::{count, duration, seconds};

/// Without a time of its own, a job has its partition's, which only Slurm knows.
const WARNING_SIGNAL: &str = "--signal=USR1@300";

pub(super) fn render(report: &Report, Booking { chosen, .. }: &Booking) -> String {
    let Report { subject, profile, .. } = report;
    let job = report.job_limit(chosen);
    let mut options = vec![format!("--job-name={}", subject.facts.name)];
    options.extend(report.sbatch_options(chosen.deployment, chosen.bytes_per_node, job));
    options.extend(job.is_none().then(|| WARNING_SIGNAL.to_owned()));
    options.push("--open-mode=append".to_owned());
    // The site's come last, and so overrule ours.
    let options = options.iter().map(String::as_str).chain(profile.queue.directives());
    let directives = String::from_iter(options.map(|option| format!("#SBATCH {option}\n")));
    let setup = String::from_iter(profile.queue.setup().map(|line| format!("{line}\n")));
    let setup = if setup.is_empty() { setup } else { format!("\n{setup}") };

    let [quick, slow] = chosen.seconds_range.map(seconds);
    let stage = match report.stage() {
        Stage::Piloted => "corrected by real runs",
        _ => "rough, since no real run has corrected it",
    };
    let length = chosen.wall_seconds.zip(chosen.jobs).map_or(String::new(), |(wall, jobs)| {
        format!(" In all, expect {} in {}.", duration(wall), count(jobs, "job"))
    });
    let scaled = match report.inputs.overrides.scale_to {
        Some(len) => {
            format!("# It is for {len} elements: give the program the real problem's flags.\n")
        }
        None => String::new(),
    };
    let mut words = report.run_words(chosen.deployment.layout);
    words.extend(job.into_iter().flat_map(|job| report.time_limit_words(job, chosen)));
    format!(
        r#"#!/bin/bash
{directives}
# This booking is {stage}.
# An iteration takes {quick} to {slow}.{length}
{scaled}{setup}
# A later job of the chain is given the first one's checkpoint.
checkpoint=${{1:-{name}-$SLURM_JOB_ID.ckpt}}
saving=({checkpoint} "$checkpoint")
if [[ -e $checkpoint ]]; then
    saving+=({resume} "$checkpoint")
fi

status=0
{srun} \
    {command} "${{saving[@]}}" || status=$?

# 75 says that the run has saved its work and is not done. Any other code ends the chain, and
# so does scancel, after which the job is CANCELLED or COMPLETING.
if ((status == 75)) && [[ $(squeue --noheader --jobs="$SLURM_JOB_ID" --format=%T) != C* ]]; then
    sbatch --dependency=afterany:"$SLURM_JOB_ID" "$0" "$checkpoint" ||
        scontrol requeue "$SLURM_JOB_ID"
    exit
fi
exit "$status"
"#,
        name = quoted(subject.facts.name),
        checkpoint = subject.flag("checkpoint"),
        resume = subject.flag("resume"),
        srun = report.srun(chosen.deployment),
        command = joined(&words),
    )
}
