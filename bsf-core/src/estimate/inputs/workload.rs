//! The workload that the predictor prices, made of the inputs.

use super::{Inputs, Param, Source, params_of};
use crate::algorithm::job_name;
use crate::cost::{
    Coding, Formula, Key, Loading, Params, Part, PassCost, Sizes, Slowdown, Workload,
};
use crate::estimate::Measurement;
use crate::process;
use std::num::NonZeroUsize;

/// Stands for messages whose time is given and whose size is not, so that senders wait for them.
const UNKNOWN_BYTES: f64 = 65536.0;

impl Inputs<'_> {
    /// `None` while there are holes.
    pub fn workload(&self) -> Option<Workload> {
        let at_hand = self.workload_at_hand()?;
        Some(match self.overrides.scale_to {
            Some(len) => at_hand.scaled_to(len as usize),
            None => at_hand,
        })
    }

    /// For a run that must not be killed. What is loaded does not depend on t_p, which a sample may
    /// have left a hole.
    pub fn workload_to_fit(&self) -> Option<Workload> {
        self.workload().or_else(|| {
            let passes = self.measurement.as_ref()?.passes.iter().map(|pass| pass.cost.clone());
            let memory = self.memory_at_hand().map(|(memory, _)| memory);
            Some(Workload { memory, ..Workload::of(passes.collect(), self.layout) })
        })
    }

    /// For a real run of `len` elements. They are like those at hand, unless the formulas say that
    /// an element or a message grows with the list, as a matrix's column does.
    pub fn workload_of_run(&self, len: Option<usize>) -> Option<Workload> {
        let at_hand = self.workload_at_hand()?;
        let Some(len) = len.filter(|len| *len != at_hand.len()) else { return Some(at_hand) };
        let growth = len as f64 / at_hand.len() as f64;
        let mut workload = at_hand.scaled_to(len);
        let is_priced = self.overrides.scale_to == Some(len as f64) || self.overrides.len.is_some();
        let Some((field, _)) = self.length_field().filter(|_| !is_priced) else {
            return Some(workload);
        };
        let fields = self.fields_with(field, growth);
        let grown = |formula: Option<Formula>, otherwise: f64| {
            let factor =
                formula.map(|formula| formula.value(&fields) / formula.value(&self.fields));
            factor.filter(|factor| factor.is_normal() && *factor > 0.0).unwrap_or(otherwise)
        };
        if (grown(self.cost.get(Key::Len), growth) / growth - 1.0).abs() > 0.01 {
            return Some(workload);
        }
        let reply = match self.collects() {
            true => grown(self.cost.get(Key::ReplyBytes), growth) / growth,
            false => grown(self.cost.get(Key::ReplyBytes), 1.0),
        };
        for (pass, at_hand) in workload.passes.iter_mut().zip(at_hand.passes) {
            pass.reply_bytes.iter_mut().for_each(|(_, bytes)| *bytes *= reply);
            pass.send_bytes *= grown(self.cost.get(Key::SendBytes), 1.0);
            if let (Some(halo), Some(_)) = (at_hand.halo, self.cost.halo_bytes) {
                pass.halo = Some(halo.times(grown(self.cost.halo_bytes, 1.0)));
            }
        }
        let work = grown(self.cost.get(Key::Map), growth);
        // A formula that does not change names a field that `setup` derives from the length.
        let memory = Some(grown(self.cost.memory, work)).filter(|factor| *factor != 1.0);
        workload.memory = at_hand.memory.map(|bytes| bytes.times(memory.unwrap_or(work)));
        Some(workload.slowed(Slowdown::from_fn(|part| match part {
            Part::Map => work / growth,
            Part::Merges => grown(self.cost.get(Key::Fold), 1.0),
            Part::Compute => grown(self.cost.get(Key::Compute), 1.0),
            _ => 1.0,
        })))
    }

    pub(super) fn workload_at_hand(&self) -> Option<Workload> {
        let params = params_of(|param| self.at_hand(param).value)?;
        let compute = self.at_hand(Param::TP).value.filter(|_| !self.lacks_halo())?;
        let measured = self.measurement.as_ref();
        let declared_sizes = || {
            let [send, reply] =
                [Key::SendBytes, Key::ReplyBytes].map(|key| self.cost.count(key, &self.fields));
            Some(Sizes { send: send?, reply: reply? })
        };
        let sizes = measured.map(Measurement::sizes).or_else(declared_sizes);
        let as_measured = [Param::Len, Param::TA, Param::TMap]
            .iter()
            .all(|param| self.at_hand(*param).source == Source::Measured);
        let mut passes = match measured.filter(|_| as_measured) {
            Some(measured) => measured.passes.iter().map(|pass| pass.cost.clone()).collect(),
            None => vec![self.as_one_pass(&params, sizes)],
        };
        let visits: f64 = passes.iter().map(|pass| pass.visits).sum();
        for pass in &mut passes {
            if self.at_hand(Param::TP).source != Source::Measured {
                pass.compute = compute / visits;
            }
            // --t-p stands for the exchange of published values too.
            pass.halo.take_if(|_| self.overrides.t_p.is_some());
        }
        let loading = match measured {
            Some(measured) => Loading { setup: self.setup.seconds, ..measured.loading },
            // In whole seconds, so that a report from declared counts is the same each time.
            None => Loading { setup: self.setup.seconds.floor(), ..Loading::default() },
        };
        let mut workload = Workload {
            passes,
            loading,
            network: self.profile.network.clone(),
            nodes: self.profile.nodes,
            memory: self.memory_at_hand().map(|(memory, _)| memory),
            has_sizes: sizes.is_some(),
            placement: self.placement.clone(),
            layout: self.layout,
        };
        if self.at_hand(Param::TC).source == Source::Flag && workload.exchange_seconds() > 0.0 {
            // The network keeps its shape, and is scaled to give the time that was asked for.
            for pass in &mut workload.passes {
                (pass.send_coding, pass.reply_coding) = (Coding::default(), Coding::default());
            }
            let factor = params.t_c / workload.exchange_seconds();
            workload.network.slow_down(factor, factor);
        }
        if self.profile.single_host {
            // The times of one host say nothing of a second.
            workload.nodes.count.get_or_insert(NonZeroUsize::MIN);
            workload.network.inside_host = workload.network.between_hosts.clone();
            let has_all_cores =
                workload.nodes.cores.is_none_or(|cores| cores.get() <= process::cores());
            if as_measured && has_all_cores && self.overrides.memory_bandwidth.is_none() {
                // Shares have been timed side by side, contending for that host's memory.
                workload.nodes.memory_bandwidth = Some(f64::INFINITY);
            }
        }
        Some(workload)
    }

    /// Where the paper's parameters are all that is known of the work.
    fn as_one_pass(&self, params: &Params, sizes: Option<Sizes>) -> PassCost {
        let sizes = sizes.unwrap_or(Sizes { send: UNKNOWN_BYTES, reply: UNKNOWN_BYTES });
        let folds = self
            .measurement
            .as_ref()
            .map_or(self.cost.fold_count(&self.fields), Measurement::folds);
        let mut pass = PassCost {
            name: if self.layout.is_team { "a whole turn".into() } else { job_name(0) },
            making: self.layout.making,
            halo: self.halo_at_hand().map(|(halo, _)| halo),
            ..PassCost::uniform(params, sizes, self.reduction).in_folds(folds)
        };
        if let Some(measured) = self.measurement.as_ref().and_then(|all| all.visited().next()) {
            (pass.send_coding, pass.reply_coding) =
                (measured.cost.send_coding, measured.cost.reply_coding);
            if self.at_hand(Param::TA).source == Source::Measured {
                pass.merge = measured.cost.merge.clone();
            }
        }
        pass
    }
}
