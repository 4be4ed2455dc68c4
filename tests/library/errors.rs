//! The kind of each error that a caller can get.

use bsf_core::data::Table;
use bsf_core::{Error, ErrorKind, Farm, Run, StopReason, bsf_algorithm, fold};
use serde::{Deserialize, Serialize};
use std::sync::{Arc, OnceLock};

#[derive(Clone, Copy, Default, PartialEq)]
enum Fault {
    #[default]
    None,
    Refusal,
    EmptyList,
    MissingInput,
    Panic,
    Unwritten,
    SkippedField,
}

/// Postcard can't decode it once its field has been skipped.
#[derive(Serialize, Deserialize)]
struct Count {
    #[serde(skip_serializing_if = "Option::is_none")]
    value: Option<usize>,
}

/// Counts its elements, unless it has a fault.
#[bsf_algorithm(
    main = false, indices, setup, state = usize, partial = Count,
    len = |this| if this.fault == Fault::EmptyList { 0 } else { 8 },
    init = |_| 0,
    fold = |left, right| Count { value: left.value.zip(right.value).map(|(a, b)| a + b) },
    compute = |_, _, count| count.value.unwrap_or(0),
    stop = |_, _, _| true,
)]
struct Faulty {
    #[bsf(skip)]
    fault: Fault,
}

impl Faulty {
    fn setup(&mut self) -> Result<(), String> {
        match self.fault {
            Fault::Refusal => Err("no".into()),
            Fault::MissingInput => Ok(Table::open("no/such.csv").map(drop)?),
            _ => Ok(()),
        }
    }

    fn map(&self, _: &usize, _: &usize) -> Count {
        match self.fault {
            Fault::Panic => panic!("no"),
            Fault::Unwritten => todo!(),
            Fault::SkippedField => Count { value: None },
            _ => Count { value: Some(1) },
        }
    }
}

fn count(run: Run, fault: Fault) -> Result<usize, ErrorKind> {
    let outcome = run.workers(2).on_threads(Faulty { fault });
    outcome.map(|outcome| outcome.state).map_err(|error| error.kind())
}

#[test]
fn each_fault_of_an_algorithm_has_its_kind() {
    for (fault, expected) in [
        (Fault::None, Ok(8)),
        (Fault::Refusal, Err(ErrorKind::Hook)),
        (Fault::EmptyList, Err(ErrorKind::Hook)),
        (Fault::MissingInput, Err(ErrorKind::Hook)),
        (Fault::Panic, Err(ErrorKind::Panic)),
        (Fault::Unwritten, Err(ErrorKind::Panic)),
        (Fault::SkippedField, Err(ErrorKind::Encoding)),
    ] {
        assert_eq!(count(Run::new(), fault), expected);
    }
}

#[test]
fn a_bad_checkpoint_or_table_is_a_file_error() {
    let folder = tempfile::tempdir().unwrap();
    let missing = folder.path().join("no/such");
    let corrupt = folder.path().join("corrupt");
    std::fs::write(&corrupt, "no checkpoint").unwrap();
    for run in
        [Run::new().resume(&missing), Run::new().resume(&corrupt), Run::new().checkpoint(&missing)]
    {
        assert_eq!(count(run, Fault::None), Err(ErrorKind::File));
    }
    assert_eq!(Table::open(&missing).err().map(|error| error.kind()), Some(ErrorKind::File));
}

/// Evaluates until it is refused, and notes why.
#[bsf_algorithm(
    main = false, indices, drive, state = u8, partial = u8,
    len = |_| 1, init = |_| 0, map = |_, _, _| 0, fold = fold::sum,
)]
struct Endless {
    #[bsf(skip)]
    refusal: Arc<OnceLock<ErrorKind>>,
}

impl Endless {
    fn drive(&self, farm: &Farm<'_, Self>, state: u8) -> Result<u8, Error> {
        loop {
            farm.evaluate(&state).inspect_err(|error| self.refusal.set(error.kind()).unwrap())?;
        }
    }
}

#[test]
fn a_solver_can_tell_a_limit_from_a_failure() {
    let refusal = Arc::default();
    let outcome = Run::new().max_iters(3).on_threads(Endless { refusal: Arc::clone(&refusal) });
    assert_eq!(outcome.unwrap().stop_reason, StopReason::MaxIters);
    assert_eq!(refusal.get(), Some(&ErrorKind::Stopping));
}
