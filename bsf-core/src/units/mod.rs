//! Numbers as people read and write them: scaled units and four significant figures.

pub(crate) mod size;

pub(crate) fn significant(value: f64) -> String {
    let magnitude = value.abs().log10().floor();
    if value == 0.0 || !value.is_finite() {
        value.to_string()
    } else if (-3.0..7.0).contains(&magnitude) {
        let text = format!("{value:.*}", (3.0 - magnitude).max(0.0) as usize);
        if text.contains('.') {
            text.trim_end_matches('0').trim_end_matches('.').into()
        } else {
            text
        }
    } else {
        format!("{value:.3e}").replace(".000e", "e")
    }
}

pub(crate) fn seconds(value: f64) -> String {
    scaled(value, &[(1.0, "s"), (1e-3, "ms"), (1e-6, "µs"), (1e-9, "ns")])
}

/// As [`seconds`], for the length of a job.
pub(crate) fn duration(value: f64) -> String {
    if value < 60.0 { seconds(value) } else { scaled(value, &[(3600.0, "h"), (60.0, "min")]) }
}

pub(crate) fn bytes(value: f64) -> String {
    scaled(value, &[(1e15, "PB"), (1e12, "TB"), (1e9, "GB"), (1e6, "MB"), (1e3, "kB"), (1.0, "B")])
}

pub(crate) fn percent(fraction: f64) -> String {
    format!("{:.0}%", 100.0 * fraction)
}

pub(crate) fn signed_percent(fraction: f64) -> String {
    format!("{:+.1}%", 100.0 * fraction).replace("-0.0%", "+0.0%")
}

/// "1 worker", "2 workers".
pub(crate) fn count<N: PartialEq + From<u8> + std::fmt::Display>(count: N, noun: &str) -> String {
    let plural = if count == N::from(1) { "" } else { "s" };
    format!("{count} {noun}{plural}")
}

/// `units` go from largest to smallest.
fn scaled(value: f64, units: &[(f64, &str)]) -> String {
    if value == 0.0 {
        return "0".to_owned();
    }
    let fitting = units.iter().find(|(size, _)| value >= 0.99995 * size);
    let (size, name) = fitting.unwrap_or(&units[units.len() - 1]);
    format!("{} {name}", significant(value / size))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_are_scaled_and_rounded() {
        assert_eq!(seconds(7.2e-5), "72 µs");
        assert_eq!(seconds(0.999_999), "1 s");
        assert_eq!(seconds(4.7e-10), "0.47 ns");
        assert_eq!(bytes(12_345.0), "12.35 kB");
        assert_eq!(significant(1500.0), "1500");
        assert_eq!(significant(4e10), "4e10");
    }
}
