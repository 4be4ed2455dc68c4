//! The hooks whose results the runtime can't take as they come.

use super::flags::{FlagValues, describe_flags};
use super::method::{Method, NextChunk};
use super::stock::Elements;
use crate::engine::messages::stream::ListWire;
use crate::engine::reads::{Board, Reads};
use crate::error::{Error, Kind, Result};
use crate::process::panics;
use crate::process::setup::SetupContext;
use crate::schedule::{Layout, Traversal, Weights};
use crate::value::Ref;
use std::ops::Range;
use std::sync::Arc;
use std::time::{Duration, Instant};

impl dyn Method + '_ {
    pub fn setup(&mut self, context: SetupContext) -> Result<()> {
        context.lend(|| panics::catch(|| self.unchecked_setup()))
    }

    pub fn list_len(&self) -> Result<usize> {
        let empty = "the list is empty, and a farm needs at least one element";
        match panics::catch(|| self.unchecked_len())? {
            0 => Err(Error::new(empty).in_hook("len")),
            len => Weights::admit_len(len).map_err(|error| error.in_hook("len")),
        }
    }

    pub fn load(&self, range: Range<usize>) -> Result<Elements> {
        let elements = self.unchecked_load(range.clone())?;
        let (returned, wanted) = (elements.len(), range.len());
        if returned == wanted {
            return Ok(Elements::Plain(elements, 0));
        }
        let message =
            format!("it returned {returned} elements for {range:?}, which holds {wanted}");
        Err(Error::new(message).in_hook("load"))
    }

    /// Those of the element at `offset`, which is at `index` in a list of `len`.
    pub fn neighbors(
        &self,
        elements: &Elements,
        offset: usize,
        index: usize,
        len: usize,
    ) -> Result<Vec<usize>> {
        let neighbors = self.unchecked_neighbors(elements, offset);
        let Some(outside) = neighbors.iter().find(|neighbor| **neighbor >= len) else {
            return Ok(neighbors);
        };
        let message =
            format!("element {index} names {outside}, which is outside the list, 0..{len}");
        Err(Error::of_kind(Kind::StrayNeighbor, message).in_hook("neighbors"))
    }

    /// Of all these elements together.
    pub fn weight(&self, range: Range<usize>) -> Result<f64> {
        self.unchecked_weights(range).map_err(|fault| Weights::refusal(fault).in_hook("weight"))
    }

    pub fn weights(&self, range: Range<usize>) -> Result<Weights> {
        if !self.facts().weighted {
            return Ok(Weights::even(range));
        }
        let grains = Weights::grains(range.clone()).map(|grain| self.weight(grain));
        Weights::from_grains(range, &grains.collect::<Result<Vec<f64>>>()?)
    }

    /// Like [`Self::weights`] for the whole list, from as many elements as there is time for.
    pub fn sampled_weights(&self, len: usize, time: Duration) -> Result<Weights> {
        const MOST_SAMPLES: usize = 1 << 16;
        let (started, mut samples) = (Instant::now(), 16);
        while self.facts().weighted && samples < len {
            let stretch = len.div_ceil(samples);
            let mut steps = Vec::new();
            for start in (0..len).step_by(stretch) {
                // Not at a fixed stride, which a pattern in the weights could share.
                let index =
                    start + (start.wrapping_mul(0x9e37_79b9) >> 7) % stretch.min(len - start);
                steps.push(self.weight(index..index + 1)?);
            }
            if samples >= MOST_SAMPLES || 5 * started.elapsed() > time {
                return Ok(Weights::stepwise(len, &steps));
            }
            samples *= 4;
        }
        self.weights(0..len)
    }

    pub fn output(&self, state: Ref, len: usize, next_chunk: NextChunk) -> Result<()> {
        match panics::catch(|| self.unchecked_output(state, len, next_chunk)) {
            // The reader has seen all that it wants, as with `| head`.
            Err(error) if error.is_closed_stdout() => Ok(()),
            result => result,
        }
    }

    /// If not, its iterations may differ, and come in a cycle.
    pub fn has_one_pass(&self) -> bool {
        self.jobs().len() == 1 && !self.facts().drives && !self.facts().is_program
    }

    /// Under `local`.
    pub fn locals_wire(&self) -> ListWire {
        self.locals_type().expect("the algorithm has local values").wire
    }

    /// Under `result`.
    pub fn results_wire(&self) -> ListWire {
        self.results_type().expect("the algorithm has results").wire
    }

    /// Under `published`.
    pub fn board(&self, reads: Arc<Reads>) -> Arc<Board> {
        let values = self.published_column(reads.place_count()).expect("the algorithm publishes");
        Arc::new(Board { reads, values })
    }

    /// Each field flag and its value, whether given or default.
    pub fn described_flags(&self, typed: &FlagValues) -> Vec<(String, String)> {
        describe_flags(&self.facts().flags(), self.flag_texts(), typed)
    }

    /// `layout`, with what the attribute adds to the user's choices.
    pub fn fitted(&self, layout: Layout) -> Layout {
        if self.facts().is_program {
            return layout.of_team();
        }
        let jobs = self.jobs();
        let own = jobs[0].facts();
        Layout {
            traversal: match own {
                _ if own.accumulates() => Traversal::Fused,
                _ if own.commutative && own.maps_tiles => Traversal::Interleaved,
                _ => Traversal::InOrder,
            },
            replicated: self.facts().replicated,
            movable: self.facts().movable,
            making: own.making,
            accumulates: jobs.iter().any(|job| job.facts().accumulates()),
            ..layout
        }
    }
}
