//! What the report says of `published`: to a program that has the key, and to one that lacks it.

use super::Report;
use crate::cost::Limit;
use crate::estimate::{Measurement, Source};
use crate::units::{bytes, seconds};
use serde_json::{Value, json};

/// A state or a total of so many bytes for each element is taken to be a vector over the list.
const VECTOR_BYTES: f64 = 4.0;

pub(super) fn provenance(report: &Report) -> String {
    let inputs = &report.inputs;
    let (Some((halo, source)), Some(at_boundary)) = (inputs.halo(), inputs.halo_bytes()) else {
        return String::new();
    };
    let amount = match (source, inputs.cost.halo_bytes) {
        (Source::Declared, Some(formula)) => {
            format!("{}, declared as {}", bytes(at_boundary), formula.text())
        }
        (_, formula) => {
            let source = match &inputs.measurement {
                Some(Measurement { sizes: Some(_), .. }) => "extrapolated from the smaller sizes",
                _ if report.subject.facts.is_program => "counted from the real links and messages",
                _ if halo.is_exact => "counted from the real neighbors",
                _ => "estimated from a sample of the real neighbors",
            };
            let declared = formula
                .map(|formula| format!("; {} is declared", bytes(formula.value(&inputs.fields))));
            format!(
                "{} on 2 workers, {} on 16 and {} on K_BSF, {source}{}",
                bytes(halo.bytes(2)),
                bytes(halo.bytes(16)),
                bytes(at_boundary),
                declared.unwrap_or_default(),
            )
        }
    };
    let price = match inputs.overrides.t_p {
        Some(_) => "--t-p stands for its time".to_owned(),
        None => format!(
            "More workers don't divide it, so its {} count in t_p",
            seconds(inputs.halo_seconds(at_boundary))
        ),
    };
    format!("from the others a worker receives {amount}. {price}")
}

pub(super) fn json(report: &Report) -> Option<Value> {
    let (halo, source) = report.inputs.halo()?;
    let point =
        |(workers, bytes): &(f64, f64)| json!({ "workers": *workers as u64, "bytes": bytes });
    Some(json!({
        "bytes": report.inputs.halo_bytes(),
        "source": source,
        "by_workers": Vec::from_iter(halo.by_workers.iter().map(point)),
        "scattered": halo.is_scattered,
    }))
}

pub(super) fn advice(report: &Report) -> Option<&'static str> {
    if report.inputs.has_halo() {
        return report.inputs.halo().filter(|(halo, _)| halo.is_scattered).map(|_| {
            "In this order of the list, nearly every published value crosses between workers. \
             Number the elements so that neighbours lie close together, as reverse Cuthill-McKee \
             or a graph partitioner does."
        });
    }
    if report.subject.facts.is_program {
        return report.inputs.measurement.is_none().then_some(
            "What links and messages carry is left out. Declare cost(halo_bytes = ...), or pass --measure.",
        );
    }
    let super::Prediction { workload, peak, .. } = report.prediction.as_ref()?;
    let is_long =
        workload.has_sizes && workload.leading().send_bytes >= VECTOR_BYTES * workload.len() as f64;
    let is_limited = peak.limit == Limit::Compute
        || (is_long && matches!(peak.limit, Limit::Messages | Limit::Merges));
    is_limited.then_some(
        "A long state, or compute, limits this program. If the state has a part for each element, \
         and an element needs only a few of the others' parts, as in a sparse matrix, a grid or a \
         graph, keep those parts in local values and declare `published`.",
    )
}
