use bsf_core::bsf_algorithm;

#[bsf_algorithm(main = false, program, state = f64, replicated)]
struct OtherKeys;

#[bsf_algorithm(main = false, program)]
struct NoHook;

#[bsf_algorithm(
    main = false, indices, state = u8, partial = u8, len = |_| 1, init = |_| 0, map = |_, _, _| 0,
    fold = |a, _| a, compute = |_, _, a| a, stop = |_, _, _| true, cost(folds = 2),
)]
struct FoldsWithoutProgram;

fn main() {}
