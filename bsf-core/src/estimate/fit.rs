//! `cost --fit FIELD`: measures several sizes, and writes the formulas that describe them.

use super::Measurement;
use crate::cost::{Key, PerKey, Rates};
use crate::error::Result;
use crate::units;
use serde::Serialize;

const FACTORS: [f64; 5] = [0.25, 0.5, 1.0, 2.0, 4.0];

#[derive(Serialize)]
pub(crate) struct Fit {
    pub field: String,
    /// The `cost(...)` to paste. It is exact at the field's own value.
    pub annotation: String,
    pub sizes: Vec<f64>,
    /// For each size, the measured counts.
    pub counts: Vec<PerKey<f64>>,
    /// For each size, how far the formulas' work on the whole list is from the measured work.
    pub errors: Vec<f64>,
}

/// `at_size` is the measurement at `size`, and `measure` takes one at another.
pub(crate) fn fit(
    field: &str,
    size: f64,
    at_size: &Measurement,
    rates: Rates,
    measure: &mut dyn FnMut(f64) -> Result<Measurement>,
) -> Result<Fit> {
    let other =
        |factor: f64| if size.fract() == 0.0 { (size * factor).ceil() } else { size * factor };
    let mut sizes = FACTORS.map(other).to_vec();
    sizes.dedup();
    let measure_at = |&at: &f64| if at == size { Ok(at_size.clone()) } else { measure(at) };
    let measurements = sizes.iter().map(measure_at).collect::<Result<Vec<_>>>()?;
    let measured = Vec::from_iter(measurements.iter().map(|measurement| measurement.counts(rates)));

    let anchor = at_size.counts(rates);
    let laws = PerKey::from_fn(|key| {
        let points: Vec<_> =
            sizes.iter().zip(&measured).map(|(size, counts)| (*size, counts.get(key))).collect();
        PowerLaw::through((size, anchor.get(key)), &points)
    });
    let work =
        |PerKey { len, map, fold, .. }: PerKey<f64>| map * rates.map + len * fold * rates.fold;
    let error = |(size, counts): (&f64, &PerKey<f64>)| {
        work(PerKey::from_fn(|key| laws.get(key).at(*size))) / work(*counts) - 1.0
    };
    // With three workers, one has others on both sides.
    let halo_of = |measurement: &Measurement| Some(measurement.halo()?.bytes(3));
    let halo = halo_of(at_size).map(|bytes| {
        let points = sizes.iter().copied().zip(measurements.iter().filter_map(halo_of));
        ("halo_bytes", PowerLaw::through((size, bytes), &Vec::from_iter(points)))
    });
    let all = Key::ALL.map(|key| (key.name(), laws.get(key))).into_iter().chain(halo);
    let known = all.filter(|(_, law)| law.factor.is_finite());
    let formulas: Vec<String> =
        known.map(|(key, law)| format!("{key} = {}", law.written_in(field))).collect();
    Ok(Fit {
        field: field.to_owned(),
        annotation: format!("cost({})", formulas.join(", ")),
        errors: sizes.iter().zip(&measured).map(error).collect(),
        sizes,
        counts: measured,
    })
}

#[derive(Clone, Copy)]
struct PowerLaw {
    factor: f64,
    exponent: f64,
}

impl PowerLaw {
    /// Takes the median slope between neighbours, which one fall out of a cache does not move.
    fn through((size, count): (f64, f64), points: &[(f64, f64)]) -> Self {
        let slope = |pair: &[(f64, f64)]| (pair[1].1 / pair[0].1).log(pair[1].0 / pair[0].0);
        let slopes: Vec<f64> =
            points.windows(2).map(slope).filter(|slope| slope.is_finite()).collect();
        let slope = if slopes.is_empty() { 0.0 } else { super::Spread::of(slopes).median };
        let near_whole = (slope - slope.round()).abs() < 0.4;
        let exponent = if near_whole { slope.round() } else { slope.floor() + 0.5 };
        Self { factor: count / size.powf(exponent), exponent }
    }

    fn at(self, size: f64) -> f64 {
        self.factor * size.powf(self.exponent)
    }

    fn written_in(self, field: &str) -> String {
        let factor = units::significant(self.factor);
        let power = match self.exponent {
            0.0 => return factor,
            1.0 => field.to_owned(),
            2.0 => format!("{field} * {field}"),
            exponent => format!("pow({field}, {exponent})"),
        };
        if factor == "1" { power } else { format!("{factor} * {power}") }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn fitted(count: impl Fn(f64) -> f64) -> String {
        let points = FACTORS.map(|factor| (100.0 * factor, count(100.0 * factor)));
        PowerLaw::through(points[2], &points).written_in("n")
    }

    #[test]
    fn known_laws_are_recovered_even_across_a_cache_cliff() {
        assert_eq!(fitted(|n| n), "n");
        assert_eq!(fitted(|_| 24.0), "24");
        assert_eq!(fitted(|_| 0.0), "0");
        assert_eq!(fitted(|n| 3.0 * n.powf(1.5)), "3 * pow(n, 1.5)");
        assert_eq!(fitted(|n| if n < 100.0 { n * n } else { 5.0 * n * n }), "5 * n * n");
    }
}
