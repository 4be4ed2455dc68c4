//! How much memory the loaded list takes, found without holding it.

use super::{LoadPrice, MOST_WINDOWS};
use crate::algorithm::Method;
use crate::cost::Footprint;
use crate::error::Result;
use crate::process::scale::Scale;
use std::time::Duration;

/// An element that owns nothing has just its size. Any others are loaded, weighed and dropped, a
/// stretch at a time: all of them if there is `time`, and otherwise a window of each stretch.
pub(crate) fn footprint(
    method: &dyn Method,
    price: LoadPrice,
    time: Duration,
) -> Result<Footprint> {
    let (len, facts) = (method.list_len()?, method.facts());
    if !facts.element.owns_memory && !facts.local.owns_memory {
        return Ok(price.footprint(len, facts.least_bytes(len)));
    }
    let time = time.as_secs_f64().max(4.0 * price.a_call);
    let calls = ((time / price.a_call / 2.0) as usize).clamp(2, MOST_WINDOWS);
    let covers = price.whole_seconds(len) <= time;
    let stretch = len.div_ceil(calls).min(if covers { price.longest } else { len });
    let width = if covers { stretch } else { stretch.min(price.width.div_ceil(4)) };

    let (mut sizes, mut bytes) = (Vec::new(), 0.0);
    for start in (0..len).step_by(stretch) {
        let count = stretch.min(len - start);
        // The windows reach both ends, where a sorted list has its largest elements.
        let first = start
            + (count.saturating_sub(width) as f64 * start as f64 / (len - count).max(1) as f64)
                as usize;
        let (window, scale) = (first..len.min(first + width), Scale::tared());
        let elements = method.load(window.clone())?;
        let _locals = method.init_locals(&elements, window.len());
        // A run does not store indices.
        let unstored = if facts.is_indices { facts.element.bytes } else { 0 };
        let size = (scale.held() / window.len() as f64 - unstored as f64).max(facts.least_bytes(1));
        sizes.push(size);
        bytes += size * count as f64;
    }
    let margin = if covers { 0.0 } else { 2.0 * standard_error(&sizes) * len as f64 };
    Ok(Footprint { sizes, ..price.footprint(len, bytes + margin) })
}

/// Of their mean.
pub(crate) fn standard_error(values: &[f64]) -> f64 {
    let count = values.len() as f64;
    let mean = values.iter().sum::<f64>() / count;
    let squares: f64 = values.iter().map(|value| (value - mean).powi(2)).sum();
    (squares / (count - 1.0).max(1.0) / count).sqrt()
}
