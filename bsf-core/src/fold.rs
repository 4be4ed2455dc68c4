//! Ready-made folds: element-wise on numbers, and on arrays, `Vec`s and tuples of them.
//!
//! All but `add` are associative and commute, up to rounding, so they may be declared `commutative`.

use sealed::{Number, Operation};
use std::any::{Any, TypeId};

/// Adds element by element.
///
/// ```
/// assert_eq!(bsf_core::fold::sum(vec![1.0, 2.0], vec![10.0, 20.0]), [11.0, 22.0]);
/// assert_eq!(bsf_core::fold::sum((0.5, [1, 2]), (0.25, [3, 4])), (0.75, [4, 6]));
/// ```
///
/// # Panics
///
/// If two `Vec`s differ in length.
#[inline(always)]
#[track_caller]
pub fn sum<T: Elementwise>(left: T, right: T) -> T {
    combined(left, &right, Operation::Sum)
}

/// Keeps the lesser of each pair of elements. A NaN loses to any number.
///
/// ```
/// assert_eq!(bsf_core::fold::min([1, 20], [10, 2]), [1, 2]);
/// ```
///
/// # Panics
///
/// If two `Vec`s differ in length.
#[inline(always)]
#[track_caller]
pub fn min<T: Elementwise>(left: T, right: T) -> T {
    combined(left, &right, Operation::Min)
}

/// Keeps the greater of each pair of elements. A NaN loses to any number, so test for convergence
/// with [`maximum`].
///
/// ```
/// assert_eq!(bsf_core::fold::max(f64::NAN, 2.0), 2.0);
/// ```
///
/// # Panics
///
/// If two `Vec`s differ in length.
#[inline(always)]
#[track_caller]
pub fn max<T: Elementwise>(left: T, right: T) -> T {
    combined(left, &right, Operation::Max)
}

/// As [`min`], but a NaN wins, and -0.0 is less than 0.0, as in IEEE 754-2019.
///
/// ```
/// assert!(bsf_core::fold::minimum(2.0, f64::NAN).is_nan());
/// assert!(bsf_core::fold::minimum(0.0_f64, -0.0).is_sign_negative());
/// ```
///
/// # Panics
///
/// If two `Vec`s differ in length.
#[inline(always)]
#[track_caller]
pub fn minimum<T: Elementwise>(left: T, right: T) -> T {
    combined(left, &right, Operation::Minimum)
}

/// As [`max`], but a NaN wins, and 0.0 is greater than -0.0, as in IEEE 754-2019. So a method that
/// has blown up does not seem to have converged.
///
/// ```
/// let [step, sag] = bsf_core::fold::maximum([f64::NAN, 1.0], [0.0, 2.0]);
/// assert!(step.is_nan() && sag == 2.0);
/// ```
///
/// # Panics
///
/// If two `Vec`s differ in length.
#[inline(always)]
#[track_caller]
pub fn maximum<T: Elementwise>(left: T, right: T) -> T {
    combined(left, &right, Operation::Maximum)
}

/// Folds with `+`, for types that are not plain numbers: complex numbers, or the vectors and
/// matrices of a linear algebra crate. Whether it commutes is the type's own affair.
///
/// ```
/// use std::time::Duration;
///
/// assert_eq!(bsf_core::fold::add(Duration::from_secs(1), Duration::from_secs(2)).as_secs(), 3);
/// ```
#[inline(always)]
pub fn add<T: std::ops::Add<Output = T>>(left: T, right: T) -> T {
    left + right
}

/// A primitive number, or an array, a `Vec` or a tuple of up to four such types.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a number, or an array, `Vec` or tuple of numbers",
    label = "use `fold::add` if it has `+`, or write a fold of your own: `fn fold(left: {Self}, right: {Self}) -> {Self}`"
)]
pub trait Elementwise: Number {}

#[inline(always)]
#[track_caller]
fn combined<T: Elementwise>(mut left: T, right: &T, operation: Operation) -> T {
    left.combine(right, operation);
    left
}

/// What a fold does, if it is one of these but `add`. Each function has a type of its own.
#[inline(always)]
pub(crate) fn operation<T: Elementwise + 'static>(function: TypeId) -> Option<Operation> {
    match function {
        _ if function == sum::<T>.type_id() => Some(Operation::Sum),
        _ if function == min::<T>.type_id() => Some(Operation::Min),
        _ if function == max::<T>.type_id() => Some(Operation::Max),
        _ if function == minimum::<T>.type_id() => Some(Operation::Minimum),
        _ if function == maximum::<T>.type_id() => Some(Operation::Maximum),
        _ => None,
    }
}

/// Folds the vector that `items` would make into `total`, which is as long as they claim to be.
#[inline]
pub(crate) fn combine_each<T: Elementwise>(
    total: &mut [T],
    items: impl Iterator<Item = T>,
    operation: Operation,
) {
    // A loop for each, since one that chooses as it goes is neither inlined nor vectorised.
    macro_rules! count_by {
        ($($name:ident)*) => {
            match operation {$(
                Operation::$name => items.fold(0, |index, item| {
                    total[index].combine(&item, Operation::$name);
                    index + 1
                }),
            )*}
        };
    }
    let count = count_by!(Sum Min Max Minimum Maximum);
    assert!(count == total.len(), "an iterator gave fewer items than its `size_hint`");
}

mod sealed {
    #[derive(Clone, Copy)]
    pub enum Operation {
        Sum,
        Min,
        Max,
        Minimum,
        Maximum,
    }

    pub trait Number {
        #[track_caller]
        fn combine(&mut self, other: &Self, operation: Operation);
    }
}

macro_rules! numbers {
    ($($number:ty)*; $choices:expr) => {$(
        impl Elementwise for $number {}
        impl Number for $number {
            #[inline(always)]
            fn combine(&mut self, other: &Self, operation: Operation) {
                let [min, max, minimum, maximum]: [fn(Self, Self) -> Self; 4] = $choices;
                *self = match operation {
                    Operation::Sum => *self + *other,
                    Operation::Min => min(*self, *other),
                    Operation::Max => max(*self, *other),
                    Operation::Minimum => minimum(*self, *other),
                    Operation::Maximum => maximum(*self, *other),
                };
            }
        }
    )*};
}

numbers!(i8 i16 i32 i64 i128 isize u8 u16 u32 u64 u128 usize; [Ord::min, Ord::max, Ord::min, Ord::max]);
// `f64::min` may return either of 0.0 and -0.0, and the choice can depend on the instruction set.
numbers!(
    f32 f64;
    [
        |a, b| if b < a || a.is_nan() { b } else { a },
        |a, b| if b > a || a.is_nan() { b } else { a },
        |a, b| if b < a || b.is_nan() || (b == a && b.is_sign_negative()) { b } else { a },
        |a, b| if b > a || b.is_nan() || (b == a && b.is_sign_positive()) { b } else { a },
    ]
);

impl<T: Elementwise, const N: usize> Elementwise for [T; N] {}
impl<T: Elementwise, const N: usize> Number for [T; N] {
    #[inline(always)]
    fn combine(&mut self, other: &Self, operation: Operation) {
        for index in 0..N {
            self[index].combine(&other[index], operation);
        }
    }
}

impl<T: Elementwise> Elementwise for Vec<T> {}
impl<T: Elementwise> Number for Vec<T> {
    #[inline(always)]
    fn combine(&mut self, other: &Self, operation: Operation) {
        let (left, right) = (self.len(), other.len());
        assert!(left == right, "can't fold vectors of unequal lengths, {left} and {right}");
        for (mine, theirs) in self.iter_mut().zip(other) {
            mine.combine(theirs, operation);
        }
    }
}

macro_rules! tuples {
    ($(($($item:ident $index:tt),*))*) => {$(
        impl<$($item: Elementwise),*> Elementwise for ($($item,)*) {}
        impl<$($item: Elementwise),*> Number for ($($item,)*) {
            #[inline(always)]
            fn combine(&mut self, other: &Self, operation: Operation) {
                $(self.$index.combine(&other.$index, operation);)*
            }
        }
    )*};
}

tuples!((A 0, B 1) (A 0, B 1, C 2) (A 0, B 1, C 2, D 3));
