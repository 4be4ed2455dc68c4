//! The wire of a type that generic code knows only to have serde's traits.

use super::{Slicer, TypedWire};
use crate::fold;
use bytemuck::Pod;
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::any::{Any, TypeId, type_name, type_name_of_val};
use std::mem::needs_drop;

/// A value that can travel between ranks and be saved: every type that has these bounds.
///
/// Numbers, arrays of numbers and `Vec`s of numbers travel as their own bytes. Anything else is
/// encoded with postcard, which has no field names, so serde's `flatten`, `untagged`, `tag` and
/// `skip_serializing_if` don't work.
#[diagnostic::on_unimplemented(
    message = "`{Self}` can't travel between ranks",
    label = "derive `serde::Serialize` and `serde::Deserialize` for it",
    note = "it must also be `Send + Sync`, and borrow nothing. An array may have up to 32 items"
)]
pub trait Wire: Serialize + DeserializeOwned + Send + Sync + 'static {}

#[diagnostic::do_not_recommend]
impl<T: Serialize + DeserializeOwned + Send + Sync + 'static> Wire for T {}

/// Expands `$each!(N)` for every primitive number.
macro_rules! for_numbers {
    ($each:ident) => {
        for_numbers!($each: f64 f32 u8 u16 u32 u64 u128 usize i8 i16 i32 i64 i128 isize)
    };
    ($each:ident: $($number:ty)*) => {{ $($each!($number);)* }};
}

impl<T: Wire> TypedWire<T> {
    /// Raw for numbers, and for arrays and `Vec`s of them. It allocates nothing.
    pub(crate) fn of() -> Self {
        let mut wire = None::<Self>;
        // The tests of constants keep all but a few candidates from being compiled.
        macro_rules! number {
            ($number:ty) => {
                if const { !needs_drop::<T>() && align_of::<T>() == align_of::<$number>() } {
                    offer_arrays::<T, $number>(&mut wire);
                }
            };
        }
        for_numbers!(number);
        if const { needs_drop::<T>() && size_of::<T>() == size_of::<Vec<u8>>() } {
            offer_lists(&mut wire);
        }
        wire.unwrap_or_else(Self::serde)
    }
}

/// Fills `slot` if it is for a wire of this type.
fn offer<U: 'static>(slot: &mut dyn Any, wire: fn() -> TypedWire<U>) {
    if let Some(slot) = slot.downcast_mut() {
        *slot = Some(wire());
    }
}

fn offer_arrays<T: 'static, N: Pod>(slot: &mut Option<TypedWire<T>>) {
    if const { size_of::<T>() == size_of::<N>() } {
        offer(slot, TypedWire::<N>::pod);
    }
    macro_rules! arrays {
        ($($len:literal)*) => {$(
            if const { size_of::<T>() == $len * size_of::<N>() } {
                offer(slot, TypedWire::<[N; $len]>::pod);
            }
        )*};
    }
    arrays!(1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20 21 22 23 24 25 26 27 28 29 30 31 32);
}

fn offer_lists(slot: &mut dyn Any) {
    macro_rules! list {
        ($number:ty) => {
            offer(slot, TypedWire::<Vec<$number>>::pods)
        };
    }
    for_numbers!(list);
}

impl Slicer {
    /// Present if the partial is a `Vec` of numbers, and the fold of this type name is a ready-made
    /// one. A closure need not be `'static`, and so has no `TypeId`.
    pub(crate) fn if_elementwise(partial: TypeId, fold: &str) -> Option<Self> {
        macro_rules! list {
            ($number:ty) => {
                if partial == TypeId::of::<Vec<$number>>() {
                    return is_ready_made::<Vec<$number>>(fold).then(Self::raw::<$number>);
                }
            };
        }
        for_numbers!(list: f64 f32 u32 u64 usize i32 i64);
        None
    }
}

fn is_ready_made<T: fold::Elementwise>(fold: &str) -> bool {
    let names = [
        type_name_of_val(&fold::sum::<T>),
        type_name_of_val(&fold::min::<T>),
        type_name_of_val(&fold::max::<T>),
        type_name_of_val(&fold::minimum::<T>),
        type_name_of_val(&fold::maximum::<T>),
    ];
    names.contains(&fold)
}

/// Whether `T` is a number or an array of them, and so has no padding. It need not be `'static`.
pub(crate) fn is_numbers<T>() -> bool {
    let name = type_name::<T>().trim_start_matches('[').split(';').next();
    macro_rules! number {
        ($number:ty) => {
            if name == Some(type_name::<$number>()) {
                return true;
            }
        };
    }
    for_numbers!(number);
    false
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::value::{Ref, Value};

    /// Through a generic function, as a pass sees its partial.
    fn bytes<T: Wire>(value: T) -> (bool, Vec<u8>) {
        let wire = TypedWire::<T>::of().erased::<Value>();
        (wire.is_raw(), wire.to_bytes(Ref::to(&value)).unwrap())
    }

    #[test]
    fn numbers_and_arrays_and_lists_of_them_are_their_own_bytes() {
        let own = |bytes: &[u8]| (true, bytes.to_vec());
        assert_eq!(bytes(300_u64), own(&300_u64.to_ne_bytes()));
        assert_eq!(bytes([1.5_f32; 32]), own(bytemuck::bytes_of(&[1.5_f32; 32])));
        assert_eq!(bytes(vec![7_i16, 8]), own(bytemuck::cast_slice(&[7_i16, 8])));
        assert_eq!(bytes((1_u64, 2_u64)), (false, vec![1, 2]));
        assert_eq!(bytes(String::from("a")), (false, vec![1, b'a']));
    }

    #[test]
    fn only_a_ready_made_fold_of_a_list_is_taken_to_be_elementwise() {
        let is_sliced = |fold| Slicer::if_elementwise(TypeId::of::<Vec<f64>>(), fold).is_some();
        assert!(is_sliced(type_name_of_val(&fold::sum::<Vec<f64>>)));
        assert!(!is_sliced(type_name_of_val(&|left: Vec<f64>, right| fold::sum(left, right))));
    }

    #[test]
    fn a_type_that_may_have_padding_is_not_numbers() {
        assert!(is_numbers::<f64>() && is_numbers::<[[u8; 2]; 3]>());
        assert!(!is_numbers::<(u8, f64)>() && !is_numbers::<[(u8, f64); 2]>());
        assert!(!is_numbers::<&[f64]>() && !is_numbers::<Vec<f64>>());
    }
}
