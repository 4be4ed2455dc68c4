use bsf_core::{Column, Links, Zip};
use std::sync::Mutex;

fn written_while_it_is_read_through_links(a: &Links<f64>, mut x: Column<f64>) {
    (a.of(&x), &mut x).for_each(|(row, x)| *x = row.dot());
}

fn item_that_outlives_its_pass(x: &Column<f64>) {
    let kept = Mutex::new(Vec::new());
    x.for_each(|x| kept.lock().unwrap().push(x));
}

fn main() {}
