//! What a message costs, between hosts and inside one.

use super::interpolate;

/// MPI libraries send a message smaller than about this without waiting for its receiver.
pub(crate) const EAGER_BYTES: f64 = 4096.0;
/// Nominal: half a microsecond, and 5 GB/s.
const SHARED_MEMORY: &[(f64, f64)] = &[(0.0, 5e-7), (5e9, 1.0 + 5e-7)];

/// Each table has bytes and one-way seconds, by rising size.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Network {
    pub between_hosts: Vec<(f64, f64)>,
    /// Empty if it is not known.
    pub inside_host: Vec<(f64, f64)>,
    /// Bytes a second between hosts, when messages follow each other.
    pub stream: Option<f64>,
}

/// The way that a message goes.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Way {
    InsideHost,
    BetweenHosts,
    /// Between hosts, among other slices, which a link carries at a rate of its own.
    Streamed,
}

/// Seconds a byte. Zero for raw types.
#[derive(Clone, Copy, Default)]
pub(crate) struct Coding {
    pub encode: f64,
    pub decode: f64,
}

/// What one message takes. Times are in seconds.
pub(crate) struct Price {
    pub bytes: f64,
    pub encode: f64,
    /// What a lone message takes beyond its part of a stream. Those of one round overlap in it.
    pub start_up: f64,
    /// The part of its flight in which it takes up no link, and the rest.
    pub latency: f64,
    pub on_link: f64,
    pub decode: f64,
}

impl Network {
    pub fn price(&self, way: Way, bytes: f64, coding: Coding) -> Price {
        let table = self.table(way);
        let latency = latency_of(table);
        let alone = interpolate(table, bytes) - latency;
        let on_link = match (way, self.stream, table) {
            (Way::Streamed, Some(rate), _) => bytes / rate,
            // The longest messages show the link's own rate.
            (Way::Streamed, None, [.., (x0, y0), (x1, y1)]) if y1 > y0 => {
                alone.min(bytes * (y1 - y0) / (x1 - x0))
            }
            _ => alone,
        };
        Price {
            bytes,
            encode: coding.encode * bytes,
            latency,
            start_up: (alone - on_link).max(0.0),
            on_link,
            decode: coding.decode * bytes,
        }
    }

    /// Multiplies the latency of messages between hosts, and the rest of their time.
    pub fn slow_down(&mut self, latency_factor: f64, transfer_factor: f64) {
        let latency = latency_of(&self.between_hosts);
        for (_, seconds) in &mut self.between_hosts {
            *seconds = latency * latency_factor + (*seconds - latency) * transfer_factor;
        }
        self.stream = self.stream.map(|rate| rate / transfer_factor);
    }

    pub fn slow_down_inside_hosts(&mut self, factor: f64) {
        let slower = |(bytes, seconds): &(f64, f64)| (*bytes, seconds * factor);
        self.inside_host = self.table(Way::InsideHost).iter().map(slower).collect();
    }

    fn table(&self, way: Way) -> &[(f64, f64)] {
        match way {
            Way::InsideHost if self.inside_host.is_empty() => SHARED_MEMORY,
            Way::InsideHost => &self.inside_host,
            Way::BetweenHosts | Way::Streamed => &self.between_hosts,
        }
    }
}

fn latency_of(table: &[(f64, f64)]) -> f64 {
    table.iter().map(|(_, seconds)| *seconds).fold(f64::INFINITY, f64::min)
}

impl Price {
    pub fn is_eager(&self) -> bool {
        self.bytes < EAGER_BYTES
    }

    pub fn total(&self) -> f64 {
        self.encode + self.start_up + self.latency + self.on_link + self.decode
    }
}
