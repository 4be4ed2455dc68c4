//! `check`: tests what the runtime has to take on trust, on the user's own elements and states.

mod annotation;
mod inspector;
mod laws;
mod neighbors;
mod program;
mod replicas;

pub(crate) use program::check_program;

use crate::algorithm::{Course, Method, Next, Total, iterate, job_name};
use crate::error::{Error, Result};
use crate::process::panics;
use crate::sample::{LoadPrice, Sample, SampleLimits};
use crate::value::{Erased, Ref};
use std::time::{Duration, Instant};

/// For each job. The first state is often all zeros, where a wrong fold looks right.
const STATES: usize = 4;
const LIMITS: SampleLimits = SampleLimits {
    bytes: 256 << 20,
    load: Duration::from_secs(2),
    pass: Duration::from_millis(300),
    window: 3,
    swelling: 0.0,
};

const WEIGHTS_AT_AN_END: usize = 1 << 20;
const TIME_TO_REACH_JOBS: Duration = Duration::from_secs(10);
const STATE_SURVIVES: &str = "the state survives the wire";

/// One state, the job that it calls for, and the elements to try it on.
struct Case<'a> {
    method: &'a dyn Method,
    twin: Option<&'a dyn Method>,
    sample: &'a Sample<'a>,
    job: usize,
    state: Ref<'a>,
    input: Ref<'a>,
}

/// A counterexample, if one was found.
type Verdict = Result<Option<String>>;

/// Each claim that was tested, in order, with the first counterexample to it.
#[derive(Default)]
pub(crate) struct Findings {
    claims: Vec<(String, Option<String>)>,
    /// Claims that need more consecutive elements than there were.
    untested: Vec<String>,
    footer: String,
}

impl Findings {
    /// A hook that fails while a claim is tested refutes it.
    fn test(&mut self, claim: &str, trial: &dyn Fn() -> Verdict) {
        let index = self.claims.iter().position(|(known, _)| known == claim).unwrap_or_else(|| {
            self.claims.push((claim.to_owned(), None));
            self.claims.len() - 1
        });
        if self.claims[index].1.is_none() {
            self.claims[index].1 =
                panics::catch(trial).unwrap_or_else(|error| Some(error.to_string()));
        }
    }

    fn skip(&mut self, claim: &str) {
        if !self.untested.iter().any(|known| known == claim) {
            self.untested.push(claim.to_owned());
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
pub(crate) fn check(method: &dyn Method, twin: Option<&dyn Method>) -> Result<Findings> {
    panics::catch(|| {
        let mut state = method.init()?;
        let mut findings = Findings::default();
        let price = LoadPrice::probe(method, &SampleLimits { load: LIMITS.load / 4, ..LIMITS })?;
        let sample = match Sample::take(method, state.view(), price, &LIMITS) {
            Err(error) if error.is_stray_neighbor() => {
                findings.test(neighbors::IN_THE_LIST, &|| Err(error.clone()));
                findings.footer = "NOT TESTED: anything else, until that is mended.".into();
                return Ok(findings);
            }
            sample => sample?,
        };
        let len = sample.len;
        if method.facts().publishes {
            findings.test(neighbors::IN_THE_LIST, &|| {
                neighbors::ends_stay_in_the_list(method, len, sample.windows[0].len())
            });
        }
        let mut trials = Trials {
            tried: vec![0; sample.jobs.len()],
            sample,
            twin,
            findings,
            sizes: annotation::Sizes::default(),
            started: Instant::now(),
            wants_more: true,
            failure: None,
        };
        let ended = iterate(method, &mut state, &mut trials);
        trials.failure.take().map_or(Ok(()), Err)?;
        // `compute` and `drive` have every right to refuse the partial of a sample.
        if trials.sample.is_whole() && trials.findings.faults() == 0 {
            ended?;
        }
        if trials.tried.iter().all(|states| *states == 0) {
            trials.test(method.pick_job(state.view()), state.view())?;
        }
        let Trials { sample, mut findings, sizes, tried, .. } = trials;
        if method.facts().weighted {
            findings.test("weights are finite and not negative", &|| {
                // Both ends are where a formula goes wrong, and all of a long list would take hours.
                method.weights(0..len.min(WEIGHTS_AT_AN_END))?;
                method.weights(len.saturating_sub(WEIGHTS_AT_AN_END)..len)?;
                method.sampled_weights(len, LIMITS.load).map(|_| None)
            });
        }
        annotation::test(&sample, &sizes, &mut findings);
        findings.footer = coverage(&tried, sample.count(), len);
        Ok(findings)
    })
}

/// Iterates on a sample, and tests each job on the first few states that call for it.
struct Trials<'a> {
    sample: Sample<'a>,
    twin: Option<&'a dyn Method>,
    findings: Findings,
    sizes: annotation::Sizes,
    /// The number of states for each job.
    tried: Vec<usize>,
    started: Instant,
    wants_more: bool,
    /// One that no sample excuses.
    failure: Option<Error>,
}

impl Trials<'_> {
    fn test(&mut self, job: usize, state: Ref) -> Result<()> {
        let Self { sample, twin, findings, sizes, tried, .. } = self;
        let method = sample.method;
        tried[job] += 1;
        let sent = method.to_broadcast(state);
        let input = method.prepare(sent.view())?;
        sample.publish(input.view());
        let case = Case { method, twin: *twin, sample, job, state, input: input.view() };
        laws::test(&case, findings);
        neighbors::test(&case, findings);
        replicas::test(&case, findings);
        findings.test(STATE_SURVIVES, &|| {
            let of_state = method.state_type().changed_by_wire(state)?;
            Ok(of_state.or(method.broadcast_type().changed_by_wire(sent.view())?))
        });
        if job == 0 {
            // A type that can't be encoded has been reported just above.
            let _ = panics::catch(|| sizes.record(&case));
        }
        Ok(())
    }
}

impl Course for Trials<'_> {
    fn goes_on(&mut self, _: Ref) -> Result<bool> {
        Ok(self.wants_more)
    }

    fn total(&mut self, state: Ref) -> Result<Total> {
        panics::catch(|| match self.sample.method.pick_job(state) {
            job if self.tried[job] < STATES => self.test(job, state),
            _ => Ok(()),
        })
        .inspect_err(|error| self.failure = Some(error.clone()))?;
        self.sample.advance(state)
    }

    fn end(&mut self, next: Next) -> Result<()> {
        let seeks_a_job = self.tried.contains(&0) && self.started.elapsed() < TIME_TO_REACH_JOBS;
        self.wants_more = !next.converged && (self.tried[next.job] < STATES || seeks_a_job);
        Ok(())
    }
}

/// `tried` is the number of states for each job.
fn coverage(tried: &[usize], sampled: usize, len: usize) -> String {
    let states = crate::units::count(tried.iter().sum::<usize>(), "state");
    let mut text = format!("Tried {states}, on runs drawn from {sampled} of the {len} elements.");
    for job in (0..tried.len()).filter(|job| tried[*job] == 0) {
        let name = job_name(job);
        text +=
            &format!("\nNOT TESTED: {name} was never reached; try flags with which it runs early.");
    }
    text
}
