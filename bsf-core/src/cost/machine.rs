//! What a machine charges for an operation and for a message.

use std::num::NonZeroUsize;

/// A cluster's speeds, for `scales_to(machine = ...)` and [`Cost::k_bsf`](crate::Cost::k_bsf).
#[derive(Clone, Copy, Debug)]
pub struct Machine<'a> {
    pub(crate) name: &'a str,
    pub(crate) description: &'a str,
    pub(crate) rates: Rates,
    /// Bytes and seconds, by rising size. Real networks are no straight line.
    pub(crate) one_way: &'a [(f64, f64)],
    pub(crate) nodes: Nodes,
}

/// What is known of a cluster's nodes.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Nodes {
    pub count: Option<NonZeroUsize>,
    pub cores: Option<NonZeroUsize>,
    pub numa_domains: Option<NonZeroUsize>,
    pub memory_bytes: Option<f64>,
    /// Bytes a second, when all of a node's cores read its memory.
    pub memory_bandwidth: Option<f64>,
}

impl Nodes {
    /// For a node whose own is not known. It gives 150 GB/s for 36 cores and 283 for 128, where
    /// published tests of such nodes have about 180, and 207 to 276.
    pub fn nominal_bandwidth(cores: NonZeroUsize) -> f64 {
        25e9 * (cores.get() as f64).sqrt()
    }
}

const fn nodes(count: usize, cores: usize, gigabytes: f64, gigabytes_a_second: f64) -> Nodes {
    Nodes {
        count: NonZeroUsize::new(count),
        cores: NonZeroUsize::new(cores),
        numa_domains: None,
        memory_bytes: Some(gigabytes * 1e9),
        memory_bandwidth: Some(gigabytes_a_second * 1e9),
    }
}

/// Seconds for one declared operation.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Rates {
    pub map: f64,
    pub fold: f64,
    pub compute: f64,
}

impl Rates {
    pub const NOMINAL: Self = Self { map: 5e-10, fold: 5e-10, compute: 5e-10 };
}

impl Machine<'static> {
    /// The paper's cluster, fitted to its Table 2.
    pub const TORNADO_SUSU: Self = Self {
        name: "tornado-susu",
        description: "the cluster in Sokolinsky's paper (Xeon X5680, InfiniBand QDR), fitted to its \
             Table 2",
        rates: Rates { map: 3.4e-9, fold: 1.1e-9, compute: 0.9e-9 },
        one_way: &[
            (0.0, 1.5e-5),
            (12e3, 3.6e-5),
            (40e3, 5.3e-4),
            (80e3, 1.085e-3),
            (128e3, 1.475e-3),
        ],
        nodes: nodes(480, 12, 24.0, 40.0),
    };

    /// Nominal, not measured: 25 µs of latency, 10 Gbit/s, and 2·10⁹ operations a second.
    pub const ETHERNET_10G: Self = Self {
        name: "ethernet-10g",
        description: "nominal 10 Gb Ethernet, not measured: 25 µs latency, \
                      line rate, 2e9 operations a second",
        rates: Rates::NOMINAL,
        one_way: &[(0.0, 25e-6), (1.25e9, 1.0 + 25e-6)],
        nodes: nodes(64, 32, 128.0, 150.0),
    };

    /// Nominal, not measured: 1.5 µs of latency, 100 Gbit/s, and 2·10⁹ operations a second.
    pub const INFINIBAND_100G: Self = Self {
        name: "infiniband-100g",
        description: "nominal 100 Gb InfiniBand, not measured: 1.5 µs latency, \
                      line rate, 2e9 operations a second",
        rates: Rates::NOMINAL,
        one_way: &[(0.0, 1.5e-6), (12.5e9, 1.0 + 1.5e-6)],
        nodes: nodes(1024, 64, 256.0, 300.0),
    };

    pub(crate) const BUILT_IN: [Self; 3] =
        [Self::TORNADO_SUSU, Self::ETHERNET_10G, Self::INFINIBAND_100G];
}

impl Machine<'_> {
    pub(crate) const fn one_way(&self, bytes: f64) -> f64 {
        interpolate(self.one_way, bytes)
    }
}

/// Joins points of rising `x` with straight lines. Before the first it is flat; after the last
/// it keeps its slope, but never falls.
pub(crate) const fn interpolate(mut table: &[(f64, f64)], x: f64) -> f64 {
    while let [_, (next, _), _, ..] = table {
        if x <= *next {
            break;
        }
        table = table.split_at(1).1;
    }
    match *table {
        [(x0, y0), (x1, y1), ..] if x > x0 && x1 > x0 => {
            let y = y0 + (y1 - y0) * ((x - x0) / (x1 - x0));
            if x > x1 { y.max(y1) } else { y }
        }
        [(_, y), ..] => y,
        [] => 0.0,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_table_is_interpolated_inside_and_extended_outside() {
        let table = [(10.0, 1.0), (20.0, 3.0), (40.0, 4.0)];
        let at = [0.0, 15.0, 20.0, 30.0, 80.0].map(|x| interpolate(&table, x));
        assert_eq!(at, [1.0, 2.0, 3.0, 3.5, 6.0]);
        assert_eq!(interpolate(&[(0.0, 2.0), (1.0, 1.0)], 9.0), 1.0);
    }
}
