//! Whether the sizes in `cost(...)` are the real ones.

use super::{Case, Findings};
use crate::cost::Key;
use crate::error::Result;
use crate::sample::Sample;
use crate::units::significant;

/// Serde's sizes vary with the values, and carry a few length bytes that nobody declares.
const SLACK_FRACTION: f64 = 0.25;
const SLACK_BYTES: f64 = 16.0;

/// The encoded sizes that were seen, one for each state.
#[derive(Default)]
pub(super) struct Sizes {
    send: Vec<f64>,
    reply: Vec<f64>,
}

impl Sizes {
    pub fn record(&mut self, case: &Case) -> Result<()> {
        let input = case.method.to_broadcast(case.state);
        self.send.push(case.method.broadcast_type().wire.size(input.view())? as f64);
        let table = case.sample.partial_sizes(0, case.input)?;
        let bytes = crate::cost::interpolate(&table, case.sample.len as f64);
        self.reply.extend((bytes > 0.0 || !case.sample.jobs[0].facts().filters).then_some(bytes));
        Ok(())
    }
}

pub(super) fn test(sample: &Sample, sizes: &Sizes, findings: &mut Findings) {
    let slack =
        |raw: bool, value: f64| if raw { 0.5 } else { SLACK_FRACTION * value + SLACK_BYTES };
    let (method, job) = (sample.method, &sample.jobs[0]);
    let fields = method.formula_fields();
    for (key, seen, exact) in [
        (Key::Len, &[sample.len as f64][..], true),
        (Key::SendBytes, &sizes.send, method.broadcast_type().wire.is_raw()),
        (Key::ReplyBytes, &sizes.reply, job.partial_type().wire.is_raw() && !job.facts().filters),
    ] {
        let (Some(formula), [first, ..]) =
            (method.facts().cost.get(key).filter(|formula| formula.declared), seen)
        else {
            continue;
        };
        let declared = formula.value(&fields);
        let (least, most) = seen
            .iter()
            .fold((*first, *first), |(least, most), size| (size.min(least), size.max(most)));
        let matches = (least - slack(exact, least)..=most + slack(exact, most)).contains(&declared);
        findings.test(
            &format!("cost({} = {}) matches reality", key.name(), formula.text()),
            &|| {
                Ok((!matches).then(|| {
                    format!("declared {}, found {}", significant(declared), significant(most))
                }))
            },
        );
    }
}
