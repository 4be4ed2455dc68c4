//! Lets the `drive` hook loose on a sample, to see which states it tries and how long it thinks.

use super::Sample;
use crate::algorithm::{self, Hooks};
use crate::error::{Error, Result};
use std::time::{Duration, Instant};

pub(crate) struct Trial<State> {
    /// The first few that were evaluated; or the one that `drive` was given, if it tried none.
    pub states: Vec<State>,
    /// The seconds that `drive` took after each evaluation.
    pub pauses: Vec<f64>,
    /// `drive` has every right to refuse the totals of a sample.
    pub failure: Option<Error>,
}

const MOST_STATES: usize = 4;
const MOST_EVALUATIONS: usize = 200;

impl<A: Hooks> Sample<A> {
    pub fn try_driving(
        &self,
        algorithm: &A,
        first: A::State,
        time: Duration,
    ) -> Result<Trial<A::State>> {
        let (wire, began) = (A::__state_wire(), Instant::now());
        let (mut states, mut pauses, mut answered) = (Vec::new(), Vec::new(), None::<Instant>);
        let mut evaluate = |state: &A::State| {
            pauses.extend(answered.take().map(|answered| answered.elapsed().as_secs_f64()));
            if pauses.len() >= MOST_EVALUATIONS || (states.len() > 1 && began.elapsed() > time) {
                return Ok(None);
            }
            let total = self.mapped(algorithm, state)?.0.total();
            states
                .extend((states.len() < MOST_STATES).then(|| wire.round_trip(state)).transpose()?);
            answered = Some(Instant::now());
            Ok(Some(total))
        };
        let failure = algorithm::drive(algorithm, wire.round_trip(&first)?, &mut evaluate).err();
        // The time after the last evaluation is no iteration's, unless there is no other.
        if pauses.is_empty() && failure.is_none() {
            pauses.push(answered.unwrap_or(began).elapsed().as_secs_f64());
        }
        match failure {
            Some(error) if self.is_whole() => Err(error),
            _ if states.is_empty() => Ok(Trial { states: vec![first], pauses, failure }),
            _ => Ok(Trial { states, pauses, failure }),
        }
    }
}
