//! The compile-time cost annotation, `COST`.

use super::term::{self, Term};
use super::{Key, Machine, Params, PerKey};

/// What one iteration costs, as `cost(...)` declares it. Every algorithm has one, as `COST`.
///
/// ```
/// use bsf_core::{Machine, bsf_algorithm};
///
/// #[bsf_algorithm(
///     main = false,
///     element = [f64; 4], state = [f64; 3], partial = [f64; 3],
///     cost(len = n, map = 17 * n, fold = 3),
/// #   len = |_| todo!(), load = |_, _| todo!(), init = |_| todo!(), map = |_, _, _| todo!(),
/// #   fold = |_, _| todo!(), compute = |_, _, _| todo!(), stop = |_, _, _| todo!(),
/// )]
/// struct Gravity {
///     n: usize,
/// }
///
/// const BOUNDARY: Option<f64> = Gravity::COST.k_bsf(&Machine::TORNADO_SUSU, &[("n", 1e6)]);
/// assert_eq!(BOUNDARY.map(f64::round), Some(1283.0));
/// assert_eq!(Gravity::COST.growth(), Some("O(√n)"));
/// assert_eq!(Vec::from_iter(Gravity::COST.holes()), ["compute"]);
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Cost {
    formulas: PerKey<Option<Formula>>,
    pub(crate) memory: Option<Formula>,
    pub(crate) halo_bytes: Option<Formula>,
    pub(crate) publishes: bool,
    /// Present for a `program`: the folding passes of one turn.
    pub(crate) folds: Option<Formula>,
    growth: Option<&'static str>,
}

/// One formula of a [`Cost`]: declared, or implied by a `Pod` type, by `collect` or by `program`.
#[derive(Clone, Copy, Debug)]
pub struct Formula {
    text: &'static str,
    term: Term,
    /// Multiplies `term`, for the reply under `collect`.
    times: Term,
    pub(crate) declared: bool,
}

impl Cost {
    /// The formula for a key of `cost(...)`, or `None` if it is a hole.
    #[must_use]
    pub const fn formula(&self, key: &str) -> Option<Formula> {
        let mut index = 0;
        while index < Key::ALL.len() {
            if term::same(Key::ALL[index].name(), key) {
                return self.get(Key::ALL[index]);
            }
            index += 1;
        }
        if term::same(key, "halo_bytes") {
            return self.halo_bytes;
        }
        if term::same(key, "folds") {
            return self.folds;
        }
        if term::same(key, "memory") { self.memory } else { None }
    }

    /// The keys that are neither declared nor implied.
    pub fn holes(&self) -> impl Iterator<Item = &'static str> {
        let halo = (self.publishes && self.halo_bytes.is_none()).then_some("halo_bytes");
        Key::ALL.into_iter().filter(|key| self.get(*key).is_none()).map(Key::name).chain(halo)
    }

    /// How `K_BSF` grows with the fields in `len`, such as `O(√n)`, if that can be derived.
    #[must_use]
    pub const fn growth(&self) -> Option<&'static str> {
        self.growth
    }

    /// The scalability boundary: the number of workers past which the paper's model slows down.
    ///
    /// `None` if a key other than `compute` and `halo_bytes` is a hole, if a formula names a field that `fields`
    /// lacks, or if one comes out negative or infinite.
    #[must_use]
    pub const fn k_bsf(&self, machine: &Machine, fields: &[(&str, f64)]) -> Option<f64> {
        let (Some(len), Some(map), Some(fold), Some(send), Some(reply)) = (
            self.count(Key::Len, fields),
            self.count(Key::Map, fields),
            self.count(Key::Fold, fields),
            self.count(Key::SendBytes, fields),
            self.count(Key::ReplyBytes, fields),
        ) else {
            return None;
        };
        let folds = self.fold_count(fields);
        if !(folds.is_finite() && folds >= 0.0) {
            return None;
        }
        let params = Params {
            // Rounded as the report rounds it.
            len: (len + 0.5) as u64 as f64,
            t_c: folds * (machine.one_way(send) + machine.one_way(reply)),
            t_p: 0.0,
            t_a: folds * fold * machine.rates.fold,
            t_map: map * machine.rates.map,
        };
        Some(params.k_bsf())
    }

    pub(crate) const fn get(&self, key: Key) -> Option<Formula> {
        self.formulas.get(key)
    }

    /// How often an iteration folds the list, and so pays for `fold` and for its messages.
    pub(crate) const fn fold_count(&self, fields: &[(&str, f64)]) -> f64 {
        match self.folds {
            Some(folds) => folds.value(fields),
            None => 1.0,
        }
    }

    /// The value of a formula, if it is one that an amount of work could have.
    pub(crate) const fn count(&self, key: Key, fields: &[(&str, f64)]) -> Option<f64> {
        let Some(formula) = self.get(key) else {
            return None;
        };
        let value = formula.value(fields);
        if value.is_finite() && value >= 0.0 { Some(value) } else { None }
    }
}

impl Formula {
    /// The formula as it was written, or words for an implied one.
    #[must_use]
    pub const fn text(&self) -> &'static str {
        self.text
    }

    /// Its value at these fields; NaN if one that it names is missing.
    #[must_use]
    pub const fn value(&self, fields: &[(&str, f64)]) -> f64 {
        self.term.value(fields) * self.times.value(fields)
    }

    const fn implied(text: &'static str, value: usize, times: Term) -> Option<Self> {
        Some(Self { text, term: Term::Number(value as f64), times, declared: false })
    }
}

const ONCE: Term = Term::Number(1.0);

/// What the attribute knows, from which it builds `COST`.
#[doc(hidden)]
pub struct Annotation {
    pub formulas: PerKey<Option<(&'static str, Term)>>,
    pub send_size: Option<usize>,
    pub reply_size: Option<usize>,
    pub memory: Option<(&'static str, Term)>,
    pub halo_bytes: Option<(&'static str, Term)>,
    pub publishes: bool,
    pub is_program: bool,
    pub folds: Option<(&'static str, Term)>,
    pub collects: bool,
    /// Derived as if undeclared messages were `Pod`.
    pub growth: Option<&'static str>,
}

#[doc(hidden)]
impl Annotation {
    pub const fn into_cost(self) -> Cost {
        let given = self.formulas;
        let fold =
            if self.collects { Formula::implied("none, with collect", 0, ONCE) } else { None };
        let send = match self.send_size {
            Some(size) => Formula::implied("size of the Pod type", size, ONCE),
            None => None,
        };
        let reply = match (self.reply_size, self.collects, given.len) {
            (Some(size), false, _) => Formula::implied("size of the Pod type", size, ONCE),
            (Some(size), true, Some((_, len))) => {
                Formula::implied("len * size of the Pod type", size, len)
            }
            _ => None,
        };
        let (mut compute, mut folds) = (None, None);
        let (send, reply) = if self.is_program {
            compute = Formula::implied("none, between passes", 0, ONCE);
            folds = declared_or(self.folds, Formula::implied("one folding pass", 1, ONCE));
            let reply = declared_or(given.reply_bytes, Formula::implied("one number", 8, ONCE));
            // What comes back to a rank is the total.
            let total = match reply {
                Some(reply) => Some(Formula { text: "as reply_bytes", declared: false, ..reply }),
                None => None,
            };
            (total, reply)
        } else {
            (send, reply)
        };
        let formulas = PerKey {
            len: declared_or(given.len, None),
            map: declared_or(given.map, None),
            fold: declared_or(given.fold, fold),
            compute: declared_or(given.compute, compute),
            send_bytes: declared_or(given.send_bytes, send),
            reply_bytes: declared_or(given.reply_bytes, reply),
        };
        let sizes_known = formulas.send_bytes.is_some() && formulas.reply_bytes.is_some();
        Cost {
            formulas,
            memory: declared_or(self.memory, None),
            halo_bytes: declared_or(self.halo_bytes, None),
            publishes: self.publishes,
            folds,
            growth: if sizes_known { self.growth } else { None },
        }
    }
}

const fn declared_or(
    given: Option<(&'static str, Term)>,
    implied: Option<Formula>,
) -> Option<Formula> {
    match given {
        Some((text, term)) => Some(Formula { text, term, times: ONCE, declared: true }),
        None => implied,
    }
}
