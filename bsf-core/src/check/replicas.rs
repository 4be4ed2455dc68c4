//! Whether the hooks that `replicated` runs on every rank depend on their arguments alone.

use super::inspector::Inspector;
use super::{Case, Findings};
use crate::algorithm::{Job, hooks};
use crate::error::{Error, Result};
use crate::process::{panics, stacks};
use std::thread;
use std::time::{Duration, Instant};

const CLAIM: &str = "compute, stop, when and to_broadcast depend on their arguments alone";
/// A hook that counts its calls may give the same for the first few.
const REPEATS: usize = 64;
const TIME_FOR_REPEATS: Duration = Duration::from_millis(100);

/// What each hook gave: its name, the digest that a run would compare, and the value to show.
type Answers = [(&'static str, u32, String); 4];

pub(super) fn test<A: Job<J>, const J: usize>(case: &Case<A>, findings: &mut Findings) {
    let Some(twin) = case.twin.filter(|_| A::__REPLICATED) else { return };
    let arguments = panics::catch(|| {
        let total =
            case.sample.partial::<J>(case.algorithm, case.input, 0..case.sample.elements.len());
        let total = total.map(|total| A::__partial_wire().to_bytes(&total)).transpose()?;
        let state = A::__state_wire().to_bytes(case.state)?;
        Ok((answers::<A, J>(case.algorithm, &state, total.as_deref())?, state, total))
    });
    // `compute` has every right to refuse the partial of a sample.
    let Ok((first, state, total)) = arguments else {
        findings.untested.insert(CLAIM.to_owned());
        return;
    };
    let again =
        |algorithm: &A| panics::catch(|| answers::<A, J>(algorithm, &state, total.as_deref()));
    findings.test(CLAIM, || {
        let elsewhere = thread::scope(|scope| {
            let thread = thread::Builder::new()
                .stack_size(stacks::bytes())
                .spawn_scoped(scope, || again(twin));
            thread.map_err(Error::new)?.join().expect("its panics are caught")
        });
        let started = Instant::now();
        let mut fault = difference(&first, &elsewhere?, "on another rank");
        for _ in (0..REPEATS).take_while(|_| started.elapsed() < TIME_FOR_REPEATS) {
            if fault.is_none() {
                fault = difference(&first, &again(case.algorithm)?, "when called again");
            }
        }
        Ok(fault)
    });
}

fn answers<A: Job<J>, const J: usize>(
    algorithm: &A,
    state: &[u8],
    total: Option<&[u8]>,
) -> Result<Answers> {
    let states = Inspector { lens: A::__state_lens(), wire: A::__state_wire() };
    let inputs = Inspector { lens: A::__broadcast_lens(), wire: A::__broadcast_wire() };
    let (state, total) =
        (states.wire.decode(state)?, total.map(|total| A::__partial_wire().decode(total)));
    let next = hooks::compute::<A, J>(algorithm, &state, total.transpose()?)?;
    let (stop, job) = (hooks::stop(algorithm, &state, &next), hooks::pick_job(algorithm, &next));
    let input = hooks::to_broadcast(algorithm, &next);
    Ok([
        ("compute", states.digest(&next)?, states.show(Some(&next))),
        ("stop", stop.into(), stop.to_string()),
        ("when", job as u32, format!("job {job}")),
        ("to_broadcast", inputs.digest(&input)?, inputs.show(Some(&input))),
    ])
}

fn difference(first: &Answers, second: &Answers, circumstance: &str) -> Option<String> {
    let differing = first.iter().zip(second).find(|((_, one, _), (_, other, _))| one != other);
    differing.map(|((hook, _, one), (_, _, other))| {
        format!("{hook} gave {one}\nand {circumstance}, {other}")
    })
}
