use bsf_core::bsf_algorithm;

#[bsf_algorithm(main = false, elemnt = f64, state = f64, partial = f64)]
struct Misspelt;

#[bsf_algorithm(main = false, element = f64, state = f64, partial = f64, parallelism = 4)]
struct Unknown;

#[bsf_algorithm(main = false, element = f64, state = f64, partial = f64, state = f32)]
struct Repeated;

#[bsf_algorithm(main = false, element = f64, partial = f64)]
struct NoState;

#[bsf_algorithm(main = false, element, state = f64, partial = f64)]
struct NoType;

#[bsf_algorithm(main = false, element = f64, state = f64, partial = f64, collect, fold = f64::max)]
struct CollectAndFold;

#[bsf_algorithm(main = false, element = f64, state = f64, partial = f64, filter_map, map)]
struct TwoMaps;

#[bsf_algorithm(main = false, element = f64, state = f64, partial = f64, to_broadcast)]
struct NoBroadcastType;

#[bsf_algorithm(main = false, element = f64, state = f64, partial = f64, job(partial = f64))]
struct NoWhen;

#[bsf_algorithm(main = false, element = f64, state = f64, partial = f64, collect, elementwise)]
struct CollectInSlices;

#[bsf_algorithm(main = false, indices, element = f64, load, state = f64, partial = f64, accumulate)]
struct StoredIndices;

fn main() {}
