//! `check`: tests what the runtime has to take on trust, on the user's own elements and states.

mod annotation;
mod inspector;
mod laws;
mod neighbors;
mod replicas;

use crate::algorithm::{Algorithm, Hooks, Job, JobVisitor, hooks};
use crate::error::Result;
use crate::process::panics;
use crate::sample::{Sample, SampleLimits};
use inspector::Inspector;
use std::collections::BTreeSet;
use std::time::{Duration, Instant};

/// For each job. The first state is often all zeros, where a wrong fold looks right.
const STATES: usize = 4;
const LIMITS: SampleLimits = SampleLimits {
    bytes: 256 << 20,
    load: Duration::from_secs(2),
    pass: Duration::from_millis(300),
    window: 3,
};

const WEIGHTS_AT_AN_END: usize = 1 << 20;
const TIME_TO_REACH_JOBS: Duration = Duration::from_secs(10);
const STATE_SURVIVES: &str = "the state survives the wire";

/// Each job's laws.
struct JobChecks<A: Hooks>(Vec<fn(&Case<A>, &mut Findings)>);

impl<A: Hooks> JobVisitor<A> for JobChecks<A> {
    fn visit<const J: usize>(&mut self)
    where
        A: Job<J>,
    {
        self.0.push(|case, findings| {
            laws::test::<A, J>(case, findings);
            neighbors::test::<A, J>(case, findings);
            replicas::test::<A, J>(case, findings);
        });
    }
}

/// One state, and the elements to try it on.
struct Case<'a, A: Hooks> {
    algorithm: &'a A,
    twin: Option<&'a A>,
    sample: &'a Sample<A>,
    state: &'a A::State,
    input: &'a A::Input,
}

/// A counterexample, if one was found.
type Verdict = Result<Option<String>>;

/// Each claim that was tested, in order, with the first counterexample to it.
#[derive(Default)]
pub(crate) struct Findings {
    claims: Vec<(String, Option<String>)>,
    /// Claims that need more consecutive elements than there were.
    untested: BTreeSet<String>,
    footer: String,
}

impl Findings {
    /// A hook that fails while a claim is tested refutes it.
    fn test(&mut self, claim: &str, trial: impl FnOnce() -> Verdict) {
        let index = self.claims.iter().position(|(known, _)| known == claim).unwrap_or_else(|| {
            self.claims.push((claim.to_owned(), None));
            self.claims.len() - 1
        });
        if self.claims[index].1.is_none() {
            self.claims[index].1 =
                panics::catch(trial).unwrap_or_else(|error| Some(error.to_string()));
        }
    }

    pub fn faults(&self) -> usize {
        self.claims.iter().filter(|(_, fault)| fault.is_some()).count()
    }
}

impl std::fmt::Display for Findings {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        for (claim, fault) in &self.claims {
            writeln!(f, "{}  {claim}", if fault.is_some() { "FAILED" } else { "ok    " })?;
            for line in fault.iter().flat_map(|fault| fault.lines()) {
                writeln!(f, "          {line}")?;
            }
        }
        let is_tested = |claim: &String| self.claims.iter().any(|(tested, _)| tested == claim);
        for claim in self.untested.iter().filter(|claim| !is_tested(claim)) {
            writeln!(f, "NOT TESTED: {claim}; there were too few elements in a row")?;
        }
        writeln!(f, "{}", self.footer)
    }
}

/// Under `replicated` or `movable`, `twin` stands for another rank's struct, which has seen only `setup`.
pub(crate) fn check<A: Algorithm>(algorithm: &A, twin: Option<&A>) -> Result<Findings> {
    panics::catch(|| {
        let mut state = hooks::init(algorithm)?;
        let mut findings = Findings::default();
        let mut sample = match Sample::take(algorithm, &state, &LIMITS) {
            Err(error) if error.is_stray_neighbor() => {
                findings.test(neighbors::IN_THE_LIST, || Err(error));
                findings.footer = "NOT TESTED: anything else, until that is mended.".into();
                return Ok(findings);
            }
            sample => sample?,
        };
        if A::__PUBLISHES {
            findings.test(neighbors::IN_THE_LIST, || {
                neighbors::ends_stay_in_the_list(algorithm, sample.len, sample.windows[0].len())
            });
        }
        let JobChecks(jobs) = A::__visit_jobs(JobChecks(Vec::new()));
        let (mut tried, mut sizes) = (vec![0; jobs.len()], annotation::Sizes::default());
        let mut driven = Vec::new().into_iter();
        if A::__DRIVES {
            driven = sample.try_driving(algorithm, state, LIMITS.pass)?.states.into_iter();
            state = driven.next().expect("a trial has a state");
        }
        let started = Instant::now();
        loop {
            let job = hooks::pick_job(algorithm, &state);
            if tried[job] < STATES {
                tried[job] += 1;
                let broadcast = hooks::to_broadcast(algorithm, &state);
                let input = hooks::prepare(algorithm, &broadcast)?;
                sample.publish(algorithm, &input);
                let case = Case { algorithm, twin, sample: &sample, state: &state, input: &input };
                jobs[job](&case, &mut findings);
                findings.test(STATE_SURVIVES, || state_survives(&case));
                if job == 0 {
                    // A type that can't be encoded has been reported just above.
                    let _ = panics::catch(|| sizes.record(&case));
                }
            }
            if A::__DRIVES {
                let Some(next) = driven.next() else { break };
                state = next;
                continue;
            }
            let seeks_a_job = tried.contains(&0) && started.elapsed() < TIME_TO_REACH_JOBS;
            match panics::catch(|| sample.advance(algorithm, &state)) {
                Ok(next)
                    if (tried[job] < STATES || seeks_a_job)
                        && !hooks::stop(algorithm, &state, &next) =>
                {
                    state = next
                }
                // `compute` has every right to refuse the partial of a sample.
                Err(error) if sample.is_whole() && findings.faults() == 0 => return Err(error),
                _ => break,
            }
        }
        if A::__WEIGHTED {
            findings.test("weights are finite and not negative", || {
                // Both ends are where a formula goes wrong, and all of a long list would take hours.
                let ends = [
                    0..sample.len.min(WEIGHTS_AT_AN_END),
                    sample.len.saturating_sub(WEIGHTS_AT_AN_END)..sample.len,
                ];
                ends.into_iter().try_for_each(|end| hooks::weights(algorithm, end).map(drop))?;
                hooks::sampled_weights(algorithm, sample.len, LIMITS.load).map(|_| None)
            });
        }
        annotation::test(algorithm, sample.len, &sizes, &mut findings);
        findings.footer = coverage(&tried, sample.elements.len(), sample.len);
        Ok(findings)
    })
}

/// `tried` is the number of states for each job.
fn coverage(tried: &[usize], sampled: usize, len: usize) -> String {
    let states = crate::units::count(tried.iter().sum::<usize>(), "state");
    let mut text = format!("Tried {states}, on runs drawn from {sampled} of the {len} elements.");
    for job in (0..tried.len()).filter(|job| tried[*job] == 0) {
        let name = if job == 0 { "the main job".to_owned() } else { format!("job {job}") };
        text +=
            &format!("\nNOT TESTED: {name} was never reached; try flags with which it runs early.");
    }
    text
}

fn state_survives<A: Hooks>(case: &Case<A>) -> Verdict {
    let state = Inspector { lens: A::__state_lens(), wire: A::__state_wire() };
    let broadcast = Inspector { lens: A::__broadcast_lens(), wire: A::__broadcast_wire() };
    let input = hooks::to_broadcast(case.algorithm, case.state);
    Ok(survives(&state, case.state)?.or(survives(&broadcast, &input)?))
}

fn survives<T>(inspector: &Inspector<T>, value: &T) -> Verdict {
    let shown = |copy: T| {
        format!(
            "sent      {}\nreceived  {}",
            inspector.show(Some(value)),
            inspector.show(Some(&copy))
        )
    };
    Ok(inspector.changed_by_wire(value)?.map(shown))
}
