//! Finds a NaN in a value of the user's type.

use serde::ser::{self, Serialize, Serializer};
use std::fmt::{self, Display};

/// In the `bytes` of some `Pod` values. Only a number's type says what its bytes mean, so in a
/// struct this looks for the very NaNs that arithmetic makes, which an integer is unlikely to equal.
pub(super) fn is_in_bytes(bytes: &[u8], type_name: &str, alignment: usize) -> bool {
    let doubles = || bytes.as_chunks().0.iter().map(|word| f64::from_ne_bytes(*word));
    let singles = || bytes.as_chunks().0.iter().map(|word| f32::from_ne_bytes(*word));
    // Without an early exit, so that it vectorises.
    let or = |found, is_nan| found | is_nan;
    match (type_name.trim_start_matches('[').split(';').next(), alignment) {
        (Some("f64"), _) => doubles().map(f64::is_nan).fold(false, or),
        (Some("f32"), _) => singles().map(f32::is_nan).fold(false, or),
        (Some(primitive), _) if !primitive.contains("::") => false,
        (_, 8..) => {
            doubles().map(|word| word.abs().to_bits() == f64::NAN.to_bits()).fold(false, or)
        }
        (_, 4) => singles().map(|word| word.abs().to_bits() == f32::NAN.to_bits()).fold(false, or),
        _ => false,
    }
}

pub(crate) fn is_in(value: &impl Serialize) -> bool {
    matches!(value.serialize(Search), Err(End::Found))
}

/// Writes nothing, and ends at the first NaN.
#[derive(Clone, Copy)]
struct Search;

#[derive(Debug)]
enum End {
    Found,
    Refused,
}

impl Display for End {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        fmt::Debug::fmt(self, f)
    }
}

impl std::error::Error for End {}

impl ser::Error for End {
    fn custom<T: Display>(_: T) -> Self {
        Self::Refused
    }
}

/// Methods that give `$value` whatever their arguments.
macro_rules! ignoring {
    ($result:ty = $value:expr; $($method:ident($($type:ty),*))*) => {$(
        #[inline]
        fn $method(self, $(_: $type),*) -> Result<$result, End> {
            Ok($value)
        }
    )*};
}

/// Methods that search their last argument.
macro_rules! searching {
    ($receiver:ty; $($method:ident($($type:ty),*))*) => {$(
        fn $method<T: Serialize + ?Sized>(self: $receiver, $(_: $type,)* value: &T) -> Result<(), End> {
            value.serialize(Search)
        }
    )*};
}

impl Serializer for Search {
    type Ok = ();
    type Error = End;
    type SerializeSeq = Self;
    type SerializeTuple = Self;
    type SerializeTupleStruct = Self;
    type SerializeTupleVariant = Self;
    type SerializeMap = Self;
    type SerializeStruct = Self;
    type SerializeStructVariant = Self;

    #[inline]
    fn serialize_f64(self, number: f64) -> Result<(), End> {
        if number.is_nan() { Err(End::Found) } else { Ok(()) }
    }

    #[inline]
    fn serialize_f32(self, number: f32) -> Result<(), End> {
        self.serialize_f64(number.into())
    }

    fn is_human_readable(&self) -> bool {
        false
    }

    ignoring!(() = ();
        serialize_i8(i8) serialize_i16(i16) serialize_i32(i32) serialize_i64(i64) serialize_i128(i128)
        serialize_u8(u8) serialize_u16(u16) serialize_u32(u32) serialize_u64(u64) serialize_u128(u128)
        serialize_bool(bool) serialize_char(char) serialize_str(&str) serialize_bytes(&[u8])
        serialize_none() serialize_unit() serialize_unit_struct(&str)
        serialize_unit_variant(&str, u32, &str)
    );
    ignoring!(Self = Search;
        serialize_seq(Option<usize>) serialize_map(Option<usize>) serialize_tuple(usize)
        serialize_tuple_struct(&str, usize) serialize_tuple_variant(&str, u32, &str, usize)
        serialize_struct(&str, usize) serialize_struct_variant(&str, u32, &str, usize)
    );
    searching!(Self;
        serialize_some() serialize_newtype_struct(&str) serialize_newtype_variant(&str, u32, &str)
    );
}

macro_rules! compounds {
    ($($trait:ident { $($methods:tt)* })*) => {$(
        impl ser::$trait for Search {
            type Ok = ();
            type Error = End;
            searching!(&mut Self; $($methods)*);
            ignoring!(() = (); end());
        }
    )*};
}

compounds! {
    SerializeSeq { serialize_element() }
    SerializeTuple { serialize_element() }
    SerializeTupleStruct { serialize_field() }
    SerializeTupleVariant { serialize_field() }
    SerializeMap { serialize_key() serialize_value() }
    SerializeStruct { serialize_field(&str) }
    SerializeStructVariant { serialize_field(&str) }
}

#[cfg(test)]
mod tests {
    use crate::wire::TypedWire;
    use bytemuck::{Pod, Zeroable};
    use std::collections::HashMap;

    #[derive(Clone, Copy, Pod, Zeroable)]
    #[repr(C)]
    struct Mixed(u64, f64);

    #[test]
    fn a_nan_is_found_in_any_type_and_no_integer_is_taken_for_one() {
        for number in [f64::NAN, -f64::NAN, f64::INFINITY, 1.5] {
            let found = [
                TypedWire::pod().has_nan(&[[0.0, number as f32]]),
                TypedWire::pods().has_nan(&[vec![], vec![1.0, number]]),
                TypedWire::pod().has_nan(&[Mixed(u64::MAX, number)]),
                TypedWire::serde()
                    .has_nan(&[(None::<f64>, HashMap::from([(7, Some(vec![number]))]))]),
            ];
            assert_eq!(found, [number.is_nan(); 4]);
        }
        assert!(!TypedWire::pod().has_nan(&[f64::NAN.to_bits()]));
    }
}
