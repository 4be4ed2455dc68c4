//! What the reader of a report should bear in mind.

use super::Report;
use crate::estimate::{Param, Source};
use crate::units::{bytes, percent, seconds, significant};

/// Up to this size, the kernel folds as well as `accumulate` would.
const SMALL_PARTIAL_BYTES: f64 = 64.0;

pub(super) fn notes(report: &Report) -> Vec<String> {
    let mut notes = [&report.notes[..], &report.profile.warnings].concat();
    notes.extend(super::halo::advice(report).map(String::from));
    let mut note = |applies: bool, text: &str| notes.extend(applies.then(|| text.to_owned()));
    let (profile, layout) = (report.profile, report.inputs.layout);
    note(
        profile.single_host,
        "The profile is from one host, and shared memory flatters a network. The prediction \
         also assumes a core for every worker.",
    );
    if let Some(rate) = report.nominal_bandwidth() {
        note(
            true,
            &format!(
                "The booking takes a nominal {}/s for a node's memory bandwidth, which is not \
                 known, and widens its range. Give --memory-bandwidth, or run calibrate on a node.",
                bytes(rate)
            ),
        );
    }
    note(
        profile.oversubscribed,
        "The profile was measured with more ranks than cores, so its times are unreliable.",
    );
    note(
        report.simulated.is_some(),
        "The simulated figures are SimGrid's replay of bsf's messages, on the same inputs as \
         the prediction.",
    );
    note(
        layout.master_works || layout.reproducible || layout.threads.get() > 1,
        "The prediction allows for --threads, --master-works and --reproducible. The paper's \
         model and K_BSF do not.",
    );
    note(
        report.sweep.as_ref().is_some_and(|sweep| {
            sweep.curve.iter().any(|point| point.workers > sweep.workers_with_cores)
        }),
        "Counts above the available cores share them, so they are slower than on a cluster \
         unless the hooks mostly wait.",
    );
    note(
        report.inputs.overrides.len.is_some() && report.inputs.measurement.is_some(),
        "--len changes only the length, and keeps the work that was measured for the whole list. \
         To price a longer list of such elements, use --scale-to.",
    );
    if let Some(growth) = report.inputs.overrides.scale_to.and(report.inputs.growth()) {
        note(
            true,
            &format!(
                "t_map and the memory are {} times those of the list at hand. The commands to run \
                 the job still name that list: give them the real one's flags.",
                significant(growth)
            ),
        );
    }
    let preparing = report.inputs.measurement.as_ref().and_then(|measurement| measurement.prepare);
    let preparing = preparing
        .map_or("declare its operations in cost(compute = ...)".into(), |spread| {
            format!("it takes {}", seconds(spread.median))
        });
    note(
        report.inputs.prepares,
        &format!(
            "Every worker runs all of prepare, so more workers don't divide it, and it counts in t_p; {preparing}."
        ),
    );
    let Some(measurement) = &report.inputs.measurement else {
        let declared = report.inputs.input(Param::TMap).source == Source::Declared;
        note(
            declared && report.subject.facts.is_program,
            "Declared operation counts give the order of magnitude; a pilot times the real passes.",
        );
        note(
            declared && !report.subject.facts.is_program,
            "Declared operation counts give the order of magnitude; --measure times the real \
             hooks.",
        );
        note(
            declared && report.inputs.accumulates(),
            "The declared fold is charged for every element. If accumulate avoids that cost, as \
             with sparse data, these times are far too high.",
        );
        return notes;
    };
    note(
        cfg!(debug_assertions),
        "This is a debug build, so the measured times mean little; use --release.",
    );
    note(
        measurement.merge.median > 3.0 * measurement.t_a().median
            && !report.inputs.collects()
            && !report.inputs.only_merges(),
        "A merge costs far more than an element's fold. K_BSF has one t_a for both, so trust \
         the prediction, which tells them apart.",
    );
    note(
        report.inputs.only_merges(),
        "With accumulate, only whole partials are folded, once at each level of the tree, so \
         K_BSF counts a merge in t_c. A cost(...) annotation can't say that.",
    );
    let folding = measurement.fold_fraction.unwrap_or(0.0);
    note(
        !report.inputs.accumulates()
            && measurement.reply_bytes > SMALL_PARTIAL_BYTES
            && folding >= 0.1,
        &format!(
            "Folding a whole partial for each element takes about {} of the work. An accumulate \
             hook that adds several elements a pass would save most of that, and more if an \
             element touches only a part of the total.",
            percent(folding)
        ),
    );
    let recommended = report.prediction.as_ref().map(|it| it.peak.recommended.workers);
    let loses = |workers: &usize| report.workload().is_some_and(|it| it.loses_by_balance(*workers));
    note(
        report.counts.iter().chain(&recommended).any(loses),
        "The predicted curve includes the folds of the blocks that balance the work, which take \
         over a tenth of the time. The list is even, so --balance off is quicker.",
    );
    let is_superlinear = |workers: &usize| {
        report.workload().is_some_and(|workload| workload.point(*workers).efficiency > 1.1)
    };
    note(
        report.counts.iter().any(is_superlinear),
        "Efficiency above 100% comes from shares that fit in this machine's caches. Other nodes \
         have other caches.",
    );
    let dearest = significant((measurement.unevenness * 10.0).round() / 10.0);
    note(
        measurement.unevenness > 1.5 && !report.inputs.weighted,
        &format!(
            "The dearest stretch of the list costs {dearest} times the average; a weight hook \
             balances such shares."
        ),
    );
    if let Some(error) = &measurement.compute_error {
        notes.push(format!("t_p could not be measured on the partial of a sample: {error}"));
    }
    notes
}
