//! In the steady state the runtime allocates nothing for raw messages. Alone in its process,
//! because it counts every allocation there.

use bsf_core::{Algorithm, Error, Run, Team, Zip, bsf_algorithm, fold};
use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

static ALLOCATIONS: AtomicU64 = AtomicU64::new(0);

#[global_allocator]
static COUNTING: Counting = Counting;

struct Counting;

#[allow(unsafe_code)]
// SAFETY: both methods pass their arguments on to the system's allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.fetch_add(1, Relaxed);
        // SAFETY: the caller's obligations are the same.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: the pointer came from `alloc` above.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[bsf_algorithm(
    main = false, element = f64, state = [f64; 3], partial = [f64; 3],
    len = |_| 500, load = |_, share| vec![1.0; share.len()], init = |_| [0.0; 3],
    map = |_, x, term| x.map(|_| *term), fold = fold::sum, compute = |_, _, sum| sum, stop = |_, _, _| false,
)]
struct Arrays;

#[bsf_algorithm(
    main = false, element = (), state = Vec<f64>, partial = Vec<f64>,
    len = |_| 4, load = |_, share| vec![(); share.len()], init = |_| vec![0.0; 999],
    map = |_, x, ()| x.clone(), fold = fold::sum, compute = |_, _, sum| sum, stop = |_, _, _| false,
)]
struct Vectors;

#[bsf_algorithm(
    main = false, element = f64, state = Vec<f64>, partial = Vec<f64>,
    len = |_| 400, load = |_, share| vec![1.0; share.len()], init = |_| vec![0.0; 999],
    map = |_, x, term| x.iter().map(|x| x * term).collect(), fold = fold::sum,
    compute = |_, _, sum| sum, stop = |_, _, _| false,
)]
struct Collected;

#[bsf_algorithm(main = false, program)]
struct Passes;

impl Passes {
    fn program(&self, team: &Team) -> Result<(), Error> {
        let list = team.list(500);
        let ring = list.links(&list, |i, links| links.push((i + 1) % 500, 0.5));
        let mut columns = [list.fill(1.0), list.fill(0.0)];
        let mut main = team.main_loop();
        while main.next(&mut columns[..])? {
            let [x, y] = &mut columns;
            (ring.of(x), y).for_each(|(row, y)| *y = row.dot());
            let sum: f64 = (&columns[..]).map_fold(|both| both[0] * both[1], fold::sum);
            list.accumulate(|| [0.0; 2], |total, i| total[i % 2] += sum, fold::sum);
        }
        Ok(())
    }
}

fn each_iteration<A: Algorithm>(run: &Run, make: fn() -> A) -> u64 {
    let [short, long] = [10, 1010].map(|iterations| {
        let before = ALLOCATIONS.load(Relaxed);
        run.clone().max_iters(iterations).on_threads(make()).unwrap();
        ALLOCATIONS.load(Relaxed) - before
    });
    (long + 500 - short) / 1000
}

#[test]
fn only_the_hooks_signatures_cause_allocations() {
    let run = Run::new().workers(3).master_works(true);
    assert_eq!(each_iteration(&run, || Arrays), 0);
    assert_eq!(each_iteration(&run.clone().reproducible(true), || Arrays), 0);
    assert_eq!(each_iteration(&run, || Passes), 0);
    assert_eq!(each_iteration(&run.clone().reproducible(true), || Passes), 0);
    // One in each of the four maps, and one for each of the master's two children, whose
    // partials `fold` consumes.
    assert_eq!(each_iteration(&run, || Vectors), 6);
    // Only the first element of each share makes a vector.
    assert_eq!(each_iteration(&run, || Collected), 6);
}
