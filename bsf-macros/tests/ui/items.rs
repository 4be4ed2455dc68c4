use bsf_core::bsf_algorithm;

#[bsf_algorithm(main = false, element = f64, state = f64, partial = f64)]
enum Choice {
    One,
}

#[bsf_algorithm(main = false, element = f64, state = f64, partial = f64)]
struct Tuple(usize);

#[bsf_algorithm(element = f64, state = f64, partial = f64)]
struct Generic<T> {
    n: T,
}
