//! The report as a page to attach to a proposal. It shows the request, the scaling and the method.
//! The rest is folded away, and does not print.

use super::document::{Block, Document};
use super::stage::Stage;
use super::{Report, booking, compose, provenance};
use crate::cost::Booking;
use crate::estimate::{Param, Source};
use crate::units::{count, duration};

pub(super) fn document(report: &Report) -> Document {
    let Some(booked) = report.booked() else { return compose::document(report) };
    let mut blocks = Vec::from_iter(compose::about(report));
    blocks.extend([
        Block::Heading("Request"),
        Block::Figures(booking::figures(report, booked)),
        Block::Paragraph(booked.reason.clone()),
    ]);
    blocks.extend(booking::scaling(report));
    blocks.extend([Block::Heading("Method"), Block::Paragraph(method(report, booked))]);

    let model = match report.runs.correction {
        Some(_) => "The model as it was before the real runs, which the figures above replace",
        None => "The model, on a network without noise",
    };
    let folded = [
        ("Commands, and the next step", booking::request(report)),
        (model, booking::evidence(report).into_iter().chain(compose::model(report)).collect()),
        ("Where each number came from", provenance::blocks(report)),
    ];
    blocks.extend(folded.map(|(summary, inner)| Block::Folded(summary, inner)));
    Document { title: format!("Scaling of {}", report.subject.facts.name), blocks }
}

fn method(report: &Report, Booking { chosen, table, .. }: &Booking) -> String {
    let work = match report.inputs.input(Param::TMap).source {
        Source::Measured => "timings of the program's own code",
        Source::Flag => "times that were given to it",
        _ => "counts of the program's operations",
    };
    let mut sentences = vec![format!(
        "A model adds up the work and the messages of an iteration, from {work} and a profile of the \
         machine ({}).",
        report.profile.description
    )];
    sentences.push(match report.runs.most_nodes().filter(|_| report.stage() == Stage::Piloted) {
        Some(nodes) => format!(
            "Real runs on up to {} correct it. Its curve passes through them and keeps the slope of their \
             last doubling, and all beyond them is a forecast. {}",
            count(nodes, "node"),
            booking::trust(report, chosen)
        ),
        None => "No run across nodes has checked it yet, so every time here is a forecast.".into(),
    });
    let of = match report.request.iterations {
        Some(_) => format!(
            "the wall time, which has {} of loading in each job",
            duration(chosen.load_seconds)
        ),
        None => "an iteration".into(),
    };
    sentences.push(format!(
        "Speedup and efficiency are those of {of}, and count from {}, the fewest that can run the problem.",
        count(table[0].nodes, "node")
    ));
    sentences.join(" ")
}
