//! The model's five parameters, each from the best source there is, and what that source was.

mod halo;
mod memory;
mod workload;

use super::{Measurement, Profile, Spread};
use crate::algorithm::Method;
use crate::cost::{Cost, Key, Machine, Params};
use crate::error::{Error, Result};
use crate::process::{clock::Clock, scale::Scale};
use crate::schedule::{Layout, Making, Placement, Reduction};
use serde::Serialize;

const DECLARED_DOUBT: f64 = 2.0;
const TIMED_DOUBT: f64 = 1.15;
/// A process that waits for a core for more than this part of the time shares it with others.
const BUSY: f64 = 0.1;
const SETUP_STEP: f64 = 32e6;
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
        let (count, folds) = (|key| cost.count(key, fields), cost.fold_count(fields));
        Some(match self {
            Self::Len => count(Key::Len)?.round(),
            Self::TC => {
                let [send, reply] = [count(Key::SendBytes)?, count(Key::ReplyBytes)?];
                folds * (machine.one_way(send) + machine.one_way(reply))
            }
            Self::TP => count(Key::Compute)? * machine.rates.compute,
            Self::TA => folds * count(Key::Fold)? * machine.rates.fold,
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

/// What `setup` took here, and takes on every rank.
#[derive(Clone, Copy, Default)]
pub(crate) struct SetupCost {
    pub seconds: f64,
    pub bytes: f64,
}

impl SetupCost {
    pub fn of<T>(setup: impl FnOnce() -> T) -> (Self, T) {
        let (mut scale, mut clock, outcome) = (Scale::tared(), Clock::start(), setup());
        let seconds = clock.seconds();
        // In whole steps, so that a report from declared counts is the same each time.
        (Self { seconds, bytes: (scale.peak() / SETUP_STEP).round() * SETUP_STEP }, outcome)
    }
}

pub(crate) struct Inputs<'a> {
    pub cost: Cost,
    pub fields: Vec<(&'static str, f64)>,
    pub reduction: Reduction,
    pub jobs: usize,
    pub has_one_pass: bool,
    pub weighted: bool,
    pub prepares: bool,
    pub profile: &'a Profile,
    pub layout: Layout,
    pub placement: Placement,
    pub overrides: Overrides,
    pub measurement: Option<Measurement>,
    pub setup: SetupCost,
    /// How many the job needs.
    pub iterations: Option<u64>,
}

impl<'a> Inputs<'a> {
    /// `method` has been set up.
    pub fn of(
        method: &dyn Method,
        profile: &'a Profile,
        layout: Layout,
        measurement: Option<Measurement>,
    ) -> Self {
        Self {
            cost: method.facts().cost,
            fields: method.formula_fields(),
            reduction: method.jobs()[0].reduction(),
            jobs: method.jobs().len(),
            has_one_pass: method.has_one_pass(),
            weighted: method.facts().weighted,
            prepares: method.facts().prepares,
            profile,
            layout,
            placement: if profile.single_host { Placement::ONE_HOST } else { Placement::Blocks(1) },
            overrides: Overrides::default(),
            measurement,
            setup: SetupCost::default(),
            iterations: None,
        }
    }

    pub fn collects(&self) -> bool {
        self.reduction == Reduction::Collect
    }

    pub fn accumulates(&self) -> bool {
        self.layout.making == Making::Accumulated
    }

    pub fn only_merges(&self) -> bool {
        self.measurement.as_ref().is_some_and(Measurement::only_merges)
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
        for (key, formula) in formulas.chain([
            ("halo_bytes", self.cost.halo_bytes),
            ("memory", self.cost.memory),
            ("folds", self.cost.folds),
        ]) {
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
        if param == Param::TP && self.has_halo() {
            return self.with_halo(input);
        }
        let Some(len) = self.overrides.scale_to else { return input };
        let grown = |value: f64| Some(value * self.growth()?);
        match param {
            Param::Len => Input { source: Source::Flag, value: Some(len), ..input },
            Param::TMap => {
                let [value, declared] = [input.value, input.declared].map(|time| grown(time?));
                Input { value, declared, ..input }
            }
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
            Param::TP => timed(measurement.compute()?),
            Param::TA => timed(measurement.t_a()),
            Param::TMap => timed(measurement.t_map()),
        })
    }

    /// By what factor the hooks' real times may differ from those that are used.
    pub fn doubt(&self) -> f64 {
        match (self.input(Param::TMap).source, &self.measurement) {
            (Source::Declared, _) => DECLARED_DOUBT,
            (Source::Measured, Some(measurement)) => {
                (TIMED_DOUBT + measurement.sampling_error) / (1.0 - self.waited().unwrap_or(0.0))
            }
            _ => TIMED_DOUBT,
        }
    }

    /// The part of the measuring in which the process did not get its core, if that matters.
    pub fn waited(&self) -> Option<f64> {
        Some(self.measurement.as_ref()?.waited.min(0.9)).filter(|part| *part > BUSY)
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

    fn fields_with(&self, field: &str, factor: f64) -> Vec<(&'static str, f64)> {
        let scale = |&(name, value): &(&'static str, f64)| {
            (name, if name == field { value * factor } else { value })
        };
        self.fields.iter().map(scale).collect()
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
