//! Programs of passes, from library code.

use bsf_core::{
    Column, Error, ErrorKind, Links, Machine, Run, StopReason, Team, Wire, Zip, bsf_algorithm, fold,
};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Mutex;

#[bsf_algorithm(
    main = false, program,
    cost(len = n, map = 16 * n, fold = 1, folds = passes),
    scales_to(workers = 100, n = 1_000_000, passes = 2),
)]
struct Halving {
    n: usize,
    passes: usize,
    #[bsf(skip)]
    seen: std::sync::Arc<Mutex<Vec<f64>>>,
}

impl Halving {
    fn program(&self, team: &Team) -> Result<(), Error> {
        let mut x = team.list(self.n).fill(1.0);
        let mut main = team.main_loop();
        while main.next(&mut x)? {
            (&mut x).for_each(|x| *x /= 2.0);
            self.seen.lock().unwrap().push(x.map_fold(|x| *x, fold::sum));
        }
        Ok(())
    }
}

#[test]
fn a_program_runs_once_whatever_the_workers_are() {
    let seen = std::sync::Arc::default();
    let program = |n| Halving { n, passes: 1, seen: std::sync::Arc::clone(&seen) };
    let outcome = Run::new().workers(3).iterations(3).on_threads(program(8)).unwrap();
    assert_eq!((outcome.iterations, outcome.stop_reason), (3, StopReason::Iterations));
    assert_eq!(*seen.lock().unwrap(), [4.0, 2.0, 1.0]);
    let error = Run::new().on_threads(program(0)).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Hook);
    assert!(error.to_string().contains("tests/library/team.rs:"), "{error}");
}

#[test]
fn the_cost_counts_the_messages_and_folds_of_every_folding_pass() {
    #[bsf_algorithm(main = false, program = |_, _| (), cost(len = n, map = 16 * n, fold = 3, reply_bytes = 8))]
    struct Merged {
        n: usize,
    }
    let boundary = |passes| {
        Halving::COST.k_bsf(&Machine::TORNADO_SUSU, &[("n", 1e6), ("passes", passes)]).unwrap()
    };
    assert!(boundary(3.0) < 0.6 * boundary(1.0));
    assert!(boundary(3.0) < Merged::COST.k_bsf(&Machine::TORNADO_SUSU, &[("n", 1e6)]).unwrap());
    assert_eq!(Halving::COST.holes().count(), 0);
    assert_eq!(Merged::COST.growth(), Some("O(√n)"));
    assert_eq!(Merged::COST.formula("folds").unwrap().value(&[]), 1.0);
}

fn total<T: Wire + Clone + fold::Elementwise>(x: &Column<T>) -> T {
    x.map_fold(T::clone, fold::sum)
}

#[test]
fn generic_functions_and_borrowed_data_serve_columns_that_outlive_their_team() {
    let words = ["a", "bc", "def"].map(String::from);
    let list = Run::new().workers(2).team().unwrap().list(words.len());
    let borrowed: Column<&str> = list.map(|i| &*words[i]);
    assert_eq!(total(&borrowed.map(|word| word.len())), 6);
    assert_eq!(total(&borrowed.map(|word| [1.5, f64::from(word.as_bytes()[0])])), [4.5, 295.0]);
    assert_eq!(total(&borrowed.map(|word| vec![word.len() as u64; 2])), [6, 6]);
}

#[test]
fn links_keep_their_order_and_their_repeats_both_ways() {
    let team = Run::new().workers(2).team().unwrap();
    let (rows, columns) = (team.list(3), team.list(2));
    let links: Links<char> = rows.links(&columns, |i, out| {
        [(1, 'a'), (0, 'b'), (1, 'c')].into_iter().skip(i).for_each(|(j, name)| out.push(j, name));
    });
    let spelt = |links: &Links<char>| links.map(|row| format!("{row:?}")).to_vec();
    assert_eq!(
        spelt(&links),
        ["[(1, 'a'), (0, 'b'), (1, 'c')]", "[(0, 'b'), (1, 'c')]", "[(1, 'c')]"]
    );
    assert_eq!(
        spelt(&links.transpose()),
        ["[(0, 'b'), (1, 'b')]", "[(0, 'a'), (0, 'c'), (1, 'c'), (2, 'c')]"]
    );
}

#[test]
fn a_failure_in_a_pass_is_a_panic_with_its_line_and_ends_the_team() {
    for wrong in [0, 500, 999] {
        let list = Run::new().workers(3).team().unwrap().list(1000);
        let pass = || list.for_each(|i| assert_ne!(i, wrong));
        let line = format!("{}:{}", file!(), line!() - 1);
        let [first, second] = [(); 2].map(|()| {
            *catch_unwind(AssertUnwindSafe(pass)).unwrap_err().downcast::<String>().unwrap()
        });
        assert!(first.starts_with(&format!("the call at {line} panicked")), "{first}");
        assert!(second.contains("an earlier call of this team has failed"), "{second}");
    }
}

#[test]
fn the_main_loop_of_a_team_saves_and_resumes() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("team.ckpt");
    let count = |run: Run| {
        let team = run.team()?;
        let (mut x, mut main) = (team.list(4).fill(0_u64), team.main_loop());
        while main.next(&mut x)? {
            let turn = main.iteration();
            (&mut x).for_each(|x| *x += turn);
        }
        Ok::<_, Error>(x.get(3))
    };
    assert_eq!(count(Run::new().iterations(3).checkpoint(&path)).unwrap(), 6);
    let late = Run::new().resume(&path).time_limit(std::time::Duration::ZERO);
    assert_eq!(count(late).unwrap_err().kind(), ErrorKind::Stopping);
    assert_eq!(count(Run::new().iterations(5).resume(&path)).unwrap(), 15);
}
