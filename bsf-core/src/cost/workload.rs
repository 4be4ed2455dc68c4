//! What an algorithm costs on a machine, whatever the number of workers.

use super::{Params, interpolate};
use crate::schedule::{Layout, Placement, Reduction, Weights};

/// MPI libraries send a message smaller than about this without waiting for its receiver.
pub(crate) const EAGER_BYTES: f64 = 4096.0;

#[derive(Clone)]
pub(crate) struct Workload {
    pub layout: Layout,
    /// What the runtime cuts the list by.
    pub weights: Weights,
    /// What the elements really cost, relative to each other.
    pub density: Weights,
    /// Seconds to map and fold a run of so many average elements.
    pub run: Vec<(f64, f64)>,
    /// Seconds to merge in the partial of so many elements.
    pub merge: Vec<(f64, f64)>,
    /// Bytes in the partial of so many elements.
    pub reply_bytes: Vec<(f64, f64)>,
    pub send_bytes: f64,
    pub send_coding: Coding,
    pub reply_coding: Coding,
    pub compute: f64,
    /// Seconds one way for so many bytes.
    pub network: Vec<(f64, f64)>,
    pub placement: Placement,
    pub reduction: Reduction,
}

/// Bytes to one worker, and back from one that holds the whole list.
#[derive(Clone, Copy)]
pub(crate) struct Sizes {
    pub send: f64,
    pub reply: f64,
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
    pub flight: f64,
    /// The part of `flight` in which it takes up no link.
    pub latency: f64,
    pub decode: f64,
}

impl Price {
    pub(super) fn new(bytes: f64, coding: Coding, one_way: &[(f64, f64)]) -> Self {
        Self {
            bytes,
            encode: coding.encode * bytes,
            flight: interpolate(one_way, bytes),
            latency: latency(one_way),
            decode: coding.decode * bytes,
        }
    }

    pub fn is_eager(&self) -> bool {
        self.bytes < EAGER_BYTES
    }
}

impl Workload {
    /// Identical elements and raw messages, as the paper assumes. Under `collect` the reply is
    /// that of the whole list, and a worker sends its part of it.
    pub fn uniform(
        params: &Params,
        Sizes { send, reply }: Sizes,
        reduction: Reduction,
        layout: Layout,
    ) -> Self {
        let Params { len, t_p, t_a, t_map, .. } = *params;
        let collects = reduction == Reduction::Collect;
        let even = Weights::even(0..len as usize);
        Self {
            layout,
            weights: even.clone(),
            density: even,
            run: vec![(1.0, t_map / len), (len, t_map + (len - 1.0) * t_a)],
            merge: vec![(len, t_a)],
            reply_bytes: vec![(0.0, if collects { 0.0 } else { reply }), (len, reply)],
            send_bytes: send,
            send_coding: Coding::default(),
            reply_coding: Coding::default(),
            compute: t_p,
            network: Vec::new(),
            placement: Placement::Blocks(1),
            reduction,
        }
    }

    pub fn len(&self) -> usize {
        self.weights.range().end
    }

    /// The paper's t_c: both messages, with one worker.
    pub fn exchange_seconds(&self) -> f64 {
        let reply_bytes = interpolate(&self.reply_bytes, self.len() as f64);
        let messages = [(self.send_bytes, self.send_coding), (reply_bytes, self.reply_coding)];
        let messages = messages.map(|(bytes, coding)| Price::new(bytes, coding, &self.network));
        messages.iter().map(|message| message.encode + message.flight + message.decode).sum()
    }
}

/// The least time in a table of one-way times.
pub(crate) fn latency(one_way: &[(f64, f64)]) -> f64 {
    one_way.iter().map(|(_, seconds)| *seconds).fold(f64::INFINITY, f64::min)
}
