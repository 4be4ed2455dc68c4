//! How a quantity grows with a field, from its values at a few sizes.

/// The exponents of lines, planes and cubes, in a side or in a volume.
const USUAL: [f64; 9] = [0.0, 1.0 / 3.0, 0.5, 2.0 / 3.0, 1.0, 4.0 / 3.0, 1.5, 2.0, 3.0];

/// Sizes and values, by rising size. Those with no value are left out.
pub(super) struct Points(Vec<(f64, f64)>);

impl Points {
    pub fn new(points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self(points.into_iter().filter(|(_, value)| *value > 0.0).collect())
    }

    /// The exponent from the first to the last, if there are two.
    pub fn slope(&self) -> Option<f64> {
        let [first, .., last] = self.0[..] else { return None };
        Some(slope(first, last))
    }

    /// For what is counted: the value at `target` over that at the largest size.
    ///
    /// A grid's border or a block's faces matter less as it grows, so the exponent creeps up to a
    /// whole number. That is followed with a polynomial.
    pub fn growth_to(&self, target: f64) -> Option<f64> {
        let (overall, (size, value)) = (self.slope()?, *self.0.last()?);
        let polynomial = match self.0[..] {
            _ if USUAL.contains(&usual(overall, 0.06)) => None,
            [.., first, second, third] => creeping([first, second, third], target),
            _ => None,
        };
        Some(polynomial.map_or((target / size).powf(usual(overall, 0.06)), |there| there / value))
    }

    /// For what is timed, which caches and noise bend. It is taken to grow as the first of `others`
    /// does whose exponent is about its own.
    pub fn timed_growth_to(&self, target: f64, others: &[&Self]) -> Option<f64> {
        let (overall, (size, _)) = (self.slope()?, *self.0.last()?);
        let is_alike = |other: &&&Self| {
            other.slope().is_some_and(|slope| (slope - overall).abs() <= 0.35 * slope.max(1.0))
        };
        match others.iter().find(is_alike) {
            Some(other) => other.growth_to(target),
            None => Some((target / size).powf(usual(overall.max(0.0), 0.3))),
        }
    }
}

fn slope(one: (f64, f64), other: (f64, f64)) -> f64 {
    (other.1 / one.1).log(other.0 / one.0)
}

/// The nearest of the usual exponents, if it is within the `tolerance`.
fn usual(exponent: f64, tolerance: f64) -> f64 {
    let distance = |usual: &f64| (usual - exponent).abs();
    let nearest = USUAL.into_iter().min_by(|one, other| distance(one).total_cmp(&distance(other)));
    nearest.filter(|nearest| distance(nearest) <= tolerance).unwrap_or(exponent)
}

/// At `target`, the three highest terms of a polynomial through `points`, if their exponent rises.
fn creeping(points: [(f64, f64); 3], target: f64) -> Option<f64> {
    let [lower, upper] = [slope(points[0], points[1]), slope(points[1], points[2])];
    let lowest_power = (upper - 0.02).ceil() - 2.0;
    let [(x0, y0), (x1, y1), (x2, y2)] = points.map(|(x, y)| (x, y / x.powf(lowest_power)));
    // Newton's form of the parabola through what is left.
    let (first, second) = ((y1 - y0) / (x1 - x0), (y2 - y1) / (x2 - x1));
    let curvature = (second - first) / (x2 - x0);
    let there = y2 + (target - x2) * (second + curvature * (target - x1));
    (upper > lower && curvature > 0.0 && there > 0.0).then(|| there * target.powf(lowest_power))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn error(law: fn(f64) -> f64) -> f64 {
        let points = Points::new([32.0, 48.0, 64.0].map(|size| (size, law(size))));
        (points.growth_to(1024.0).unwrap() * law(64.0) / law(1024.0) - 1.0).abs()
    }

    #[test]
    fn powers_and_bordered_grids_are_found_far_beyond_the_sizes() {
        let laws: [fn(f64) -> f64; 6] = [
            |_| 5.0,
            |n| n.powf(2.0 / 3.0),
            |n| n.powf(2.7),
            |n| (n + 8.0).powi(2),
            |n| n * (n + 8.0).powi(2) + 40.0 * n * n,
            |n| n * n * if n == 32.0 { 1.02 } else { 1.0 },
        ];
        assert!(laws.iter().all(|law| error(*law) < 1e-6), "{:?}", laws.map(error));
        assert!(error(|n| n * n.ln()) < 0.25);
    }

    #[test]
    fn a_time_that_falls_out_of_a_cache_still_grows_as_its_memory_does() {
        let cubes = Points::new([32.0_f64, 64.0].map(|n| (n, n.powi(3))));
        let growth =
            |factor| Points::new([(32.0, 1.0), (64.0, factor)]).timed_growth_to(128.0, &[&cubes]);
        assert_eq!([14.0, 64.0, 1.1].map(growth), [Some(8.0), Some(64.0), Some(1.0)]);
    }
}
