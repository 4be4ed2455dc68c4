//! BiCGStab (van der Vorst, 1992), preconditioned on the right, in five passes.

use crate::system::set;
use crate::{Goal, System};
use bsf_core::{Column, Team, Zip, fold};
use support::Result;

pub fn solve(team: &Team, system: &System, mut goal: Goal) -> Result<Column<f64>> {
    let (System { a, b, unknowns, .. }, m) = (system, system.preconditioner());
    let [mut x, mut p, mut v, mut t, mut y, mut z] = [0.0; 6].map(|zero| unknowns.fill(zero));
    let (mut r, mut shadow) = (b.clone(), b.clone());
    let mut rr = r.map_fold(|r| r * r, fold::sum);
    let (mut rho, mut beta, mut omega) = (rr, 0.0, 0.0);

    let mut main = team.main_loop();
    while !goal.is_met(system.relative(rr.sqrt()), || system.true_error(&x))? {
        let vectors = (&mut x, &mut r, &mut shadow, &mut p, &mut v);
        if !main.next((vectors, &mut rho, &mut beta, &mut omega, &mut goal.history))? {
            break;
        }
        (&mut p, &mut y, &r, &v, &m).for_each(|(p, y, r, v, m)| {
            *p = r + beta * (*p - omega * v);
            *y = m * *p;
        });
        let alpha = rho
            / (a.of(&y), &mut v, &shadow).map_fold(|(row, v, s)| set(v, row.dot()) * s, fold::sum);
        // r now holds the textbook's s.
        (&mut r, &mut z, &v, &m).for_each(|(r, z, v, m)| *z = m * set(r, *r - alpha * v));
        let [ts, tt] = (a.of(&z), &mut t, &r)
            .map_fold(|(row, t, s)| [set(t, row.dot()) * s, *t * *t], fold::sum);
        omega = if tt > 0.0 { ts / tt } else { 0.0 };
        let last_rho = rho;
        [rho, rr] = (&mut x, &mut r, &y, &z, &t, &shadow).map_fold(
            |(x, r, y, z, t, shadow)| {
                *x += alpha * y + omega * z;
                [set(r, *r - omega * t) * shadow, *r * *r]
            },
            fold::sum,
        );
        beta = (rho / last_rho) * (alpha / omega);
        if !alpha.is_finite() || (omega == 0.0 && rr > 0.0) {
            return Err("bicgstab has broken down on this matrix; try --method gmres".into());
        } else if rho.abs() <= f64::EPSILON * rr {
            // The shadow has become orthogonal to r, so the search starts again from here.
            (shadow, rho, beta) = (r.clone(), rr, 0.0);
        }
    }
    Ok(x)
}
