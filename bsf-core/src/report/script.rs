//! The booking as a Slurm job, which saves its work and goes on in further jobs until it is done.

use super::Report;
use super::launch::PASS_ON_EXPORTS;
use super::stage::Stage;
use crate::cost::Booking;
use crate::process::shell::{joined, quoted};
use crate::units::{count, duration, seconds};

/// Without a time of its own, a job has its partition's, which only Slurm knows.
const WARNING_SIGNAL: &str = "--signal=USR1@300";

/// The longest chain, if the number of iterations is not known.
const MOST_JOBS: u64 = 20;

pub(super) fn render(report: &Report, Booking { chosen, .. }: &Booking) -> String {
    let Report { subject, profile, .. } = report;
    let job = report.job_limit(chosen);
    let mut options = vec![format!("--job-name={}", subject.facts.name)];
    options.extend(report.sbatch_options(chosen.deployment, chosen.bytes_per_node, job));
    options.extend(job.is_none().then(|| WARNING_SIGNAL.to_owned()));
    options.extend(["--requeue", "--open-mode=append"].map(String::from));
    // The site's come last, and so overrule ours.
    let options = options.iter().map(String::as_str).chain(profile.queue.directives());
    let directives = String::from_iter(options.map(|option| format!("#SBATCH {option}\n")));
    let setup = String::from_iter(profile.queue.setup().map(|line| format!("{line}\n")));
    let at_worst = |iterations| {
        Some(job?.jobs(iterations, chosen.seconds_range[1], 2.0 * chosen.load_seconds))
    };
    let most_jobs = report
        .request
        .iterations
        .and_then(at_worst)
        .map_or(MOST_JOBS, |jobs| jobs.saturating_mul(2).saturating_add(2));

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
{scaled}
{PASS_ON_EXPORTS}
{setup}
# A run that never converges must not use up the allocation, so the chain ends after so many jobs.
most_jobs={most_jobs}

# A later job of the chain is given the first one's checkpoint, and the number of jobs before it.
checkpoint=${{1:-{name}-$SLURM_JOB_ID.ckpt}}
jobs=$((${{2:-0}} + ${{SLURM_RESTART_COUNT:-0}} + 1))
saving=({checkpoint} "$checkpoint")
if [[ -e $checkpoint ]]; then
    saving+=({resume} "$checkpoint")
elif (($# > 0)); then
    echo "error: there is no checkpoint $checkpoint; give none to start from the beginning" >&2
    exit 1
fi

status=0
{srun} \
    {command} "${{saving[@]}}" || status=$?

# 75 says that the run has saved its work and is not done. Any other code ends the chain, and
# so does scancel, after which the job is CANCELLED or COMPLETING.
if ((status != 75)) || [[ $(squeue --noheader --jobs="$SLURM_JOB_ID" --format=%T) == C* ]]; then
    exit "$status"
fi
if ((jobs >= most_jobs)); then
    echo "The run is not done after $jobs jobs, so the chain ends. If it is still making progress," \
        "submit this script again with the argument $checkpoint" >&2
    exit "$status"
fi
# Slurm may requeue a preempted job by itself, so that one submits no other.
if [[ $(scontrol show job "$SLURM_JOB_ID") != *PreemptTime=[0-9]* ]] &&
    sbatch --dependency=afterany:"$SLURM_JOB_ID" "$0" "$checkpoint" "$jobs"; then
    scontrol update JobId="$SLURM_JOB_ID" Requeue=0 || true
else
    scontrol requeue "$SLURM_JOB_ID"
fi
"#,
        name = quoted(subject.facts.name),
        checkpoint = subject.flag("checkpoint"),
        resume = subject.flag("resume"),
        srun = report.srun(chosen.deployment),
        command = joined(&words),
    )
}
