//! Whether the hooks that `replicated` runs on every rank depend on their arguments alone.

use super::{Case, Findings};
use crate::algorithm::Method;
use crate::error::Result;
use crate::process::{panics, stacks};
use crate::value::Erased;
use std::time::{Duration, Instant};

const CLAIM: &str = "compute, stop, when and to_broadcast depend on their arguments alone";
/// A hook that counts its calls may give the same for the first few.
const REPEATS: usize = 64;
const TIME_FOR_REPEATS: Duration = Duration::from_millis(100);

/// What each hook gave: its name, the digest that a run would compare, and the value to show.
type Answers = [(&'static str, u32, String); 4];

pub(super) fn test(case: &Case, findings: &mut Findings) {
    let Case { method, sample, job, .. } = *case;
    let Some(twin) = case.twin.filter(|_| method.facts().replicated) else { return };
    let arguments = panics::catch(|| {
        let (total, wire) = (
            sample.partial(job, case.input, 0..sample.count()),
            sample.jobs[job].partial_type().wire,
        );
        let total = total.map(|total| wire.to_bytes(total.view())).transpose()?;
        let state = method.state_type().wire.to_bytes(case.state)?;
        Ok((answers(method, job, &state, total.as_deref())?, state, total))
    });
    // `compute` has every right to refuse the partial of a sample.
    let Ok((first, state, total)) = arguments else {
        findings.skip(CLAIM);
        return;
    };
    let again =
        |method: &dyn Method| panics::catch(|| answers(method, job, &state, total.as_deref()));
    findings.test(CLAIM, &|| {
        let on_another_thread = |thread| (thread == 1).then(|| again(twin)).transpose();
        let elsewhere = stacks::made_side_by_side(2, &on_another_thread)?.pop().flatten();
        let started = Instant::now();
        let mut fault = elsewhere.and_then(|other| difference(&first, &other, "on another rank"));
        for _ in (0..REPEATS).take_while(|_| started.elapsed() < TIME_FOR_REPEATS) {
            if fault.is_none() {
                fault = difference(&first, &again(method)?, "when called again");
            }
        }
        Ok(fault)
    });
}

fn answers(method: &dyn Method, job: usize, state: &[u8], total: Option<&[u8]>) -> Result<Answers> {
    let (states, inputs, job) = (method.state_type(), method.broadcast_type(), &method.jobs()[job]);
    let state = states.wire.decode(state)?;
    let total = total.map(|total| job.partial_type().wire.decode(total)).transpose()?;
    let next = job.compute(state.view(), total)?;
    let next = next.view();
    let (stop, job, input) =
        (method.stop(state.view(), next), method.pick_job(next), method.to_broadcast(next));
    Ok([
        ("compute", states.digest(next)?, states.show(Some(next))),
        ("stop", stop.into(), stop.to_string()),
        ("when", job as u32, format!("job {job}")),
        ("to_broadcast", inputs.digest(input.view())?, inputs.show(Some(input.view()))),
    ])
}

fn difference(first: &Answers, second: &Answers, circumstance: &str) -> Option<String> {
    let differing = first.iter().zip(second).find(|((_, one, _), (_, other, _))| one != other);
    differing.map(|((hook, _, one), (_, _, other))| {
        format!("{hook} gave {one}\nand {circumstance}, {other}")
    })
}
