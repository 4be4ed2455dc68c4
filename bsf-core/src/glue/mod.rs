//! Everything that generated code names, as `bsf_core::__private`. None of it is promised.

#[cfg(feature = "data")]
mod format_flags;
mod fusion;
mod probes;
pub mod signature;

pub use crate::algorithm::flags::{Flag, FlagGroup, FlagText, FlagValues, are_distinct, flag_text};
pub use crate::algorithm::kernel::{Tiling, element_tiling, maps_tiles};
pub use crate::algorithm::lens::{Describe, Lens};
pub use crate::algorithm::{
    Derived, Farm, HookResult, Hooks, Job, JobVisitor, Neighbors, Program, Progress, Results,
};
pub use crate::cost::{Annotation, PerKey, Term, scales_to};
pub use crate::cost::{Cost, Machine};
pub use crate::error::Error;
pub use crate::team::Team;
pub use crate::wire::{Slicer, TypedWire};
pub use fusion::Onto;
pub use probes::{Probe, Returned, methods};

/// The total of a job that filters nothing out.
pub fn present<T>(total: Option<T>) -> T {
    total.expect("a list is never empty")
}

/// The map of `collect`. The kernel has made room in the list that it gives as `onto`.
#[inline(always)]
pub fn collect_onto<T>(item: Option<T>, onto: Option<&mut Vec<T>>) -> Option<Vec<T>> {
    let Some(list) = onto else { return Some(Vec::from_iter(item)) };
    if let Some(item) = item {
        // This rules out the call that would grow the list. No float register survives a call,
        // so with it the compiler keeps a running sum of the user's `map` on the stack.
        assert!(list.len() != list.capacity(), "the list has room for the whole run");
        list.push(item);
    }
    None
}

/// The fold of `collect`.
pub fn concatenate<T>(mut left: Vec<T>, mut right: Vec<T>) -> Vec<T> {
    left.append(&mut right);
    left
}

/// A partial that `elementwise` can describe.
#[diagnostic::on_unimplemented(
    message = "`elementwise` folds `Vec`s a slice at a time, and `{Self}` is no `Vec`",
    label = "make this a `Vec`, or remove `elementwise`"
)]
pub trait List {
    const IS_LIST: bool = true;
}

#[diagnostic::do_not_recommend]
impl<T> List for Vec<T> {}

/// A field that a cost formula can name.
#[diagnostic::on_unimplemented(
    message = "a cost formula can only name a numeric field, and this one is a `{Self}`",
    label = "name a number here; `setup` can fill one that is marked `#[bsf(skip)]`"
)]
pub trait Number {
    fn to_f64(&self) -> f64;
}

macro_rules! numbers {
    ($($number:ty)*; $($integer:ty)*) => {
        $(impl Number for $number {
            fn to_f64(&self) -> f64 {
                *self as f64
            }
        })*
        $(impl Number for std::num::NonZero<$integer> {
            fn to_f64(&self) -> f64 {
                self.get() as f64
            }
        })*
    };
}

numbers!(i8 i16 i32 i64 i128 isize u8 u16 u32 u64 u128 usize f32 f64; u8 u16 u32 u64 usize);

/// A `local` that has no `init_local`.
#[diagnostic::on_unimplemented(
    message = "each element's `{Self}` needs a value to start from",
    label = "derive `Default` for it, or add `init_local = |this, element| ...`"
)]
pub trait StartsAsDefault {
    fn start() -> Self;
}

#[diagnostic::do_not_recommend]
impl<T: Default> StartsAsDefault for T {
    #[inline(always)]
    fn start() -> Self {
        T::default()
    }
}
