//! What the reader of a report should bear in mind.

use super::Report;
use crate::cost::PassCost;
use crate::estimate::{Param, Source};
use crate::units::{bytes, count, percent, seconds, significant};

/// Up to this size, the kernel folds as well as `accumulate` would.
const SMALL_PARTIAL_BYTES: f64 = 64.0;

/// A smaller sample says little of the rest of the list.
const FEW_ELEMENTS: usize = 32;
/// By so much a declaration and a measurement of memory differ for a reason.
const MUCH: f64 = 1.5;

pub(super) fn notes(report: &Report) -> Vec<String> {
    let mut notes = [&report.notes[..], &report.profile.warnings].concat();
    notes.extend(doubts(report));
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
                "t_map and the memory are {} times those of the list at hand, and so is a setup or a \
                 load that seems to scan all of the input. The commands to run the job still name that list: give them the real one's flags.",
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
            declared && report.inputs.jobs > 1,
            "The declared counts are those of the main job, and leave the other jobs out. --measure \
             prices them all.",
        );
        note(
            declared && report.subject.facts.drives,
            "The declared counts are those of one evaluation, and leave out whatever else `drive` \
             does between evaluations. --measure times that.",
        );
        note(
            declared,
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
        measurement.merge().median > 3.0 * measurement.t_a().median
            && !report.inputs.collects()
            && !report.inputs.only_merges(),
        "A merge costs far more than an element's fold. K_BSF has one t_a for both, so trust \
         the prediction, which tells them apart.",
    );
    note(
        report.inputs.only_merges() && !report.subject.facts.is_program,
        "With accumulate, only whole partials are folded, once at each level of the tree, so \
         K_BSF counts a merge in t_c. A cost(...) annotation can't say that.",
    );
    let folding = measurement.fold_fraction().unwrap_or(0.0);
    note(
        !report.inputs.accumulates()
            && measurement.sizes().reply > SMALL_PARTIAL_BYTES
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
    let remedy = if report.subject.facts.is_program { "a weighted_list" } else { "a weight hook" };
    let dearest = significant((measurement.unevenness() * 10.0).round() / 10.0);
    note(
        measurement.unevenness() > 1.5 && !report.inputs.weighted,
        &format!(
            "The dearest stretch of the list costs {dearest} times the average; {remedy} \
             balances such shares."
        ),
    );
    if let Some(error) = &measurement.compute_error {
        notes.push(format!("t_p could not be measured on the partial of a sample: {error}"));
    }
    notes
}

/// Reasons to trust the booking less.
fn doubts(report: &Report) -> Vec<String> {
    let (inputs, mut doubts) = (&report.inputs, Vec::new());
    let keeps_halo = inputs.halo().is_some_and(|(halo, _)| !halo.is_scattered);
    if keeps_halo && inputs.growth().is_some_and(|growth| growth > 1.0) {
        doubts.push(
            "--scale-to keeps what a share reads from the others as it is, which is right for a chain. \
             On a grid or a mesh that grows as the surface does, and is priced too low: use --sizes."
                .to_owned(),
        );
    }
    let Some(measurement) = &inputs.measurement else { return doubts };
    let followed = count(measurement.iterations as u64, "iteration");
    doubts.extend(inputs.waited().map(|waited| {
        format!(
            "This machine is busy: the measuring was kept waiting for a core for {} of its time. Those \
             waits are left out and the range is wider, but a compute node would time it better.",
            percent(waited)
        )
    }));
    let unmet = measurement.passes.iter().filter(|pass| !pass.was_met);
    doubts.extend(unmet.map(|pass| {
        let PassCost { name, line, .. } = &pass.cost;
        format!("In {followed} {name}, at {line}, was never met, so its time is left out.")
    }));
    doubts.extend(
        measurement
            .failure
            .as_ref()
            .map(|failure| format!("The run could be followed for only {followed}: {failure}")),
    );
    if measurement.sizes.is_some() {
        if measurement.sampled < 8 && measurement.len > measurement.sampled {
            doubts.push(format!(
                "At the largest size the list has only {}, which shows little of what crosses between \
                 shares. Give larger --sizes, or smaller elements.",
                count(measurement.sampled, "element")
            ));
        }
    } else if measurement.sampled < measurement.len.min(FEW_ELEMENTS) {
        doubts.push(format!(
            "The sample has only {}, so the times are rough. --measure-time and --measure-memory buy more.",
            count(measurement.sampled, "element")
        ));
    }
    if let Some(declared) = inputs.declared_memory() {
        let measured = measurement.memory.peak;
        if declared.max(measured) > (MUCH * declared.min(measured)).max(1e6) {
            let [declared, measured] = [declared, measured].map(bytes);
            doubts.push(format!(
                "The memory is declared as {declared}, and measured as {measured}. The larger is booked."
            ));
        }
    }
    doubts.extend(inputs.swelling().map(|a_lap| {
        let until = match inputs.iterations {
            Some(_) => "It is booked as if that went on to the last iteration",
            None => "The booking has no room for more, unless you give --iterations",
        };
        format!(
            "After {followed} the memory was still growing, by {} in each. {until}. If it has a \
             bound, declare that as cost(memory = ...).",
            bytes(a_lap)
        )
    }));
    doubts
}
