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

/// What the hooks gave. The values are encoded, since they need not be `Send`.
struct Answers {
    state: Vec<u8>,
    stops: bool,
    job: usize,
    broadcast: Vec<u8>,
}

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
        let mut fault = match elsewhere {
            Some(other) => difference(method, [&first, &other], "on another rank")?,
            None => None,
        };
        for _ in (0..REPEATS).take_while(|_| started.elapsed() < TIME_FOR_REPEATS) {
            if fault.is_none() {
                fault = difference(method, [&first, &again(method)?], "when called again")?;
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
    Ok(Answers {
        state: states.wire.to_bytes(next)?,
        stops: method.stop(state.view(), next),
        job: method.pick_job(next),
        broadcast: inputs.wire.to_bytes(method.to_broadcast(next).view())?,
    })
}

fn difference(
    method: &dyn Method,
    both: [&Answers; 2],
    circumstance: &str,
) -> Result<Option<String>> {
    let differing = |texts: [String; 2]| Some(texts).filter(|[one, other]| one != other);
    let hooks = [
        ("compute", method.state_type().if_unequal(both.map(|answers| &answers.state[..]))?),
        ("stop", differing(both.map(|answers| answers.stops.to_string()))),
        ("when", differing(both.map(|answers| format!("job {}", answers.job)))),
        (
            "to_broadcast",
            method.broadcast_type().if_unequal(both.map(|answers| &answers.broadcast[..]))?,
        ),
    ];
    Ok(hooks.into_iter().find_map(|(hook, shown)| {
        shown.map(|[one, other]| format!("{hook} gave {one}\nand {circumstance}, {other}"))
    }))
}
