//! `check` of a program: runs its first turns several times, and compares what they come to.
//!
//! Every run is under `--reproducible`, so all that they compare must be the same to the last bit.

use super::Findings;
use super::inspector::json_difference;
use crate::algorithm::Method;
use crate::cost::Key;
use crate::error::{Error, Kind, Result, Site};
use crate::process::inputs::Inputs;
use crate::schedule::Layout;
use crate::team::{
    Audit, Conductor, Crew, Event, Regrouping, Saved, Seen, Team, Variable, Variables, Verdict,
};
use crate::transport::Alone;
use crate::units::{count, significant};
use crate::value::Erased;
use std::cell::RefCell;
use std::num::NonZeroUsize;
use std::rc::Rc;
use std::time::{Duration, Instant};

const FEWEST_TURNS: u64 = 4;
const MOST_TURNS: u64 = 64;
const TIME_FOR_TURNS: Duration = Duration::from_secs(1);
/// The first turn is often unlike the others, so a later one is resumed too.
const RESUMED_AFTER: [u64; 2] = [1, 3];
const THREADS: usize = 3;

const REPEATS: &str = "the passes give the same on 1 thread as on 3";
const RESUMES: &str = "`next` is given all that one turn hands to the next";

pub(crate) fn check_program(method: &dyn Method) -> Result<Findings> {
    let mut findings = Findings::default();
    let (first, Trial { snapshots, done, .. }) =
        run(method, THREADS, Trial::default(), Audit::default())?;
    let again = |threads, resumed| {
        let audit = Audit { replayed: first.given.clone(), ..Audit::default() };
        let trial = Trial { last: Some(done), resumed, ..Trial::default() };
        run(method, threads, trial, audit).map(|(audit, _)| audit.events)
    };
    for Regrouping { call, partials, totals } in &first.regroupings {
        findings.test(&format!("the fold at {} is associative", line(call)), &|| {
            Ok(json_difference(totals, partials)
                .map(|how| format!("of (a b) c and a (b c), {how}")))
        });
    }
    findings.test(REPEATS, &|| {
        let cause = "so a closure depends on more than its item, or a `load` on its range";
        Ok(first_difference(&first.events, &again(1, None)?)
            .map(|what| format!("{what},\n{cause}")))
    });
    let repeats = findings.claims.last().is_some_and(|(_, fault)| fault.is_none());
    for snapshot in snapshots.iter().filter(|snapshot| repeats && snapshot.turn < done) {
        findings.test(RESUMES, &|| {
            let later = |events: &[Event]| {
                Vec::from_iter(events.iter().copied().filter(|event| event.turn > snapshot.turn))
            };
            let resumed = again(THREADS, Some(snapshot.clone()))?;
            let difference = first_difference(&later(&first.events), &later(&resumed));
            Ok(difference.map(|what| format!("after a resume from turn {}, {what}", snapshot.turn)))
        });
    }
    test_annotation(method, &first, done, &mut findings);
    findings.footer =
        format!("Tried {} of the main loop, on the whole of every list.", count(done, "turn"));
    if !findings.claims.iter().any(|(claim, _)| claim == RESUMES) {
        findings.footer += "\nNOT TESTED: a resume, which takes two turns that can be repeated.";
    }
    Ok(findings)
}

fn test_annotation(method: &dyn Method, audit: &Audit, done: u64, findings: &mut Findings) {
    let (cost, fields) = (method.facts().cost, method.formula_fields());
    let folds_in = |turn| {
        audit.events.iter().filter(|event| (event.turn, event.seen) == (turn, Seen::Total)).count()
            as f64
    };
    let lens = Vec::from_iter(audit.lens.iter().map(|len| *len as f64));
    // The lists may be counted together, and the turns may differ.
    let lens = [&lens[..], &[lens.iter().sum()]].concat();
    for (key, formula, seen) in [
        ("len", cost.get(Key::Len), lens),
        (
            "folds",
            cost.folds.filter(|folds| folds.declared),
            Vec::from_iter((1..=done).map(folds_in)),
        ),
    ] {
        let (Some(formula), false) = (formula, seen.is_empty()) else { continue };
        let [least, most] =
            [f64::min, f64::max].map(|keep| seen.iter().copied().reduce(keep).unwrap_or(0.0));
        let declared = formula.value(&fields);
        findings.test(&format!("cost({key} = {}) matches reality", formula.text()), &|| {
            let found = significant(if key == "len" { seen[0] } else { most });
            let matches = (least - 0.5..=most + 0.5).contains(&declared);
            Ok((!matches).then(|| format!("declared {}, found {found}", significant(declared))))
        });
    }
}

fn run(method: &dyn Method, threads: usize, trial: Trial, audit: Audit) -> Result<(Audit, Trial)> {
    let threads = NonZeroUsize::new(threads).unwrap_or(NonZeroUsize::MIN);
    let layout = Layout { threads, reproducible: true, ..Layout::default() }.of_team();
    let crew = Crew::new(Alone::boxed(), layout, Inputs::default(), Some(audit))?;
    crew.is_muted.set(true);
    let trial = Rc::new(RefCell::new(trial));
    Team::new(crew.clone(), trial.clone()).perform(&|team| method.program(team))?;
    Ok((crew.audit.as_ref().map(RefCell::take).unwrap_or_default(), trial.take()))
}

/// In words. One run may have been broken off where the other went on to its end.
fn first_difference(expected: &[Event], found: &[Event]) -> Option<String> {
    // Where a column was made may differ, since a resume does not swap columns as the turns did.
    let key = |event: &Event| (event.turn, event.call, event.digest);
    let (expected, found) =
        expected.iter().zip(found).find(|(one, other)| key(one) != key(other))?;
    let (turn, call) = (expected.turn, line(expected.call));
    Some(match expected.seen {
        _ if expected.call != found.call => {
            format!("turn {turn} comes to {} in place of {call}", line(found.call))
        }
        Seen::Total => format!("the total of {call} differs in turn {turn}"),
        Seen::Column(made_at) => {
            format!("the column made at {} differs in turn {turn}, after {call}", line(made_at))
        }
        Seen::Saved(place) => format!("variable {} of `next` differs after turn {turn}", place + 1),
    })
}

fn line(site: Site) -> String {
    format!("{}:{}", site.file(), site.line())
}

/// What a checkpoint would hold: the encoded chunks of each variable.
#[derive(Clone)]
struct Snapshot {
    turn: u64,
    variables: Vec<Vec<Vec<u8>>>,
}

#[derive(Default)]
struct Trial {
    /// `None` in the first run, which goes by the clock and takes the snapshots.
    last: Option<u64>,
    resumed: Option<Snapshot>,
    began: Option<Instant>,
    done: u64,
    snapshots: Vec<Snapshot>,
}

impl Conductor for Trial {
    fn begin(&mut self, _: &Crew, saved: &mut dyn Saved) -> Result<Result<u64>> {
        self.began = Some(Instant::now());
        let Some(Snapshot { turn, variables }) = self.resumed.take() else { return Ok(Ok(0)) };
        let saved = Variables::of(saved);
        let changed = || Error::new("`next` is not given the same variables in every turn");
        if saved.len() != variables.len() {
            return Err(changed());
        }
        for (variable, chunks) in saved.into_iter().zip(variables) {
            match variable {
                Variable::Value(value, _) => value.restore(&chunks.concat())?,
                Variable::Column(column, _) => {
                    let (wire, mut chunks) = (column.wire(), chunks.iter());
                    column.restore(&mut || wire.decode(chunks.next().ok_or_else(changed)?))?;
                }
            }
        }
        Ok(Ok(turn))
    }

    fn verdict(&mut self, crew: &Crew, saved: &mut dyn Saved) -> Result<Verdict> {
        self.done = crew.turns();
        let mut variables = Vec::new();
        for (place, variable) in Variables::of(saved).into_iter().enumerate() {
            let (chunks, digest) = encoded(crew, &variable)?;
            crew.note(Seen::Saved(place), digest);
            variables.push(chunks);
        }
        if self.last.is_none() && RESUMED_AFTER.contains(&self.done) {
            self.snapshots.push(Snapshot { turn: self.done, variables });
        }
        let is_late = self.began.is_some_and(|began| began.elapsed() > TIME_FOR_TURNS);
        let last = self.last.unwrap_or(if is_late { FEWEST_TURNS } else { MOST_TURNS });
        Ok(match self.done >= last {
            true => {
                Verdict::BreakOff(Error::of_kind(Kind::Stopping, "the check has seen enough turns"))
            }
            false => Verdict::GoOn,
        })
    }
}

/// Its chunks, and a digest of them.
fn encoded(crew: &Crew, variable: &Variable) -> Result<(Vec<Vec<u8>>, u32)> {
    let (link, mut chunks) = (crew.link(), Vec::new());
    match variable {
        Variable::Value(value, _) => {
            let bytes = value.to_bytes()?;
            let digest = value.wire().digest(&bytes);
            Ok((vec![bytes], digest))
        }
        Variable::Column(column, _) => {
            let mut stream = column.stream(&link)?.expect("this is the master");
            while let Some(chunk) = stream.next_chunk()? {
                chunks.push(stream.wire.to_bytes(chunk.view())?);
            }
            let digests = chunks.iter().map(|chunk| stream.wire.digest(chunk));
            let digest = digests.fold(0, |all: u32, next| all.rotate_left(1) ^ next);
            Ok((chunks, digest))
        }
    }
}
