use bsf_core::{Column, Team, Zip, fold};

struct NoWire(f64);

fn partial_that_is_no_wire_type(x: &Column<f64>) {
    x.map_fold(|x| NoWire(*x), |left, _| left);
}

fn pass_inside_a_pass(x: &Column<f64>, y: &Column<f64>) {
    x.for_each(|_| _ = y.map_fold(|y| *y, fold::sum));
}

fn saved_without_mut(team: &Team, x: Column<f64>) {
    _ = team.main_loop().next(&x);
}

fn main() {}
