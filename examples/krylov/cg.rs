//! Preconditioned conjugate gradients (Hestenes and Stiefel, 1952), in three passes.

use crate::{Goal, System};
use bsf_core::{Column, Team, Zip, fold};
use support::Result;

pub fn solve(team: &Team, system: &System, mut goal: Goal) -> Result<Column<f64>> {
    let (System { a, b, unknowns, .. }, m) = (system, system.preconditioner());
    let mut x = unknowns.fill(0.0);
    let mut q = unknowns.fill(0.0);
    let mut r = b.clone();
    let mut p = (&m, &r).map(|(m, r)| m * r);
    let is_swamped = system.is_swamped;
    let terms = move |r: f64, z: f64| [r * z, if is_swamped { z * z } else { r * r }];
    let [mut rz, mut rr] = (&r, &p).map_fold(|(r, z)| terms(*r, *z), fold::sum);

    let mut main = team.main_loop();
    while !goal.is_met(system.relative(rr.sqrt()), || system.true_error(&x))?
        && main.next((&mut x, &mut r, &mut p, &mut rz, &mut goal.history))?
    {
        let pq = (a.of(&p), &p, &mut q).map_fold(
            |(row, p, q)| {
                *q = row.dot();
                p * *q
            },
            fold::sum,
        );
        if pq <= 0.0 || rz <= 0.0 {
            return Err("cg has broken down: the matrix is not symmetric positive definite".into());
        }
        let (alpha, last_rz) = (rz / pq, rz);
        [rz, rr] = (&mut x, &mut r, &p, &q, &m).map_fold(
            |(x, r, p, q, m)| {
                *x += alpha * p;
                *r -= alpha * q;
                terms(*r, m * *r)
            },
            fold::sum,
        );
        let beta = rz / last_rz;
        (&mut p, &r, &m).for_each(|(p, r, m)| *p = m * r + beta * *p);
    }
    Ok(x)
}
