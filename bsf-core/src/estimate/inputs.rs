//! The model's five parameters, each from the best source there is, and what that source was.

use std::num::NonZeroUsize;

use super::{Measurement, Profile, Spread};
use crate::algorithm::{self, Algorithm};
use crate::cost::{
    Coding, Cost, Crossings, Formula, Key, Loading, Machine, Params, Part, Sizes, Slowdown, Way,
    Workload,
};
use crate::error::{Error, Result};
use crate::process;
use crate::schedule::{Layout, Making, Placement, Reduction};
use serde::Serialize;

/// Stands for messages whose time is given and whose size is not, so that senders wait for them.
const UNKNOWN_BYTES: f64 = 65536.0;
const DECLARED_DOUBT: f64 = 2.0;
const TIMED_DOUBT: f64 = 1.15;
/// Whole numbers are exact up to here.
const LONGEST_LIST: f64 = (1_u64 << 53) as f64;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Param {
    Len,
    TC,
    TP,
    TA,
    TMap,
}

impl Param {
    pub const ALL: [Self; 5] = [Self::Len, Self::TC, Self::TP, Self::TA, Self::TMap];

    pub fn name(self) -> &'static str {
        match self {
            Self::Len => "len",
            Self::TC => "t_c",
            Self::TP => "t_p",
            Self::TA => "t_a",
            Self::TMap => "t_map",
        }
    }

    pub fn flag(self) -> String {
        self.name().replace('_', "-")
    }

    pub fn meaning(self) -> &'static str {
        match self {
            Self::Len => "length of the list",
            Self::TC => "state out and partial back",
            Self::TP => "compute and stop",
            Self::TA => "one fold",
            Self::TMap => "map of the whole list",
        }
    }

    /// The formulas that it comes from.
    pub fn keys(self) -> &'static [Key] {
        match self {
            Self::Len => &[Key::Len],
            Self::TC => &[Key::SendBytes, Key::ReplyBytes],
            Self::TP => &[Key::Compute],
            Self::TA => &[Key::Fold],
            Self::TMap => &[Key::Map],
        }
    }

    /// From the formulas, at the machine's rates.
    pub fn declared(self, cost: &Cost, fields: &[(&str, f64)], machine: &Machine) -> Option<f64> {
        let count = |key| cost.count(key, fields);
        Some(match self {
            Self::Len => count(Key::Len)?.round(),
            Self::TC => {
                machine.one_way(count(Key::SendBytes)?) + machine.one_way(count(Key::ReplyBytes)?)
            }
            Self::TP => count(Key::Compute)? * machine.rates.compute,
            Self::TA => count(Key::Fold)? * machine.rates.fold,
            Self::TMap => count(Key::Map)? * machine.rates.map,
        })
    }
}

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Source {
    Flag,
    Measured,
    Declared,
    Hole,
}

#[derive(Clone, Copy)]
pub(crate) struct Input {
    pub param: Param,
    pub source: Source,
    pub value: Option<f64>,
    /// What the formulas give, whether or not it is used.
    pub declared: Option<f64>,
    pub spread: Option<Spread>,
}

/// Parameters that the user has given outright.
#[derive(Clone, Copy, Default)]
pub(crate) struct Overrides {
    pub len: Option<f64>,
    pub t_c: Option<f64>,
    pub t_p: Option<f64>,
    pub t_a: Option<f64>,
    pub t_map: Option<f64>,
    pub memory_bandwidth: Option<f64>,
    /// The length of a list to price, whose elements are like those at hand.
    pub scale_to: Option<f64>,
}

impl Overrides {
    fn get(&self, param: Param) -> Option<f64> {
        match param {
            Param::Len => self.len,
            Param::TC => self.t_c,
            Param::TP => self.t_p,
            Param::TA => self.t_a,
            Param::TMap => self.t_map,
        }
    }
}

pub(crate) struct Inputs<'a> {
    pub cost: Cost,
    pub fields: Vec<(&'static str, f64)>,
    pub reduction: Reduction,
    pub weighted: bool,
    pub prepares: bool,
    pub profile: &'a Profile,
    pub layout: Layout,
    pub placement: Placement,
    pub overrides: Overrides,
    pub measurement: Option<Measurement>,
    /// What `setup` took here.
    pub setup_seconds: f64,
}

impl<'a> Inputs<'a> {
    /// `algorithm` has been set up.
    pub fn of<A: Algorithm>(
        algorithm: &A,
        profile: &'a Profile,
        layout: Layout,
        measurement: Option<Measurement>,
    ) -> Self {
        Self {
            cost: A::__COST,
            fields: algorithm.__formula_fields(),
            reduction: algorithm::reduction::<A, 0>(),
            weighted: A::__WEIGHTED,
            prepares: A::__PREPARES,
            profile,
            layout,
            placement: if profile.single_host { Placement::ONE_HOST } else { Placement::Blocks(1) },
            overrides: Overrides::default(),
            measurement,
            setup_seconds: 0.0,
        }
    }

    pub fn collects(&self) -> bool {
        self.reduction == Reduction::Collect
    }

    pub fn accumulates(&self) -> bool {
        self.layout.making == Making::Accumulated
    }

    /// Refuses values that no amount of work could have.
    pub fn validate(&self) -> Result<()> {
        let from_formulas = self
            .all()
            .into_iter()
            .filter(|input| matches!(input.source, Source::Declared | Source::Hole));
        let formulas = from_formulas
            .flat_map(|input| input.param.keys())
            .map(|key| (key.name(), self.cost.get(*key)));
        for (key, formula) in
            formulas.chain([("halo_bytes", self.cost.halo_bytes), ("memory", self.cost.memory)])
        {
            let (text, value) =
                formula.map_or(("", 0.0), |formula| (formula.text(), formula.value(&self.fields)));
            if !(0.0..f64::INFINITY).contains(&value) {
                return Err(Error::new(format!(
                    "cost({key} = {text}) is {value} at these flags; a cost is finite and not negative"
                )));
            }
        }
        match self.input(Param::Len).value {
            _ if self.at_hand(Param::Len).value == Some(0.0) => Err(Error::new(
                "the list is empty at these flags, and a farm needs at least one element",
            )),
            Some(len) if len > LONGEST_LIST => {
                Err(Error::new(format!("a list of {len:e} elements is too long to price")))
            }
            _ if self.params().is_some_and(|params| !params.seconds(1).powi(2).is_finite()) => {
                Err(Error::usage("these times are too large to compute with"))
            }
            _ => Ok(()),
        }
    }

    pub fn all(&self) -> [Input; 5] {
        Param::ALL.map(|param| self.input(param))
    }

    /// For the list that is priced.
    pub fn input(&self, param: Param) -> Input {
        let input = self.at_hand(param);
        if param == Param::TP && self.cost.publishes {
            return self.with_halo(input);
        }
        let Some(len) = self.overrides.scale_to else { return input };
        let grown = |value: f64| Some(value * self.growth()?);
        match param {
            Param::Len => Input { source: Source::Flag, value: Some(len), ..input },
            Param::TMap => Input { value: input.value.and_then(grown), ..input },
            // A partial may grow with the list, as a collected one does.
            Param::TC if input.source != Source::Flag => {
                let longer = self.workload_at_hand().map_or(0.0, |workload| {
                    workload.scaled_to(len as usize).exchange_seconds()
                        - workload.exchange_seconds()
                });
                Input { value: input.value.map(|seconds| seconds + longer), ..input }
            }
            _ => input,
        }
    }

    /// More workers don't divide the published values that each receives, so they count in t_p.
    fn with_halo(&self, compute: Input) -> Input {
        let plus =
            |seconds: Option<f64>, bytes: Option<f64>| Some(seconds? + self.halo_seconds(bytes?));
        let declared = plus(compute.declared, self.declared_halo_bytes());
        match (compute.source, plus(compute.value, self.halo_bytes())) {
            (Source::Flag, _) => Input { declared, ..compute },
            (_, None) => Input { source: Source::Hole, value: None, declared, ..compute },
            (_, value) => Input { value, declared, ..compute },
        }
    }

    pub fn halo_seconds(&self, bytes: f64) -> f64 {
        let price = self.profile.network.price(Way::Streamed, bytes, Coding::default());
        if bytes > 0.0 { price.total() } else { 0.0 }
    }

    /// What one of K_BSF workers receives from the others.
    pub fn halo_bytes(&self) -> Option<f64> {
        let others = params_of(|param| (param != Param::TP).then(|| self.input(param).value)?);
        Some(self.halo()?.0.bytes(others.map_or(2, |params| params.k_best().max(2))))
    }

    /// For the list that is priced, and how it is known.
    pub fn halo(&self) -> Option<(Crossings, Source)> {
        let (halo, source) = self.halo_at_hand()?;
        Some((
            if self.overrides.scale_to.is_some() { halo.scaled(self.growth()?) } else { halo },
            source,
        ))
    }

    fn halo_at_hand(&self) -> Option<(Crossings, Source)> {
        let measured =
            self.measurement.as_ref().and_then(|measurement| measurement.workload.halo.clone());
        let declared =
            self.declared_halo_bytes().map(|bytes| (Crossings::declared(bytes), Source::Declared));
        measured.map(|halo| (halo, Source::Measured)).or(declared)
    }

    fn declared_halo_bytes(&self) -> Option<f64> {
        self.cost.halo_bytes.map(|formula| formula.value(&self.fields))
    }

    /// The length that is priced, over that of the list at hand.
    pub fn growth(&self) -> Option<f64> {
        self.overrides.scale_to.map_or(Some(1.0), |len| Some(len / self.at_hand(Param::Len).value?))
    }

    /// For the list that the flags describe, before any `--scale-to`.
    fn at_hand(&self, param: Param) -> Input {
        let declared = param.declared(&self.cost, &self.fields, &self.profile.machine());
        let (source, value, spread) = match (self.overrides.get(param), self.measured(param)) {
            (Some(value), _) => (Source::Flag, Some(value), None),
            (None, Some((value, spread))) => (Source::Measured, Some(value), spread),
            (None, None) if declared.is_some() => (Source::Declared, declared, None),
            (None, None) => (Source::Hole, None, None),
        };
        Input { param, source, value, declared, spread }
    }

    fn measured(&self, param: Param) -> Option<(f64, Option<Spread>)> {
        let measurement = self.measurement.as_ref()?;
        let timed = |spread: Spread| (spread.median, Some(spread));
        Some(match param {
            Param::Len => (measurement.len as f64, None),
            Param::TC => (measurement.t_c(&self.profile.network), None),
            Param::TP => timed(measurement.compute?),
            Param::TA => timed(measurement.t_a()),
            Param::TMap => timed(measurement.t_map()),
        })
    }

    /// The bytes of the whole loaded list, and how they are known.
    pub fn memory(&self) -> Option<(f64, Source)> {
        let (bytes, source) = self.memory_at_hand()?;
        Some((bytes * self.growth()?, source))
    }

    fn memory_at_hand(&self) -> Option<(f64, Source)> {
        let measured = self.measurement.as_ref().and_then(|measurement| measurement.memory_bytes);
        let declared =
            self.cost.memory.map(|formula| (formula.value(&self.fields), Source::Declared));
        // Neither speaks of a list of another length.
        measured
            .map(|bytes| (bytes, Source::Measured))
            .or(declared)
            .filter(|_| self.overrides.len.is_none())
    }

    /// By what factor the hooks' real times may differ from those that are used.
    pub fn doubt(&self) -> f64 {
        match (self.input(Param::TMap).source, &self.measurement) {
            (Source::Declared, _) => DECLARED_DOUBT,
            (Source::Measured, Some(measurement)) => TIMED_DOUBT + measurement.sampling_error,
            _ => TIMED_DOUBT,
        }
    }

    /// The undeclared keys that nothing has stood in for.
    pub fn holes(&self) -> Vec<&'static str> {
        let open = |key: &Key| {
            let is_open = |param: Param| self.at_hand(param).source == Source::Hole;
            Param::ALL.into_iter().any(|param| is_open(param) && param.keys().contains(key))
        };
        Key::ALL
            .into_iter()
            .filter(|key| self.cost.get(*key).is_none())
            .filter(open)
            .map(Key::name)
            .chain(self.lacks_halo().then_some("halo_bytes"))
            .collect()
    }

    fn lacks_halo(&self) -> bool {
        self.cost.publishes && self.halo_at_hand().is_none() && self.overrides.t_p.is_none()
    }

    /// Enough for the boundary, which does not depend on `t_p`: a hole there counts as 0.
    pub fn params(&self) -> Option<Params> {
        params_of(|param| self.input(param).value)
    }

    /// The boundary with `field` multiplied by `factor`. Each parameter follows its formula from
    /// the value it has now, so a measured one stays on the curve.
    pub fn k_bsf_scaled(&self, field: &str, factor: f64) -> Option<f64> {
        let fields = self.fields_with(field, factor);
        let scaled = params_of(|param| {
            let Input { value, declared, .. } = self.input(param);
            let there = param.declared(&self.cost, &fields, &self.profile.machine())?;
            Some(if declared? > 0.0 { value? * there / declared? } else { there })
        });
        scaled.map(|params| params.k_bsf())
    }

    /// The first field that the declared length of the list depends on, and its value.
    pub fn length_field(&self) -> Option<(&'static str, f64)> {
        let len = self.cost.get(Key::Len)?;
        self.fields.iter().copied().find(|(name, size)| {
            let others =
                Vec::from_iter(self.fields.iter().copied().filter(|(other, _)| other != name));
            *size > 0.0 && len.value(&others).is_nan()
        })
    }

    /// `None` while there are holes.
    pub fn workload(&self) -> Option<Workload> {
        let at_hand = self.workload_at_hand()?;
        Some(match self.overrides.scale_to {
            Some(len) => at_hand.scaled_to(len as usize),
            None => at_hand,
        })
    }

    /// With the larger of the measured and the declared memory, for a run that must not be killed.
    pub fn workload_to_fit(&self) -> Option<Workload> {
        // What is loaded does not depend on t_p, which a sample may have left a hole.
        let mut workload = self.workload().or(Some(self.measurement.as_ref()?.workload.clone()))?;
        let declared = self.cost.memory.map(|formula| formula.value(&self.fields));
        let known = self.memory().map(|(bytes, _)| bytes).into_iter().chain(declared);
        workload.memory = known.reduce(f64::max);
        Some(workload)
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
        workload.reply_bytes.iter_mut().for_each(|(_, bytes)| *bytes *= reply);
        workload.send_bytes *= grown(self.cost.get(Key::SendBytes), 1.0);
        if let (Some(halo), Some(_)) = (at_hand.halo, self.cost.halo_bytes) {
            workload.halo = Some(halo.times(grown(self.cost.halo_bytes, 1.0)));
        }
        let work = grown(self.cost.get(Key::Map), growth);
        // A formula that does not change names a field that `setup` derives from the length.
        let memory = Some(grown(self.cost.memory, work)).filter(|factor| *factor != 1.0);
        workload.memory = at_hand.memory.map(|bytes| bytes * memory.unwrap_or(work));
        Some(workload.slowed(Slowdown::from_fn(|part| match part {
            Part::Map => work / growth,
            Part::Merges => grown(self.cost.get(Key::Fold), 1.0),
            Part::Compute => grown(self.cost.get(Key::Compute), 1.0),
            _ => 1.0,
        })))
    }

    fn fields_with(&self, field: &str, factor: f64) -> Vec<(&'static str, f64)> {
        let scale = |&(name, value): &(&'static str, f64)| {
            (name, if name == field { value * factor } else { value })
        };
        self.fields.iter().map(scale).collect()
    }

    fn workload_at_hand(&self) -> Option<Workload> {
        let params = params_of(|param| self.at_hand(param).value)?;
        let compute = self.at_hand(Param::TP).value.filter(|_| !self.lacks_halo())?;
        // --t-p stands for the exchange of published values too.
        let halo =
            self.halo_at_hand().filter(|_| self.overrides.t_p.is_none()).map(|(halo, _)| halo);
        let measured = self.measurement.as_ref();
        let sizes = match measured {
            Some(measured) => {
                Some(Sizes { send: measured.send_bytes, reply: measured.reply_bytes })
            }
            None => self
                .cost
                .count(Key::SendBytes, &self.fields)
                .zip(self.cost.count(Key::ReplyBytes, &self.fields))
                .map(|(send, reply)| Sizes { send, reply }),
        };
        let uniform = Workload::uniform(
            &params,
            sizes.unwrap_or(Sizes { send: UNKNOWN_BYTES, reply: UNKNOWN_BYTES }),
            self.reduction,
            self.layout,
        );
        let as_measured = [Param::Len, Param::TA, Param::TMap]
            .iter()
            .all(|param| self.at_hand(*param).source == Source::Measured);
        let base = match measured.map(|measured| &measured.workload) {
            Some(measured) if as_measured => measured.clone(),
            Some(measured) => Workload {
                merge: match self.at_hand(Param::TA).source {
                    Source::Measured => measured.merge.clone(),
                    _ => uniform.merge.clone(),
                },
                send_coding: measured.send_coding,
                reply_coding: measured.reply_coding,
                ..uniform
            },
            None => uniform,
        };
        let loading = match measured {
            Some(measured) => Loading { setup: self.setup_seconds, ..measured.workload.loading },
            // In whole seconds, so that a report from declared counts is the same each time.
            None => Loading { setup: self.setup_seconds.floor(), ..Loading::default() },
        };
        let mut workload = Workload {
            compute,
            halo,
            loading,
            network: self.profile.network.clone(),
            nodes: self.profile.nodes,
            memory: self.memory_at_hand().map(|(bytes, _)| bytes),
            has_sizes: sizes.is_some(),
            placement: self.placement.clone(),
            ..base
        };
        if self.at_hand(Param::TC).source == Source::Flag {
            // The network keeps its shape, and is scaled to give the time that was asked for.
            (workload.send_coding, workload.reply_coding) = (Coding::default(), Coding::default());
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
}

fn params_of(value: impl Fn(Param) -> Option<f64>) -> Option<Params> {
    Some(Params {
        len: value(Param::Len)?,
        t_c: value(Param::TC)?,
        t_p: value(Param::TP).unwrap_or(0.0),
        t_a: value(Param::TA)?,
        t_map: value(Param::TMap)?,
    })
}
