//! The report for programs. Keys are only ever added.

use super::launch::LaunchLines;
use super::runs::Compared;
use super::stage::Stage;
use super::{Prediction, Report, Sweep};
use crate::cost::{Booking, Key, prediction_error};
use crate::estimate::{Input, Measurement};
use serde_json::{Map, Value, json};

pub(super) fn render(report: &Report) -> String {
    let Report { subject, inputs, profile, prediction, counts, .. } = report;
    let by_param = |value: fn(&Input) -> Value| -> Map<_, _> {
        inputs.all().iter().map(|input| (input.param.name().to_owned(), value(input))).collect()
    };
    let mut params = by_param(|input| json!(input.value));
    params["len"] = json!(params["len"].as_f64().map(|len| len as u64));
    let formula =
        |key: &Key| (key.name().to_owned(), json!(inputs.cost.get(*key).map(|f| f.text())));
    let flags = subject.flags.iter().map(|(flag, value)| (flag.clone(), json!(value)));
    let curve = prediction.as_ref().map(|prediction| prediction.paper_curve(counts));
    let boundary = inputs.params();
    let runs = report.runs.all.iter().map(|Compared { run, prediction, .. }| {
        json!({
            "nodes": run.nodes(),
            "seconds": run.seconds(),
            "predicted_seconds": prediction.map(|prediction| prediction.seconds),
            "predicted_range": prediction.map(|prediction| prediction.range),
        })
    });

    let mut document = json!({
        "format": 1,
        "algorithm": subject.facts.name,
        "about": subject.facts.about,
        "flags": flags.collect::<Map<_, _>>(),
        "machine": {
            "name": profile.name,
            "description": profile.description,
            "single_host": profile.single_host,
            "nodes": profile.nodes.count,
            "cores_per_node": profile.nodes.cores,
            "numa_domains": profile.nodes.numa_domains,
            "memory_per_node": profile.nodes.memory_bytes,
            "memory_bandwidth": profile.nodes.memory_bandwidth,
        },
        "formulas": Key::ALL.iter().map(formula).collect::<Map<_, _>>(),
        "params": params,
        "sources": by_param(|input| json!(input.source)),
        "declared": by_param(|input| json!(input.declared)),
        "holes": inputs.holes(),
        "memory": inputs.memory().map(|(bytes, source)| json!({ "bytes": bytes, "source": source })),
        "growth": inputs.cost.growth(),
        "k_bsf": boundary.map(|params| params.k_bsf()),
        "k_best": boundary.map(|params| params.k_best()),
        "peak_speedup": prediction.as_ref().map(|p| p.by_paper(p.params.k_best()).speedup),
        "curve": curve.unwrap_or_default(),
        "predicted": prediction.as_ref().map(|prediction| predicted(report, prediction)),
        "passes": super::passes::json(report),
        "stage": report.stage(),
        "next": report.next_commands(),
        "runs": Vec::from_iter(runs),
        "notes": notes(report),
    });
    let optional = [
        ("measurement", inputs.measurement.as_ref().map(measurement)),
        ("halo", super::halo::json(report)),
        ("fit", report.fit.as_ref().map(|fit| json!(fit))),
        ("simulated", report.simulated.as_ref().map(|curve| json!({ "curve": curve }))),
        ("measured", report.sweep.as_ref().map(|sweep| measured(sweep, prediction.as_ref()))),
    ];
    for (key, value) in optional {
        if let Some(value) = value {
            document[key] = value;
        }
    }
    // A `Value` sorts its keys, and people who read the file want the booking first.
    let booking = json!({ "booking": report.booked().map(|booked| booking(report, booked)) });
    let (first, rest) = (format!("{booking:#}"), format!("{document:#}"));
    format!("{},{}\n", first.trim_end_matches('}').trim_end(), &rest[1..])
}

fn measurement(measurement: &Measurement) -> Value {
    json!({
        "len": measurement.len,
        "sampled": measurement.sampled,
        "windows": measurement.windows,
        "iterations": measurement.iterations,
        "sizes": measurement.sizes.as_ref().map(|(_, sizes)| sizes),
        "budget_seconds": measurement.budget.time.as_secs_f64(),
        "budget_bytes": measurement.budget.bytes,
        "work": measurement.work(),
        "fold_fraction": measurement.fold_fraction(),
        "merge": measurement.merge(),
        "compute": measurement.compute(),
        "compute_error": measurement.compute_error,
        "prepare": measurement.prepare,
        "send_bytes": measurement.sizes().send,
        "reply_bytes": measurement.sizes().reply,
        "memory_bytes": measurement.memory.peak,
        "unevenness": measurement.unevenness(),
        "sampling_error": measurement.sampling_error,
        "waited": measurement.waited,
        "kernel": measurement.kernel,
    })
}

fn notes(report: &Report) -> Vec<String> {
    let mut notes = Vec::from_iter(super::booking::refusal(report));
    notes.extend(super::booking::cautions(report));
    let piloted = report.booked().filter(|_| report.stage() == Stage::Piloted);
    notes.extend(piloted.map(|booking| super::booking::trust(report, &booking.chosen)));
    notes.extend(report.runs.warnings());
    notes.extend(super::notes::notes(report));
    notes
}

fn booking(report: &Report, booking: &Booking) -> Value {
    let LaunchLines { mpirun, sbatch } = report.lines_for_booking(&booking.chosen);
    let mut keys = json!(booking.chosen);
    keys["reason"] = json!(super::booking::reason(report, booking));
    (keys["mpirun"], keys["sbatch"], keys["table"]) =
        (json!(mpirun), json!(sbatch), json!(booking.table));
    keys["further_run"] = json!(
        report.further_run().map(|(nodes, sbatch)| json!({ "nodes": nodes, "sbatch": sbatch }))
    );
    keys
}

fn predicted(report: &Report, prediction: &Prediction) -> Value {
    let peak = &prediction.peak;
    let LaunchLines { mpirun, sbatch } = report.lines_for_workers(peak.recommended.workers);
    json!({
        "peak_workers": peak.best.workers,
        "peak_speedup": peak.best.speedup,
        "recommended_workers": peak.recommended.workers,
        "schedule": prediction.schedule(),
        "limit": peak.limit,
        "mpirun": mpirun,
        "sbatch": sbatch,
        "curve": prediction.curve(&report.counts),
    })
}

fn measured(sweep: &Sweep, prediction: Option<&Prediction>) -> Value {
    let best = sweep.best().map(|best| best.workers);
    let error = |predicted: fn(&Prediction) -> f64| {
        Some(prediction_error(best? as f64, predicted(prediction?)))
    };
    let counts = sweep.curve.iter().map(|point| point.workers);
    let crowded: Vec<usize> = counts.filter(|count| *count > sweep.workers_with_cores).collect();
    json!({
        "curve": sweep.curve,
        "peak_workers": best,
        "k_bsf_error": error(|prediction| prediction.params.k_bsf()),
        "predicted_error": error(|prediction| prediction.peak.best.workers as f64),
        "oversubscribed": crowded,
    })
}
