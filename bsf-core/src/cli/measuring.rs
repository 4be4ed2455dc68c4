//! The flags `--measure`, `--fit` and `--sizes`.

use super::Invocation;
use super::arguments::ReportFlags;
use crate::algorithm::Method;
use crate::cost::{Key, Rates};
use crate::error::{Error, Result};
use crate::estimate::{self, AtSize, Conditions, Fit, Measurement, Profile};
use crate::process::setup::SetupContext;
use crate::report::Subject;
use crate::schedule::Reduction;

/// The flag of a field, and its present value.
type Field = (&'static str, f64);

impl Invocation<'_> {
    pub(super) fn fit(
        &self,
        (flag, size): Field,
        at_size: &Measurement,
        rates: Rates,
        conditions: Conditions,
    ) -> Result<Fit> {
        let measure_at = &mut |size| Ok(self.measure_at(flag, size, conditions)?.measurement);
        let mut fit = estimate::fit(&flag.replace('-', "_"), size, at_size, rates, measure_at)?;
        if at_size.passes[0].cost.reduction == Reduction::Collect {
            fit.annotation = fit.annotation.replace(" fold = 0,", "");
        }
        Ok(fit)
    }

    /// `method` has been set up for the field's own value, which is never run.
    pub(super) fn measure_at_sizes(
        &self,
        method: &dyn Method,
        (flag, target): Field,
        sizes: &[f64],
        conditions: Conditions,
    ) -> Result<Measurement> {
        let runs = sizes.iter().map(|size| {
            self.measure_at(flag, *size, Conditions { wants_whole: true, ..conditions })
        });
        Ok(estimate::extrapolate(
            flag,
            &runs.collect::<Result<Vec<_>>>()?,
            target,
            declared_len(method),
        ))
    }

    fn measure_at(&self, flag: &'static str, size: f64, conditions: Conditions) -> Result<AtSize> {
        self.say(format!("measuring with --{flag} {size}"));
        let mut method = (self.from_flags)(&self.fields.with(flag, size.to_string()))?;
        method.setup(SetupContext::default())?;
        let measurement = estimate::measure(&*method, conditions)?;
        Ok(AtSize { size, measurement, declared_len: declared_len(&*method) })
    }
}

fn declared_len(method: &dyn Method) -> Option<f64> {
    method.facts().cost.count(Key::Len, &method.formula_fields())
}

pub(super) fn conditions<'a>(
    method: &dyn Method,
    flags: &'a ReportFlags,
    profile: &Profile,
) -> Conditions<'a> {
    let layout = flags.layout.of(method);
    Conditions {
        budget: flags.budget(),
        layout,
        neighbours: if profile.single_host { usize::MAX } else { layout.threads.get() },
        counts: flags.at.as_deref().unwrap_or_default(),
        wants_whole: false,
    }
}

/// `user` is the built-in flag that names it.
pub(super) fn numeric_flag(user: &str, field: &str, subject: &Subject) -> Result<Field> {
    let values = subject.facts.flags().into_iter().zip(&subject.flags);
    let numeric: Vec<Field> =
        values.filter_map(|(flag, (_, value))| Some((flag.name, value.parse().ok()?))).collect();
    let found =
        numeric.iter().find(|(flag, value)| *flag == field.replace('_', "-") && *value > 0.0);
    found.copied().ok_or_else(|| {
        let choices = Vec::from_iter(numeric.iter().map(|(flag, _)| *flag)).join(", ");
        Error::usage(format!(
            "{user} needs a field with a positive number in it, and `{field}` is none; the \
             numeric ones are: {choices}"
        ))
    })
}
