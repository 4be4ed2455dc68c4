//! LSQR (Paige and Saunders, 1982), which finds the x with the least residual, over two lists.

use crate::system::{norm, set};
use crate::{Goal, System};
use bsf_core::{Column, Team, Zip, fold};
use support::Result;

pub fn solve(team: &Team, system: &System, mut goal: Goal) -> Result<Column<f64>> {
    let (System { a, b, unknowns, .. }, transpose) = (system, system.a.transpose());
    let a_norm = a.map_fold(|row| row.iter().map(|(_, a)| a * a).sum::<f64>(), fold::sum).sqrt();
    // A residual that can't be made small is done once it is orthogonal to the columns.
    let error = |r: f64, at_r: f64| system.relative(r).min(at_r * inverse(a_norm) * inverse(r));
    let true_error =
        |r: Column<f64>| error(norm(&r), norm(&transpose.of(&r).map(|column| column.dot())));

    // u is kept at the length beta, which saves a pass.
    let (mut u, mut beta) = (b.clone(), norm(b));
    let mut v = transpose.of(&u).map(|column| column.dot() * inverse(beta));
    let mut alpha = norm(&v);
    (&mut v).for_each(|v| *v *= inverse(alpha));
    let (mut x, mut w) = (unknowns.fill(0.0), v.clone());
    let (mut phi_bar, mut rho_bar, mut cos) = (beta, alpha, 1.0_f64);

    let mut main = team.main_loop();
    while !goal
        .is_met(error(phi_bar, phi_bar * alpha * cos.abs()), || true_error(system.residual(&x)))?
    {
        let numbers = (&mut alpha, &mut beta, &mut phi_bar, &mut rho_bar);
        if !main.next((&mut x, &mut u, &mut v, &mut w, numbers, &mut goal.history))? {
            break;
        }
        let kept = alpha / beta;
        beta = (a.of(&v), &mut u)
            .map_fold(|(row, u)| set(u, row.dot() - kept * *u).powi(2), fold::sum)
            .sqrt();
        let per_beta = inverse(beta);
        alpha = (transpose.of(&u), &mut v)
            .map_fold(|(column, v)| set(v, column.dot() * per_beta - beta * *v).powi(2), fold::sum)
            .sqrt();
        let rho = rho_bar.hypot(beta);
        let sin;
        (cos, sin) = (rho_bar / rho, beta / rho);
        let (step, turn, per_alpha) = (cos * phi_bar / rho, sin * alpha / rho, inverse(alpha));
        (phi_bar, rho_bar) = (sin * phi_bar, -cos * alpha);
        (&mut x, &mut v, &mut w).for_each(|(x, v, w)| {
            *x += step * *w;
            *w = set(v, *v * per_alpha) - turn * *w;
        });
    }
    Ok(x)
}

/// A vector of length 0 ends the search, and stays as it is.
fn inverse(length: f64) -> f64 {
    if length == 0.0 { 0.0 } else { length.recip() }
}
