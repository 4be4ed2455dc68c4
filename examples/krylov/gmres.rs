//! Restarted GMRES (Saad and Schultz, 1986), preconditioned on the right. A turn is one step of
//! Arnoldi's process, by classical Gram-Schmidt, which takes four passes.

use crate::hessenberg::Hessenberg;
use crate::system::{norm, set};
use crate::{Goal, System};
use bsf_core::{Across, Column, Team, Zip, fold};
use support::Result;

const RESTART: usize = 30;

pub fn solve(team: &Team, system: &System, mut goal: Goal) -> Result<Column<f64>> {
    let (System { a, b, unknowns, .. }, m) = (system, system.preconditioner());
    let [mut x, mut z] = [0.0; 2].map(|zero| unknowns.fill(zero));
    let mut basis = Vec::from_iter((0..RESTART).map(|_| unknowns.fill(0.0)));
    let mut w = b.clone();
    let mut small = Hessenberg::new(norm(&w));
    let add_step = |x: &mut Column<f64>, basis: &[Column<f64>], y: &[f64]| {
        (x, &basis[..y.len()], &m).for_each(|(x, v, m)| *x += m * combination(y, v));
    };

    let mut main = team.main_loop();
    while !goal.is_met(system.relative(small.residual()), || system.true_error(&x))?
        && main.next((&mut x, &mut basis[..], &mut w, &mut small, &mut goal.history))?
    {
        let (k, scale) = (small.len(), small.last_norm.recip());
        (&mut basis[k], &mut z, &w, &m).for_each(|(v, z, w, m)| *z = m * set(v, scale * w));
        (a.of(&z), &mut w).for_each(|(row, w)| *w = row.dot());
        let h = (&w, &basis[..=k]).accumulate(
            || vec![0.0; k + 1],
            |h, (&w, v)| h.iter_mut().zip(v.iter()).for_each(|(h, v)| *h += v * w),
            fold::sum,
        );
        let ww = (&mut w, &basis[..=k])
            .map_fold(|(w, v)| set(w, *w - combination(&h, v)).powi(2), fold::sum);
        small.push(h, ww.sqrt())?;
        if small.len() == RESTART || goal.is_near(system.relative(small.residual())) {
            add_step(&mut x, &basis, &small.solve());
            w = system.residual(&x);
            small = Hessenberg::new(norm(&w));
        }
    }
    add_step(&mut x, &basis, &small.solve());
    Ok(x)
}

/// One row of the basis times a short vector.
#[inline(always)]
fn combination(y: &[f64], basis: Across<f64>) -> f64 {
    y.iter().zip(basis.iter()).map(|(y, v)| y * v).sum()
}
